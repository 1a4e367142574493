"""Takes from a segment what would have sounded without the hit: the offset, and an earlier ring.

An object rings in the same few modes whatever struck it. So one linear map, learnt from the tails
of its training hits, predicts from the past how any ring runs on into the window.
"""

import numpy as np

from perctrigger.engines.base import Samples, TrainingSet
from perctrigger.engines.nearest.examples import segments

_TAILS, _SHAPES = 1000, 24
_YOUNGEST_RING_S = 0.02
_RIDGE = 0.003


class Background:
    """A thin pair of matrices: `past @ first @ second` is the background of the whole segment."""

    def __init__(self, past_frames: int, window_frames: int, training: TrainingSet | None) -> None:
        """With no training set, only the offset is taken away."""
        self._first = np.full((past_frames, 1), 1 / past_frames, np.float32)
        self._second = np.ones((1, past_frames + window_frames), np.float32)
        if training and len(tails := _tails(training, past_frames, window_frames)):
            pasts, windows = np.hsplit(tails, [past_frames])
            shapes = _main_shapes(pasts)
            amounts = pasts @ shapes
            ridge = _RIDGE * len(tails) * np.eye(shapes.shape[1], dtype=np.float32)
            sequels = np.linalg.solve(amounts.T @ amounts + ridge, amounts.T @ windows)
            self._first = np.hstack([self._first, shapes - shapes.mean(0)])
            self._second = np.vstack([self._second, np.pad(sequels, ((0, 0), (past_frames, 0)))])

    def removed(self, stack: Samples) -> Samples:
        """One segment or a stack of them, less their background. The past keeps its ring."""
        return np.asarray(stack - stack[..., : len(self._first)] @ self._first @ self._second)


def _tails(training: TrainingSet, past_frames: int, window_frames: int) -> Samples:
    """Segments from within the rings, without offset and of unit length."""
    frames = past_frames + window_frames
    youngest = round(_YOUNGEST_RING_S * training.rate_hz) + frames
    usable = np.flatnonzero(training.clean_frames > youngest)
    rng = np.random.default_rng(0)
    rows = rng.choice(usable, _TAILS if len(usable) else 0)
    ends = training.attack_frame + rng.integers(youngest, training.clean_frames[rows])
    tails = segments(training.clips, rows, ends, frames)
    tails -= tails[:, :past_frames].mean(1, keepdims=True)
    return np.asarray(tails / (np.linalg.norm(tails, axis=1, keepdims=True) + 1e-9), np.float32)


def _main_shapes(rows: Samples) -> Samples:
    """Orthonormal columns that span most of the rows, by subspace iteration."""
    shapes = rows[:_SHAPES].T
    for _ in range(2):
        shapes = np.linalg.qr(rows.T @ (rows @ shapes))[0]
    return shapes
