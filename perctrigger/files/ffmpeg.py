"""Decodes MP3, M4A and whatever else libsndfile cannot, through PyAV."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer

from perctrigger.engines.base import Samples
from perctrigger.errors import FileError
from perctrigger.files.headers import mp3_is_cut_off, sound_chunk

# Playlists and scripts are formats to FFmpeg too, and would make it open other files or addresses.
_OPTIONS = {
    "format_whitelist": "aac,aiff,amr,asf,au,caf,flac,matroska,mov,mp3,ogg,w64,wav,wv",
    "protocol_whitelist": "file",
}
# Tags that are not UTF-8 must not keep a file shut. PyAV 19 allows them unasked.
_LENIENT: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)
# Formats whose header gives the length exactly, rather than by a guess from the bit rate.
_EXACT_LENGTH = ("flac", "mov")
_LENGTH_TOLERANCE_S = 0.2
_LONGEST_FILLED_GAP_S = 10


class FfmpegDecoder:
    """The first audio stream of a file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._open() as container:
            self.damaged = False
            # The header can be wrong about these, as in HE-AAC; a decoded frame is not.
            first = next(self._frames(container), None)
            stream = container.streams.audio[0]
            self.rate_hz: int = first.sample_rate if first else stream.rate
            self._layout = (first or stream).layout
            self.channel_count: int = self._layout.nb_channels
            self.frames: int | None = None
            if stream.duration and stream.time_base:
                self.frames = round(stream.duration * stream.time_base * self.rate_hz)
            self._kind = container.format.name.split(",")[0]
        chunk = sound_chunk(path)
        self.damaged = bool(chunk and chunk.cut_off) or (
            self._kind == "mp3" and mp3_is_cut_off(path)
        )

    def decode(self) -> Generator[Samples, None, None]:
        done = 0
        with self._open() as container:
            for block in self._blocks(container):
                done += len(block)
                yield block
        if self._kind in _EXACT_LENGTH and self.frames:
            self.damaged |= done < self.frames - _LENGTH_TOLERANCE_S * self.rate_hz

    def _blocks(self, container: InputContainer) -> Iterator[Samples]:
        shape, resampler, next_s = None, None, None
        for frame in self._frames(container):
            # Files joined end to end can change rate or channels on the way.
            own_shape = frame.format.name, frame.layout.name, frame.sample_rate
            if resampler is None or own_shape != shape:
                shape, resampler = own_shape, av.AudioResampler("flt", self._layout, self.rate_hz)
            if frame.time is not None:
                gap_s = 0 if next_s is None else frame.time - next_s
                # Silence in place of a damaged stretch keeps what follows at its time.
                if (self.damaged or self._kind == "flac") and 0.005 < gap_s < _LONGEST_FILLED_GAP_S:
                    self.damaged = True
                    yield np.zeros((round(gap_s * self.rate_hz), self.channel_count), np.float32)
                next_s = frame.time
            if next_s is not None:
                next_s += frame.samples / frame.sample_rate
            for packed in resampler.resample(frame):
                yield np.asarray(packed.to_ndarray(), np.float32).reshape(-1, self.channel_count)

    def _frames(self, container: InputContainer) -> Iterator[av.AudioFrame]:
        try:
            for packet in container.demux(container.streams.audio[0]):
                try:
                    yield from packet.decode()
                except av.FFmpegError:
                    self.damaged = True
        except av.FFmpegError:
            self.damaged = True

    @contextmanager
    def _open(self) -> Iterator[InputContainer]:
        try:
            with av.open(
                f"file:{self._path}", "r", container_options=_OPTIONS, **_LENIENT
            ) as container:
                streams = container.streams.audio
                if not streams or streams[0].codec_context is None:
                    raise self._unreadable()
                yield container
        except (av.FFmpegError, ValueError) as error:
            raise self._unreadable() from error

    def _unreadable(self) -> FileError:
        with self._path.open("rb") as file:
            is_mp4 = file.read(8)[4:] == b"ftyp"
        if is_mp4:
            return FileError(
                f"{self._path} holds no sound that can be read. An M4A that was cut off lacks its "
                "index: copy or export it again from the recorder."
            )
        return FileError(
            f"{self._path} is not audio, or is damaged at its start. Use a WAV, AIFF, CAF, FLAC, "
            "Ogg, MP3 or M4A file."
        )
