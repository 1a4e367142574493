"""A Standard MIDI File of one track, written without holding its notes in memory."""

import struct
from collections.abc import Iterable
from typing import BinaryIO

from perctrigger.engines.pad import Hit
from perctrigger.errors import SettingsError

TICKS_PER_BEAT = 960
NOTE_LENGTH_S = 0.1
SLOWEST_BPM, FASTEST_BPM = 20, 999

_NOTE_OFF, _NOTE_ON = 0x80, 0x90
_TRACK_NAME = b"\xff\x03\x0bperctrigger"
_TEMPO = b"\xff\x51\x03"
_END_OF_TRACK = b"\xff\x2f\x00"


def check_bpm(bpm: float) -> None:
    """Refuse a tempo that DAWs cannot take."""
    if not SLOWEST_BPM <= bpm <= FASTEST_BPM:
        raise SettingsError(f"--bpm is {bpm:g}. It must be from {SLOWEST_BPM} to {FASTEST_BPM}.")


def write_midi(file: BinaryIO, hits: Iterable[Hit], bpm: float) -> int:
    """Write hits, given in order of time, at their attacks. Return their number."""
    check_bpm(bpm)
    beat_us = round(60e6 / bpm)
    ticks_per_s = TICKS_PER_BEAT * 1e6 / beat_us
    file.write(b"MThd" + struct.pack(">IHHH", 6, 0, 1, TICKS_PER_BEAT) + b"MTrk" + bytes(4))
    track_start = file.tell()
    track = _Track(file, round(NOTE_LENGTH_S * ticks_per_s))
    track.write(0, _TRACK_NAME)
    track.write(0, _TEMPO + beat_us.to_bytes(3, "big"))
    count = 0
    for hit in hits:
        track.strike(round(hit.time_s * ticks_per_s), hit)
        count += 1
    track.end()
    length = file.tell() - track_start
    file.seek(track_start - 4)
    file.write(length.to_bytes(4, "big"))
    return count


class _Track:
    def __init__(self, file: BinaryIO, note_ticks: int) -> None:
        self._file = file
        self._note_ticks = note_ticks
        self._tick = 0
        # By (channel, note). All notes are equally long, so this is in order of release.
        self._release_ticks: dict[tuple[int, int], int] = {}

    def strike(self, tick: int, hit: Hit) -> None:
        tick, key = max(tick, self._tick), (hit.channel, hit.note)
        for held, release_tick in list(self._release_ticks.items()):
            if release_tick <= tick:
                self._release(held, release_tick)
        if key in self._release_ticks:
            self._release(key, tick)
        self.write(tick, bytes((_NOTE_ON + hit.channel - 1, hit.note, hit.velocity)))
        self._release_ticks[key] = tick + self._note_ticks

    def end(self) -> None:
        for held, release_tick in list(self._release_ticks.items()):
            self._release(held, release_tick)
        self.write(self._tick, _END_OF_TRACK)

    def write(self, tick: int, event: bytes) -> None:
        self._file.write(_variable_length(tick - self._tick) + event)
        self._tick = tick

    def _release(self, key: tuple[int, int], tick: int) -> None:
        channel, note = key
        self.write(tick, bytes((_NOTE_OFF + channel - 1, note, 0)))
        del self._release_ticks[key]


def _variable_length(number: int) -> bytes:
    """Seven bits to a byte, highest first, with the top bit set on all but the last."""
    groups = [number & 0x7F]
    while number := number >> 7:
        groups.append(number & 0x7F | 0x80)
    return bytes(reversed(groups))
