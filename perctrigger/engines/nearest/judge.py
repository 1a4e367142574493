"""Gives a segment its region, strength and confidence, or no note at all."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from perctrigger.engines.base import Samples
from perctrigger.engines.nearest.background import Background
from perctrigger.engines.nearest.discriminant import Discriminant
from perctrigger.engines.nearest.evidence import hit_evidence, weighted_clues
from perctrigger.engines.nearest.features import TO_BANDS, Describer, jump_db, squared_norms
from perctrigger.engines.nearest.templates import Templates
from perctrigger.engines.nearest.tuning import Tuning
from perctrigger.engines.velocity import LevelScale


class Group(NamedTuple):
    """One region's hits with their windows placed in one way."""

    region: int
    template_count: int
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


class Judge:
    """The fitted model. In the templates and the centres, sounds to ignore follow the groups."""

    def __init__(
        self,
        background: Background,
        describer: Describer,
        templates: Templates,
        discriminant: Discriminant,
        groups: Sequence[Group],
        tuning: Tuning,
        scale: LevelScale,
    ) -> None:
        self.segment_frames = describer.segment_frames
        self._describer, self._templates, self._scale = describer, templates, scale
        self._background = background
        self._groups, self._tuning = list(groups), tuning
        self._weights = tuning.weights.tolist()
        self._whitener = TO_BANDS @ discriminant.whitener
        self._centres = discriminant.centres
        self._ignoring = len(self._centres) > len(groups)
        starts = np.cumsum([0, *(group.template_count for group in groups)])
        self._starts = starts if self._ignoring else starts[:-1]
        self._loudest_soft_db = max(group.soft_db for group in groups)

    def warm_up(self, segment: Samples) -> None:
        """Run the matrix products of a verdict, for their effect on the caches."""
        self._templates.squared_moduli(
            self._describer.describe(self._background.removed(segment)).spectra
        )

    def verdict(
        self, segment: Samples, least_db: float = -math.inf, caution: float = 0.0
    ) -> Verdict | None:
        """What the segment holds, if it is a hit at or above that level.

        `caution` is added to the rejection limit.
        """
        groups, limit = self._groups, self._tuning.rejection_limit
        cleared = self._background.removed(segment)
        level_db = self._describer.level_db(cleared)
        if level_db < self._tuning.gate_db or level_db < least_db:
            return None
        spectra, log_array = self._describer.describe(cleared)
        plain, emphasised = np.maximum.reduceat(
            self._templates.squared_moduli(spectra), self._starts, 1
        ).tolist()
        apart = self._centres - log_array @ self._whitener
        distances, logs = np.vecdot(apart, apart).tolist(), log_array.tolist()
        if self._ignoring:
            # Two examples lie twice as far apart as one does from their mean.
            distances[len(groups) :] = [min(distances[len(groups) :]) / 2]
        plain_norm, emphasised_norm = squared_norms(logs)
        found = [
            (first / plain_norm, second / emphasised_norm, distance)
            for first, second, distance in zip(plain, emphasised, distances, strict=True)
        ]
        scores = weighted_clues(found, self._weights)
        top = max(scores)
        chosen = scores.index(top)
        if chosen == len(groups):
            return None
        group = groups[chosen]
        odds = [math.exp(score - top) for score in scores]
        own = sum(
            odd for odd, other in zip(odds, groups, strict=False) if other.region == group.region
        )
        confidence = own / sum(odds)
        if limit is not None:
            under_db = group.soft_db - level_db, self._loudest_soft_db - level_db
            margin = hit_evidence(found[chosen], jump_db(logs), *under_db) - limit - caution
            if margin < 0:
                return None
            confidence /= 1 + math.exp(-margin)
        body_db = level_db + group.body_gain_db
        strength = self._scale.strength(group.region, body_db)
        return Verdict(group.region, strength, body_db, confidence, level_db + group.takeover_db)
