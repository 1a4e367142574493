"""The likeliest path through a recording, in bounded memory.

The best paths into all states soon share their past. That shared part is final, whatever follows,
so it is reported and forgotten.
"""

import numpy as np

from perctrigger.engines.base import Indices
from perctrigger.engines.hmm.likelihood import Floats
from perctrigger.engines.hmm.markov import Transitions
from perctrigger.engines.hmm.smoothing import Attack

_SETTLE_EVERY_FRAMES = 64
# Paths that still disagree after this long are settled in favour of the best so far.
_MOST_OPEN_FRAMES = 1024


class ViterbiDecoder:
    """Reports the attacks on the likeliest path. The chain starts at the hub."""

    memory_frames = _MOST_OPEN_FRAMES + _SETTLE_EVERY_FRAMES

    def __init__(self, transitions: Transitions, regions: Indices) -> None:
        """`regions` labels the states that begin a hit, the others -1."""
        with np.errstate(divide="ignore"):
            self._stay, self._advance, self._leave, self._enter = np.log(
                [transitions.stay, transitions.advance, transitions.leave, transitions.enter]
            )
        self._successors = transitions.successors
        self._regions = regions
        self._states = np.arange(len(regions))
        self._best = np.zeros(len(regions))  # the score of the best path into each state
        # For each open frame, each state's predecessor p; as ~p if the move went through the hub.
        self._origins: list[Indices] = []
        self._heard = 0

    def decode(self, scores: Floats) -> list[Attack]:
        """Take log likelihoods of shape (frames, states)."""
        attacks = []
        for frame_scores in scores:
            self._step(frame_scores)
            if self._heard % _SETTLE_EVERY_FRAMES == 0:
                self._best -= self._best.max()
                attacks += self._settle(self._final_frames())
        return attacks

    def flush(self) -> list[Attack]:
        """Settle what is still open."""
        return self._settle(len(self._origins))

    def _step(self, scores: Floats) -> None:
        leaving = self._best + self._leave
        leaver = int(leaving.argmax())
        entering = self._enter + leaving[leaver]
        if self._heard:
            advancing = self._best + self._advance
            best = self._best + self._stay
            np.maximum.at(best, self._successors, advancing)
            origins = self._states.copy()
            winners = np.flatnonzero(advancing == best[self._successors])
            origins[self._successors[winners]] = winners
        else:
            entering = self._enter
            best, origins = np.full_like(entering, -np.inf), self._states.copy()
        origins[entering > best] = ~leaver
        self._best = np.maximum(best, entering) + scores
        self._origins.append(origins)
        self._heard += 1

    def _final_frames(self) -> int:
        """How many of the open frames every surviving path agrees on."""
        states = np.flatnonzero(np.isfinite(self._best))
        for frame in reversed(range(len(self._origins))):
            if (states == states[0]).all():
                return frame + 1
            origins = self._origins[frame][states]
            states = np.maximum(origins, ~origins)
        return len(self._origins) // 2 if len(self._origins) >= _MOST_OPEN_FRAMES else 0

    def _settle(self, frames: int) -> list[Attack]:
        first = self._heard - len(self._origins)
        state = int(self._best.argmax())
        attacks = []
        for frame in reversed(range(len(self._origins))):
            origin = int(self._origins[frame][state])
            if origin < 0 and frame < frames and self._regions[state] >= 0:
                attacks.append(Attack(first + frame, state, self._heard))
            state = max(origin, ~origin)
        del self._origins[:frames]
        return attacks[::-1]
