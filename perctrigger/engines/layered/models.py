"""Learns a few models of each region, and of each group of regions that was heard together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from perctrigger.engines.base import Flags, Samples
from perctrigger.engines.layered.clustering import memberships
from perctrigger.engines.layered.features import Cells, Sound

Group = frozenset[int]  # regions that sound at one onset

_MODELS_PER_GROUP, _HITS_PER_MODEL = 4, 2
_MODELS_TO_IGNORE = 16  # such sounds have nothing in common, so they need more
_LEAST_FRESH = 0.1  # of a cell's power is taken to be the hit's own
_LEAST_LEFT = 0.03  # of a cell's power remains when another region is taken away
_FADE_PER_SLOT = 1.0  # in log power, where no hit of a group was heard to its end


@dataclass(frozen=True, eq=False)
class Models:
    """What each region sounds like."""

    power: Samples  # (models, cells), at the level of the hits behind it
    regions: Flags  # (models, regions); none for a sound to ignore
    priors: Samples  # (models,) the share of the training onsets that each stands for
    inferred: Flags  # (models,) never heard alone, but worked out by subtraction
    alone: Samples  # (regions, cells): a typical hit on each
    deviations: Samples  # (hits, cells): how training hits differ from their group, in log power

    @cached_property
    def masking(self) -> Samples:
        """(regions, regions): how far the first hides the second; 1 if they sound alike."""
        hidden = np.array([2 * (own / (own + self.alone)).mean(axis=1) for own in self.alone])
        np.fill_diagonal(hidden, 0)
        return hidden

    def divided(self, power: Samples, sounding: Flags) -> Samples:
        """Share out the power in some cells among the regions that sound in them."""
        total = sounding @ self.alone + ~sounding.any(axis=-1, keepdims=True)
        return np.asarray(power / total @ self.alone.T * sounding, np.float32)


def learn_models(
    cells: Cells, heard: Mapping[Group, Sequence[Sound]], ignored: Sequence[Sound], regions: int
) -> Models:
    """Cluster each group's hits, and infer the regions that never sounded alone."""
    powers: dict[Group, Samples] = {}
    deviations = []
    for group, sounds in heard.items():
        logs, shapes, trust = _filled(cells, sounds)
        count = min(_MODELS_PER_GROUP, max(len(sounds) // _HITS_PER_MODEL, 1))
        powers[group] = np.exp(memberships(shapes * np.sqrt(trust), count) @ logs)
        deviations.append(shapes - shapes.mean(axis=0))
    _infer_lone_regions(powers)
    if ignored:
        logs = np.vstack([_filled(cells, [sound])[0] for sound in ignored])
        shapes = logs - logs.mean(axis=1, keepdims=True)
        powers[Group()] = np.exp(memberships(shapes, _MODELS_TO_IGNORE) @ logs)
    groups = [group for group, own in powers.items() for _ in own]
    power = np.vstack(list(powers.values())).astype(np.float32)
    flags = np.array([[region in group for region in range(regions)] for group in groups])
    onsets = np.array([len(heard.get(group, ())) / len(powers[group]) for group in groups])
    alone = [powers.get(Group([region]), power[flags[:, region]]) for region in range(regions)]
    return Models(
        power,
        flags,
        priors=np.asarray(onsets / onsets.sum(), np.float32),
        inferred=np.array([bool(group) and group not in heard for group in groups]),
        alone=np.array([_typical(own) for own in alone]),
        deviations=np.vstack(deviations),
    )


def _filled(cells: Cells, sounds: Sequence[Sound]) -> tuple[Samples, Samples, Samples]:
    """Each hit's own log power, the same at one level, and how far each cell can be trusted.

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
    levels = np.zeros((len(sounds), 1))
    for _ in range(4):
        shape = np.average(logs - levels, axis=0, weights=trust + 0.1 * heard)
        levels = np.average(logs - shape, axis=1, weights=trust, keepdims=True)
    expected = np.where(heard, np.minimum(shape + levels, np.log(power)), shape + levels)
    logs = trust * logs + (1 - trust) * expected
    return logs, logs - levels, trust.mean(axis=0)


def _infer_lone_regions(powers: dict[Group, Samples]) -> None:
    """Add models of each region that was only heard with others, by taking those away."""
    while found := {
        group - known: (group, known)
        for group in sorted(powers, key=lambda group: len(powers[group]))  # the richest wins
        for known in powers
        if known < group and len(group - known) == 1 and group - known not in powers
    }:
        for lone, (group, known) in found.items():
            both = powers[group]
            powers[lone] = np.maximum(both - _typical(powers[known]), _LEAST_LEFT * both)


def _typical(power: Samples) -> Samples:
    return np.asarray(np.exp(np.log(power).mean(axis=0)), np.float32)
