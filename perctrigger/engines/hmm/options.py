"""Settings of the hidden Markov model engine."""

from dataclasses import dataclass

from perctrigger.engines.base import ranged


@dataclass(frozen=True)
class HmmOptions:
    """How the model is built and read."""

    lag_ms: float = ranged(18.0, 0, 200)  # 0 is filtering
    viterbi: bool = False  # the likeliest path through a whole file, in place of a fixed lag
    claps: bool = False  # one state per region, in place of attack, sustain and release
