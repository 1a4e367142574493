"""Plays overlapping sounds on an output."""

import math
import threading
from collections import deque
from typing import Any

import numpy as np

from perctrigger.engines.base import Samples
from perctrigger.errors import DeviceError
from perctrigger.live.child import when_orphaned
from perctrigger.live.devices import choose_device, look_again, portaudio, visible_devices
from perctrigger.live.link import Link
from perctrigger.settings.devices import AudioSettings

_MOST_VOICES = 16
_HEADROOM = 0.7
_VELOCITY_EXPONENT = 1.5


def velocity_gain(velocity: int) -> float:
    """How loud a sound plays for a MIDI velocity."""
    return _HEADROOM * math.pow(velocity / 127, _VELOCITY_EXPONENT)


class Mixer:
    """Any thread starts sounds; the output's callback sums them."""

    def __init__(self, width: int) -> None:
        self.frame = 0
        self._width = width
        self._starting: deque[tuple[Samples, float]] = deque(maxlen=_MOST_VOICES)
        self._voices: list[tuple[Samples, float]] = []

    def play(self, sound: Samples, gain: float = 1.0) -> None:
        """Start a sound with the next block."""
        self._starting.append((sound, gain))

    def callback(self, buffer: Any, frames: int, _times: object, _status: object) -> None:
        """Fill one block, in the manner of a sounddevice raw output stream."""
        self.frame += frames
        while self._starting:
            self._voices.append(self._starting.popleft())
        if not self._voices:
            buffer[:] = bytes(len(buffer))
            return
        mix = np.zeros(frames, np.float32)
        sounding = []
        for sound, gain in self._voices[-_MOST_VOICES:]:
            if len(sound) > frames:
                mix += sound[:frames] * gain
                sounding.append((sound[frames:], gain))
            else:
                mix[: len(sound)] += sound * gain
        self._voices = sounding
        buffer[:] = np.maximum(np.minimum(mix, 1), -1).repeat(self._width).tobytes()


class Output:
    """A running output stream with its mixer. Only for child processes."""

    def __init__(self, audio: AudioSettings, host_api: str | None = None) -> None:
        library = portaudio(audio.asio)
        devices = visible_devices("output")
        for api in library.query_hostapis() if host_api and not audio.output else ():
            # The input's own host API keeps both on one clock, and is as quick.
            default = [one for one in devices if one.index == api["default_output_device"]]
            if default and default[0].host_api == host_api:
                devices = default
        device = choose_device(audio.output, devices, "output")
        self.label, self.rate_hz = device.label, device.rate_hz
        width = min(device.channel_count, 2)
        self.mixer = Mixer(width)
        try:
            self._stream = library.RawOutputStream(
                device.rate_hz, 0, device.index, width, "float32", "low",
                callback=self.mixer.callback,
            )  # fmt: skip
            self._stream.start()
        except library.PortAudioError as error:
            raise DeviceError(
                f"The audio output '{self.label}' does not open: {error}. Close what else uses "
                "it, or set audio.output to another."
            ) from error

    def close(self) -> None:
        """Stop at once."""
        self._stream.close()


def await_output(link: Link, audio: AudioSettings) -> None:
    """A child that says so when the output opens again."""
    dismissed = threading.Event()
    when_orphaned(link, dismissed.set)
    while not dismissed.is_set():
        try:
            Output(audio).close()
        except DeviceError:
            look_again()
        else:
            return link.send(True)
