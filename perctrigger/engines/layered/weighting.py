"""How much a mismatch counts: little where a region's hits differ, or the background is loud.

Cells stray together: a harder hit is brighter in all its high bands. So the weights are the
inverse of a covariance, and such a hit is not mistaken for a second, brighter source.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perctrigger.engines.base import Samples
from perctrigger.engines.layered.features import Cells, Sound


class _Variation(NamedTuple):
    variance: float  # of log power
    reach_bark: float
    reach_slots: float

    def covariance(self, cells: Cells) -> NDArray[np.float64]:
        apart = (np.subtract.outer(cells.bark, cells.bark) / self.reach_bark) ** 2
        apart += (np.subtract.outer(cells.slot, cells.slot) / self.reach_slots) ** 2
        return np.asarray(self.variance * np.exp(-apart / 2))


# How any drum varies: in colour, in its resonances and in its envelope.
_OF_DRUMS = _Variation(0.2, 4, 6), _Variation(0.05, 0.7, 3), _Variation(0.1, 8, 1)
_OF_DRUMS_HITS = 60  # that counts as much as this many training hits
_OF_BACKGROUND = _Variation(0.5, 1.5, 4)
# Variances of each cell on its own.
_OWN, _OWN_OF_BACKGROUND, _OWN_OF_FLUTTER = 0.05, 0.3, 0.5
_HIT_FACTORS, _BACKGROUND_FACTORS = 40, 20


class Weights(NamedTuple):
    """An inverse covariance, kept as `diag(own) - left @ right` because that is quicker."""

    own: Samples
    left: Samples
    right: Samples

    def apply(self, errors: Samples) -> Samples:
        """Multiply along the last axis."""
        rows = errors.reshape(-1, len(self.own))
        weighted: Samples = rows * self.own - rows @ self.left @ self.right
        return weighted.reshape(errors.shape)


class Weighting:
    """The covariance of the cells, from the training hits and from how drums vary in general."""

    def __init__(self, cells: Cells, deviations: Samples) -> None:
        general = sum(variation.covariance(cells) for variation in _OF_DRUMS)
        of_hits = deviations.T @ deviations + _OF_DRUMS_HITS * general
        of_hits /= len(deviations) + _OF_DRUMS_HITS
        self._of_hits = _main_factors(of_hits, _HIT_FACTORS)
        self._own_of_hits = np.diag(of_hits) - (self._of_hits**2).sum(axis=1)
        self._of_background = _main_factors(_OF_BACKGROUND.covariance(cells), _BACKGROUND_FACTORS)
        self._own = _OWN + _OWN_OF_FLUTTER * cells.flutter

    def weights(self, sound: Sound) -> Weights:
        """For the cells that were heard, by Woodbury's identity."""
        heard = sound.heard
        fresh = sound.fresh[heard]
        old = 1 - fresh
        own = self._own[heard] + self._own_of_hits[heard] * fresh**2 + _OWN_OF_BACKGROUND * old**2
        factors = np.hstack(
            [self._of_hits[heard] * fresh[:, None], self._of_background[heard] * old[:, None]]
        )
        left = factors / own[:, None]
        right = np.linalg.inv(np.eye(factors.shape[1]) + factors.T @ left) @ left.T
        return Weights(*(np.asarray(part, np.float32) for part in (1 / own, left, right)))


def _main_factors(covariance: NDArray[np.floating], count: int) -> NDArray[np.float64]:
    variances, directions = np.linalg.eigh(covariance)
    return np.asarray(directions[:, -count:] * np.sqrt(np.maximum(variances[-count:], 0)))
