"""Settings of live playing: inputs, ports and outputs."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class AudioSettings:
    """The microphone."""

    input: str | None = None
    channel: int | None = field(default=None, metadata={"ge": 1, "le": 256})


@dataclass(frozen=True)
class MidiSettings:
    """Where notes go."""

    api: str | None = None
    port: str | None = None
    channel: int = field(default=10, metadata={"ge": 1, "le": 16})


@dataclass(frozen=True)
class ObjectSettings:
    """One of several objects played at once."""

    dictionary: str
    input_channel: int = field(default=1, metadata={"ge": 1, "le": 256})
    midi_channel: int | None = field(default=None, metadata={"ge": 1, "le": 16})
