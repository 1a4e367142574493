"""Settings of the hidden Markov model engine."""

from dataclasses import dataclass

from perctrigger.engines.base import ranged


@dataclass(frozen=True)
class HmmOptions:
    """How the model is built and read."""

    lag_ms: float = ranged(18.0, 0, 200)
