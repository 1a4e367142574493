"""Groups peaks into the steady chains that explain them best.

A chain earns points for each strong peak and loses them for uneven timing, for a change of
strength or timbre, and for what it passes over. Dynamic programming finds the set of chains with
the most points, each paying an entry fee that chance peaks seldom earn back.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from perctrigger.scan.novelty import Peaks

FEWEST_KNOCKS = 4
_SHORTEST_PERIOD_S = 0.08
_ENTRY_FEE = 9.0
_HOPELESS = 3.0  # a chain this much worse than a new one is given up

# Strengths are compared as logarithms.
_NEUTRAL_STRENGTH = 4.0
_CERTAIN_STRENGTH = 40.0  # speech stays below this, so beyond it all knocks are alike
_CLEAR_LEVEL = math.log(12)  # above this, noise hides no knock and fakes none
_STRENGTH_POINTS = 1.5
_STEP_POINTS = 1.3
_SWELL_COST = 0.5
_USUAL_LEVEL_CHANGE, _LEVEL_COST = 0.3, 2.0
_USUAL_TIMBRE_CHANGE = 0.7
_PASSING_COST = 0.5
# A missing knock costs more where it could not have been masked. If it then leaves a pause longer
# than the slowest beat, the player has moved on.
_GAP_COST, _CLEAR_GAP_COST, _CLEAR_PAUSE_COST = 2.5, 2.0, 9.0

# Timing is compared as the logarithm of a ratio of periods.
_USUAL_JITTER, _MOST_JITTER = 0.05, 0.33
_USUAL_PERIOD_S = 0.5
_ADAPTATION = 0.3  # how much each knock moves the chain's period and level


class Link(NamedTuple):
    """The best chain that ends with the step from one peak to another."""

    points: float  # with those of the chains before it
    from_peak: int
    to_peak: int
    beats: int  # 2 where a knock between them went unheard
    period_s: float
    level: float
    knocks: int
    previous: "Link | None"


def best_chains(peaks: Peaks, longest_period_s: float) -> list[list[Link]]:
    """Chains that do not overlap, in order of time, at any tempo down to the slowest."""
    search = _Search(peaks, longest_period_s)
    for peak in range(len(peaks.times_s)):
        search.reach(peak)
    chains = []
    link = search.best_before[-1]
    while link:
        chain = [link]
        while previous := chain[-1].previous:
            chain.append(previous)
        chains.append(chain[::-1])
        link = search.best_before[chain[-1].from_peak]
    return chains[::-1]


class _Search:
    def __init__(self, peaks: Peaks, longest_period_s: float) -> None:
        self._peaks = peaks
        self._longest_period_s = longest_period_s
        levels = np.log(np.minimum(peaks.strengths, _CERTAIN_STRENGTH))
        worths = _STRENGTH_POINTS * (levels - math.log(_NEUTRAL_STRENGTH))
        self._levels: list[float] = levels.tolist()
        self._worths: list[float] = (worths - _SWELL_COST * peaks.swells.clip(0, 3)).tolist()
        self._open: dict[int, list[Link]] = {}
        self.best_before: list[Link | None] = [None]  # the last link of the best set of chains

    def reach(self, peak: int) -> None:
        """Extend every open chain, and start new ones, with the next peak."""
        best = self.best_before[-1]
        least_points = _points(best) - _ENTRY_FEE - _HOPELESS
        self._open[peak] = []
        for earlier, gap_s, step_points in self._steps_to(peak):
            for beats in (1, 2):
                links = self._links(earlier, peak, beats, gap_s / beats, step_points)
                link = max(links, key=_points, default=None)
                if link and link.points > least_points:
                    self._open[peak].append(link)
                    if beats == 1 and link.knocks >= FEWEST_KNOCKS and link.points > _points(best):
                        best = link
        self.best_before.append(best)

    def _steps_to(self, peak: int) -> Iterator[tuple[int, float, float]]:
        """Each peak within reach before this one, the gap, and what that step is worth."""
        times_s, strengths, _, timbres = self._peaks
        first = int(np.searchsorted(times_s, times_s[peak] - 2 * self._longest_period_s))
        for stale in [earlier for earlier in self._open if earlier < first]:
            del self._open[stale]
        near = slice(first, peak)
        weaker = np.minimum(strengths[near], strengths[peak])
        passed_over = np.triu(np.minimum(strengths[near] / weaker[:, None], 1) ** 3, 1).sum(axis=1)
        clarity = np.log(np.minimum(weaker, _CERTAIN_STRENGTH)) - _CLEAR_LEVEL
        timbre_changes = np.sqrt(np.mean((timbres[near] - timbres[peak]) ** 2, axis=1))
        points = (
            _STEP_POINTS
            + self._worths[peak]
            - _PASSING_COST * passed_over * (1 + clarity.clip(0))
            - (timbre_changes - _USUAL_TIMBRE_CHANGE).clip(0, 1)
        )
        for index in np.flatnonzero(points > -_HOPELESS).tolist():
            yield first + index, float(times_s[peak] - times_s[first + index]), float(points[index])

    def _links(
        self, earlier: int, peak: int, beats: int, period_s: float, points: float
    ) -> Iterator[Link]:
        if not _SHORTEST_PERIOD_S <= period_s <= self._longest_period_s:
            return
        # At a slow tempo more chance peaks fall near each beat.
        points -= math.log(period_s / _USUAL_PERIOD_S) / 2
        level = self._levels[peak]
        if beats == 1:
            opening = _points(self.best_before[earlier]) - _ENTRY_FEE + self._worths[earlier]
            opening -= _level_cost(level - self._levels[earlier])
            mean_level = (level + self._levels[earlier]) / 2
            yield Link(opening + points, earlier, peak, 1, period_s, mean_level, 2, None)
        for chain in self._open[earlier]:
            jitter = math.log(period_s / chain.period_s)
            if abs(jitter) * beats > _MOST_JITTER or beats == chain.beats == 2:
                continue
            cost = math.log1p((jitter / _USUAL_JITTER) ** 2) + _level_cost(level - chain.level)
            if beats == 2:
                is_pause = 2 * period_s > self._longest_period_s
                clarity = max(chain.level - _CLEAR_LEVEL, 0)
                cost += _GAP_COST + clarity * (_CLEAR_PAUSE_COST if is_pause else _CLEAR_GAP_COST)
            share = max(1 / chain.knocks, _ADAPTATION)
            yield Link(
                chain.points + points - cost,
                earlier,
                peak,
                beats,
                chain.period_s + share * (period_s - chain.period_s),
                chain.level + share * (level - chain.level),
                chain.knocks + 1,
                chain,
            )


def _points(link: Link | None) -> float:
    return link.points if link else 0.0


def _level_cost(change: float) -> float:
    return _LEVEL_COST * max(abs(change) - _USUAL_LEVEL_CHANGE, 0)
