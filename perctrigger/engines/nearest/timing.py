"""Which samples a decision uses. Playing and training both line hits up through this."""

from perctrigger.engines.base import Samples
from perctrigger.engines.nearest.attack import AttackLocator
from perctrigger.engines.nearest.options import DetectorOptions

# A window starts a little before the attack, so that it ends less than its length after it.
_HEAD_START_MS = 0.4
# Measured: how long after an attack the first rising frame ends.
_DETECTION_MS = 0.75
_SEARCH_BACK_MS, _SOONEST_MS = 1.5, 1.2
_SETTLED_MS, _LONGEST_WAIT_MS = 0.5, 12.0


class Timing:
    """Turns a rise into an attack, and an attack into the end of its window."""

    def __init__(self, rate_hz: int, window_ms: float, options: DetectorOptions) -> None:
        def frames(ms: float) -> int:
            return round(ms * rate_hz / 1000)

        self.options = options
        self._locator = AttackLocator(rate_hz) if options.align == "attack" else None
        self.heard_frames = frames(window_ms - (_HEAD_START_MS if self._locator else 0))
        self.detection_frames = frames(_DETECTION_MS)
        self._soonest = frames(_SOONEST_MS if self._locator else options.window_ms / 2)
        self._search_back = frames(_SEARCH_BACK_MS)
        self._settled = frames(_SETTLED_MS)
        self._longest_wait = frames(_LONGEST_WAIT_MS)

    def first_guess(self, rise_end: int) -> int:
        """The earliest attack worth waiting for: with frame alignment, the frame's centre."""
        return rise_end - self._soonest

    def revised(
        self, samples: Samples, origin: int, rise_end: int, guess: int, strictness: float = 1.0
    ) -> tuple[int, bool]:
        """The attack, once the guess's window is heard, and whether it is settled.

        `origin` is the position of the first of the samples.
        """
        if self._locator is None:
            return guess, True
        start = rise_end - self._search_back
        first, stop = start - self._locator.ring_frames, guess + self.heard_frames
        found = self._locator.locate(samples[first - origin : stop - origin], strictness)
        attack = rise_end - self.detection_frames if found is None else start + found
        attack = max(attack, guess)
        return attack, attack <= guess + self._settled or attack > rise_end + self._longest_wait

    def settled(self, samples: Samples, rise_end: int, strictness: float = 1.0) -> int:
        """The attack that playing would arrive at."""
        attack, settled = self.first_guess(rise_end), False
        while not settled:
            attack, settled = self.revised(samples, 0, rise_end, attack, strictness)
        return attack
