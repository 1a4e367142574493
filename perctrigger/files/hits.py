"""Writing hits as they come, to a CSV table or a Standard MIDI File."""

import csv
from collections.abc import Iterable
from pathlib import Path

from perctrigger.engines.pad import Hit
from perctrigger.errors import FileError
from perctrigger.files.atomic import atomic_path
from perctrigger.files.midi import write_midi
from perctrigger.files.names import to_cell

CSV_HEADER = ("time", "decided", "region", "note", "velocity", "confidence")


def write_hits(path: Path, hits: Iterable[Hit], bpm: float = 120.0) -> int:
    """Write the format that the extension names, atomically. Return the number of hits."""
    path = Path(path)
    check_hits_name(path)
    with atomic_path(path) as temporary:
        if path.suffix.lower() == ".csv":
            return _write_csv(temporary, hits)
        with temporary.open("wb") as file:
            return write_midi(file, hits, bpm)


def check_hits_name(path: Path) -> None:
    """Refuse a name whose extension is no format for hits."""
    if path.suffix.lower() not in (".mid", ".midi", ".csv"):
        raise FileError(
            f"Cannot tell which format to write to {path}. End its name in .mid or .csv."
        )


def _write_csv(path: Path, hits: Iterable[Hit]) -> int:
    count = 0
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(CSV_HEADER)
        for hit in hits:
            times = f"{hit.time_s:.6f}", f"{hit.decided_s:.6f}"
            region = to_cell(hit.region)
            table.writerow((*times, region, hit.note, hit.velocity, f"{hit.confidence:.3f}"))
            count += 1
    return count
