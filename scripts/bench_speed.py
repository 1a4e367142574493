"""Whole-process time and peak memory of `transcribe` beside aubioonset, and of training.

    python scripts/bench_speed.py CORPUS [--minutes 30]

The take is cajon's groove, repeated. Needs aubio-tools and a POSIX system. Each time is the
quickest of three runs, taken in turns.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import common

PERCTRIGGER = [sys.executable, "-m", "perctrigger"]
AUBIO = ["aubioonset", "-B", "256", "-H", "64", "-i"]
LOAD = "import sys, perctrigger as p; p.build_pad(p.load_dictionary(sys.argv[1]), 48000)"
# A child's peak memory starts from its parent's, so a bare interpreter stands between.
MEASURE = (
    "import os, subprocess, sys; "
    "child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL); "
    "_, status, usage = os.wait4(child.pid, 0); print(usage.ru_maxrss); sys.exit(status > 0)"
)


def measure(*command: object) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    start = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-S", "-c", MEASURE, *map(str, command)])
    return time.perf_counter() - start, int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6


def cells(runs: list[tuple[float, float]]) -> list[str]:
    return [f"{min(run[0] for run in runs):.1f} s", f"{max(run[1] for run in runs):.0f} MB"]


def write_long_take(groove: Path, path: Path, minutes: int) -> None:
    import soundfile

    samples, rate_hz, _ = common.read_take(groove)
    total = 60 * minutes * rate_hz
    with soundfile.SoundFile(path, "w", rate_hz, 1, "PCM_16") as file:
        for start in range(0, total, len(samples)):
            file.write(samples[: total - start])


def write_training_takes(folder: Path) -> None:
    """11 simulated regions of 50 hits: only their amount matters here."""
    from perctrigger.files.audio import write_audio
    from perctrigger.simulation import OBJECTS, Stroke, simulate_take

    folder.mkdir()
    for name, regions in OBJECTS.items():
        for seed, region in enumerate(regions):
            strokes = [Stroke(0.5 + count / 2, region, count / 49) for count in range(50)]
            write_audio(folder / f"{region}.wav", simulate_take(name, strokes, seed=seed), 44100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--minutes", type=int, default=30)
    asked = parser.parse_args()
    kit, rows = asked.corpus / "cajon", []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        os.environ["PERCTRIGGER_HOME"] = scratch
        measure(*PERCTRIGGER, "train", "cajon", kit / "train")
        for minutes, suffix in ((1, "wav"), (1, "flac"), (2, "flac")):
            take = folder / f"take.{suffix}"
            write_long_take(kit / "play/groove.flac", take, minutes * asked.minutes)
            ours = [*PERCTRIGGER, "transcribe", "cajon", take, "-o", folder / "take.mid"]
            runs = [(measure(*ours), measure(*AUBIO, take)) for _ in range(3)]
            name = f"`transcribe`, {minutes * asked.minutes} minutes of {suffix.upper()}"
            rows.append([name, *(cell for own in zip(*runs, strict=True) for cell in cells(own))])
        write_training_takes(folder / "takes")
        runs = [measure(*PERCTRIGGER, "train", f"big{n}", folder / "takes") for n in range(3)]
        rows.append(["`train`, 11 regions of 50 hits", *cells(runs), "", ""])
        runs = [measure(sys.executable, "-c", LOAD, "big0") for _ in range(3)]
        rows.append(["load and fit them at another rate", *cells(runs), "", ""])
    print(common.markdown_table(["Whole process", "time", "memory", "aubioonset", "memory"], rows))


if __name__ == "__main__":
    main()
