"""Gives a segment its region, strength and confidence, or no note at all."""

import math
from dataclasses import dataclass

import numpy as np

from perctrigger.engines.base import Indices, Samples
from perctrigger.engines.nearest.features import Describer
from perctrigger.engines.nearest.templates import Templates
from perctrigger.engines.velocity import LevelScale


@dataclass(frozen=True, eq=False)
class Judge:
    describer: Describer
    templates: Templates
    starts: Indices
    whitener: Samples
    centres: Samples
    scale: LevelScale
    gate_db: float

    @property
    def segment_frames(self) -> int:
        return self.describer.segment_frames

    def verdict(self, segment: Samples, noise_db: float) -> tuple[int, float, float, float] | None:
        described = self.describer.describe(segment[None])
        level_db = 10 * math.log10(described.powers[0, 0, 1])
        best = np.maximum.reduceat(
            self.templates.similarities(described.spectra)[:, 0], self.starts, 1
        )
        if (
            level_db < self.gate_db
            or best[0].max() < 0.7
            or described.powers[0, 1, 1] < 8 * described.powers[0, 1, 0]
        ):
            return None
        apart = self.centres[: len(self.starts)] - described.bands @ self.whitener
        scores = -np.log(1.003 - best**2).sum(0) - 2.7 * np.log(np.vecdot(apart, apart) + 0.1)
        region = int(scores.argmax())
        confidence = float(1 / np.exp(scores - scores[region]).sum())
        return region, self.scale.strength(region, level_db), level_db, confidence
