"""Filtering and fixed-lag smoothing: finds attacks a fixed number of frames after they begin."""

from collections import deque
from itertools import islice
from typing import NamedTuple

import numpy as np

from perctrigger.engines.base import Indices
from perctrigger.engines.hmm.likelihood import Floats
from perctrigger.engines.hmm.markov import Transitions, relative_likelihoods

# An attack near a frame's edge shares its probability with the frames beside it.
SHARING_FRAMES = 3
_LEAST_PROBABILITY = 0.5
# Looking back is the costly part. It is skipped unless filtering gave an attack at least this
# probability within a few frames of the one in question.
_LEAST_SUSPICION, _SUSPICION_FRAMES = 1e-3, 4
_TINY = 1e-300


class Attack(NamedTuple):
    """The chain entered `state` at `frame`, as judged when `heard` frames had come in."""

    frame: int
    state: int
    heard: int


class _Step(NamedTuple):
    predicted: Floats
    from_hub: float
    likelihoods: Floats


class Smoother:
    """The posterior of recent frames, given every frame so far. The chain starts at the hub."""

    def __init__(self, transitions: Transitions, depth: int) -> None:
        self._transitions = transitions
        self._steps: deque[_Step] = deque(maxlen=depth)
        self._ahead = transitions.enter, 1.0

    def step(self, likelihoods: Floats) -> Floats:
        """Take a frame; return the filtering density."""
        predicted, from_hub = self._ahead
        self._steps.append(_Step(predicted, from_hub, likelihoods))
        belief = predicted * likelihoods
        belief /= belief.sum()
        self._ahead = self._transitions.forward(belief)
        return belief

    def entries(self, lag: int, count: int) -> Floats:
        """The probability that each state was entered from the hub `lag`, `lag + 1`... frames ago.

        Of the `count` rows, those before the first frame are zero.
        """
        entered = np.zeros((count, len(self._transitions.enter)))
        evidence = None
        for age, step in zip(range(lag + count), reversed(self._steps), strict=False):
            later = 1.0 if evidence is None else self._transitions.backward(evidence)
            evidence = step.likelihoods * later
            evidence /= evidence.dot(step.predicted) + _TINY
            if age >= lag:
                entered[age - lag] = step.from_hub * self._transitions.enter * evidence
        return entered


class FixedLagDecoder:
    """Reports an attack once it is likelier than not, `lag` frames after it. Lag 0 is filtering."""

    def __init__(
        self, transitions: Transitions, regions: Indices, attacking: Floats, lag: int
    ) -> None:
        """`regions` labels the states that begin a hit, the others -1; `attacking` is 0 or 1."""
        self.memory_frames = lag + SHARING_FRAMES
        self._smoother = Smoother(transitions, self.memory_frames)
        self._openings = np.flatnonzero(regions >= 0)
        self._regions = regions[self._openings]
        self._attacking = attacking
        self._lag = lag
        self._heard = 0
        self._look_from = 0
        self._suspected: deque[bool] = deque([False] * (lag + 1), maxlen=lag + 1)

    def decode(self, scores: Floats) -> list[Attack]:
        """Take log likelihoods of shape (frames, states)."""
        attacks = []
        for likelihoods in relative_likelihoods(scores):
            belief = self._smoother.step(likelihoods)
            self._heard += 1
            self._suspected.append(belief.dot(self._attacking) > _LEAST_SUSPICION)
            if any(islice(self._suspected, _SUSPICION_FRAMES)):
                attacks += self._attack(self._lag)
        return attacks

    def flush(self) -> list[Attack]:
        """Judge the last frames, on what there is."""
        return [attack for lag in reversed(range(self._lag)) for attack in self._attack(lag)]

    def _attack(self, lag: int) -> list[Attack]:
        newest = self._heard - 1 - lag
        if newest < self._look_from:
            return []
        entered = self._smoother.entries(lag, SHARING_FRAMES)[:, self._openings]
        if entered.sum() <= _LEAST_PROBABILITY:
            return []
        region = np.bincount(self._regions, entered.sum(axis=0)).argmax()
        age, opening = divmod(int((entered * (self._regions == region)).argmax()), entered.shape[1])
        self._look_from = newest + SHARING_FRAMES
        return [Attack(newest - age, int(self._openings[opening]), self._heard)]
