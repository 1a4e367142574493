"""The layered engine: several regions at one onset, decided some seconds after the sound."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from perctrigger.engines.base import Engine, Samples, Strike, TrainingSet
from perctrigger.engines.layered.features import Cells
from perctrigger.engines.layered.grid import Grid, estimate_grid
from perctrigger.engines.layered.learning import learn
from perctrigger.engines.layered.listening import Chunk, Listener, Onset
from perctrigger.engines.layered.matching import Matcher
from perctrigger.engines.layered.onsets import SILENCE
from perctrigger.engines.layered.options import LayeredOptions
from perctrigger.engines.layered.top_down import chances, corrected_lengths
from perctrigger.engines.velocity import LevelScale

_CONTEXT_CHUNKS = 3  # on either side of the one that is being decided


def build_layered(training: TrainingSet, options: LayeredOptions) -> Engine:
    """Fit the layered engine to a dictionary's hits."""
    return LayeredEngine(training, options)


class LayeredEngine:
    """Decides a chunk of onsets at a time, once the playing around it has been heard."""

    def __init__(self, training: TrainingSet, options: LayeredOptions) -> None:
        self._rate_hz, self._options = training.rate_hz, options
        self._cells = Cells(training.rate_hz)
        self._models, sounds = learn(training, self._cells, options.music)
        self._matcher = Matcher(self._cells, self._models)
        powers = [
            (sound.power - sound.background)
            * self._models.shares(sounding)[label]
            @ (self._cells.attack * sound.heard)
            for sound, sounding, label in zip(
                sounds, training.sounding, training.labels, strict=True
            )
        ]
        self._scale = LevelScale(
            _decibels(np.array(powers)), training.labels, len(training.regions)
        )
        self._listener = self._listener_from(0)
        self._reach = _CONTEXT_CHUNKS if options.top_down or options.quantize else 0
        self._decided: deque[Chunk] = deque(maxlen=self._reach)
        self._waiting: deque[Chunk] = deque()
        self._cut_short: list[Chunk] = []
        self._latest_s = 0.0

    def process(self, block: Samples) -> list[Strike]:
        """Take the next finite samples; return the strikes decided within them."""
        chunks, self._cut_short = self._cut_short + self._listener.process(block), []
        strikes = []
        for chunk in chunks:
            self._waiting.append(chunk)
            if len(self._waiting) > self._reach:
                strikes += self._decide_next()
        return strikes

    def skip(self, frames: int) -> None:
        """Account for lost samples (0 if unknown)."""
        self._cut_short += self._listener.flush()
        self._listener = self._listener_from(self._listener.end_frame + frames)

    def flush(self) -> list[Strike]:
        """End the stream; return whatever was still undecided."""
        self.skip(0)
        strikes = self.process(np.zeros(0, np.float32))
        while self._waiting:
            strikes += self._decide_next()
        return strikes

    def _listener_from(self, frame: int) -> Listener:
        return Listener(self._rate_hz, self._cells, self._matcher, self._options.music, frame)

    def _decide_next(self) -> list[Strike]:
        onsets = [onset for chunk in (*self._decided, *self._waiting) for onset in chunk.onsets]
        first = sum(len(chunk.onsets) for chunk in self._decided)
        heard_s = self._waiting[-1].heard_s
        chunk = self._waiting.popleft()
        self._decided.append(chunk)
        if not chunk.onsets:
            return []
        readings = [onset.readings for onset in onsets]
        times_s = np.array([onset.time_s for onset in onsets])
        struck = np.array([own.regions[0].any() for own in readings])
        grid = estimate_grid(times_s, struck) if self._reach else None
        lengths = [own.lengths for own in readings]
        if self._options.top_down:
            lengths = corrected_lengths(readings, grid, self._models, None)
        if self._options.quantize and grid:
            times_s = _snapped(
                times_s,
                np.array([r.regions[l.argmin()].any() for r, l in zip(readings, lengths)]),
                grid,
            )
        strikes = []
        for index, onset in enumerate(chunk.onsets, first):
            time_s = min(max(float(times_s[index]), self._latest_s), heard_s)
            for strike in self._strikes(onset, lengths[index], time_s, heard_s):
                strikes.append(strike)
                self._latest_s = time_s
        return strikes

    def _strikes(
        self, onset: Onset, lengths: Samples, time_s: float, heard_s: float
    ) -> Iterator[Strike]:
        readings, best = onset.readings, lengths.argmin()
        sure = chances(lengths) @ readings.regions
        for region in np.flatnonzero(readings.regions[best]).tolist():
            level_db = float(_decibels(readings.power[best, region]))
            strength = self._scale.strength(region, level_db)
            yield Strike(time_s, heard_s, region, strength, level_db, min(float(sure[region]), 1))


def _snapped(times_s, struck, grid: Grid):
    return np.where(grid.on_grid, grid.times_s, times_s)


def _decibels(power: Samples) -> Samples:
    return np.asarray(10 * np.log10(power + SILENCE), np.float32)
