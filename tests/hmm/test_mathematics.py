"""The likelihood, the inference and EM, each against a slow and obvious computation."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from perctrigger.engines.hmm.learning import Examples, Prior, em_step, state_posteriors
from perctrigger.engines.hmm.likelihood import Likelihood, Stream, expected_scales
from perctrigger.engines.hmm.markov import Transitions, side_by_side
from perctrigger.engines.hmm.smoothing import FixedLagDecoder, Smoother
from perctrigger.engines.hmm.viterbi import ViterbiDecoder

seeds = st.integers(0, 2**32 - 1)
STATES = 3
SCALES = np.geomspace(1e-9, 400, 40001)


def joint_densities(counts, template, shape):
    """Poisson times Gamma, at each of SCALES."""
    means = np.outer(SCALES, template)
    poisson = (counts * np.log(means) - means).sum(axis=1) - sum(map(math.lgamma, counts + 1))
    gamma = (shape - 1) * np.log(SCALES) - shape * SCALES + shape * math.log(shape)
    return np.exp(poisson + gamma - math.lgamma(shape))


def shared_term(counts, shape):
    """The part of the log likelihood that the engine leaves out."""
    return (
        math.lgamma(counts.sum() + shape)
        - math.lgamma(shape)
        + shape * math.log(shape)
        - sum(map(math.lgamma, counts + 1))
    )


@given(seeds, st.floats(1, 60), st.floats(1, 60))
def test_the_likelihood_is_the_integral_over_each_streams_scale(seed, first_shape, second_shape):
    rng = np.random.default_rng(seed)
    templates, counts = rng.uniform(0.2, 6, (3, 6)), rng.poisson(3, 6).astype(float)
    streams = Stream(slice(0, 4), first_shape), Stream(slice(4, 6), second_shape)
    integrals = [
        sum(
            np.log(np.trapezoid(joint_densities(counts[bins], template[bins], shape), SCALES))
            - shared_term(counts[bins], shape)
            for bins, shape in streams
        )
        for template in templates
    ]
    assert Likelihood(templates, streams)(counts[None])[0] == pytest.approx(integrals, abs=1e-5)


@given(seeds, st.floats(1, 60))
def test_the_expected_scale_is_the_posterior_mean(seed, shape):
    rng = np.random.default_rng(seed)
    template, counts = rng.uniform(0.2, 6, 4), rng.poisson(3, 4).astype(float)
    densities = joint_densities(counts, template, shape)
    mean = np.trapezoid(densities * SCALES, SCALES) / np.trapezoid(densities, SCALES)
    found = expected_scales(counts[None], template[None], Stream(slice(None), shape))
    assert found.item() == pytest.approx(mean, rel=1e-5)


def random_chain(rng):
    stay, advance, leave = rng.dirichlet(np.ones(3), STATES).T
    successors = (np.arange(STATES) + rng.integers(1, STATES, STATES)) % STATES
    return Transitions(stay, advance, successors, leave, rng.dirichlet(np.ones(STATES)))


def every_path(chain, likelihoods):
    """Each path's states, which of its moves came from the hub, and its joint probability."""
    frames = len(likelihoods)
    paths = []
    for states in itertools.product(range(STATES), repeat=frames):
        for from_hub in itertools.product([True], *[[False, True]] * (frames - 1)):
            chance = chain.enter[states[0]] * likelihoods[range(frames), states].prod()
            for (old, new), by_hub in zip(itertools.pairwise(states), from_hub[1:], strict=True):
                if by_hub:
                    chance *= chain.leave[old] * chain.enter[new]
                elif new == old:
                    chance *= chain.stay[old]
                else:
                    chance *= chain.advance[old] * (chain.successors[old] == new)
            paths.append((states, from_hub, chance))
    return tuple(map(np.array, zip(*paths, strict=True)))


def marginal(states, chances, frame):
    return np.bincount(states[:, frame], chances, STATES)


@given(seeds)
def test_filtering_and_smoothing_at_every_lag_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    chain, likelihoods = random_chain(rng), np.exp(rng.normal(0, 2, (4, STATES)))
    smoother = Smoother(chain, depth=4)
    for now, heard in enumerate(likelihoods):
        states, from_hub, chances = every_path(chain, likelihoods[: now + 1])
        chances /= chances.sum()
        assert smoother.step(heard) == pytest.approx(marginal(states, chances, now))
        for lag in range(now + 1):
            entered = marginal(states, chances * from_hub[:, now - lag], now - lag)
            assert smoother.entries(lag, 1)[0] == pytest.approx(entered)
            assert smoother.entries(0, now + 1)[lag] == pytest.approx(entered)


