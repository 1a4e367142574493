"""The streaming engine: waits from each rise for its window, then asks the judge."""

from perctrigger.engines.base import Samples, Strike, TrainingSet
from perctrigger.engines.nearest.fitting import fit
from perctrigger.engines.nearest.judge import Judge
from perctrigger.engines.nearest.onsets import OnsetDetector, Rise
from perctrigger.engines.nearest.options import DetectorOptions, MatchOptions
from perctrigger.engines.nearest.tape import Tape
from perctrigger.engines.nearest.timing import Timing

_CHUNK_FRAMES = 16384
_MEMORY_S = 0.08
# After lost samples: until the detector's frame has left the jump behind.
_DEAF_AFTER_GAP_S = 0.001


class NearestEngine:
    """Decides each hit as soon as its window has been heard."""

    def __init__(
        self, judge: Judge, timing: Timing, rate_hz: int, options: DetectorOptions
    ) -> None:
        self._judge = judge
        self._timing = timing
        self._rate_hz = rate_hz
        self._detector = OnsetDetector(rate_hz, options)
        self._tape = Tape(round(_MEMORY_S * rate_hz), 2 * _CHUNK_FRAMES)
        self._anticipation = round(options.anticipation_ms * rate_hz / 1000)
        self._rise: Rise | None = None  # the one whose window is awaited
        self._attack = 0
        self._deaf_until = -1
        self._lost_frames = 0

    def process(self, block: Samples) -> list[Strike]:
        """Take the next samples; return the strikes decided within them."""
        strikes: list[Strike] = []
        for start in range(0, len(block), _CHUNK_FRAMES):
            self._tape.write(block[start : start + _CHUNK_FRAMES])
            for rise in self._detector.scan(self._tape):
                self._decide_up_to(rise.end, strikes)
                if self._rise is None and rise.end > self._deaf_until:
                    self._rise, self._attack = rise, self._timing.first_guess(rise.end)
            self._decide_up_to(self._tape.end, strikes)
        return strikes

    def skip(self, frames: int) -> None:
        """Account for lost samples. A hit whose window they broke is dropped."""
        self._lost_frames += frames
        self._rise = None
        deaf = self._detector.window + round(_DEAF_AFTER_GAP_S * self._rate_hz)
        self._deaf_until = max(self._deaf_until, self._tape.end + deaf)

    def flush(self) -> list[Strike]:
        """End the stream. Less than a window of a hit is too little to name it."""
        self._rise = None
        return []

    def _decide_up_to(self, position: int, strikes: list[Strike]) -> None:
        tape, timing = self._tape, self._timing
        while self._rise and (heard := self._attack + timing.heard_frames) <= position:
            rise = self._rise
            self._attack, waiting = timing.revised(tape.rows, tape.origin, rise.end, self._attack)
            if waiting:
                continue
            self._rise = None
            end = self._attack + timing.heard_frames
            segment = tape.between(end - self._judge.segment_frames, end)
            if verdict := self._judge.verdict(segment, self._detector.noise_db):
                self._deaf_until = self._attack + timing.detection_frames + self._anticipation
                strikes.append(Strike(self._seconds(self._attack), self._seconds(heard), *verdict))

    def _seconds(self, position: int) -> float:
        return (max(position, 0) + self._lost_frames) / self._rate_hz


def build_nearest(
    training: TrainingSet, window_ms: float, detector: DetectorOptions, match: MatchOptions
) -> NearestEngine:
    """Fit the engine, and tune whatever the options leave open."""
    timing = Timing(training.rate_hz, window_ms, detector)
    return NearestEngine(fit(training, timing, detector, match), timing, training.rate_hz, detector)
