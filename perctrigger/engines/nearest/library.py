"""The described training hits, each of which can be tested as if it had been left out."""

from collections.abc import Sequence

import numpy as np

from perctrigger.engines.base import Indices, Samples, TrainingSet
from perctrigger.engines.nearest.background import Background
from perctrigger.engines.nearest.discriminant import Discriminant
from perctrigger.engines.nearest.evidence import USUAL_WEIGHTS, clues
from perctrigger.engines.nearest.examples import segments, variations
from perctrigger.engines.nearest.features import TO_BANDS, Describer
from perctrigger.engines.nearest.fourier import within
from perctrigger.engines.nearest.levels import level_db
from perctrigger.engines.nearest.placing import Placings, ignored_ends
from perctrigger.engines.nearest.templates import Band, Templates
from perctrigger.engines.nearest.timing import Timing

_MATCHED_AT_ONCE = 32


class Library:
    """The features of every placing and its variations, then of the sounds to ignore."""

    def __init__(
        self,
        training: TrainingSet,
        placings: Placings,
        timing: Timing,
        bands: Sequence[Band],
        *,
        varied: bool,
        ring_removed: bool,
    ) -> None:
        """`bands` are all that templates will be asked for."""
        self._rate_hz, self._timing = training.rate_hz, timing
        widest = Band(min(band.low_hz for band in bands), max(band.high_hz for band in bands))
        describer = self.describer(widest)
        self._frequencies_hz, frames = describer.frequencies_hz, describer.segment_frames
        cut = variations(training, placings.hits, placings.ends, frames)[:, : None if varied else 1]
        past = describer.past_frames
        self.background = Background(past, frames - past, training if ring_removed else None)
        cleared = self.background.removed(cut.reshape(-1, frames))
        spectra, logs = describer.describe(cleared)
        self.segment_frames = frames
        self.copies = cut.shape[1]
        self.levels_db = level_db(cleared[:: self.copies, -timing.heard_frames :])
        self._varied_spectra = spectra.reshape(*cut.shape[:2], 2, -1)
        self._varied_bands = (logs @ TO_BANDS).reshape(*cut.shape[:2], -1)
        self._spectra, ignored_bands = self._varied_spectra[:, 0], self._varied_bands[:0, 0]
        if len(training.ignored):
            ends = ignored_ends(training, timing)
            cut = segments(training.ignored, np.arange(len(ends)), ends, frames)
            spectra, logs = describer.describe(self.background.removed(cut))
            self._spectra, ignored_bands = np.concatenate([self._spectra, spectra]), logs @ TO_BANDS
        self.discriminant = Discriminant(self._varied_bands, placings.groups, ignored_bands)
        self.group_starts = np.flatnonzero(np.diff(placings.groups, prepend=-1))
        self.group_regions = training.labels[placings.hits[self.group_starts]]
        self._labels, self._usual_rows = training.labels, np.flatnonzero(placings.usual)
        # An onset filed under two regions is one recording: holding it out holds out both.
        starts = training.clips[:, training.attack_frame :][:, :16]
        self._recordings = np.unique(starts, axis=0, return_inverse=True)[1].ravel()[placings.hits]

    def describer(self, band: Band) -> Describer:
        """One whose spectra hold just that band."""
        with_lead = self._timing.options.align == "attack"
        return Describer(self._rate_hz, self._timing.heard_frames, band[:2], with_lead=with_lead)

    def templates(self, band: Band, shift_ms: float) -> Templates:
        """The spectra as recorded, ready to be matched."""
        bins = self._bins(band)
        return Templates(
            self._spectra[..., bins], self._frequencies_hz[bins], band.complex_to_hz, shift_ms
        )

    def testable_hits(self, most: int) -> Indices:
        """Up to about `most` hits, from every region that has another hit to match."""
        counts = np.bincount(self._labels)
        share = max(2, most // len(counts)) if len(self._labels) > most else most
        picks = [
            stop - 1 - np.linspace(0, count - 1, min(count, share)).round()
            for stop, count in zip(counts.cumsum().tolist(), counts.tolist(), strict=True)
            if count > 1
        ]
        return np.sort(np.concatenate([[], *picks])).astype(np.intp)

    def held_out(self, hits: Indices, copies: int, band: Band, shift_ms: float) -> Samples:
        """The clues of each hit's first variations: (hits, variations, regions, clues)."""
        templates = self.templates(band, shift_ms)
        found = np.empty((len(hits), copies, len(self.group_starts), 3), np.float32)
        step = max(1, _MATCHED_AT_ONCE // copies)
        for start in range(0, len(hits), step):
            rows = self._usual_rows[hits[start : start + step]]
            spectra = self._varied_spectra[rows, :copies, :, self._bins(band)]
            similarities = templates.similarities(spectra.reshape(-1, *spectra.shape[2:]))
            similarities = similarities[:, :, : len(self._recordings)].reshape(
                2, len(rows), copies, -1
            )
            similarities *= (self._recordings[rows, None] != self._recordings)[:, None]
            found[start : start + step] = clues(
                np.maximum.reduceat(similarities, self.group_starts, 3),
                self.discriminant.held_out(rows, self._varied_bands[rows, :copies]),
            )
        best = []
        for region in range(self._labels[-1] + 1):
            own = found[:, :, self.group_regions == region]
            choice = (own @ USUAL_WEIGHTS).argmax(2)[:, :, None, None]
            best.append(np.take_along_axis(own, choice, 2))
        return np.concatenate(best, 2)

    def _bins(self, band: Band) -> slice:
        inside = np.flatnonzero(within(self._frequencies_hz, band.low_hz, band.high_hz))
        return slice(inside[0], inside[-1] + 1)
