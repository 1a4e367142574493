"""General MIDI drum notes and their names."""

import re
from collections.abc import Collection

_FIRST_DRUM_NOTE = 35
_NAMES_IN_ORDER = (
    "Acoustic Bass Drum, Bass Drum 1, Side Stick, Acoustic Snare, Hand Clap, Electric Snare, "
    "Low Floor Tom, Closed Hi-Hat, High Floor Tom, Pedal Hi-Hat, Low Tom, Open Hi-Hat, "
    "Low-Mid Tom, Hi-Mid Tom, Crash Cymbal 1, High Tom, Ride Cymbal 1, Chinese Cymbal, Ride Bell, "
    "Tambourine, Splash Cymbal, Cowbell, Crash Cymbal 2, Vibraslap, Ride Cymbal 2, Hi Bongo, "
    "Low Bongo, Mute Hi Conga, Open Hi Conga, Low Conga, High Timbale, Low Timbale, High Agogo, "
    "Low Agogo, Cabasa, Maracas, Short Whistle, Long Whistle, Short Guiro, Long Guiro, Claves, "
    "Hi Wood Block, Low Wood Block, Mute Cuica, Open Cuica, Mute Triangle, Open Triangle"
)
DRUM_NAMES = dict(enumerate(_NAMES_IN_ORDER.split(", "), start=_FIRST_DRUM_NOTE))

_NICKNAMES = {
    "kick": 36, "bassdrum": 36, "rimshot": 37, "snare": 38, "clap": 39, "floortom": 41,
    "hihat": 42, "hat": 42, "tom": 45, "openhat": 46, "crash": 49, "cymbal": 49, "ride": 51,
}  # fmt: skip
# The first regions of an object get the drums that a beat needs most.
_HANDING_OUT_ORDER = (36, 38, 42, 45, 46, 49, 37, 39, 48, 51, 41, *DRUM_NAMES, *range(128))

_PITCH = re.compile(r"([a-g])([#♯b♭]?)(-?[0-9])")
_SEMITONES = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_ACCIDENTALS = {"": 0, "#": 1, "♯": 1, "b": -1, "♭": -1}


def _letters_and_digits(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


_NOTES_BY_NAME = {_letters_and_digits(name): note for note, name in DRUM_NAMES.items()} | _NICKNAMES


def drum_note(name: str) -> int | None:
    """The note of a drum name or nickname, in any case and spacing."""
    return _NOTES_BY_NAME.get(_letters_and_digits(name))


def default_note(region: str, taken: Collection[int]) -> int:
    """The drum a region is named after if that is free, otherwise the next free one."""
    for note in (drum_note(region), *_HANDING_OUT_ORDER):
        if note is not None and note not in taken:
            return note
    return _HANDING_OUT_ORDER[0]


def pitch_note(name: str) -> int | None:
    """The number of a pitch name such as C2, F#1 or Bb-1, where middle C (60) is C4."""
    pitch = _PITCH.fullmatch(name.replace(" ", "").casefold())
    if not pitch:
        return None
    letter, accidental, octave = pitch.groups()
    return 12 * (int(octave) + 1) + _SEMITONES[letter] + _ACCIDENTALS[accidental]
