"""From a hit's level to a MIDI velocity."""

import math
from typing import Literal

import numpy as np

from perctrigger.engines.base import Indices, Samples

Curve = Literal["linear", "soft", "hard", "fixed"]

_CURVE_EXPONENTS: dict[Curve, float] = {"linear": 1.0, "soft": 0.6, "hard": 1.7}
_FIXED_VELOCITY = 100
# Evenly played training hits must not turn a decibel into the whole velocity range.
_NARROWEST_SPAN_DB = 12.0
# Training hits span this share of the range; the rest keeps softer and harder hits in order.
_SOFTEST_SHARE, _HARDEST_SHARE = 0.2, 0.92


class LevelScale:
    """Places a level between a region's softest and hardest training hits."""

    def __init__(self, levels_db: Samples, labels: Indices, region_count: int) -> None:
        self._softest_db: list[float] = []
        self._span_db: list[float] = []
        for region in range(region_count):
            own_db = levels_db[labels == region]
            span_db = max(float(np.ptp(own_db)), _NARROWEST_SPAN_DB)
            self._softest_db.append(float(own_db.max()) - span_db)
            self._span_db.append(span_db)

    def strength(self, region: int, level_db: float) -> float:
        """0 at the softest training hit and 1 at the hardest; beyond them outside that range."""
        return (level_db - self._softest_db[region]) / self._span_db[region]


def midi_velocity(strength: float, curve: Curve) -> int:
    """A velocity from 1 to 127. The `soft` curve lifts soft hits; `hard` asks for more force."""
    if curve == "fixed":
        return _FIXED_VELOCITY
    share = _SOFTEST_SHARE + strength * (_HARDEST_SHARE - _SOFTEST_SHARE)
    if strength < 0:
        share = _SOFTEST_SHARE * math.exp(1.5 * strength)
    elif strength > 1:
        share = 1 - (1 - _HARDEST_SHARE) * math.exp(8 * (1 - strength))
    return 1 + round(126 * math.pow(share, _CURVE_EXPONENTS[curve]))
