"""Learns a few models of each region, and of each group of regions that was heard together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from perctrigger.engines.base import Flags, Samples
from perctrigger.engines.layered.clustering import memberships
from perctrigger.engines.layered.features import Cells, Sound

Group = frozenset[int]  # regions that sound at one onset

_MODELS_PER_GROUP = 4
_HITS_PER_MODEL = 2
_LEAST_FRESH = 0.1
_LEAST_LEFT = 0.03
_FADE_PER_SLOT = 1.0


@dataclass(frozen=True, eq=False)
class Models:
    """One row a model."""

    power: Samples  # (models, cells), at the level of the hits behind it
    regions: Flags  # (models, regions); none for a sound to ignore
    alone: Samples  # (regions, cells): a typical hit on each
    inferred: Flags  # (models,) never heard alone, but worked out by subtraction
    deviations: Samples  # (hits, cells): how training hits differ from their group, in log power

    def shares(self, sounding: Flags) -> Samples:
        """(regions, cells): how regions that were heard together divide the power."""
        own = self.alone * sounding[:, None]
        return np.asarray(own / (own.sum(axis=0) + 1e-30), np.float32)


def learn_models(
    cells: Cells, heard: Mapping[Group, Sequence[Sound]], ignored: Sequence[Sound], regions: int
) -> Models:
    """Cluster each group's hits, and infer the regions that never sounded alone."""
    powers: dict[Group, Samples] = {}
    deviations = []
    for group, sounds in heard.items():
        powers[group], own = _clustered(cells, sounds, _MODELS_PER_GROUP)
        deviations.append(own)
    if ignored:
        powers[Group()] = np.exp(np.vstack([_filled(cells, [sound])[0] for sound in ignored]))
    _infer_lone_regions(powers)
    groups = [group for group, own in powers.items() for _ in own]
    power = np.vstack(list(powers.values())).astype(np.float32)
    flags = np.array([[region in group for region in range(regions)] for group in groups])
    alone = np.array(
        [
            _typical(powers.get(Group([region]), power[flags[:, region]]))
            for region in range(regions)
        ]
    )
    inferred = np.array([bool(group) and group not in heard for group in groups])
    return Models(power, flags, alone, inferred, np.vstack(deviations))


def _clustered(cells: Cells, sounds: Sequence[Sound], most: int) -> tuple[Samples, Samples]:
    logs, levels, trust = _filled(cells, sounds)
    shapes = logs - levels[:, None]
    count = max(1, min(most, len(sounds) // _HITS_PER_MODEL))
    centres = memberships(shapes * np.sqrt(trust.mean(axis=0)), count) @ logs
    return np.exp(centres), shapes - shapes.mean(axis=0)


def _filled(cells: Cells, sounds: Sequence[Sound]) -> tuple[Samples, Samples, Samples]:
    """Each hit's own log power, its level, and how far each cell can be trusted.

    Cells lost under the background or the next hit are taken from the group's other hits.
    """
    fresh = np.array([sound.fresh for sound in sounds])
    heard = np.array([sound.heard for sound in sounds])
    power = np.array([sound.power for sound in sounds])
    logs = np.log(power * np.maximum(fresh, _LEAST_FRESH))
    for own, clean in zip(logs, heard, strict=True):
        last = cells.slot[clean].max()
        at_last = cells.slot == last
        faded = np.interp(cells.bark, cells.bark[at_last], own[at_last])
        own[~clean] = (faded - _FADE_PER_SLOT * (cells.slot - last))[~clean]
    trust = fresh**2 * heard + 1e-3
    levels = np.zeros(len(sounds), np.float32)
    for _ in range(4):
        shape = np.average(logs - levels[:, None], axis=0, weights=trust + 0.1 * heard)
        levels = np.average(logs - shape, axis=1, weights=trust)
    expected = shape + levels[:, None]
    expected = np.where(heard, np.minimum(expected, np.log(power)), expected)
    return trust * logs + (1 - trust) * expected, levels, trust


def _infer_lone_regions(powers: dict[Group, Samples]) -> None:
    """Add a model of a region that was only heard with others, by taking those away."""
    while True:
        found = {
            group - known: (group, known)
            for group in sorted(powers, key=lambda group: len(powers[group]))
            for known in powers
            if known < group and len(group - known) == 1 and group - known not in powers
        }
        if not found:
            return
        for lone, (group, known) in found.items():
            both = powers[group]
            powers[lone] = np.maximum(both - _typical(powers[known]), _LEAST_LEFT * both)


def _typical(power: Samples) -> Samples:
    return np.asarray(np.exp(np.log(power).mean(axis=0)), np.float32)
