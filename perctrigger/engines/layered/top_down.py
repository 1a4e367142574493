"""Corrects the readings of onsets from the playing around them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from perctrigger.engines.base import Samples
from perctrigger.engines.layered.grid import Grid
from perctrigger.engines.layered.matching import Readings

_PERIOD_WEIGHTS = {1: 1.0, 2: 0.7, 3: 0.3}  # of the steps this many periods before and after
_LONGEST_PERIOD_STEPS = 32
_PREDICTION = 4.0
_CONTEXT = 1.0
_PRIOR = 1.0
_UNSEEN = 0.02
_SOFT = 2.0


def chances(lengths: Samples) -> Samples:
    """The probability of each reading of one onset."""
    odds = np.exp((lengths.min() - lengths) / _SOFT)
    return np.asarray(odds / odds.sum(), np.float32)


def corrected_lengths(
    onsets: Sequence[Readings], grid: Grid | None, masking: Samples, trained
) -> list[Samples]:
    return [r.lengths for r in onsets]
