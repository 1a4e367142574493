"""Learns templates by expectation-maximisation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from perctrigger.engines.base import Flags
from perctrigger.engines.hmm.likelihood import Floats, Likelihood, Stream, expected_scales
from perctrigger.engines.hmm.markov import Transitions, relative_likelihoods

_TINY = 1e-300


class Examples(NamedTuple):
    """Sequences that each begin at the hub."""

    counts: Floats  # (frames, sequences, bins)
    usable: Flags  # (frames, sequences); the other frames count as unheard


class Prior(NamedTuple):
    """Imagined frames that hold templates near `templates`, where the real ones are few."""

    templates: Floats  # (states, bins)
    frames: float  # how many; with none, EM maximises the plain likelihood


def em_step(
    templates: Floats,
    examples: Examples,
    transitions: Transitions,
    streams: Sequence[Stream],
    prior: Prior,
) -> tuple[Floats, float]:
    """Better templates, and the old ones' log likelihood plus log prior, up to a constant."""
    counts = examples.counts.reshape(-1, templates.shape[1])
    usable = examples.usable.reshape(-1, 1)
    scores = Likelihood(templates, streams)(counts) * usable
    posteriors, log_likelihood = state_posteriors(
        scores.reshape(*examples.usable.shape, -1), transitions.matrix(), transitions.enter
    )
    weights = posteriors.reshape(scores.shape) * usable
    exposures = np.empty_like(templates)
    for stream in streams:
        scales = expected_scales(counts, templates, stream)
        exposures[:, stream.bins] = np.einsum("fs,fs->s", weights, scales)[:, None]
    better = (weights.T @ counts + prior.frames * prior.templates) / (exposures + prior.frames)
    log_prior = (prior.frames * (prior.templates * np.log(templates) - templates)).sum()
    return better, log_likelihood + float(log_prior)


def state_posteriors(scores: Floats, moves: Floats, start: Floats) -> tuple[Floats, float]:
    """Forward-backward on log likelihoods of shape (frames, sequences, states)."""
    likelihoods = relative_likelihoods(scores)
    posteriors = np.empty_like(likelihoods)
    log_likelihood = scores.max(axis=2).sum()
    predicted = start
    for belief, heard in zip(posteriors, likelihoods, strict=True):
        np.multiply(predicted, heard, out=belief)
        totals = belief.sum(axis=1, keepdims=True)
        belief /= totals
        log_likelihood += np.log(totals).sum()
        predicted = belief @ moves
    later = np.ones_like(likelihoods[0])
    for belief, heard in zip(posteriors[::-1], likelihoods[::-1], strict=True):
        belief *= later
        belief /= belief.sum(axis=1, keepdims=True) + _TINY
        later = (later * heard) @ moves.T
        later /= later.max(axis=1, keepdims=True)
    return posteriors, float(log_likelihood)
