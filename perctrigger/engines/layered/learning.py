"""Turns a training set into models, hearing each clip as the listener will hear a take."""

from collections import defaultdict

import numpy as np

from perctrigger.engines.base import Samples, TrainingSet
from perctrigger.engines.layered.features import Cells, Sound
from perctrigger.engines.layered.models import Group, Models, learn_models
from perctrigger.engines.layered.onsets import OnsetFinder
from perctrigger.engines.spectral.residual import noise_residual

_LABEL_ERROR_S = 0.025


def learn(training: TrainingSet, cells: Cells, music: bool) -> tuple[Models, list[Sound]]:
    """The models, and the sound of each training hit."""
    finder = OnsetFinder(training.rate_hz)

    def sound(clip: Samples, clean_frames: int) -> Sound:
        if music:
            clip = noise_residual(clip, training.rate_hz)
        shifts = finder.find(clip) - training.attack_frame
        near = shifts[np.abs(shifts) < _LABEL_ERROR_S * training.rate_hz]
        shift = int(min(near, key=abs, default=0))
        floor = cells.floor(clip)
        return cells.sound(clip, training.attack_frame + shift, clean_frames - shift, floor)

    sounds = [sound(*hit) for hit in zip(training.clips, training.clean_frames, strict=True)]
    listed: dict[Group, dict[int, list[Sound]]] = defaultdict(lambda: defaultdict(list))
    for own, label, sounding in zip(sounds, training.labels, training.sounding, strict=True):
        listed[Group(np.flatnonzero(sounding).tolist())][label].append(own)
    # An onset is listed under each of its regions, but must count once.
    heard = {group: max(by_label.values(), key=len) for group, by_label in listed.items()}
    ignored = [sound(clip, len(clip)) for clip in training.ignored]
    return learn_models(cells, heard, ignored, len(training.regions)), sounds
