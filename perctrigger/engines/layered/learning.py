"""Turns a training set into models, hearing each clip as the listener will hear a take."""

from collections import defaultdict

import numpy as np

from perctrigger.engines.base import Samples, TrainingSet
from perctrigger.engines.layered.features import Cells, Sound
from perctrigger.engines.layered.models import Group, Models, learn_models
from perctrigger.engines.layered.onsets import OnsetFinder, decibels
from perctrigger.engines.velocity import LevelScale

_LABEL_ERROR_S, _SEARCHED_S = 0.025, 0.06


def learn(training: TrainingSet, cells: Cells) -> tuple[Models, LevelScale]:
    """The models, and the range of levels that each region was trained with."""
    finder = OnsetFinder(training.rate_hz)

    def sound(clip: Samples, clean_frames: int) -> Sound:
        clip = cells.drums(clip)
        start = clip[: training.attack_frame + round(_SEARCHED_S * training.rate_hz)]
        shifts = finder.find(start) - training.attack_frame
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
    models = learn_models(cells, heard, ignored, len(training.regions))
    attacks = np.array([own.power * own.fresh * own.heard * cells.attack for own in sounds])
    powers = models.divided(attacks, training.sounding)[np.arange(len(sounds)), training.labels]
    return models, LevelScale(decibels(powers), training.labels, len(training.regions))
