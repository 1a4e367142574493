"""Follows a recording as it streams past, to know its length and draw its outline."""

from collections.abc import Callable, Iterator

import numpy as np

from perctrigger.engines.base import Samples
from perctrigger.files.audio import AudioReader

_BUCKET_FRAMES = 256
_SILENT_SWING = 1e-4  # the dither of 16-bit audio stays within this


class Waveform:
    """Known once `blocks` has been read to its end."""

    def __init__(self, reader: AudioReader) -> None:
        self._reader = reader
        self._extremes: list[Samples] = []
        self.length_s = 0.0

    def blocks(self, advance: Callable[[float], None]) -> Iterator[Samples]:
        """The reader's blocks. `advance` is told how many frames each had."""
        frames = 0
        for block in self._reader.blocks(256 * _BUCKET_FRAMES):
            starts = np.arange(0, len(block), _BUCKET_FRAMES)
            lows, highs = np.minimum.reduceat(block, starts), np.maximum.reduceat(block, starts)
            self._extremes.append(np.stack([lows, highs], axis=1))
            frames += len(block)
            self.length_s = frames / self._reader.rate_hz
            yield block
            advance(len(block))

    @property
    def extremes(self) -> Samples:
        """(buckets, 2): the lowest and highest sample of each few milliseconds."""
        return np.concatenate(self._extremes)

    @property
    def is_silent(self) -> bool:
        """Whether the samples never move."""
        return bool(np.ptp(self.extremes) <= _SILENT_SWING)
