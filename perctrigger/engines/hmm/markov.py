"""A sparse Markov chain, and the forward and backward steps over it.

From each state the chain stays, advances to that state's one successor, or leaves for a hub from
which it enters some state afresh. A step therefore takes time in proportion to the number of
states, not to its square. Entering an attack's first state is what makes a hit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from perctrigger.engines.base import Indices
from perctrigger.engines.hmm.likelihood import Floats

# No frame may rule a state out altogether, or every path could end at zero.
_LOWEST_SCORE = -200.0


@dataclass(frozen=True, eq=False)
class Transitions:
    """One value for each state. `stay`, `advance` and `leave` add up to 1; `enter` sums to 1."""

    stay: Floats
    advance: Floats
    successors: Indices
    leave: Floats
    enter: Floats

    def forward(self, belief: Floats) -> tuple[Floats, float]:
        """The belief a frame later, before that frame is heard, and its share from the hub."""
        left = float(belief.dot(self.leave))
        ahead = belief * self.stay
        ahead += np.bincount(self.successors, belief * self.advance, len(belief))
        ahead += left * self.enter
        return ahead, left

    def backward(self, evidence: Floats) -> Floats:
        """Carry the evidence for each state back by a frame."""
        behind = evidence[self.successors] * self.advance
        behind += evidence * self.stay
        behind += evidence.dot(self.enter) * self.leave
        return behind

    def matrix(self) -> Floats:
        """The chance of each move, as (from, to)."""
        moves = np.diag(self.stay) + np.outer(self.leave, self.enter)
        moves[np.arange(len(moves)), self.successors] += self.advance
        return moves


def side_by_side(parts: Sequence[Transitions], chances: Sequence[float]) -> Transitions:
    """Chains that share one hub, from which each is entered with its chance."""
    firsts = np.cumsum([0, *(len(part.stay) for part in parts[:-1])])
    return Transitions(
        np.concatenate([part.stay for part in parts]),
        np.concatenate([part.advance for part in parts]),
        np.concatenate([part.successors + at for part, at in zip(parts, firsts, strict=True)]),
        np.concatenate([part.leave for part in parts]),
        np.concatenate([part.enter * share for part, share in zip(parts, chances, strict=True)]),
    )


def relative_likelihoods(scores: Floats) -> Floats:
    """Log likelihoods as likelihoods relative to each frame's best."""
    relative: Floats = scores - scores.max(axis=-1, keepdims=True)
    np.maximum(relative, _LOWEST_SCORE, out=relative)
    np.exp(relative, out=relative)
    return relative
