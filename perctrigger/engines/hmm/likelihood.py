"""Poisson observations whose Gamma-distributed scale is integrated out.

A frame's counts x are Poisson with mean v t, for a state's template t and a scale v ~ Gamma(a, a),
whose mean is 1. With X and T the sums of x and t,

    log p(x | t) = sum(x log t) - (X + a) log(T + a)
                   + log Gamma(X + a) - log Gamma(a) + a log a - sum(log Gamma(x + 1))

The second line is the same for every state, so it is left out. The counts may be split into
streams, each with a scale of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Stream(NamedTuple):
    """Counts that share one scale."""

    bins: slice
    shape: float  # the Gamma prior's a: the higher, the closer the scale stays to 1


class Likelihood:
    """Scores frames against templates of shape (states, bins), in one matrix product."""

    def __init__(self, templates: Floats, streams: Sequence[Stream]) -> None:
        weights = np.log(templates)
        self._biases = np.zeros(len(templates))
        for bins, shape in streams:
            log_rates = np.log(templates[:, bins].sum(axis=1) + shape)
            weights[:, bins] -= log_rates[:, None]
            self._biases -= shape * log_rates
        self._weights = np.ascontiguousarray(weights.T)

    def __call__(self, counts: Floats) -> Floats:
        """From (frames, bins) to log likelihoods of shape (frames, states)."""
        scores: Floats = counts @ self._weights
        scores += self._biases
        return scores


def expected_scales(counts: Floats, templates: Floats, stream: Stream) -> Floats:
    """The scale's posterior mean (X + a) / (T + a), for each frame and state."""
    bins, shape = stream
    return np.outer(counts[:, bins].sum(axis=1) + shape, 1 / (templates[:, bins].sum(1) + shape))
