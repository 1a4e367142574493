"""A playable pad: any engine, guarded against bad samples, with notes for its regions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from perctrigger.engines.base import Engine, Samples, Strike
from perctrigger.engines.velocity import Curve, midi_velocity

# Float audio may pass full scale, but nothing real reaches this.
_LARGEST_SAMPLE = 1000.0


@dataclass(frozen=True, slots=True)
class Hit:
    """One recognised hit. Times are seconds from the pad's first sample."""

    time_s: float  # the attack
    decided_s: float  # the end of the last sample that the decision used
    region: str
    note: int
    velocity: int
    confidence: float
    channel: int = 10  # MIDI channel, 1 to 16
    level_db: float = 0.0


@dataclass(frozen=True, slots=True)
class Voice:
    """What a region plays."""

    region: str
    note: int
    channel: int
    curve: Curve


class SampleGuard:
    """Replaces NaN, infinite and absurd samples by the last good one, which makes no click."""

    def __init__(self) -> None:
        self._last_good = 0.0

    def clean(self, block: Samples) -> Samples:
        """The block as float32, copied only if it needs mending."""
        block = np.asarray(block, np.float32)
        if not len(block):
            return block
        if not np.maximum.reduce(np.abs(block)) <= _LARGEST_SAMPLE:
            source = np.where(np.abs(block) <= _LARGEST_SAMPLE, np.arange(len(block)), -1)
            np.maximum.accumulate(source, out=source)
            block = np.where(source < 0, np.float32(self._last_good), block[source])
        self._last_good = block[-1]
        return block


class Pad:
    """Turns a stream of mono samples into hits. It can be pickled."""

    def __init__(
        self, engine: Engine, voices: Sequence[Voice], rate_hz: int, sensitivity_db: float = 0.0
    ) -> None:
        self.rate_hz = rate_hz
        self.voices = tuple(voices)
        self._engine = engine
        self._sensitivity_db = sensitivity_db
        self._gain = 10 ** (sensitivity_db / 20)
        self._guard = SampleGuard()

    def process(self, block: Samples) -> list[Hit]:
        """Take the next samples, any number of them; return the hits decided within them."""
        block = self._guard.clean(block)
        if self._sensitivity_db:
            block = block * np.float32(self._gain)
        strikes = self._engine.process(block)
        return [self._hit(strike) for strike in strikes] if strikes else []

    def skip(self, frames: int) -> None:
        """Account for lost samples (0 if their number is unknown), without a false hit."""
        self._engine.skip(frames)

    def flush(self) -> list[Hit]:
        """End the stream; return the hits that were still undecided."""
        return [self._hit(strike) for strike in self._engine.flush()]

    def _hit(self, strike: Strike) -> Hit:
        voice = self.voices[strike.region]
        return Hit(
            strike.time_s,
            strike.decided_s,
            voice.region,
            voice.note,
            midi_velocity(strike.strength, voice.curve),
            strike.confidence,
            voice.channel,
            strike.level_db - self._sensitivity_db,
        )


def play(pad: Pad, samples: Samples, block_frames: int = 4096) -> list[Hit]:
    """Every hit that a pad finds in the samples, streamed in blocks of that size."""
    starts = range(0, len(samples), block_frames)
    hits = [hit for at in starts for hit in pad.process(samples[at : at + block_frames])]
    return hits + pad.flush()
