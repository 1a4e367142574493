"""Cuts a stream into overlapping windows and takes their spectra."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from perctrigger.engines.base import Samples


class Framer:
    """Gives the same windows however the stream is split into blocks.

    Window `i` starts at sample `i * hop_frames - lead_frames`; outside the stream it is silent.
    """

    def __init__(self, window_frames: int, hop_frames: int, lead_frames: int = 0) -> None:
        self._window_frames = window_frames
        self._hop_frames = hop_frames
        self._lead_frames = lead_frames
        self._waiting = [np.zeros(lead_frames, np.float32)]
        self._waiting_frames = lead_frames

    def process(self, block: Samples) -> Samples:
        """The windows that this block completes, one a row, read-only."""
        self._waiting.append(np.array(block, np.float32))
        self._waiting_frames += len(block)
        if self._waiting_frames < self._window_frames:
            return np.zeros((0, self._window_frames), np.float32)
        samples = np.concatenate(self._waiting)
        windows = sliding_window_view(samples, self._window_frames)[:: self._hop_frames]
        self._waiting = [samples[len(windows) * self._hop_frames :].copy()]
        self._waiting_frames = len(self._waiting[0])
        return windows

    def flush(self) -> Samples:
        """End the stream: the last windows, so that there is one for each hop that was begun."""
        count = -((self._lead_frames - self._waiting_frames) // self._hop_frames)
        return self.process(np.zeros(self._window_frames, np.float32))[: max(count, 0)]


@cache
def hann(window_frames: int) -> Samples:
    """The periodic Hann window, whose copies add up to one at half overlap."""
    return np.hanning(window_frames + 1)[:-1].astype(np.float32)


def fast_length(frames: float) -> int:
    """The nearest even length with no prime factor above 5, which transforms quickly."""
    lengths = [2**a * 3**b * 5**c for a in range(1, 21) for b in range(3) for c in range(3)]
    return int(min(lengths, key=lambda length: abs(length - frames)))


def power_spectra(windows: Samples) -> Samples:
    """Hann-windowed spectra along the last axis, scaled so that the bins add up to mean power."""
    window_frames = windows.shape[-1]
    taper = hann(window_frames)
    spectra = np.fft.rfft(windows * taper)
    scale = np.float32(2 / (window_frames * float(taper @ taper)))
    return np.asarray((spectra.real**2 + spectra.imag**2) * scale, np.float32)
