"""What the benchmarks share. A corpus folder holds KIT/train/REGION.* and KIT/play/PATTERN.*."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from perctrigger.dictionary.model import Dictionary
from perctrigger.dictionary.takes import add_folder
from perctrigger.engines.base import Samples
from perctrigger.engines.pad import Hit, Pad
from perctrigger.files.audio import read_audio
from perctrigger.files.labels import Label, labels_beside, read_labels

KITS = ("cajon", "snare", "drumkit", "bobobo", "mridangam")
PATTERNS = ("singles", "quiet", "talking", "groove", "doubles")


@cache
def load_kit(corpus: Path, kit: str) -> Dictionary:
    """A dictionary trained on a kit's training takes alone."""
    return add_folder(Dictionary(), corpus / kit / "train")


@cache
def read_take(path: Path) -> tuple[Samples, int, list[Label]]:
    """A take's samples, its rate, and the labels beside it."""
    return *read_audio(path), read_labels(labels_beside(path))


def play(pad: Pad, samples: Samples, block_frames: int = 65536) -> list[Hit]:
    """Every hit that a pad finds in the samples."""
    starts = range(0, len(samples), block_frames)
    hits = [hit for at in starts for hit in pad.process(samples[at : at + block_frames])]
    return hits + pad.flush()


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table with its floats to three decimals."""

    def line(cells: Sequence[object]) -> str:
        texts = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
        return f"| {' | '.join(texts)} |"

    return "\n".join([line(headings), "|" + "---|" * len(headings), *map(line, rows)])
