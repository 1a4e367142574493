"""The bottom-up pass: from a stream of samples to the possible readings of each onset."""

from dataclasses import dataclass

import numpy as np

from perctrigger.engines.base import Samples
from perctrigger.engines.layered.features import Cells
from perctrigger.engines.layered.matching import Matcher, Readings
from perctrigger.engines.layered.onsets import OnsetFinder
from perctrigger.engines.spectral.framing import Framer

_CHUNK_S, _MARGIN_S = 4.0, 0.5
# Neighbouring chunks may place one onset a little apart, on either side of their border.
_SAME_ONSET_S = 0.012
_SETTLING_S = 0.015  # after a gap
_LEAST_HEARD_S = 0.015  # before a gap or the end
# How much worse the background alone must fit, for an onset to end the one before it.
_CLEAR_RATIO, _CLEAR_MISFIT = 1.2, 0.04
_ONSET_LEAD_S = 0.0015  # a window feels an attack this long before it is centred on it


@dataclass(frozen=True, eq=False)
class Onset:
    """A moment at which something may have been struck."""

    time_s: float
    readings: Readings


@dataclass(frozen=True, eq=False)
class Chunk:
    """The onsets of some seconds of the stream."""

    onsets: list[Onset]
    heard_s: float  # the end of the last sample that was used


class Listener:
    """Works through one unbroken stretch of samples in fixed chunks, whatever the blocks."""

    def __init__(self, rate_hz: int, cells: Cells, matcher: Matcher, first_frame: int = 0) -> None:
        self._rate_hz, self._cells, self._matcher = rate_hz, cells, matcher
        self._finder = OnsetFinder(rate_hz)
        self._step, self._margin = round(_CHUNK_S * rate_hz), round(_MARGIN_S * rate_hz)
        self._framer = Framer(self._step + 2 * self._margin, self._step, self._margin)
        self._offset: np.float32 | None = None
        self._chunk_frame = self.end_frame = first_frame
        # A stream may begin on a hit, but the jump after a gap is none.
        self._free_frame = first_frame + rate_hz * (_SETTLING_S if first_frame else -_SAME_ONSET_S)

    def process(self, block: Samples) -> list[Chunk]:
        """Take the next samples; return the chunks that they complete."""
        if not len(block):
            return []
        if self._offset is None:
            self._offset = block[0]  # so that the silence before the start meets any DC offset
        self.end_frame += len(block)
        return [self._chunk(samples) for samples in self._framer.process(block - self._offset)]

    def flush(self) -> list[Chunk]:
        """End the stretch; return the remaining chunks."""
        return [self._chunk(samples) for samples in self._framer.flush()]

    def _chunk(self, samples: Samples) -> Chunk:
        origin = self._chunk_frame - self._margin
        real_frames = min(len(samples), self.end_frame - origin)
        samples = np.pad(samples[:real_frames], (0, len(samples) - real_frames), mode="edge")
        found = self._read(self._cells.drums(samples), real_frames, self._free_frame - origin)
        self._chunk_frame += self._step
        last_frame = origin + found[-1][0] if found else origin
        same = _SAME_ONSET_S * self._rate_hz
        self._free_frame = max(self._chunk_frame - same, last_frame + same)
        return Chunk(
            [
                Onset(max((origin + frame) / self._rate_hz + _ONSET_LEAD_S, 0.0), readings)
                for frame, readings in found
            ],
            (origin + real_frames) / self._rate_hz,
        )

    def _read(self, samples: Samples, real_frames: int, first: float) -> list[tuple[int, Readings]]:
        """Go backwards, so that a false onset does not cut the one before it short."""
        floor = self._cells.floor(samples[:real_frames])
        end = self._margin + self._step
        last = min(end + self._cells.reach_frames, real_frames - _LEAST_HEARD_S * self._rate_hz)
        found, next_frame = [], real_frames
        for frame in self._finder.find(samples)[::-1].tolist():
            if frame >= last:
                next_frame = frame
            elif frame >= first:
                sound = self._cells.sound(samples, frame, next_frame - frame, floor)
                readings = self._matcher.read(sound)
                if _stands_out(readings):
                    next_frame = frame
                if frame < end:
                    found.append((frame, readings))
        return found[::-1]


def _stands_out(readings: Readings) -> bool:
    """Whether something clearly began, even if it is in no region."""
    as_background = readings.misfit[readings.sources == 0]
    return bool((as_background > _CLEAR_RATIO * readings.misfit.min() + _CLEAR_MISFIT).all())
