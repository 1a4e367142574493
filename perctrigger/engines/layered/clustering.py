"""Fuzzy c-means, started without chance so that a dictionary always gives the same models."""

import numpy as np

from perctrigger.engines.base import Samples

_ROUNDS = 12
# The usual 2 draws every centre to the mean when there are this many dimensions.
_FUZZINESS = 1.3


def memberships(points: Samples, count: int) -> Samples:
    """(clusters, points): each row adds up to one, so `rows @ points` are the centres."""
    centred = points - points.mean(axis=0)
    main_axis = np.linalg.svd(centred, full_matrices=False)[2][0]
    groups = np.array_split(np.argsort(centred @ main_axis), min(count, len(points)))
    centres = np.array([centred[group].mean(axis=0) for group in groups], np.float64)
    for _ in range(_ROUNDS):
        distances = np.array([((centred - centre) ** 2).sum(axis=1) for centre in centres]) + 1e-6
        closeness = distances ** (-1 / (_FUZZINESS - 1))
        weights = (closeness / closeness.sum(axis=0)) ** _FUZZINESS
        weights /= weights.sum(axis=1, keepdims=True)
        centres = weights @ centred
    return np.asarray(weights, np.float32)
