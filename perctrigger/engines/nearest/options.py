"""Settings of the nearest-neighbour engine."""

from dataclasses import dataclass

from perctrigger.engines.base import ranged


@dataclass(frozen=True)
class DetectorOptions:
    """How onsets are found."""

    anticipation_ms: float = ranged(21.0, 5, 500)


@dataclass(frozen=True)
class MatchOptions:
    """How an onset gets its region."""

    shift_ms: float = ranged(1.0, 0, 2)
