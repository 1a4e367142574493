"""Cuts the training hits' segments, and varies them with the rings of other hits."""

import numpy as np

from perctrigger.engines.base import Indices, Samples, TrainingSet

# The audio that fitting needs before and after each attack.
TRAINING_SPAN_S = (0.05, 0.2)
_YOUNGEST_RING_S = 0.03
_RING_SPREAD_DB = 10.0
_JITTER_S = 0.0004
_VARIATIONS_IN_ALL, _MOST_VARIATIONS = 1500, 12


def segments(clips: Samples, rows: Indices, ends: Indices, frames: int) -> Samples:
    """The `frames` before each end."""
    windows = np.lib.stride_tricks.sliding_window_view(clips, frames, 1)
    return np.asarray(windows[rows, ends - frames])


def variations(training: TrainingSet, hits: Indices, ends: Indices, frames: int) -> Samples:
    """Each as recorded, then slightly off time over other hits' rings: (hits, copies, frames)."""
    copies = int(np.clip(_VARIATIONS_IN_ALL // len(hits), 2, _MOST_VARIATIONS))
    rng = np.random.default_rng(0)
    rows = hits.repeat(copies).reshape(len(hits), copies)
    jitter = np.round(rng.uniform(-1, 1, rows.shape) * _JITTER_S * training.rate_hz).astype(int)
    gains = 10 ** (rng.uniform(-1, 1, rows.shape) * _RING_SPREAD_DB / 20)
    ringing = rng.integers(len(training.clips), size=rows.shape)
    youngest = round(_YOUNGEST_RING_S * training.rate_hz)
    oldest = training.clean_frames[ringing]
    ages = np.minimum(youngest + rng.random(rows.shape) * (oldest - youngest), oldest).astype(int)
    jitter[:, 0] = gains[:, 0] = 0
    gains[oldest < youngest] = 0
    varied = segments(training.clips, rows, ends[:, None] + jitter, frames)
    rings = segments(training.clips, ringing, training.attack_frame + ages, frames)
    return varied + rings * gains[:, :, None].astype(np.float32)
