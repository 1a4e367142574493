"""What the training hits' levels teach: the gate, and how far a hit swells after its window."""

import math

import numpy as np

from perctrigger.engines.base import Indices, Samples, TrainingSet
from perctrigger.engines.nearest.examples import segments

_LEAD_IN_OVER_ROOM_DB, _LEAD_IN_PERCENTILE = 15.0, 90
_DEEPEST_GATE_DB, _CAUTIOUS_GATE_DB, _HIGHEST_GATE_DB = 30.0, 20.0, 8.0  # under the softest hit
_BODY_S = 0.02
_SWELL_S, _SWELL_MARGIN_DB, _LEAST_TAKEOVER_DB = 0.025, 6.0, 10.0


def level_db(samples: Samples) -> Samples:
    """The mean power along the last axis."""
    return np.asarray(10 * np.log10(np.square(samples).mean(-1) + 1e-16), np.float32)


def lead_in_ceiling_db(training: TrainingSet, window_frames: int) -> float:
    """The level that the louder lead-ins reach, if the attacks creep up at all."""
    before = training.clips[:, : training.attack_frame - training.rate_hz // 2000]
    lead_ins_db = level_db(before[:, -window_frames:])
    earlier_db = level_db(before[:, : -window_frames - training.rate_hz // 50])
    lead_ins_db[lead_ins_db < earlier_db + _LEAD_IN_OVER_ROOM_DB] = -math.inf
    return float(np.percentile(lead_ins_db, _LEAD_IN_PERCENTILE, method="lower"))


def level_gate_db(levels_db: Samples, ceiling_db: float, passed_db: Samples) -> float:
    """Far under the softest hit, and raised towards the lead-ins.

    It is raised furthest when some were loud enough to be taken for the attack (`passed_db`).
    """
    softest_db = float(levels_db.min())
    if len(passed_db) >= max(2, len(levels_db) / 20):
        return min(float(passed_db.max()), softest_db - _HIGHEST_GATE_DB)
    return min(max(softest_db - _DEEPEST_GATE_DB, ceiling_db), softest_db - _CAUTIOUS_GATE_DB)


def swells_db(
    clips: Samples, rows: Indices, ends: Indices, window_frames: int, rate_hz: int
) -> Samples:
    """How much louder than the window that ends there each of these clips soon gets."""
    count = 1 + math.ceil(_SWELL_S * rate_hz / window_frames)
    windows = segments(clips, rows, ends + (count - 1) * window_frames, count * window_frames)
    levels_db = level_db(windows.reshape(len(rows), count, window_frames))
    return np.asarray(levels_db.max(1) - levels_db[:, 0])


def takeover_db(own_swells_db: Samples) -> float:
    """More than any of these hits swells."""
    return max(float(own_swells_db.max()) + _SWELL_MARGIN_DB, _LEAST_TAKEOVER_DB)


def bodies_db(training: TrainingSet) -> Samples:
    """The level of each hit as a listener would judge it, over more than the window."""
    return level_db(
        training.clips[:, training.attack_frame :][:, : round(_BODY_S * training.rate_hz)]
    )
