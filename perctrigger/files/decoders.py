"""Decodes a file from start to end: with libsndfile where it can, otherwise with FFmpeg."""

import io
import os
import sys
from collections.abc import Generator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import BinaryIO, Protocol

import soundfile

from perctrigger.engines.base import Samples
from perctrigger.files.headers import sound_chunk

_BLOCK_SAMPLES = 1 << 17
# libsndfile reads MP3 too, but guesses its length and may stop there, and prints to stderr.
_LIBSNDFILE_MARKS = (
    b"RIFF",
    b"RIFX",
    b"RF64",
    b"riff",
    b"FORM",
    b"caff",
    b"fLaC",
    b"OggS",
    b".snd",
)
_UNCOMPRESSED = ("PCM_", "FLOAT", "DOUBLE", "ULAW", "ALAW")
_UNKNOWN_FRAMES = 1 << 62


class Decoder(Protocol):
    """An audio file whose header has been read. It holds no file open between readings."""

    rate_hz: int
    channel_count: int
    frames: int | None  # as the header says
    damaged: bool  # certain only once `decode` has run to its end

    def decode(self) -> Generator[Samples, None, None]:
        """The whole file, in (frames, channels) blocks of any length."""


def decoder_for(path: Path) -> Decoder:
    """A decoder chosen by the file's content, whatever its name."""
    with path.open("rb") as file:
        mark = file.read(4)
    if mark in _LIBSNDFILE_MARKS:
        try:
            return _SndfileDecoder(path)
        except (soundfile.SoundFileError, TypeError):  # TypeError: a name that ends in .raw
            pass
    return _ffmpeg_decoder(path)


class ForwardSoundFile(soundfile.SoundFile):  # type: ignore[misc]
    """Spares the seek after each read, which is slow in FLAC and fails at an unknown length."""

    def seekable(self) -> bool:
        return False


def native_name(path: Path) -> str | bytes:
    """A name that libsndfile can open, even if it is not valid in the system's encoding."""
    return str(path) if sys.platform == "win32" else os.fsencode(path)


class _SndfileDecoder:
    def __init__(self, path: Path) -> None:
        self._path = path
        with ForwardSoundFile(native_name(path)) as file:
            self.rate_hz: int = file.samplerate
            self.channel_count: int = file.channels
            self._subtype, self._endian = file.subtype, file.endian
            self.damaged = "lacks an end-of-stream" in file.extra_info
        chunk = sound_chunk(path)
        self._raw_start = None
        if chunk:
            self.damaged = chunk.cut_off
            if chunk.runs_to_end and self._subtype.startswith(_UNCOMPRESSED):
                self._raw_start = chunk.start
            if self._endian == "FILE":
                self._endian = "BIG" if chunk.big_endian else "LITTLE"
        with ExitStack() as stack:
            frames: int = self._open(stack).frames
        self.frames = frames if frames < _UNKNOWN_FRAMES else None

    def decode(self) -> Generator[Samples, None, None]:
        done, block_frames = 0, max(1, _BLOCK_SAMPLES // self.channel_count)
        try:
            with ExitStack() as stack:
                file = self._open(stack)
                while len(block := file.read(block_frames, "float32", always_2d=True)):
                    done += len(block)
                    yield block
        except soundfile.SoundFileError:
            self.damaged = True
            yield from self._rest_after(done)
        else:
            self.damaged |= done < (self.frames or 0)

    def _open(self, stack: ExitStack) -> ForwardSoundFile:
        if self._raw_start is None:
            file = ForwardSoundFile(native_name(self._path))
        else:
            samples = _FileTail(stack.enter_context(self._path.open("rb")), self._raw_start)
            file = ForwardSoundFile(
                samples, "r", self.rate_hz, self.channel_count, self._subtype, self._endian, "RAW"
            )
        stack.callback(file.close)
        return file

    def _rest_after(self, done: int) -> Generator[Samples, None, None]:
        """libsndfile gives up at the first fault; FFmpeg reads up to it and goes on beyond."""
        with closing(_ffmpeg_decoder(self._path).decode()) as blocks:
            for block in blocks:
                if done < len(block):
                    yield block[max(done, 0) :]
                done -= len(block)


class _FileTail:
    """A file as if it began at `start`."""

    def __init__(self, file: BinaryIO, start: int) -> None:
        self._file = file
        self._start = min(start, file.seek(0, io.SEEK_END))
        self.read = file.read
        self.seek(0)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._file.seek(offset + self._start if whence == io.SEEK_SET else offset, whence)
        return self.tell()

    def tell(self) -> int:
        return self._file.tell() - self._start


def _ffmpeg_decoder(path: Path) -> Decoder:
    # Loaded only when needed: it costs start-up time and memory.
    from perctrigger.files.ffmpeg import FfmpegDecoder

    return FfmpegDecoder(path)
