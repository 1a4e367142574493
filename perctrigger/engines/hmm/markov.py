"""A sparse Markov chain, and the forward and backward steps over it.

From each state the chain stays, advances to that state's one successor, or leaves for a hub from
which it enters some state afresh. A step therefore takes time in proportion to the number of
states, not to its square. Entering an attack's first state is what makes a hit.
"""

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
        ahead = np.bincount(self.successors, belief * self.advance, len(belief))
        ahead += belief * self.stay
        ahead += left * self.enter
        return ahead.astype(np.float64, copy=False), left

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


def relative_likelihoods(scores: Floats) -> Floats:
    """Log likelihoods as likelihoods relative to each frame's best."""
    relative = scores - scores.max(axis=-1, keepdims=True)
    np.maximum(relative, _LOWEST_SCORE, out=relative)
    return np.exp(relative, out=relative)
