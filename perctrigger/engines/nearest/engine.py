"""The streaming engine: waits from each rise for its window, then asks the judge."""

import math

from perctrigger.engines.base import Samples, Strike, TrainingSet
from perctrigger.engines.nearest.fitting import Fit
from perctrigger.engines.nearest.onsets import OnsetDetector, Rise
from perctrigger.engines.nearest.options import DetectorOptions, MatchOptions
from perctrigger.engines.nearest.tape import Tape

_CHUNK_FRAMES = 16384
_MEMORY_S = 0.08
# After lost samples, beyond the time that the detector's frame needs to leave the jump behind.
_DEAF_AFTER_GAP_S = 0.001
# Within the anticipation time, only a rise this many times the hit's own is worth judging.
_MUCH_STRONGER = 2.5


class NearestEngine:
    """Decides each hit as soon as its window has been heard."""

    def __init__(self, fit: Fit, rate_hz: int) -> None:
        self._judge = fit.judge()
        self._timing = fit.timing
        self._rate_hz = rate_hz
        options = fit.timing.options
        self._detector = OnsetDetector(rate_hz, options)
        self._tape = Tape(round(_MEMORY_S * rate_hz), 2 * _CHUNK_FRAMES)
        self._anticipation = round(options.anticipation_ms * rate_hz / 1000)
        self._stronger = _MUCH_STRONGER if options.takeover else math.inf
        self._rise: Rise | None = None  # the one whose window is awaited
        self._attack = 0
        self._strongest = 0.0  # among the rises in that window
        self._masked_until = self._deaf_until = -1
        self._takeover_energy = self._takeover_db = math.inf
        self._lost_frames = 0

    def process(self, block: Samples) -> list[Strike]:
        """Take the next samples; return the strikes decided within them."""
        strikes: list[Strike] = []
        for start in range(0, len(block), _CHUNK_FRAMES):
            self._tape.write(block[start : start + _CHUNK_FRAMES])
            for rise in self._detector.scan(self._tape):
                self._decide_up_to(rise.end, strikes)
                self._consider(rise)
            self._decide_up_to(self._tape.end, strikes)
        return strikes

    def skip(self, frames: int) -> None:
        """Account for lost samples. A hit whose window they broke is dropped."""
        self._lost_frames += frames
        self._rise = None
        deaf = self._detector.window + round(_DEAF_AFTER_GAP_S * self._rate_hz)
        self._deaf_until = self._tape.end + deaf

    def flush(self) -> list[Strike]:
        """End the stream. Less than a window of a hit is too little to name it."""
        self._rise = None
        return []

    def _consider(self, rise: Rise) -> None:
        if self._rise:
            self._strongest = max(self._strongest, rise.energy)
        elif rise.end > self._deaf_until and (
            rise.end > self._masked_until or rise.energy > self._takeover_energy
        ):
            self._rise, self._strongest = rise, rise.energy
            self._attack = self._timing.first_guess(rise.end)

    def _decide_up_to(self, position: int, strikes: list[Strike]) -> None:
        tape, timing = self._tape, self._timing
        while self._rise and (heard := self._attack + timing.heard_frames) <= position:
            rise = self._rise
            self._attack, waiting = timing.revised(tape.rows, tape.origin, rise.end, self._attack)
            if waiting:
                continue
            self._rise = None
            end = self._attack + timing.heard_frames
            segment = tape.between(end - self._judge.describer.segment_frames, end)
            least_db = self._takeover_db if rise.end <= self._masked_until else -math.inf
            if verdict := self._judge.verdict(segment, least_db):
                self._masked_until = self._attack + timing.detection_frames + self._anticipation
                self._takeover_energy = self._strongest * self._stronger
                self._takeover_db = verdict.takeover_db
                times_s = self._seconds(self._attack), self._seconds(heard)
                strikes.append(Strike(*times_s, *verdict[:4]))

    def _seconds(self, position: int) -> float:
        return (max(position, 0) + self._lost_frames) / self._rate_hz


def build_nearest(
    training: TrainingSet, window_ms: float, detector: DetectorOptions, match: MatchOptions
) -> NearestEngine:
    """Fit the engine, and tune whatever the options leave open."""
    return NearestEngine(Fit(training, window_ms, detector, match), training.rate_hz)
