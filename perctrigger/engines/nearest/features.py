"""Describes a hit from its segment: a stretch of what sounded before, then the window itself."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perctrigger.engines.base import Samples
from perctrigger.engines.nearest.attack import emphasis_pole

Spectra = NDArray[np.complex64]

_BEFORE_MS = 8.0
_FADE_IN_MS = 0.5
_BAND_COUNT, _TOP_HZ, _BAND_KNEE_HZ = 12, 10000.0, 300.0
_BAND_FLOOR = 1e-3
_TINY = 1e-20


class Description(NamedTuple):
    """The features of some segments, one row each."""

    spectra: Spectra  # (segments, plain and pre-emphasised, bins)
    bands: Samples  # log shares of the energy, by band, in the window and in each half of it
    powers: Samples  # (segments, plain and pre-emphasised, before and in the window)


class Describer:
    """Computes every feature with one batch of FFTs."""

    def __init__(self, rate_hz: int, heard_frames: int, lead_ms: float) -> None:
        """`heard_frames` follow the attack; `lead_ms` before it give a shifted match its room."""
        lead = round(lead_ms * rate_hz / 1000)
        self.window_frames = heard_frames + lead
        self._before = round(_BEFORE_MS * rate_hz / 1000)
        self.segment_frames = self._before + self.window_frames
        self._fft_frames = 64 * -(-self.window_frames // 32)
        every_hz = np.fft.rfftfreq(self._fft_frames, 1 / rate_hz)
        self.frequencies_hz = every_hz[::2]
        self._pole = np.float32(emphasis_pole(rate_hz))
        self._band_pole = np.float32(emphasis_pole(rate_hz, _BAND_KNEE_HZ))

        banded = min(self.window_frames, heard_frames + round(0.0004 * rate_hz))
        self._tapers = np.zeros((5, self.window_frames), np.float32)
        fade = min(lead, round(_FADE_IN_MS * rate_hz / 1000))
        self._tapers[:2] = np.minimum(1, np.arange(1, self.window_frames + 1) / (fade + 1))
        self._tapers[2, -banded:] = _flat_top(banded)
        self._tapers[3, -banded:][: banded // 2] = _flat_top(banded // 2)
        self._tapers[4, -(banded // 2) :] = _flat_top(banded // 2)

        self._band_bins = int(np.count_nonzero(every_hz <= _TOP_HZ))
        counts = (_BAND_COUNT, _BAND_COUNT // 2, _BAND_COUNT // 2)
        self._band_weights = np.zeros((3, self._band_bins, 2, sum(counts) + 3), np.float32)
        for part, count in enumerate(counts):
            first = sum(counts[:part]) + part
            triangles = _triangles(every_hz[: self._band_bins], count)
            self._band_weights[part, :, :, first : first + count + 1] = triangles[:, None]
        self._band_weights = self._band_weights.reshape(6 * self._band_bins, -1)
        self._averages = np.zeros((self.segment_frames - 1, 2), np.float32)
        self._averages[: self._before - 1, 0] = 1 / (self._before - 1)
        self._averages[-heard_frames:, 1] = 1 / heard_frames

    def views(self, segments: Samples) -> Samples:
        """The segments as they are and pre-emphasised, less the offset they had before the hit."""
        offsets = np.add.reduce(segments[:, : self._before], 1, keepdims=True) / self._before
        centred = segments - offsets
        views = np.empty((len(segments), 3, self.segment_frames - 1), np.float32)
        views[:, 0] = centred[:, 1:]
        np.subtract(centred[:, 1:], self._pole * centred[:, :-1], views[:, 1])
        np.subtract(centred[:, 1:], self._band_pole * centred[:, :-1], views[:, 2])
        return views

    def describe(self, segments: Samples) -> Description:
        """The features of each row."""
        views = self.views(segments)
        windows = views[:, (0, 1, 2, 2, 2), -self.window_frames :] * self._tapers
        spectra = np.fft.rfft(windows, self._fft_frames)
        parts = np.ascontiguousarray(spectra[:, 2:, : self._band_bins]).view(np.float32)
        energies = np.square(parts).reshape(len(segments), -1) @ self._band_weights
        energies /= np.add.reduce(energies[:, : _BAND_COUNT + 1], 1, keepdims=True) + _TINY
        energies += _BAND_FLOOR
        powers = np.square(views[:, :2]) @ self._averages + _TINY
        return Description(spectra[:, :2, ::2], np.log(energies), powers)


def _flat_top(frames: int) -> NDArray[np.float64]:
    return np.asarray(np.minimum(1, 2 * np.sin(np.pi * (np.arange(frames) + 0.5) / frames)) ** 2)


def _triangles(frequencies_hz: NDArray[np.floating], count: int) -> NDArray[np.float64]:
    """Overlapping bands, even below the knee and logarithmic above it: (bins, count + 1)."""
    centres_hz = np.geomspace(_BAND_KNEE_HZ, _TOP_HZ + _BAND_KNEE_HZ, count + 1) - _BAND_KNEE_HZ
    return np.stack([np.interp(frequencies_hz, centres_hz, peak) for peak in np.eye(count + 1)], 1)
