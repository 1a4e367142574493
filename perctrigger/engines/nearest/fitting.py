"""Fits a judge to the training hits, and tests it on each of them as if it were new."""

from dataclasses import dataclass

import numpy as np

from perctrigger.engines.base import Indices, Samples, TrainingSet
from perctrigger.engines.nearest import levels, tuning
from perctrigger.engines.nearest.discriminant import Discriminant
from perctrigger.engines.nearest.evidence import USUAL_WEIGHTS, clues
from perctrigger.engines.nearest.examples import past_lead_ins, segments, variations, window_ends
from perctrigger.engines.nearest.features import Describer, Description
from perctrigger.engines.nearest.judge import Judge
from perctrigger.engines.nearest.options import DetectorOptions, MatchOptions
from perctrigger.engines.nearest.templates import Band, Templates
from perctrigger.engines.nearest.timing import Timing
from perctrigger.engines.velocity import LevelScale

# Tuning holds out a sample of the hits, so that its time grows in proportion to their number.
_MOST_TUNING_HITS, _MOST_TUNING_QUERIES = 120, 240
_BATCH_ROWS = 32
_SOFT_PERCENTILE = 10


@dataclass(frozen=True)
class Recipe:
    """The steps of fitting. Only the ablation leaves any out."""

    emphasis: bool = True
    bands: bool = True
    variations: bool = True
    tuning: bool = True


