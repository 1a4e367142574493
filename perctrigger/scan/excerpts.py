"""The time grid of the drum search: four steps a second, each judged by 3 s of music around it."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from perctrigger.engines.base import Samples
from perctrigger.scan.spectra import RATE_HZ, at_analysis_rate, running_mean, with_context

STEPS_PER_S = 4
EXCERPT_S = 3
_STEP_FRAMES = RATE_HZ // STEPS_PER_S
_CLIP_S = 20
_MARGIN_S = 3
_FAINTEST_POWER = 1e-10  # what is quieter than this is not raised to the level of music


def clips(blocks: Iterable[Samples], rate_hz: int) -> Iterator[tuple[Samples, slice]]:
    """Overlapping clips at `RATE_HZ`, each with the slice of its steps that it answers for."""
    stream = at_analysis_rate(blocks, rate_hz)
    for clip, kept in with_context(stream, _CLIP_S * RATE_HZ, _MARGIN_S * RATE_HZ):
        if steps := len(clip) // _STEP_FRAMES:
            own = slice(kept.start // _STEP_FRAMES, kept.stop // _STEP_FRAMES)
            yield clip[: steps * _STEP_FRAMES], own


def excerpts(rows: Samples, frame_rate_hz: int) -> Samples:
    """A view of (steps, ..., frames): the rows around each step, mirrored at the clip's ends."""
    length, step = EXCERPT_S * frame_rate_hz, frame_rate_hz // STEPS_PER_S
    lead = (length - step) // 2
    widths = [(lead, length - step - lead)] + [(0, 0)] * (rows.ndim - 1)
    return sliding_window_view(np.pad(rows, widths, "symmetric"), length, axis=0)[::step]


def music_power(powers: Samples, frame_rate_hz: int) -> Samples:
    """(frames, 1): the mean power of all bands together in the excerpt around each frame."""
    total = powers.sum(axis=1, keepdims=True)
    return np.asarray(running_mean(total, EXCERPT_S * frame_rate_hz) + _FAINTEST_POWER, np.float32)
