"""Corrects the readings of onsets from the playing around them.

Each cue changes the description lengths by a few nats: enough to settle a doubtful onset, never
to overrule a clear one.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from perctrigger.engines.base import Flags, Samples
from perctrigger.engines.layered.grid import Grid
from perctrigger.engines.layered.matching import Readings
from perctrigger.engines.layered.models import Models

Shares = NDArray[np.float64]

_PERIOD_WEIGHTS = {1: 1.0, 2: 0.7, 3: 0.3}  # of the steps this many periods before and after
_LONGEST_PERIOD_STEPS = 32
_MEAN_WEIGHT = 0.5  # of a region's mean, which stands in where a step has few neighbours
_PREDICTION_NATS = 6.0
_OFF_GRID_NATS = 2.0
# Context counts this many times the log of a share, against the share that changes nothing.
_GROUP_WEIGHT, _USUAL_GROUP_SHARE, _UNSEEN_GROUP_SHARE = 0.7, 0.15, 0.02
_LAYER_WEIGHT, _USUAL_LAYER_SHARE = 2.0, 0.08
_PRIOR_ONSETS = 6.0  # the priors count as much as this many onsets of context
_SOFTNESS_WEIGHT, _USUAL_SOFTNESS = 1.0, 1.0  # in log power below the onsets around


def corrected_lengths(
    onsets: Sequence[Readings], grid: Grid | None, models: Models
) -> list[Samples]:
    """The description lengths of each onset's readings, given the other onsets."""
    lengths = _in_context(onsets, models)
    if grid is None:
        return lengths
    heard = np.array([own.chances @ own.regions for own in onsets], np.float64)
    by_step = np.zeros((grid.steps.max() + 1, heard.shape[1]))
    np.maximum.at(by_step, grid.steps[grid.on_grid], heard[grid.on_grid])
    expected = predicted(by_step)[grid.steps] * _masked(heard, models)
    expected[~_loudest_of_each_step(onsets, grid)] = 0
    return [
        length
        - _PREDICTION_NATS * (own.regions @ expectation)
        + _OFF_GRID_NATS * (own.struck & ~on_grid)
        for length, own, expectation, on_grid in zip(
            lengths, onsets, expected, grid.on_grid, strict=True
        )
    ]


def predicted(heard: Shares) -> Shares:
    """(steps, regions): the chance of each hit, told from the other steps' chances alone.

    Each region takes the period that foretells it best, and is trusted as far as that works, so
    playing with no pattern is left alone.
    """
    steps, mean = len(heard), heard.mean(axis=0)
    best, least_error = np.zeros_like(heard), heard.var(axis=0) + 1e-3
    chance_error = least_error.copy()
    for period in range(1, _LONGEST_PERIOD_STEPS + 1):
        total = np.tile(_MEAN_WEIGHT * mean, (steps, 1))
        weights = np.full((steps, 1), _MEAN_WEIGHT)
        for periods, weight in _PERIOD_WEIGHTS.items():
            early, late = slice(None, -period * periods), slice(period * periods, None)
            for source, target in ((early, late), (late, early)):
                total[target] += weight * heard[source]
                weights[target] += weight
        guess = total / weights
        error = ((guess - heard) ** 2).mean(axis=0)
        best = np.where(error < least_error, guess, best)
        least_error = np.minimum(error, least_error)
    return np.asarray(best * (1 - least_error / chance_error))


def _masked(heard: Shares, models: Models) -> Shares:
    """(onsets, regions): the chance that a hit would be hidden by the others, or by the noise."""
    return np.asarray(np.minimum(heard @ models.masking + 1 - heard.max(axis=1, keepdims=True), 1))


def _loudest_of_each_step(onsets: Sequence[Readings], grid: Grid) -> Flags:
    """A step predicts one hit, not an echo beside it as well."""
    near = sorted(np.flatnonzero(grid.on_grid).tolist(), key=lambda at: onsets[at].power.max())
    loudest = np.zeros(len(onsets), bool)
    loudest[list({grid.steps[index]: index for index in near}.values())] = True
    return loudest


def _in_context(onsets: Sequence[Readings], models: Models) -> list[Samples]:
    """Favour the groups of regions, the layering and the level that the other onsets have."""
    counts: dict[bytes, float] = defaultdict(float)
    for regions, prior in zip(models.regions, models.priors, strict=True):
        counts[regions.tobytes()] += _PRIOR_ONSETS * float(prior)
    struck, layered = _PRIOR_ONSETS, _PRIOR_ONSETS * _USUAL_LAYER_SHARE
    for own in onsets:
        struck += float(own.chances @ own.struck)
        layered += float(own.chances @ (own.sources > 1))
        for group, chance in zip(own.groups, own.chances.tolist(), strict=True):
            counts[group] += chance
    usual_gain = np.median([own.gains[0] for own in onsets if own.struck[0]] or [0])
    lengths = []
    for own in onsets:
        # An onset is no evidence for itself.
        others = [counts[group] for group in own.groups] - own.chances
        group_shares = others / struck
        layer_share = (layered - own.chances @ (own.sources > 1)) / struck
        support = (
            _GROUP_WEIGHT * np.log((group_shares + _UNSEEN_GROUP_SHARE) / _USUAL_GROUP_SHARE)
            + _LAYER_WEIGHT * np.log(layer_share / _USUAL_LAYER_SHARE) * (own.sources - 1)
            - _SOFTNESS_WEIGHT * np.maximum(usual_gain - own.gains - _USUAL_SOFTNESS, 0)
        )
        lengths.append(own.lengths - support * own.struck)
    return lengths
