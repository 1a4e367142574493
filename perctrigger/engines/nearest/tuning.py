"""Chooses the band, the feature mix and the rejection limit from held-out training hits."""

from dataclasses import dataclass

import numpy as np

from perctrigger.engines.base import Indices, Samples
from perctrigger.engines.nearest.evidence import LIKENESS_WEIGHTS
from perctrigger.engines.nearest.options import MatchOptions
from perctrigger.engines.nearest.templates import Band

# The first is kept unless another is clearly better.
_BANDS_HZ = ((0.0, 5000.0), (0.0, 2500.0), (0.0, 10000.0), (1000.0, 10000.0))
CLEARLY_BETTER = 3.0  # in log loss summed over the hits
_PULL_TO_USUAL = 5.0
_USUAL_LIMIT = 0.8


@dataclass(frozen=True, eq=False)
class Tuning:
    """What was chosen. Levels are in dBFS."""

    band: Band
    weights: Samples  # of the three clues
    gate_db: float
    rejection_limit: float | None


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


def rejection_limit(own_clues: Samples) -> float:
    """The usual limit, lowered as far as this object's held-out hits are less alike than usual."""
    if not len(own_clues):
        return _USUAL_LIMIT
    likeness = float(np.percentile(own_clues @ LIKENESS_WEIGHTS, 10))
    return _USUAL_LIMIT + min(0.0, likeness) / 2
