"""Cuts the training hits as playing would, and varies them with the rings of other hits."""

import numpy as np

from perctrigger.engines.base import Indices, Samples, TrainingSet
from perctrigger.engines.nearest.levels import level_db, swells_db
from perctrigger.engines.nearest.onsets import OnsetDetector
from perctrigger.engines.nearest.tape import Tape
from perctrigger.engines.nearest.timing import Timing

TRAINING_TAIL_S = 0.2
_YOUNGEST_RING_S = 0.03
_RING_SPREAD_DB = 10.0
_JITTER_S = 0.0004
_NEAR_LEAD_IN_DB, _LEAD_IN_UNDER_HIT_DB = 15.0, 10.0
_MOVE_S, _MOST_MOVES = 0.003, 3
_VARIATIONS_IN_ALL, _MOST_VARIATIONS = 1500, 12


def window_ends(clips: Samples, training: TrainingSet, timing: Timing) -> Indices:
    """Where each clip's window would end."""
    rise_ends = np.full(len(clips), training.attack_frame + timing.detection_frames)
    if timing.options.align == "frame":
        rise_ends += _detection_lateness(clips, training, timing)
    attacks = [timing.settled(*pair) for pair in zip(clips, rise_ends.tolist(), strict=True)]
    return np.array(attacks, np.intp) + timing.heard_frames


def past_lead_ins(
    ends: Indices, training: TrainingSet, timing: Timing, ceiling_db: float
) -> tuple[Indices, Samples]:
    """Move on from windows that hold only a lead-in; return the new ends and those windows' levels."""
    heard, clips, ends = timing.heard_frames, training.clips, ends.copy()
    first_db = level_db(segments(clips, np.arange(len(ends)), ends, heard))
    moved = np.zeros(len(ends), bool)
    for _ in range(_MOST_MOVES):
        quiet = (
            level_db(segments(clips, np.arange(len(ends)), ends, heard))
            < ceiling_db + _NEAR_LEAD_IN_DB
        )
        swelling = swells_db(clips, ends, heard, training.rate_hz) > _LEAD_IN_UNDER_HIT_DB
        moved |= quiet & swelling
        for hit in np.flatnonzero(quiet & swelling).tolist():
            rise_end = int(ends[hit]) - heard + round(_MOVE_S * training.rate_hz)
            ends[hit] = timing.settled(clips[hit], rise_end) + heard
    return ends, first_db[moved]


def segments(clips: Samples, rows: Indices, ends: Indices, frames: int) -> Samples:
    """The `frames` before each end."""
    windows = np.lib.stride_tricks.sliding_window_view(clips, frames, 1)
    return np.asarray(windows[rows, ends - frames])


def variations(training: TrainingSet, ends: Indices, frames: int) -> Samples:
    """Each hit as recorded, then slightly off time over other hits' rings: (hits, copies, frames)."""
    count = len(ends)
    copies = int(np.clip(_VARIATIONS_IN_ALL // count, 2, _MOST_VARIATIONS))
    rng = np.random.default_rng(0)
    rows = np.arange(count).repeat(copies).reshape(count, copies)
    jitter = np.round(rng.uniform(-1, 1, rows.shape) * _JITTER_S * training.rate_hz).astype(int)
    gains = 10 ** (rng.uniform(-1, 1, rows.shape) * _RING_SPREAD_DB / 20)
    ringing = rng.integers(count, size=rows.shape)
    youngest = round(_YOUNGEST_RING_S * training.rate_hz)
    oldest = training.clean_frames[ringing]
    ages = np.minimum(youngest + rng.random(rows.shape) * (oldest - youngest), oldest).astype(int)
    jitter[:, 0] = gains[:, 0] = 0
    gains[oldest < youngest] = 0
    varied = segments(training.clips, rows, ends[:, None] + jitter, frames)
    rings = segments(training.clips, ringing, training.attack_frame + ages, frames)
    return varied + rings * gains[:, :, None].astype(np.float32)


def _detection_lateness(clips: Samples, training: TrainingSet, timing: Timing) -> Indices:
    """How much later than usual the detector marks each attack; 0 where it misses it."""
    before, near = round(0.03 * training.rate_hz), round(0.005 * training.rate_hz)
    stream = clips[:, training.attack_frame - before : training.attack_frame + near].ravel()
    tape = Tape(before, len(stream))
    tape.write(stream)
    rises = OnsetDetector(training.rate_hz, timing.options).scan(tape)
    ends = np.array([*(rise.end for rise in rises), 2 * len(stream)])
    attacks = before + (before + near) * np.arange(len(clips))
    after = ends[np.searchsorted(ends, attacks - near // 2)] - attacks
    return np.asarray(np.where(after <= near, after - timing.detection_frames, 0))
