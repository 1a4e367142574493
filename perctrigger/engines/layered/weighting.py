"""How much a mismatch counts: little where hits of one region differ, or the background is loud."""

import numpy as np
from numpy.typing import NDArray

from perctrigger.engines.base import Samples
from perctrigger.engines.layered.features import Cells, Sound

# Variances of log power.
_COLOUR, _COLOUR_BARK = 0.2, 4.0
_RESONANCE = 0.05
_ENVELOPE = 0.1
_OWN = 0.05
_FLUTTER = 0.5
_BACKGROUND = 0.5
_BG_OWN = 0.3
_PRIOR_HITS = 60


class Weighting:
    """The covariance of the cells, from the training hits and from how drums vary in general."""

    def __init__(self, cells: Cells, deviations: Samples) -> None:
        def alike(values: NDArray[np.number], reach: float) -> NDArray[np.float64]:
            return np.asarray(np.exp(-0.5 * (np.subtract.outer(values, values) / reach) ** 2))

        general = (
            _COLOUR * alike(cells.bark, _COLOUR_BARK) * alike(cells.slot, 6)
            + _RESONANCE * alike(cells.bark, 0.7) * alike(cells.slot, 3)
            + _ENVELOPE * alike(cells.bark, 8) * alike(cells.slot, 1)
        )
        seen = deviations.T @ deviations
        self._of_hits = (seen + _PRIOR_HITS * general) / (len(deviations) + _PRIOR_HITS)
        self._of_background = _BACKGROUND * alike(cells.bark, 1.5) * alike(cells.slot, 4)
        self._own = _OWN + _FLUTTER * cells.flutter

    def precision(self, sound: Sound) -> Samples:
        """The inverse covariance of the cells that were heard."""
        count = int(sound.heard.sum())  # they come first
        fresh = sound.fresh[:count]
        covariance = (
            self._of_hits[:count, :count] * np.outer(fresh, fresh)
            + self._of_background[:count, :count] * np.outer(1 - fresh, 1 - fresh)
            + np.diag(self._own[:count] + _BG_OWN * (1 - fresh) ** 2)
        )
        return np.linalg.inv(covariance.astype(np.float32))
