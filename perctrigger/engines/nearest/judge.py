"""Gives a segment its region, strength and confidence, or no note at all."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perctrigger.engines.base import Indices, Samples
from perctrigger.engines.nearest.evidence import LIKENESS_WEIGHTS, clues, hit_evidence
from perctrigger.engines.nearest.features import Describer
from perctrigger.engines.nearest.templates import Templates
from perctrigger.engines.nearest.tuning import Tuning
from perctrigger.engines.velocity import LevelScale


class Group(NamedTuple):
    """One region's hits with their windows placed in one way."""

    region: int
    soft_db: float  # the level of its soft hits
    takeover_db: float  # a sound this much louder is not the hit's own swell
    body_gain_db: float  # how much louder its whole hits are than their windows


class Verdict(NamedTuple):
    """What a hit was."""

    region: int
    strength: float
    level_db: float
    confidence: float
    takeover_db: float  # the level that would interrupt its anticipation time


@dataclass(frozen=True, eq=False)
class Judge:
    """The fitted model. In its arrays the sounds to ignore follow the groups."""

    describer: Describer
    templates: Templates
    whitener: Samples
    centres: Samples  # whitened bands: each group's mean, then each sound to ignore
    groups: list[Group]
    group_starts: Indices  # in the templates
    tuning: Tuning
    scale: LevelScale

    @cached_property
    def _loudest_soft_db(self) -> float:
        return max(group.soft_db for group in self.groups)

    def verdict(self, segment: Samples, least_db: float = -math.inf) -> Verdict | None:
        """What the segment holds, if it is a hit at or above that level."""
        tuning, groups = self.tuning, self.groups
        level_db = self.describer.level_db(segment)
        if level_db < tuning.gate_db or level_db < least_db:
            return None
        described = self.describer.describe(segment[None])
        similarities = self.templates.similarities(described.spectra)[:, 0]
        best = np.maximum.reduceat(similarities, self.group_starts, 1)
        found = clues(best, self._distances(described.bands))
        scores = (found @ tuning.weights).tolist()
        top = max(scores)
        chosen = scores.index(top)
        if chosen == len(groups):
            return None
        region, soft_db, takeover_db, body_gain_db = groups[chosen]
        odds = [math.exp(score - top) for score in scores]
        own = sum(odd for odd, group in zip(odds, groups, strict=False) if group.region == region)
        confidence = own / sum(odds)
        if tuning.rejection_limit is not None:
            margin = -tuning.rejection_limit + hit_evidence(
                float(found[chosen] @ LIKENESS_WEIGHTS),
                float(described.jumps_db[0]),
                soft_db - level_db,
                self._loudest_soft_db - level_db,
            )
            if margin < 0:
                return None
            confidence /= 1 + math.exp(-margin)
        body_db = level_db + body_gain_db
        strength = self.scale.strength(region, body_db)
        return Verdict(region, strength, body_db, confidence, level_db + takeover_db)

    def _distances(self, bands: Samples) -> Samples:
        apart = self.centres - bands @ self.whitener
        distances, count = np.vecdot(apart, apart), len(self.groups)
        if len(distances) > count:
            # Two examples lie twice as far apart as one does from their mean.
            distances[count] = distances[count:].min() / 2
        return np.asarray(distances[: count + 1])
