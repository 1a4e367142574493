"""The states, their templates and the moves between them, fitted to a training set.

Each region has several attacks (rows of states, one for each frame) that lead to its sustain and
then its release. Silence has one state. Two more take any other sound, steady or rising.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from perctrigger.engines.base import Indices, Samples, TrainingSet
from perctrigger.engines.hmm.design import Design
from perctrigger.engines.hmm.examples import Cutter
from perctrigger.engines.hmm.learning import Examples, Prior, em_step
from perctrigger.engines.hmm.likelihood import Floats, Likelihood
from perctrigger.engines.hmm.markov import Transitions
from perctrigger.engines.hmm.observations import Counter, Spectra

_MOST_HITS = 32
_OTHER_STATES = slice(1, 3)


@dataclass(frozen=True, eq=False)
class Model:
    """Everything needed to score and decode frames."""

    spectra: Spectra
    counter: Counter
    likelihood: Likelihood
    transitions: Transitions
    regions: Indices  # for each state, the region whose hit it begins, or -1
    attacking: Floats  # for each state, 1 if it is part of a region's attack
    phases: Indices  # for each state that begins a hit, the samples before the attack in its frame
    attack_frames: int
    tolerance: float

    def scores(self, counts: Floats) -> Floats:
        """From (frames, bins) to log likelihoods of shape (frames, states)."""
        scores = self.likelihood(counts)
        spectra = counts[:, :-1]
        flat = spectra.mean(axis=1, keepdims=True)
        gains = (spectra * (np.log(spectra / flat) - self.tolerance)).sum(axis=1, keepdims=True)
        scores[:, _OTHER_STATES] += gains
        return scores


class _Sound(NamedTuple):
    templates: Floats
    transitions: Transitions
    phases: Indices


def fit_model(training: TrainingSet, design: Design, claps: bool) -> Model:
    """Learn every region, and the sounds to ignore as one more region that gives no note."""
    cutter = Cutter(training, design)
    groups = [
        (training.clips[own], training.clean_frames[own])
        for own in (training.labels == region for region in range(len(training.regions)))
    ]
    if len(training.ignored):
        groups.append((training.ignored, np.full(len(training.ignored), training.clips.shape[1])))
    sounds = [_learn(cutter, *group, design, claps) for group in groups]

    others = np.full(
        (2, len(cutter.silence)), 0.9 * design.spectrum_counts / (len(cutter.silence) - 1)
    )
    others[:, -1] = cutter.silence[-1], design.other_rise * design.rise_counts
    templates = np.vstack([cutter.silence, others, *(sound.templates for sound in sounds)])
    rest = (1 - design.attack_chance - design.other_chance) / 2
    parts = [
        (
            np.zeros(3),
            np.zeros(3),
            np.zeros(3, int),
            np.ones(3),
            np.array([rest, rest, design.other_chance]),
        )
    ]
    regions, attacking, phases = [np.full(3, -1)], [np.zeros(3)], [np.zeros(3, int)]
    first = 3
    for region, sound in enumerate(sounds):
        moves = sound.transitions
        stay = moves.stay.copy()
        stay[-2:] *= 0.5
        advance = moves.advance.copy()
        if not claps:
            advance[-2:] *= 0.5
        else:
            advance[:] = 0
            stay = stay[:1] * 2
        n = len(sound.templates)
        parts.append(
            (
                stay[:n],
                advance[:n],
                np.minimum(moves.successors[:n], n - 1) + first,
                (1 - stay - advance)[:n],
                moves.enter[:n] * design.attack_chance / len(sounds),
            )
        )
        plays = region < len(training.regions)
        regions.append(np.where((moves.enter[:n] > 0) & plays, region, -1))
        attacking.append(((np.arange(len(moves.enter)) < len(moves.enter) - 2) & plays)[:n] * 1.0)
        phases.append(sound.phases[:n])
        first += n
    return Model(
        cutter.spectra,
        cutter.counter,
        Likelihood(templates, cutter.counter.streams),
        Transitions(*map(np.concatenate, zip(*parts, strict=True))),
        np.concatenate(regions),
        np.concatenate(attacking),
        np.concatenate(phases),
        design.attack_frames,
        design.tolerance,
    )


def _spread(count: int, most: int) -> Indices:
    taken = min(count, most)
    return ((np.arange(taken) + 0.5) * count / taken).astype(np.intp)


def _learn(
    cutter: Cutter, clips: Samples, clean_frames: Indices, design: Design, claps: bool
) -> _Sound:
    chosen = np.argsort(np.abs(clips).max(axis=1))[_spread(len(clips), _MOST_HITS)]
    examples = cutter.examples(clips[chosen], clean_frames[chosen])
    frames, bins = design.attack_frames, examples.counts.shape[2]
    attacks = examples.counts[:frames].reshape(frames, -1, design.phases, len(chosen), bins)
    attacks = attacks.mean(axis=1).transpose(2, 1, 0, 3)  # hit, phase, frame, bin
    seeds = attacks[_spread(len(chosen), design.variants)]
    ring = [part.mean(axis=(0, 1)) for part in np.array_split(examples.counts[frames:], 2)]
    usual = np.vstack([np.broadcast_to(attacks.mean(axis=0), seeds.shape).reshape(-1, bins), *ring])
    templates = (np.vstack([seeds.reshape(-1, bins), *ring]) + usual) / 2
    states = np.arange(len(templates))
    stay = np.zeros(len(states))
    stay[-2:] = 0.9, 1
    successors = np.where(states % frames == frames - 1, len(states) - 2, states + 1)
    successors[-2:] = len(states) - 1
    enter = (states % frames == 0) & (stay == 0)
    transitions = Transitions(
        stay, 1 - stay, successors, np.zeros(len(states)), enter / enter.sum()
    )
    prior = Prior(usual, np.append(np.full(bins - 1, design.prior_hits), design.rise_prior))
    for _ in range(design.em_steps):
        templates, _ = em_step(templates, examples, transitions, cutter.counter.streams, prior)
    return _Sound(templates, transitions, cutter.phases[states // frames % design.phases])
