"""The described training hits, each of which can be tested as if it had been left out."""

import numpy as np

from perctrigger.engines.base import Indices, Samples, TrainingSet
from perctrigger.engines.nearest.discriminant import Discriminant
from perctrigger.engines.nearest.evidence import USUAL_WEIGHTS, clues
from perctrigger.engines.nearest.examples import segments, variations
from perctrigger.engines.nearest.features import Describer, Description
from perctrigger.engines.nearest.placing import Placings, ignored_ends
from perctrigger.engines.nearest.templates import Band, Templates
from perctrigger.engines.nearest.timing import Timing

_DESCRIBED_AT_ONCE, _MATCHED_AT_ONCE = 128, 32


class Library:
    """The features of every placing and its variations, then of the sounds to ignore."""

    def __init__(
        self, training: TrainingSet, placings: Placings, timing: Timing, *, varied: bool = True
    ) -> None:
        self.describer = Describer(
            training.rate_hz, timing.heard_frames, with_lead=timing.options.align == "attack"
        )
        frames = self.describer.segment_frames
        cut = variations(training, placings.hits, placings.ends, frames)[:, : None if varied else 1]
        self.copies = cut.shape[1]
        flat = self._describe(cut.reshape(-1, frames))
        self._varied = Description(
            *(part.reshape(*cut.shape[:2], *part.shape[1:]) for part in flat)
        )
        self.levels_db = self._varied.levels_db[:, 0]
        self._spectra, ignored_bands = self._varied.spectra[:, 0], flat.bands[:0]
        if len(training.ignored):
            ends = ignored_ends(training, timing)
            ignored = self._describe(segments(training.ignored, np.arange(len(ends)), ends, frames))
            self._spectra = np.concatenate([self._spectra, ignored.spectra])
            ignored_bands = ignored.bands
        self.discriminant = Discriminant(self._varied.bands, placings.groups, ignored_bands)
        self.group_starts = np.flatnonzero(np.diff(placings.groups, prepend=-1))
        self.group_regions = training.labels[placings.hits[self.group_starts]]
        self._labels, self._usual_rows = training.labels, np.flatnonzero(placings.usual)
        # An onset filed under two regions is one recording: holding it out holds out both.
        starts = training.clips[:, training.attack_frame :][:, :16]
        self._recordings = np.unique(starts, axis=0, return_inverse=True)[1].ravel()[placings.hits]

    def templates(self, band: Band, shift_ms: float) -> Templates:
        """The spectra as recorded, ready to be matched."""
        return Templates(self._spectra, self.describer.frequencies_hz, band, shift_ms)

    def testable_hits(self, most: int) -> Indices:
        """Up to about `most` hits, from every region that has another hit to match."""
        counts = np.bincount(self._labels)
        share = max(2, most // len(counts)) if len(self._labels) > most else most
        picks = [
            stop - 1 - np.linspace(0, count - 1, min(count, share)).round()
            for stop, count in zip(counts.cumsum(), counts, strict=True)
            if count > 1
        ]
        return np.sort(np.concatenate([[], *picks])).astype(np.intp)

    def held_out(self, hits: Indices, copies: int, templates: Templates) -> Samples:
        """The clues of each hit's first variations: (hits, variations, regions, clues)."""
        found = np.empty((len(hits), copies, len(self.group_starts), 3), np.float32)
        step = max(1, _MATCHED_AT_ONCE // copies)
        for start in range(0, len(hits), step):
            rows = self._usual_rows[hits[start : start + step]]
            spectra = self._varied.spectra[rows, :copies]
            similarities = templates.similarities(spectra.reshape(-1, *spectra.shape[2:]))
            similarities = similarities[:, :, : len(self._recordings)].reshape(
                2, len(rows), copies, -1
            )
            similarities *= (self._recordings[rows, None] != self._recordings)[:, None]
            found[start : start + step] = clues(
                np.maximum.reduceat(similarities, self.group_starts, 3),
                self.discriminant.held_out(rows, self._varied.bands[rows, :copies]),
            )
        best = []
        for region in range(self._labels[-1] + 1):
            own = found[:, :, self.group_regions == region]
            choice = (own @ USUAL_WEIGHTS).argmax(2)[:, :, None, None]
            best.append(np.take_along_axis(own, choice, 2))
        return np.concatenate(best, 2)

    def _describe(self, rows: Samples) -> Description:
        parts = []
        for start in range(0, len(rows), _DESCRIBED_AT_ONCE):
            part = self.describer.describe(rows[start : start + _DESCRIBED_AT_ONCE])
            parts.append(part._replace(spectra=part.spectra.copy()))  # frees the other transforms
        return Description(*map(np.concatenate, zip(*parts, strict=True)))
