"""What the benchmarks share. A corpus folder holds KIT/train/REGION.* and KIT/play/PATTERN.*."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from collections.abc import Iterable, Sequence
from functools import cache, partial
from pathlib import Path

from perctrigger.dictionary.model import Dictionary
from perctrigger.dictionary.takes import add_folder
from perctrigger.engines import pad
from perctrigger.engines.base import Samples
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


play = partial(pad.play, block_frames=65536)


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table with its floats to three decimals."""

    def line(cells: Sequence[object]) -> str:
        texts = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
        return f"| {' | '.join(texts)} |"

    return "\n".join([line(headings), "|" + "---|" * len(headings), *map(line, rows)])