class Fit:
    """A training set described once, with the tuning chosen for it."""

    def __init__(
        self,
        training: TrainingSet,
        window_ms: float,
        detector: DetectorOptions,
        match: MatchOptions,
        recipe: Recipe = Recipe(),  # noqa: B008 - it is frozen
    ) -> None:
        self.timing = Timing(training.rate_hz, window_ms, detector)
        self._training, self._match = training, match
        self._describer = Describer(
            training.rate_hz, self.timing.heard_frames, with_lead=detector.align == "attack"
        )
        frames = self._describer.segment_frames
        heard = self.timing.heard_frames
        self._ceiling_db = levels.lead_in_ceiling_db(training, heard)
        ends = window_ends(training.clips, training, self.timing)
        self._passed_db: Samples = np.empty(0, np.float32)
        if detector.align == "attack" and match.reject:
            ends, self._passed_db = past_lead_ins(ends, training, self.timing, self._ceiling_db)
        self._swells_db = levels.swells_db(training.clips, ends, heard, training.rate_hz)
        varied = variations(training, ends, frames)
        varied = varied if recipe.variations else varied[:, :1]
        flat = self._describe(varied.reshape(-1, frames))
        self._varied = Description(
            *(part.reshape(*varied.shape[:2], *part.shape[1:]) for part in flat)
        )
        self._spectra, ignored_bands = self._varied.spectra[:, 0], flat.bands[:0]
        if len(training.ignored):
            ends = window_ends(training.ignored, training, self.timing)
            ignored = self._describe(segments(training.ignored, np.arange(len(ends)), ends, frames))
            self._spectra = np.concatenate([self._spectra, ignored.spectra])
            ignored_bands = ignored.bands
        self._discriminant = Discriminant(self._varied.bands, training.labels, ignored_bands)
        groups = len(training.regions) + bool(len(training.ignored))
        self._group_starts = np.searchsorted(training.labels, np.arange(groups))
        # An onset filed under two regions is one recording: holding it out holds out both.
        self._recordings = np.unique(varied[:, 0, -8:], axis=0, return_inverse=True)[1].ravel()
        self.tuning = self._tune(detector, recipe)

    def judge(self) -> Judge:
        """The model to play with."""
        training = self._training
        return Judge(
            self._describer,
            self._templates(self.tuning.band),
            self._group_starts,
            self._discriminant.whitener,
            self._discriminant.centres,
            self.tuning,
            LevelScale(self._varied.levels_db[:, 0], training.labels, len(training.regions)),
        )

    def testable_hits(self, most: int) -> Indices:
        """Up to about `most` hits, from every region that has another hit to match."""
        labels = self._training.labels
        counts = np.bincount(labels)
        share = max(2, most // len(counts)) if len(labels) > most else most
        picks = [
            start + np.linspace(0, count - 1, min(count, share)).round()
            for start, count in zip(self._group_starts, counts, strict=False)
            if count > 1
        ]
        return np.concatenate([[], *picks]).astype(np.intp)

    def held_out_regions(self, hits: Indices) -> Indices:
        """The region that each hit gets when it is left out of the dictionary."""
        found = self._held_out(hits, 1, self.tuning.band)[:, 0]
        return np.asarray((found @ self.tuning.weights).argmax(1))

    def _describe(self, rows: Samples) -> Description:
        batches = range(0, len(rows), 4 * _BATCH_ROWS)
        parts = []
        for start in batches:
            part = self._describer.describe(rows[start : start + 4 * _BATCH_ROWS])
            parts.append(part._replace(spectra=part.spectra.copy()))
        return Description(*map(np.concatenate, zip(*parts, strict=True)))

    def _templates(self, band: Band) -> Templates:
        return Templates(self._spectra, self._describer.frequencies_hz, band, self._match.shift_ms)

    def _held_out(self, hits: Indices, copies: int, band: Band) -> Samples:
        """The clues of each hit's first variations: (hits, variations, regions, clues)."""
        templates, regions = self._templates(band), len(self._training.regions)
        found = np.empty((len(hits), copies, regions, 3), np.float32)
        step = max(1, _BATCH_ROWS // copies)
        for start in range(0, len(hits), step):
            some = hits[start : start + step]
            spectra = self._varied.spectra[some, :copies]
            similarities = templates.similarities(spectra.reshape(-1, *spectra.shape[2:]))
            similarities = similarities.reshape(2, len(some), copies, -1)[
                ..., : len(self._recordings)
            ]
            similarities *= (self._recordings[some, None] != self._recordings)[:, None]
            found[start : start + step] = clues(
                np.maximum.reduceat(similarities, self._group_starts[:regions], 3),
                self._discriminant.held_out(some, self._varied.bands[some, :copies]),
            )
        return found

    def _tune(self, detector: DetectorOptions, recipe: Recipe) -> tuning.Tuning:
        training, match = self._training, self._match
        fused = match.features == "auto"
        weights = USUAL_WEIGHTS * [1, fused and recipe.emphasis, fused and recipe.bands]
        weights = weights.astype(np.float32)
        hits = self.testable_hits(_MOST_TUNING_HITS)
        labels = training.labels[hits]
        copies = int(
            np.clip(_MOST_TUNING_QUERIES // max(len(hits), 1), 1, self._varied.bands.shape[1])
        )
        trials = []
        for band in tuning.candidate_bands(match)[: None if recipe.tuning else 1]:
            held_out = self._held_out(hits, copies, band)
            tuned, loss = tuning.best_weights(held_out, labels, weights)
            trials.append((loss + tuning.CLEARLY_BETTER * bool(trials), band, tuned, held_out))
        _, band, tuned, held_out = min(trials, key=lambda trial: trial[0])
        weights = tuned if recipe.tuning else weights
        own_clues = held_out[np.arange(len(hits)), 0, labels]
        levels_db = self._varied.levels_db[:, 0]
        gate_db = detector.gate_db
        return tuning.Tuning(
            band,
            weights,
            levels.level_gate_db(levels_db, self._ceiling_db, self._passed_db)
            if gate_db is None
            else gate_db,
            tuning.rejection_limit(own_clues) if match.reject else None,
            [
                float(np.percentile(levels_db[training.labels == region], _SOFT_PERCENTILE))
                for region in range(len(training.regions))
            ],
            levels.takeovers_db(self._swells_db, training.labels),
        )
