"""Users' own drum sounds, and playing on the output without an input."""

import queue
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from perctrigger.engines.base import Samples
from perctrigger.engines.pad import Hit
from perctrigger.errors import DeviceError, FileError
from perctrigger.live.child import Child, ask, leave, when_orphaned
from perctrigger.live.kit import faded, kit_sound
from perctrigger.live.link import Link
from perctrigger.live.mixer import Output, velocity_gain
from perctrigger.settings.devices import AudioSettings

HEADPHONES = (
    "Use headphones: the microphone hears loudspeakers, and their drums set off more notes."
)
LONGEST_SOUND_S = 10.0
# Silence at the start of a file would be felt as delay.
_START_SHARE, _KEPT_LEAD_S = 0.01, 0.0005
_DRAINING_S = 0.2
_OPENING_S = 10.0


def read_sound(path: Path, rate_hz: int) -> Samples:
    """The file as mono at that rate, from where it begins to sound."""
    from perctrigger.files.audio import open_audio

    blocks: list[Samples] = []
    with open_audio(path) as reader:
        own_rate_hz, most_frames = reader.rate_hz, round(LONGEST_SOUND_S * reader.rate_hz)
        for block in reader.blocks():
            blocks.append(block)
            if sum(map(len, blocks)) >= most_frames:
                break
    if not any(block.any() for block in blocks):
        raise FileError(f"{path} is silent. Choose another sound for the region.")
    sound = np.concatenate(blocks)[:most_frames]
    start = int(np.argmax(np.abs(sound) >= _START_SHARE * np.abs(sound).max()))
    return at_rate(sound[max(start - round(_KEPT_LEAD_S * own_rate_hz), 0) :], own_rate_hz, rate_hz)


def at_rate(samples: Samples, own_rate_hz: int, rate_hz: int) -> Samples:
    """A clip made ready for an output at `rate_hz`."""
    import soxr

    if own_rate_hz != rate_hz:
        samples = soxr.resample(samples, own_rate_hz, rate_hz)
    return faded(samples, rate_hz)


def play_clip(samples: Samples, rate_hz: int, audio: AudioSettings) -> None:
    """Play a clip to its end. DeviceError if there is no output."""
    ask(_play_clip, samples, rate_hz, audio, timeout_s=_OPENING_S + len(samples) / rate_hz)


def play_hits(
    hits: Sequence[Hit],
    audio: AudioSettings | None = None,
    on_hit: Callable[[Hit], None] | None = None,
) -> bool:
    """Play the hits at their times on the built-in kit, calling `on_hit` as each sounds.

    Returns False, having called nothing, if there is no output.
    """
    replies: queue.SimpleQueue[object] = queue.SimpleQueue()
    child = Child(play_on_kit, (list(hits), audio or AudioSettings()), replies.put)
    try:
        try:
            if replies.get(timeout=_OPENING_S) is None:
                return False
        except queue.Empty:
            return False
        began_s = time.monotonic()
        for hit in hits:
            _sleep_until(began_s + hit.time_s)
            if on_hit:
                on_hit(hit)
        _sleep_until(began_s + max((_end_s(hit) for hit in hits), default=0) + _DRAINING_S)
        return True
    finally:
        child.stop()


def play_on_kit(link: Link, hits: Sequence[Hit], audio: AudioSettings) -> None:
    """The child's side of `play_hits`. The mix is made first, so that load cannot bend its time."""
    when_orphaned(link, leave)
    try:
        output = Output(audio)
    except DeviceError:
        return
    rate_hz = output.rate_hz
    mix = np.zeros(round((max(map(_end_s, hits), default=0) + 0.1) * rate_hz), np.float32)
    for hit in hits:
        sound = kit_sound(hit.note, rate_hz) * velocity_gain(hit.velocity)
        mix[round(max(hit.time_s, 0) * rate_hz) :][: len(sound)] += sound
    output.mixer.play(mix)
    link.send("playing")
    time.sleep(len(mix) / rate_hz + _DRAINING_S)
    output.close()


def _play_clip(samples: Samples, rate_hz: int, audio: AudioSettings) -> None:
    output = Output(audio)
    output.mixer.play(at_rate(samples, rate_hz, output.rate_hz))
    time.sleep(len(samples) / rate_hz + _DRAINING_S)
    output.close()


def _end_s(hit: Hit) -> float:
    any_rate_hz = 8000
    return max(hit.time_s, 0) + len(kit_sound(hit.note, any_rate_hz)) / any_rate_hz


def _sleep_until(clock_s: float) -> None:
    time.sleep(max(clock_s - time.monotonic(), 0))
