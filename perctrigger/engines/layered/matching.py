"""Explains an onset as a sum of models, taking away one source at a time.

A description's length, in nats, is the log of the error that remains plus a price for each
source. Gains are natural logs of power, 0 at the level of the training hits.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from perctrigger.engines.base import Flags, Indices, Samples
from perctrigger.engines.layered.features import Cells, Sound
from perctrigger.engines.layered.models import Models
from perctrigger.engines.layered.weighting import Weighting, Weights

_MOST_SOURCES = 3
_FITS_REFINED, _FITS_EXTENDED, _READINGS_KEPT = 20, 3, 12
_GAIN_ROUNDS, _LARGEST_GAIN_STEP = 2, 2.0
_ERROR_NATS = 40.0
_LEAST_MISFIT = 0.2  # a closer fit than this is luck
_SOURCE_NATS = 6.0  # for each but the first, for which the onset itself speaks
_INFERRED_NATS = 1.0
# The worse the best fit, the likelier a sound that is in no region, such as speech.
_STRANGE_NATS, _MOST_STRANGE_NATS = 8.0, 25.0
_OWN_GAIN_VARIANCE, _SHARED_GAIN_VARIANCE = 2.0, 2.0  # of the stroke, and of the microphone
_LEAST_LEFT = 0.05  # of a cell's power remains after a subtraction
_STRONG = 0.7  # log power above a model's mean, beyond which a cell counts no more
_NATS_PER_ODDS = 2.0  # lengths overstate the evidence, as cells are more alike than modelled


@dataclass(frozen=True, eq=False)
class Readings:
    """The best explanation of one onset for each set of regions, the likeliest first."""

    regions: Flags  # (readings, regions)
    lengths: Samples
    power: Samples  # (readings, regions) of the attack
    sources: Indices  # how many models were added up
    misfit: Samples  # the mean weighted square error: about 1 for a hit like those in training
    gains: Samples  # of the strongest source

    @cached_property
    def groups(self) -> list[bytes]:
        """Each set of regions as a key to count it under."""
        return [regions.tobytes() for regions in self.regions]

    @cached_property
    def chances(self) -> Samples:
        """The probability of each reading, from the sound alone."""
        return chances(self.lengths)

    @cached_property
    def struck(self) -> Flags:
        """Which readings give a note."""
        return np.asarray(self.regions.any(axis=1))


def chances(lengths: Samples) -> Samples:
    """The probability of each reading of one onset."""
    odds = np.exp((lengths.min() - lengths) / _NATS_PER_ODDS)
    return np.asarray(odds / odds.sum(), np.float32)


class _Fits(NamedTuple):
    chosen: Indices  # (fits, sources) rows of the models
    gains: Samples  # (fits, sources)
    misfit: Samples
    lengths: Samples


class Matcher:
    """Reads onsets with one dictionary's models."""

    def __init__(self, cells: Cells, models: Models) -> None:
        self._cells = cells
        self._models = models
        self._weighting = Weighting(cells, models.deviations)

    def read(self, sound: Sound) -> Readings:
        """Add sources for as long as they shorten the description, or nearly do."""
        weights = self._weighting.weights(sound)
        nothing = np.zeros((1, 0), np.intp), np.zeros((1, 0), np.float32)
        stages = [self._fitted(sound, weights, *nothing)]
        for sources in range(1, _MOST_SOURCES + 1):
            chosen, gains = self._extended(sound, stages[-1])
            if not len(chosen):
                break
            stages.append(self._fitted(sound, weights, chosen, gains))
            if sources > 1 and stages[-1].lengths[0] > stages[-2].lengths[0] + _SOURCE_NATS / 2:
                break
        return self._readings(sound, stages)

    def _extended(self, sound: Sound, fits: _Fits) -> tuple[Indices, Samples]:
        """Subtract each of the best fits, and scale every other model to what is left."""
        chosen, gains = fits.chosen[:_FITS_EXTENDED], fits.gains[:_FITS_EXTENDED]
        explained = sound.background + self._scaled(chosen, gains).sum(axis=1)
        left = np.maximum(1 - explained / sound.power, _LEAST_LEFT)[:, sound.heard]
        # Each model is matched where it is strong against the mixture.
        strengths = np.log(self._models.power / sound.power)[:, sound.heard]
        above = strengths - strengths.mean(axis=1, keepdims=True)
        weights = np.exp(2 * np.minimum(above, _STRONG))
        weights /= weights.sum(axis=1, keepdims=True)
        added = np.log(left) @ weights.T - (weights * strengths).sum(axis=1)
        fit, model = np.nonzero(~(self._regions(chosen) @ self._models.regions.T))
        return (
            np.column_stack([chosen[fit], model]),
            np.column_stack([gains[fit], added[fit, model]]),
        )

    def _fitted(self, sound: Sound, weights: Weights, chosen: Indices, gains: Samples) -> _Fits:
        """Refine the gains together by Gauss-Newton steps; keep each set of regions' best fit."""
        sources = chosen.shape[1]
        models = self._models.power[:, sound.heard][chosen]
        target, background = np.log(sound.power[sound.heard]), sound.background[sound.heard]
        pull = _gain_precision(sources)
        for remaining in range(_GAIN_ROUNDS if sources else 0, -1, -1):
            scaled = models * np.exp(gains)[:, :, None]
            total = background + scaled.sum(axis=1)
            error = target - np.log(total)
            if remaining == _GAIN_ROUNDS - 1 and len(chosen) > _FITS_REFINED:
                rows = (weights.apply(error) * error).sum(axis=1).argsort()[:_FITS_REFINED]
                chosen, gains, models = chosen[rows], gains[rows], models[rows]
                scaled, total, error = scaled[rows], total[rows], error[rows]
            if remaining:
                shares = scaled / total[:, None]
                weighted = weights.apply(shares)
                slope = weighted @ error[:, :, None] - pull @ gains[:, :, None]
                step = np.linalg.solve(weighted @ shares.transpose(0, 2, 1) + pull, slope)
                gains = gains + np.clip(step[:, :, 0], -_LARGEST_GAIN_STEP, _LARGEST_GAIN_STEP)
        misfit = (weights.apply(error) * error).mean(axis=1)
        lengths = (
            _ERROR_NATS * np.sqrt(sound.heard.mean()) * np.log(misfit + _LEAST_MISFIT)
            + _SOURCE_NATS * max(sources - 1, 0)
            + _INFERRED_NATS * self._models.inferred[chosen].sum(axis=1)
            + (gains @ pull * gains).sum(axis=1) / 2
        )
        rows = _best_rows(self._regions(chosen), lengths)
        return _Fits(chosen[rows], gains[rows], misfit[rows], lengths[rows])

    def _readings(self, sound: Sound, stages: list[_Fits]) -> Readings:
        parts = [
            (
                self._regions(fits.chosen),
                fits.lengths,
                self._region_power(sound, fits),
                np.full(len(fits.chosen), sources),
                fits.misfit,
                fits.gains.max(axis=1) if sources else np.zeros(1, np.float32),
            )
            for sources, fits in enumerate(stages)
        ]
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        every = Readings(*columns)
        every.lengths[0] -= min(_STRANGE_NATS * every.misfit.min(), _MOST_STRANGE_NATS)
        rows = _best_rows(every.regions, every.lengths)
        return Readings(*(column[rows] for column in columns))

    def _region_power(self, sound: Sound, fits: _Fits) -> Samples:
        """Share the measured attack out among the sources, cell by cell."""
        scaled = self._scaled(fits.chosen, fits.gains)
        shares = scaled / (sound.background + scaled.sum(axis=1))[:, None]
        own = np.asarray(shares * (sound.power * self._cells.attack * sound.heard), np.float32)
        by_source = self._models.divided(own, self._models.regions[fits.chosen])
        return np.asarray(by_source.sum(axis=1), np.float32)

    def _scaled(self, chosen: Indices, gains: Samples) -> Samples:
        return np.asarray(self._models.power[chosen] * np.exp(gains)[:, :, None], np.float32)

    def _regions(self, chosen: Indices) -> Flags:
        return np.asarray(self._models.regions[chosen].any(axis=1))


@cache
def _gain_precision(sources: int) -> Samples:
    covariance = _OWN_GAIN_VARIANCE * np.eye(sources) + _SHARED_GAIN_VARIANCE
    return np.asarray(np.linalg.inv(covariance), np.float32)


def _best_rows(regions: Flags, lengths: Samples) -> Indices:
    """The shortest description of each set of regions, best first."""
    best: dict[bytes, int] = {}
    for row in np.argsort(lengths, kind="stable"):
        best.setdefault(regions[row].tobytes(), row)
        if len(best) == _READINGS_KEPT:
            break
    return np.array(list(best.values()))
