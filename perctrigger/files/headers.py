"""Tells from a file's header whether its recording was closed properly.

A recorder writes the length last. After a crash the header gives none, or an old one, and the
decoders would stop there without a word. After a broken copy it gives more than the file holds.
"""

import io
import re
import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

_MOST_CHUNKS = 1000
_MOST_PADDING_BYTES = 65536
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_UNKNOWN_SIZES = (0xFFFFFFFF, -1)  # what a writer to a pipe puts


class SoundChunk(NamedTuple):
    """Where the samples of a WAV, RF64, AIFF or CAF file start, and whether their size is true."""

    start: int
    big_endian: bool
    cut_off: bool  # the header's size is wrong
    runs_to_end: bool  # the samples reach the end of the file, whatever the header says


class _Layout(NamedTuple):
    first_chunk: int
    chunk_header: struct.Struct
    sound_name: bytes
    sound_preamble: int
    alignment: int


_WAVE = _Layout(12, struct.Struct("<4sI"), b"data", 0, 2)
_LAYOUTS = {
    b"RIFF": _WAVE,
    b"RF64": _WAVE,
    b"FORM": _Layout(12, struct.Struct(">4sI"), b"SSND", 8, 2),
    b"caff": _Layout(8, struct.Struct(">4sq"), b"data", 4, 1),
}


def sound_chunk(path: Path) -> SoundChunk | None:
    """The chunk of samples, or None for another kind of file."""
    with path.open("rb") as file:
        file_size = file.seek(0, io.SEEK_END)
        head = _read_at(file, 0, 36)
        layout = _LAYOUTS.get(head[:4])
        if layout is None:
            return None
        position = layout.first_chunk
        for _ in range(_MOST_CHUNKS):
            if not (chunk := _chunk_at(file, layout, position)):
                break
            name, size = chunk
            position += layout.chunk_header.size
            if name == layout.sound_name:
                if head[12:16] == b"ds64":
                    size = int.from_bytes(head[28:36], "little")
                unknown = size in _UNKNOWN_SIZES
                end = position + size
                cut_off = not unknown and (
                    end > file_size or _samples_follow(file, layout, end, file_size)
                )
                start = position + layout.sound_preamble
                if name == b"SSND":
                    start += int.from_bytes(_read_at(file, position, 4), "big")
                return SoundChunk(start, layout is not _WAVE, cut_off, cut_off or unknown)
            position += max(size, 0) + size % layout.alignment
    return None


def mp3_is_cut_off(path: Path) -> bool:
    """Whether an MP3 is shorter than its Xing header says. Without that header nobody can tell."""
    with path.open("rb") as file:
        tag = file.read(10)
        start = 0
        if tag.startswith(b"ID3"):
            start = 10 + sum(byte << 7 * at for at, byte in enumerate(reversed(tag[6:])))
        xing = re.search(rb"(?:Xing|Info)\0\0\0(.)....(....)", _read_at(file, start, 64), re.DOTALL)
        has_frame_and_byte_counts = xing is not None and xing[1][0] & 3 == 3
        if not (xing and has_frame_and_byte_counts):
            return False
        return int.from_bytes(xing[2], "big") > file.seek(0, io.SEEK_END)


def flac_was_left_open(path: Path, decoded_frames: int) -> bool:
    """Whether a FLAC file lacks both its length and the short block with which encoders end."""
    with path.open("rb") as file:
        head = file.read(26)
    block_frames = int.from_bytes(head[10:12], "big")
    stated_frames = int.from_bytes(head[21:26], "big") & (1 << 36) - 1
    return head[:4] == b"fLaC" and not stated_frames and not decoded_frames % max(block_frames, 1)


def _samples_follow(file: BinaryIO, layout: _Layout, end: int, file_size: int) -> bool:
    """Whether what comes after the declared end is more sound, rather than tags or padding."""
    if file_size - end < 512:
        return False
    for position in (end, end + 1):
        chunk = _chunk_at(file, layout, position)
        if chunk and _CHUNK_NAME.fullmatch(chunk[0]) and 0 <= chunk[1] <= file_size - position:
            return False
    following = _read_at(file, end, _MOST_PADDING_BYTES + 1).lstrip(b"\0")
    if not following:
        return file_size - end > _MOST_PADDING_BYTES
    return not following.startswith((b"ID3", b"TAG", b"APETAGEX"))


def _chunk_at(file: BinaryIO, layout: _Layout, position: int) -> tuple[bytes, int] | None:
    header = _read_at(file, position, layout.chunk_header.size)
    if len(header) < layout.chunk_header.size:
        return None
    name, size = layout.chunk_header.unpack(header)
    return name, size


def _read_at(file: BinaryIO, position: int, count: int) -> bytes:
    if not 0 <= position <= file.seek(0, io.SEEK_END):
        return b""
    file.seek(position)
    return file.read(count)
