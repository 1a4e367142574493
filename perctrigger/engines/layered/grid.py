"""The metrical grid: the shortest pulse on which the onsets fall."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from perctrigger.engines.base import Flags, Indices

Times = NDArray[np.float64]

_STEPS_S = np.geomspace(0.06, 1.2, 1200)
_LONGEST_INTERVAL_S = 1.3
_BIN_S = 0.001
_FEWEST_ONSETS = 6
_LEAST_PULSE = 0.3
_STRAY_SHARE = 0.03  # of the onsets may lie between the steps before a finer grid is tried
_ON_GRID_STEPS, _ON_GRID_S = 0.25, 0.05
_LEAST_ON_GRID = 0.75
_PHASE_REACH_S, _TEMPO_REACH_S = 1.0, 3.0


@dataclass(frozen=True, eq=False)
class Grid:
    """Where some moments lie on the grid. Each array has one entry a moment."""

    step_s: float
    steps: Indices  # the nearest step, counted from 0
    times_s: Times  # of that step
    on_grid: Flags  # near enough to belong to it


def estimate_grid(times_s: Times, struck: Flags) -> Grid | None:
    """The grid of the moments that are `struck`, or None if they keep no pulse.

    Its step is a near common divisor of their intervals, and it follows a drifting tempo.
    """
    step_s = _common_divisor_s(times_s[struck]) if struck.sum() >= _FEWEST_ONSETS else None
    if step_s is None:
        return None
    grid = _placed(times_s, struck, step_s)
    finer = [_placed(times_s, struck, step_s / parts) for parts in (2, 3, 4)
             if step_s / parts >= _STEPS_S[0]]  # fmt: skip
    for other in finer:
        gained = other.on_grid[struck].mean() - grid.on_grid[struck].mean()
        if gained > _STRAY_SHARE and _tight(other, times_s, struck & ~grid.on_grid):
            grid = other
    return grid if grid.on_grid[struck].mean() >= _LEAST_ON_GRID else None


def _tight(grid: Grid, times_s: Times, which: Flags) -> bool:
    """Any fine grid passes near some strays by chance; a true one passes close to most."""
    return bool(np.median(np.abs(times_s - grid.times_s)[which]) < grid.step_s / 8)


def _common_divisor_s(times_s: Times) -> float | None:
    intervals_s = np.subtract.outer(times_s, times_s)
    intervals_s = intervals_s[(intervals_s > _STEPS_S[0]) & (intervals_s < _LONGEST_INTERVAL_S)]
    if len(intervals_s) < _FEWEST_ONSETS - 1:
        return None
    bins, counts = np.unique(np.round(intervals_s / _BIN_S), return_counts=True)
    angles = np.outer(2 * np.pi / _STEPS_S, _BIN_S * bins).astype(np.float32)  # a quicker cosine
    pulse = np.cos(angles) @ (counts / counts.sum()).astype(np.float32)
    # Every fraction of the true step divides as well: take the longest of the best.
    peaks = (pulse >= np.roll(pulse, 1)) & (pulse >= np.roll(pulse, -1))
    good = np.flatnonzero(peaks & (pulse >= max(0.9 * pulse.max(), _LEAST_PULSE)))
    return float(_STEPS_S[good[-1]]) if len(good) else None


def _placed(times_s: Times, struck: Flags, step_s: float) -> Grid:
    apart_s = np.subtract.outer(times_s, times_s[struck])
    turns = np.exp(2j * np.pi * times_s[struck] / step_s)
    phase = np.unwrap(np.angle(_nearness(apart_s, _PHASE_REACH_S) @ turns)) / (2 * np.pi)
    positions = times_s / step_s - phase
    steps = np.round(positions).astype(np.intp)
    tolerance = min(_ON_GRID_STEPS, _ON_GRID_S / step_s)
    on_grid = np.abs(positions - steps) <= tolerance
    # A line through the neighbours' steps evens out the player's timing, but not the tempo.
    weights = _nearness(apart_s, _TEMPO_REACH_S) * (on_grid[struck] + 1e-6)
    weights /= weights.sum(axis=1, keepdims=True)
    away = steps[struck] - steps[:, None]
    late_s = times_s[struck] - steps[struck] * step_s
    mean_away, mean_late_s = (weights * away).sum(axis=1), weights @ late_s
    spread = (weights * away**2).sum(axis=1) - mean_away**2
    drift_s = ((weights * away) @ late_s - mean_away * mean_late_s) / (spread + 0.1)
    grid_s = steps * step_s + mean_late_s - drift_s * mean_away
    on_grid &= np.abs(grid_s - times_s) <= 1.5 * tolerance * step_s
    return Grid(step_s, steps - steps.min(), grid_s, on_grid)


def _nearness(apart_s: Times, reach_s: float) -> Times:
    return np.exp(-0.5 * np.minimum((apart_s / reach_s) ** 2, 100))
