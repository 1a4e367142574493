"""Explains an onset as a sum of models, taking away one source at a time."""

from dataclasses import dataclass

import numpy as np

from perctrigger.engines.base import Flags, Indices, Samples
from perctrigger.engines.layered.features import Cells, Sound
from perctrigger.engines.layered.models import Models
from perctrigger.engines.layered.weighting import Weighting

_MOST_SOURCES = 3
_BEAM = 3
_KEPT = 12
_ROUNDS = 3
_EVIDENCE = 40.0
_SOURCE_COST = 6.0
_FIRST_COST = 3.0
_INFERRED_COST = 1.0
_GAIN_SPREAD = 3.0
_LEAST_MISFIT = 0.2


@dataclass(frozen=True, eq=False)
class Readings:
    """The best explanations of one onset, one row for each set of regions."""

    regions: Flags  # (readings, regions)
    lengths: Samples  # description lengths in nats: the shorter, the likelier
    power: Samples  # (readings, regions): of each region's attack
    sources: Indices
    misfit: Samples
    gains: Samples


@dataclass(frozen=True, eq=False)
class _Fits:
    chosen: Indices  # (fits, sources) rows of the models
    gains: Samples  # (fits, sources) natural logs
    misfit: Samples
    lengths: Samples


class Matcher:
    def __init__(self, cells: Cells, models: Models) -> None:
        self._cells = cells
        self._models = models
        self._weighting = Weighting(cells, models.deviations)
        self._attack_power = models.power @ cells.attack

    def read(self, sound: Sound) -> Readings:
        """Add sources for as long as they shorten the description."""
        precision = self._weighting.precision(sound)
        fits = self._fitted(
            sound, precision, np.zeros((1, 0), np.intp), np.zeros((1, 0), np.float32)
        )
        stages = [fits]
        for _ in range(_MOST_SOURCES):
            chosen, gains = self._extended(sound, fits)
            if not len(chosen):
                break
            fits = self._best_of_each_set(self._fitted(sound, precision, chosen, gains))
            stages.append(fits)
            if len(stages) > 2 and fits.lengths[0] > stages[-2].lengths[0] + _SOURCE_COST / 2:
                break
        return self._readings(sound, stages)

    def _extended(self, sound: Sound, fits: _Fits) -> tuple[Indices, Samples]:
        """Subtract each of the best fits, and scale every other model to what is left."""
        count = int(sound.heard.sum())
        power, models = sound.power[:count], self._models.power[:, :count]
        chosen, gains = fits.chosen[:_BEAM], fits.gains[:_BEAM]
        explained = sound.background[:count] + np.einsum(
            "fs,fsc->fc", np.exp(gains), models[chosen]
        )
        left = np.maximum(1 - explained / power, 0.05)
        # Each model is matched where it is strong against the mixture.
        ratios = models / power
        weights = np.minimum(ratios / np.quantile(ratios, 0.7, axis=1, keepdims=True), 1) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        added = np.log(left) @ weights.T - (weights * np.log(ratios)).sum(axis=1)
        taken = self._models.regions[chosen].any(axis=1)
        fit, model = np.nonzero(~(taken @ self._models.regions.T))
        return (
            np.column_stack([chosen[fit], model]),
            np.column_stack([gains[fit], added[fit, model]]),
        )

    def _fitted(self, sound: Sound, precision: Samples, chosen: Indices, gains: Samples) -> _Fits:
        """Gauss-Newton steps on the gains of all the sources together."""
        count, sources = len(precision), chosen.shape[1]
        models = self._models.power[:, :count][chosen]
        target, background = np.log(sound.power[:count]), sound.background[:count]
        pull = np.eye(sources, dtype=np.float32) / _GAIN_SPREAD**2
        for remaining in range(_ROUNDS, -1, -1):
            scaled = models * np.exp(gains)[:, :, None]
            total = background + scaled.sum(axis=1)
            error = target - np.log(total)
            if not remaining or not sources:
                break
            shares = scaled / total[:, None]
            weighted = (shares.reshape(-1, count) @ precision).reshape(shares.shape)
            slope = weighted @ error[:, :, None] - pull @ gains[:, :, None]
            step = np.linalg.solve(weighted @ shares.transpose(0, 2, 1) + pull, slope)
            gains = gains + np.clip(step[:, :, 0], -2, 2)
        misfit = ((error @ precision) * error).sum(axis=1) / count
        lengths = (
            _EVIDENCE * np.sqrt(count / len(sound.power)) * np.log(misfit + _LEAST_MISFIT)
            + (_SOURCE_COST * (sources - 1) + _FIRST_COST if sources else 0)
            + _INFERRED_COST * self._models.inferred[chosen].sum(axis=1)
            + 0.5 * (gains**2).sum(axis=1) / _GAIN_SPREAD**2
        )
        return _Fits(chosen, gains, misfit, lengths)

    def _best_of_each_set(self, fits: _Fits) -> _Fits:
        rows = _best_rows(self._models.regions[fits.chosen].any(axis=1), fits.lengths)
        return _Fits(fits.chosen[rows], fits.gains[rows], fits.misfit[rows], fits.lengths[rows])

    def _readings(self, sound: Sound, stages: list[_Fits]) -> Readings:
        regions = np.vstack([self._models.regions[fits.chosen].any(axis=1) for fits in stages])
        lengths = np.concatenate([fits.lengths for fits in stages])
        misfit = np.concatenate([fits.misfit for fits in stages])
        power = np.vstack([self._region_power(sound, fits) for fits in stages])
        sources = np.concatenate([np.full(len(f.chosen), f.chosen.shape[1]) for f in stages])
        gains = np.concatenate([f.gains.max(axis=1, initial=-99) for f in stages])
        rows = _best_rows(regions, lengths)
        return Readings(
            regions[rows], lengths[rows], power[rows], sources[rows], misfit[rows], gains[rows]
        )

    def _region_power(self, sound: Sound, fits: _Fits) -> Samples:
        """Share the measured attack out among the sources, cell by cell."""
        scaled = self._models.power[fits.chosen] * np.exp(fits.gains)[:, :, None]
        shares = scaled / (sound.background + scaled.sum(axis=1))[:, None]
        regions = self._models.regions[fits.chosen]
        own = shares * (sound.power * self._cells.attack * sound.heard)
        alone = self._models.alone
        return np.asarray(
            (own / (regions @ alone + 1e-30) @ alone.T * regions).sum(axis=1), np.float32
        )


def _best_rows(regions: Flags, lengths: Samples) -> Indices:
    """The shortest description of each set of regions, best first."""
    best: dict[bytes, int] = {}
    for row in np.argsort(lengths, kind="stable"):
        best.setdefault(regions[row].tobytes(), row)
        if len(best) == _KEPT:
            break
    return np.array(list(best.values()))
