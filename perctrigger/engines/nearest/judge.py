"""Gives a segment its region, strength and confidence, or no note at all."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from perctrigger.engines.base import Indices, Samples
from perctrigger.engines.nearest.evidence import LIKENESS_WEIGHTS, clues, hit_evidence
from perctrigger.engines.nearest.features import Describer
from perctrigger.engines.nearest.templates import Templates
from perctrigger.engines.nearest.tuning import Tuning
from perctrigger.engines.velocity import LevelScale


class Verdict(NamedTuple):
    """The end of a Strike, without its times."""

    region: int
    strength: float
    level_db: float
    confidence: float


@dataclass(frozen=True, eq=False)
class Judge:
    """The fitted model. Sounds to ignore follow the regions as one more group."""

    describer: Describer
    templates: Templates
    group_starts: Indices  # in the templates
    whitener: Samples
    centres: Samples  # whitened bands: each region's mean, then each sound to ignore
    tuning: Tuning
    scale: LevelScale

    def verdict(self, segment: Samples, least_db: float = -math.inf) -> Verdict | None:
        """What the segment holds, if it is a hit at or above that level."""
        tuning = self.tuning
        level_db = self.describer.level_db(segment)
        if level_db < tuning.gate_db or level_db < least_db:
            return None
        described = self.describer.describe(segment[None])
        similarities = self.templates.similarities(described.spectra)[:, 0]
        apart = self.centres - described.bands @ self.whitener
        distances = np.vecdot(apart, apart)
        regions = len(tuning.soft_db)
        if len(distances) > regions:
            # Two examples lie twice as far apart as one does from their mean.
            distances[regions] = distances[regions:].min() / 2
            distances = distances[: regions + 1]
        found = clues(np.maximum.reduceat(similarities, self.group_starts, 1), distances)
        scores = found @ tuning.weights
        region = int(scores.argmax())
        if region == regions:
            return None
        confidence = 1 / float(np.add.reduce(np.exp(scores - scores[region])))
        if tuning.rejection_limit is not None:
            margin = -tuning.rejection_limit + hit_evidence(
                float(found[region] @ LIKENESS_WEIGHTS),
                float(described.jumps_db[0]),
                tuning.soft_db[region] - level_db,
                max(tuning.soft_db) - level_db,
            )
            if margin < 0:
                return None
            confidence /= 1 + math.exp(-margin)
        return Verdict(region, self.scale.strength(region, level_db), level_db, confidence)
