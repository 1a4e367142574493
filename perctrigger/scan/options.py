"""The choices that a search offers. This module loads without the `scan` extra."""

from dataclasses import dataclass
from enum import StrEnum

from perctrigger.errors import SettingsError

SLOWEST_BPM = 20.0
FASTEST_BPM = 600.0


class Novelty(StrEnum):
    """The curve whose peaks are taken for knocks."""

    DIFFERENCE = "difference"
    HFC = "hfc"
    TRANSIENT = "transient"


@dataclass(frozen=True)
class KnockOptions:
    """What counts as a run of knocks, and how they are looked for."""

    min_bpm: float = 60.0
    max_bpm: float = 300.0
    novelty: Novelty = Novelty.DIFFERENCE
    enhance: bool = True

    def __post_init__(self) -> None:
        if not SLOWEST_BPM <= self.min_bpm < self.max_bpm <= FASTEST_BPM:
            raise SettingsError(
                f"Cannot look for tempos from {self.min_bpm:g} to {self.max_bpm:g} BPM. Keep "
                f"--min-bpm below --max-bpm, and both from {SLOWEST_BPM:g} to {FASTEST_BPM:g}."
            )


class Method(StrEnum):
    """The evidence by which drums are found."""

    PERIODICITY = "periodicity"
    CLASSIFIER = "classifier"
    COMBINED = "combined"
