"""Places the attack more exactly than a detector frame can, from the samples heard so far."""

import math

import numpy as np

from perctrigger.engines.base import Samples

EMPHASIS_HZ = 1000.0
# The attack is the first sample at this share of the peak, in the signal or in its slope.
_SHARES = np.array([0.18, 0.35], np.float32)
_OVER_RING = 1.2
_RING_MS = 6.0


def emphasis_pole(rate_hz: int, corner_hz: float = EMPHASIS_HZ) -> float:
    """Subtracting this much of the previous sample tilts the spectrum up from the corner."""
    return math.exp(-2 * math.pi * corner_hz / rate_hz)


class AttackLocator:
    """Looks at `ring_frames` of what sounded before, and then at the stretch to search."""

    def __init__(self, rate_hz: int) -> None:
        self.ring_frames = round(_RING_MS * rate_hz / 1000)
        self._pole = np.float32(emphasis_pole(rate_hz))

    def locate(self, samples: Samples, strictness: float = 1.0) -> int | None:
        """The attack's place in the stretch, or None if nothing there stands above the ring."""
        ring = self.ring_frames
        views = np.empty((2, len(samples)), np.float32)
        plain = np.subtract(samples, np.add.reduce(samples[:ring]) / ring, views[0])
        views[1, 0] = 0
        np.subtract(plain[1:], self._pole * plain[:-1], views[1, 1:])
        np.abs(views, views)
        rings, peaks = np.maximum.reduceat(views, (0, ring), 1).T
        limits = np.maximum(peaks * (_SHARES * strictness), rings * _OVER_RING)
        over = views[:, ring:] > limits[:, None]
        over = over[0] | over[1]
        first = int(over.argmax())
        return first if over[first] else None
