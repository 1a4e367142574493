"""Chooses the band, the feature mix, the level gate and the rejection limit from training hits."""

from dataclasses import dataclass

import numpy as np

from perctrigger.engines.base import Indices, Samples, TrainingSet
from perctrigger.engines.nearest.evidence import LIKENESS_WEIGHTS
from perctrigger.engines.nearest.options import MatchOptions
from perctrigger.engines.nearest.templates import Band

# The first is kept unless another is clearly better.
_BANDS_HZ = ((0.0, 5000.0), (0.0, 2500.0), (0.0, 10000.0), (1000.0, 10000.0))
CLEARLY_BETTER = 1.0  # in log loss summed over the hits
_PULL_TO_USUAL = 2.0
_ALLOWANCE = 0.15
_USUAL_LIMIT, _USUAL_LIKENESS = 0.9, 0.0
_DEEPEST_GATE_DB, _HIGHEST_GATE_DB = 30.0, 6.0  # under the softest hit
_LEAD_IN_OVER_ROOM_DB, _LEAD_IN_SHARE = 15.0, 0.5
_LEAD_MARGIN = 0.0
_GROWTH_MARGIN_DB, _LEAST_TAKEOVER_DB = 6.0, 10.0


@dataclass(frozen=True, eq=False)
class Tuning:
    """What was chosen. Levels are in dBFS."""

    band: Band
    weights: Samples  # of the three clues
    allowances: Samples  # added to each group's score
    gate_db: float
    rejection_limit: float | None
    soft_db: list[float]  # the level of each region's soft hits
    takeover_db: list[float]  # by region: a sound this much louder is not the hit's own swell


def candidate_bands(options: MatchOptions) -> list[Band]:
    """The bands worth trying, given the limits that the options fix."""
    complex_to_hz = {"magnitude": -1.0, "mixed": options.split_hz}.get(options.features, np.inf)
    bands = [
        Band(
            low_hz if options.low_hz is None else options.low_hz,
            high_hz if options.high_hz is None else options.high_hz,
            complex_to_hz,
        )
        for low_hz, high_hz in _BANDS_HZ
    ]
    usable = [band for band in dict.fromkeys(bands) if band.low_hz < band.high_hz]
    return usable or [bands[0]._replace(high_hz=options.high_hz or np.inf)]


def best_weights(held_out: Samples, labels: Indices, usual: Samples) -> tuple[Samples, float]:
    """The weights near `usual` that make the right regions likeliest, and their log loss.

    `held_out` is (hits, variations, regions, clues). A usual weight of 0 stays 0.
    """
    if not len(labels):
        return usual, 0.0
    scaled = (held_out * usual).astype(np.float64)
    scaled = scaled - scaled[np.arange(len(labels)), :, labels][:, :, None]
    copies = scaled.shape[1]
    scaled = scaled.reshape(-1, *scaled.shape[2:])
    factors = np.ones(len(usual))
    for _ in range(8):  # Newton's method; the loss is convex
        scores = scaled @ factors
        losses = np.logaddexp.reduce(scores, 1)
        chances = np.exp(scores - losses[:, None])[:, :, None]
        expected = (chances * scaled).sum(1)
        spread = (np.sqrt(chances) * (scaled - expected[:, None])).reshape(-1, len(usual))
        slope = expected.sum(0) / copies + 2 * _PULL_TO_USUAL * (factors - 1)
        curve = spread.T @ spread / copies + 2 * _PULL_TO_USUAL * np.eye(len(usual))
        step = np.clip(np.linalg.solve(curve, slope), -0.3, 0.3)
        factors = np.maximum(factors - step, 0.1)
    return (usual * factors).astype(np.float32), float(losses.sum() / copies)


def allowances(own_scores: Samples, labels: Indices, group_count: int) -> Samples:
    """A head start for regions whose hits vary, which would otherwise lose every doubtful hit."""
    made = np.zeros(group_count, np.float32)
    for region in np.unique(labels):
        made[region] = _ALLOWANCE * (own_scores.mean() - own_scores[labels == region].mean())
    return made


def rejection_limit(own_clues: Samples) -> float:
    """The usual limit, lowered as far as this object's held-out hits are less alike than usual."""
    if not len(own_clues):
        return _USUAL_LIMIT
    likeness = float(np.percentile(own_clues @ LIKENESS_WEIGHTS, 10))
    return _USUAL_LIMIT + min(0.0, likeness - _USUAL_LIKENESS) * _SLOPE


_SLOPE = 0.3


def level_gate_db(training: TrainingSet, levels_db: Samples, window_frames: int) -> float:
    """Far under the softest hit, or above the lead-ins if the attacks creep up."""
    softest_db = float(levels_db.min())
    before = training.clips[:, : training.attack_frame - training.rate_hz // 1000]
    lead_ins_db, rooms_db = (
        _levels_db(before[:, -window_frames:]),
        _levels_db(before[:, : before.shape[1] // 2]),
    )
    creeping = lead_ins_db > rooms_db + _LEAD_IN_OVER_ROOM_DB
    gate_db = softest_db - _DEEPEST_GATE_DB
    if creeping.mean() > _LEAD_IN_SHARE:
        gate_db = max(gate_db, float(np.median(lead_ins_db[creeping])) + _LEAD_MARGIN)
    return min(gate_db, softest_db - _HIGHEST_GATE_DB)


def takeovers_db(training: TrainingSet, levels_db: Samples, window_frames: int) -> list[float]:
    """By region, more than any of its hits swells after its window."""
    count = max(1, round(0.025 * training.rate_hz) // window_frames)
    later = training.clips[:, training.attack_frame :][:, : count * window_frames]
    swells_db = _levels_db(later.reshape(len(later), count, -1)).max(1) - levels_db
    return [
        max(
            float(swells_db[training.labels == region].max()) + _GROWTH_MARGIN_DB,
            _LEAST_TAKEOVER_DB,
        )
        for region in range(len(training.regions))
    ]


def _levels_db(samples: Samples) -> Samples:
    return np.asarray(10 * np.log10(np.square(samples).mean(-1) + 1e-16), np.float32)
