"""How much a sound speaks for each region, and for being a hit at all.

Each of three clues is a log likeness: the complex match on the plain signal, the same on the
pre-emphasised signal, and the band energies. They have heavy tails, so that a clue which fits no
region says little.
"""

from collections.abc import Iterable, Sequence
from math import inf, log

import numpy as np

from perctrigger.engines.base import Samples

# The squared similarity in each view, and the band distance.
Closeness = tuple[float, float, float]

_BEST_MATCH, _NEAREST_DISTANCE = 1.003, 0.1
# The weights of the clues when choosing a region, before tuning.
USUAL_WEIGHTS = np.array([1, 1, 3.5], np.float32)
# Their weights when telling hits from other sounds, beside suddenness and level.
LIKENESS_WEIGHTS = (0.5, 0.5, 4.0)
_PER_JUMP_DB, _PER_UNDER_OWN_DB, _PER_UNDER_ALL_DB = 0.35, 0.15, 0.1
# A ring or a voice ripples by this much, so a smaller jump counts heavily against a hit.
_RIPPLE_DB, _PER_RIPPLE_DB = 4.5, 0.8
# A bell's ring sounds just like its attack, so no likeness makes up for having no jump.
_LEAST_JUMP_DB = 2.5


def clues(similarities: Samples, distances: Samples) -> Samples:
    """From the best similarity in two views and the band distance, the clues on a last axis."""
    misfits = np.empty((*distances.shape, 3), np.float32)
    misfits[..., 0] = _BEST_MATCH - np.square(similarities[0])
    misfits[..., 1] = _BEST_MATCH - np.square(similarities[1])
    misfits[..., 2] = distances + _NEAREST_DISTANCE
    return np.negative(np.log(misfits, misfits), misfits)


def weighted_clues(found: Iterable[Closeness], weights: Sequence[float]) -> list[float]:
    """`clues` times the weights in plain floats, which for one sound is quicker than numpy."""
    first, second, third = weights
    return [
        -first * log(_BEST_MATCH - plain)
        - second * log(_BEST_MATCH - emphasised)
        - third * log(distance + _NEAREST_DISTANCE)
        for plain, emphasised, distance in found
    ]


def hit_evidence(
    best: Closeness, jump_db: float, under_own_db: float, under_all_db: float
) -> float:
    """Log odds of a hit, up to a constant.

    The levels say how far it is under the soft hits of its own region and of the loudest one.
    """
    if jump_db < _LEAST_JUMP_DB:
        return -inf
    return (
        weighted_clues([best], LIKENESS_WEIGHTS)[0]
        + _PER_JUMP_DB * jump_db
        - _PER_RIPPLE_DB * max(_RIPPLE_DB - jump_db, 0)
        - _PER_UNDER_OWN_DB * max(under_own_db, 0)
        - _PER_UNDER_ALL_DB * min(max(under_all_db, -10), 20)
    )
