"""Places the attack more exactly than a detector frame can, from the samples heard so far."""

import math

import numpy as np

from perctrigger.engines.base import Samples

EMPHASIS_HZ = 1000.0
# The attack is the first sample at this share of the peak, in the signal or in its slope.
_SHARE, _SLOPE_SHARE = 0.18, 0.35
_OVER_RING = 1.2
_RING_MS = 6.0


def emphasis_pole(rate_hz: int, corner_hz: float = EMPHASIS_HZ) -> float:
    """Subtracting this much of the previous sample tilts the spectrum up from the corner."""
    return math.exp(-2 * math.pi * corner_hz / rate_hz)


class AttackLocator:
    """Looks at `ring_frames` of what sounded before, and then at the stretch to search."""

    def __init__(self, rate_hz: int) -> None:
        self.ring_frames = round(_RING_MS * rate_hz / 1000)
        self._parts = np.array([0, self.ring_frames])
        self._pole = np.float32(emphasis_pole(rate_hz))

    def locate(self, samples: Samples, strictness: float = 1.0) -> int | None:
        """The attack's place in the stretch, or None if nothing there stands above the ring."""
        ring = self.ring_frames
        views = np.empty((2, len(samples)), np.float32)
        plain = np.subtract(samples, np.add.reduce(samples[:ring]) / ring, views[0])
        views[1, 0] = 0
        np.subtract(plain[1:], self._pole * plain[:-1], views[1, 1:])
        np.abs(views, views)
        (ring_peak, peak), (ring_slope, slope) = np.maximum.reduceat(views, self._parts, 1).tolist()
        limit = max(peak * _SHARE * strictness, ring_peak * _OVER_RING)
        slope_limit = max(slope * _SLOPE_SHARE * strictness, ring_slope * _OVER_RING)
        if peak <= limit and slope <= slope_limit:
            return None
        return int(((plain[ring:] > limit) | (views[1, ring:] > slope_limit)).argmax())
