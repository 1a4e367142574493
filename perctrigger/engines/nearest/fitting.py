"""Fits a judge to the training hits."""

import numpy as np

from perctrigger.engines.base import TrainingSet
from perctrigger.engines.nearest.discriminant import Discriminant
from perctrigger.engines.nearest.examples import variations, window_ends
from perctrigger.engines.nearest.features import Describer
from perctrigger.engines.nearest.judge import Judge
from perctrigger.engines.nearest.options import DetectorOptions, MatchOptions
from perctrigger.engines.nearest.templates import Band, Templates
from perctrigger.engines.nearest.timing import Timing
from perctrigger.engines.velocity import LevelScale


def fit(
    training: TrainingSet, timing: Timing, detector: DetectorOptions, match: MatchOptions
) -> Judge:
    describer = Describer(training.rate_hz, timing.heard_frames, 1.0)
    ends = window_ends(training.clips, training, timing, detector)
    varied = variations(training, ends, describer.segment_frames)
    clean = describer.describe(varied[:, 0])
    bands = describer.describe(varied.reshape(-1, varied.shape[2])).bands.reshape(
        *varied.shape[:2], -1
    )
    lda = Discriminant(bands, training.labels, bands[:0, 0])
    levels_db = 10 * np.log10(clean.powers[:, 0, 1])
    return Judge(
        describer,
        Templates(clean.spectra, describer.frequencies_hz, Band(0, 5000), match.shift_ms),
        np.searchsorted(training.labels, np.arange(len(training.regions))),
        lda.whitener,
        lda.centres,
        LevelScale(levels_db, training.labels, len(training.regions)),
        float(levels_db.min()) - 20,
    )
