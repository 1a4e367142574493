"""Fits a judge to the training hits."""

from dataclasses import dataclass

import numpy as np

from perctrigger.engines.base import Indices, Samples, TrainingSet
from perctrigger.engines.nearest import levels, tuning
from perctrigger.engines.nearest.evidence import USUAL_WEIGHTS
from perctrigger.engines.nearest.judge import Group, Judge
from perctrigger.engines.nearest.library import Library
from perctrigger.engines.nearest.options import DetectorOptions, MatchOptions
from perctrigger.engines.nearest.placing import place
from perctrigger.engines.nearest.templates import Band
from perctrigger.engines.nearest.timing import Timing
from perctrigger.engines.velocity import LevelScale

# Tuning holds out a sample of the hits, so that its time grows in proportion to their number.
_MOST_TUNING_HITS, _MOST_TUNING_QUERIES = 120, 240
_SOFT_PERCENTILE = 10


@dataclass(frozen=True)
class Recipe:
    """The steps of fitting. Only the ablation leaves any out."""

    emphasis: bool = True
    bands: bool = True
    variations: bool = True
    ring_removal: bool = True
    placings: bool = True
    tuning: bool = True


WHOLE_RECIPE = Recipe()


class Fit:
    """A training set described once, with the tuning chosen for it."""

    def __init__(
        self,
        training: TrainingSet,
        window_ms: float,
        detector: DetectorOptions,
        match: MatchOptions,
        recipe: Recipe = WHOLE_RECIPE,
    ) -> None:
        self.timing = Timing(training.rate_hz, window_ms, detector)
        self._training = training
        self._placings = placings = place(training, self.timing, elsewhere=recipe.placings)
        self._shift_ms = match.shift_ms
        bands = tuning.candidate_bands(match)[: None if recipe.tuning else 1]
        ring_removed = recipe.ring_removal and match.features == "auto"
        self._library = Library(
            training,
            placings,
            self.timing,
            bands,
            varied=recipe.variations,
            ring_removed=ring_removed,
        )
        band, weights, own_clues = self._best_match(bands, match.features == "auto", recipe)
        gate_db = detector.gate_db
        if gate_db is None:
            usual_db = self._library.levels_db[placings.usual]
            gate_db = levels.level_gate_db(usual_db, placings.ceiling_db, placings.passed_db)
        limit = tuning.rejection_limit(own_clues) if match.reject else None
        self.tuning = tuning.Tuning(band, weights, gate_db, limit)

    def judge(self) -> Judge:
        """The model to play with."""
        training, placings, library = self._training, self._placings, self._library
        bodies_db = levels.bodies_db(training)
        swells_db = levels.swells_db(
            training.clips, placings.hits, placings.ends, self.timing.heard_frames, training.rate_hz
        )
        groups = []
        for index, region in enumerate(library.group_regions.tolist()):
            own = placings.groups == index
            soft_db = float(np.percentile(library.levels_db[own], _SOFT_PERCENTILE))
            gain_db = float((bodies_db[placings.hits[own]] - library.levels_db[own]).mean())
            takeover_db = levels.takeover_db(swells_db[own])
            groups.append(Group(region, int(own.sum()), soft_db, takeover_db, gain_db))
        return Judge(
            library.background,
            library.describer(self.tuning.band),
            library.templates(self.tuning.band, self._shift_ms),
            library.discriminant,
            groups,
            self.tuning,
            LevelScale(bodies_db, training.labels, len(training.regions)),
        )

    def example(self) -> Samples:
        """The segment of the loudest training hit."""
        row, placings = int(self._library.levels_db.argmax()), self._placings
        before_end = self._training.clips[placings.hits[row], : placings.ends[row]]
        return before_end[-self._library.segment_frames :].copy()

    def held_out_regions(self, most_hits: int) -> tuple[Indices, Indices]:
        """Some hits, and the region that each gets when it is left out of the dictionary."""
        hits = self._library.testable_hits(most_hits)
        found = self._library.held_out(hits, 1, self.tuning.band, self._shift_ms)[:, 0]
        return hits, (found @ self.tuning.weights).argmax(1)

    def _best_match(
        self, bands: list[Band], fused: bool, recipe: Recipe
    ) -> tuple[Band, Samples, Samples]:
        """The band, the clues' weights, and the held-out hits' clues for their own regions."""
        library = self._library
        used = [True, fused and recipe.emphasis, fused and recipe.bands]
        usual = np.where(used, USUAL_WEIGHTS, np.float32(0))
        hits = library.testable_hits(_MOST_TUNING_HITS)
        labels = self._training.labels[hits]
        copies = min(max(_MOST_TUNING_QUERIES // max(len(hits), 1), 1), library.copies)
        trials: list[tuple[float, Band, Samples, Samples]] = []
        for band in bands:
            held_out = library.held_out(hits, copies, band, self._shift_ms)
            weights, loss = tuning.best_weights(held_out, labels, usual)
            trials.append((loss + tuning.CLEARLY_BETTER * bool(trials), band, weights, held_out))
        _, band, weights, held_out = min(trials, key=lambda trial: trial[0])
        return band, weights if recipe.tuning else usual, held_out[np.arange(len(hits)), 0, labels]