@given(seeds)
def test_forward_backward_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    chain, scores = random_chain(rng), rng.normal(0, 2, (4, STATES))
    states, _, chances = every_path(chain, np.exp(scores))
    posteriors, log_likelihood = state_posteriors(scores[:, None], chain.matrix(), chain.enter)
    assert log_likelihood == pytest.approx(np.log(chances.sum()))
    for frame in range(4):
        assert posteriors[frame, 0] == pytest.approx(
            marginal(states, chances / chances.sum(), frame)
        )


def viterbi_entries(chain, scores):
    decoder = ViterbiDecoder(chain, np.arange(len(chain.stay)))
    return decoder.decode(scores) + decoder.flush()


@given(seeds)
def test_viterbi_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    chain, scores = random_chain(rng), rng.normal(0, 2, (4, STATES))
    states, from_hub, chances = every_path(chain, np.exp(scores))
    best = chances.argmax()
    expected = [(frame, states[best, frame]) for frame in np.flatnonzero(from_hub[best])]
    assert [attack[:2] for attack in viterbi_entries(chain, scores)] == expected


def test_viterbi_settles_early_on_the_path_that_the_whole_recording_gives(monkeypatch):
    rng = np.random.default_rng(0)
    chain, scores = random_chain(rng), rng.normal(0, 2, (3000, STATES))
    early = viterbi_entries(chain, scores)
    monkeypatch.setattr("perctrigger.engines.hmm.viterbi._SETTLE_EVERY_FRAMES", 10**9)
    late = viterbi_entries(chain, scores)
    assert len(early) > 100
    assert [attack[:2] for attack in early] == [attack[:2] for attack in late]
    assert max(attack.heard - attack.frame for attack in early) < 200


def test_viterbi_gives_in_when_paths_never_meet():
    never = np.zeros(2)
    apart = Transitions(1 - never, never, np.arange(2), never, np.array([0.4, 0.6]))
    (attack,) = viterbi_entries(apart, np.zeros((5000, 2)))
    assert attack.state == 1
    assert attack.heard <= ViterbiDecoder.memory_frames


def test_an_attack_shared_between_frames_is_reported_once():
    one = np.ones(1)
    single = Transitions(0 * one, 0 * one, np.zeros(1, np.intp), one, one)
    chain = side_by_side([single, single], [0.5, 0.5])
    chances = np.full(20, 1e-9)
    chances[8:11] = 0.3, 0.4, 0.3
    decoder = FixedLagDecoder(chain, np.array([-1, 0]), np.array([0.0, 1.0]), lag=2)
    attacks = decoder.decode(np.log(np.stack([1 - chances, chances], axis=1))) + decoder.flush()
    assert attacks == [(9, 1, 12)]


@given(seeds, st.sampled_from([0, 2]))
def test_em_never_lowers_the_likelihood(seed, prior_frames):
    """With a prior, it is the likelihood times the prior that never falls."""
    rng = np.random.default_rng(seed)
    truth = rng.uniform(1, 20, (STATES, 5))
    means = truth[rng.integers(STATES, size=(12, 6))] * rng.gamma(4, 1 / 4, (12, 6, 1))
    usable = np.arange(12)[:, None] < rng.integers(6, 13, 6)
    examples = Examples(rng.poisson(means) + 0.1, usable)
    streams = Stream(slice(0, 4), 4), Stream(slice(4, 5), 9)
    chain, templates = random_chain(rng), rng.uniform(1, 20, truth.shape)
    prior = Prior(templates, prior_frames)
    history = []
    for _ in range(15):
        templates, objective = em_step(templates, examples, chain, streams, prior)
        history.append(objective)
    assert np.diff(history).min() > -1e-8
    assert history[-1] > history[0] + 1


def test_em_recovers_the_templates_that_made_the_counts():
    rng = np.random.default_rng(0)
    truth = np.array([[12.0, 2, 2], [2, 12, 2], [2, 2, 12]])
    means = truth[rng.integers(STATES, size=(40, 100))] * rng.gamma(5, 1 / 5, (40, 100, 1))
    examples = Examples(rng.poisson(means).astype(float), np.ones((40, 100), bool))
    never = np.zeros(STATES)
    chain = Transitions(never, never, np.arange(STATES), 1 - never, np.full(STATES, 1 / STATES))
    templates = 3 + np.eye(STATES)
    for _ in range(40):
        templates, _ = em_step(
            templates, examples, chain, [Stream(slice(None), 5)], Prior(truth, 0)
        )
    assert templates == pytest.approx(truth, rel=0.1)
