"""Shrinkage LDA on log band energies: each region's mean, and one spread shared by all."""

import numpy as np
from numpy.typing import NDArray

from perctrigger.engines.base import Indices, Samples

_SHRINKAGE = 0.2
# A few hits, or very even ones, must not demand a perfect match.
_LEAST_VARIANCE, _TYPICAL_VARIANCE, _TYPICAL_WORTH_HITS = 0.03, 0.6, 2


class Discriminant:
    """Mean squared Mahalanobis distances: about 1 from a typical hit to its own region."""

    def __init__(self, bands: Samples, labels: Indices, ignored: Samples) -> None:
        """`bands` is (hits, variations of each, features); `ignored` has a row per sound."""
        self._labels = labels
        self._counts = np.bincount(labels)
        self._hit_means = bands.mean(1, dtype=np.float64)
        self._means = np.stack(
            [self._hit_means[labels == region].mean(0) for region in range(len(self._counts))]
        )
        self._residuals = (bands - self._means[labels, None]).astype(np.float32)
        flat = self._residuals.reshape(-1, bands.shape[2])
        self._scatter = (flat.T @ flat).astype(np.float64)
        trust = _TYPICAL_WORTH_HITS / (_TYPICAL_WORTH_HITS + len(labels) - len(self._counts))
        self._ridge = _LEAST_VARIANCE + trust * _TYPICAL_VARIANCE
        self.whitener = _whiteners(self._scatter / len(flat), self._ridge).astype(np.float32)
        self.centres = (np.vstack([self._means, ignored]) @ self.whitener).astype(np.float32)

    def held_out(self, hits: Indices, bands: Samples) -> Samples:
        """Distances from variations of some hits to each region, fitted without that hit."""
        own, residuals = self._labels[hits], self._residuals[hits].astype(np.float64)
        others = np.maximum(self._counts[own] - 1, 1)[:, None]
        pull = self._hit_means[hits] - self._means[own]
        copies = residuals.shape[1]
        scatters = self._scatter - residuals.transpose(0, 2, 1) @ residuals
        scatters -= (copies * pull / others)[:, :, None] * pull[:, None]
        whiteners = _whiteners(scatters / (copies * max(len(self._labels) - 1, 1)), self._ridge)
        means = np.repeat(self._means[None], len(hits), 0)
        means[np.arange(len(hits)), own] -= pull / others
        apart = (bands @ whiteners)[:, :, None] - (means @ whiteners)[:, None]
        return np.asarray(np.vecdot(apart, apart), np.float32)


def _whiteners(covariances: NDArray[np.float64], ridge: float) -> NDArray[np.float64]:
    size = covariances.shape[-1]
    variances = np.trace(covariances, axis1=-2, axis2=-1)[..., None, None] / size
    diagonal = np.eye(size) * (_SHRINKAGE * variances + ridge)
    factors = np.linalg.cholesky(((1 - _SHRINKAGE) * covariances + diagonal) * size)
    return np.asarray(np.linalg.inv(factors).swapaxes(-1, -2), np.float64)
