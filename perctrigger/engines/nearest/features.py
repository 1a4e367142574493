"""Describes a hit from its segment: a stretch of what sounded before, then the window itself."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perctrigger.engines.base import Samples
from perctrigger.engines.nearest.attack import emphasis_pole

Spectra = NDArray[np.complex64]

_BEFORE_MS = 10.0  # longer than the pitch period of most voices
_LEAD_MS, _FADE_IN_MS, _BAND_LEAD_MS = 0.75, 0.5, 0.4
_WINDOW_BANDS, _HALF_BANDS = 17, 7
_TOP_HZ, _KNEE_HZ = 10000.0, 300.0
_BAND_FLOOR = 1e-3
_LARGEST_JUMP_DB = 25.0
# Even room noise jumps out of digital silence, so such a jump gets a middling figure.
_JUMP_FROM_SILENCE_DB = 12.0
_TINY = 1e-16
_DB_PER_LOG = 10 / math.log(10)


class Description(NamedTuple):
    """The features of some segments, one row each."""

    spectra: Spectra  # (segments, plain and pre-emphasised, bins)
    bands: Samples  # log shares of the energy, by band, in the window and in each half of it
    jumps_db: Samples  # the mean rise of the first half's bands over what sounded before
    levels_db: Samples


class Describer:
    """Computes every feature with one batch of FFTs, since live it is the calls that take time."""

    def __init__(self, rate_hz: int, heard_frames: int, *, with_lead: bool) -> None:
        """`heard_frames` follow the attack. A lead before it gives a shifted match its room."""

        def frames(ms: float) -> int:
            return round(ms * rate_hz / 1000)

        lead = frames(_LEAD_MS) if with_lead else 0
        window, self._before = heard_frames + lead, frames(_BEFORE_MS)
        self._heard = heard_frames
        self.segment_frames = self._before + window + 1
        # Bands need twice the window's resolution; the match takes every other bin.
        self._fft_frames = 64 * -(-window // 32)
        every_hz = np.fft.rfftfreq(self._fft_frames, 1 / rate_hz)
        self.frequencies_hz = every_hz[::2]
        poles = [[0], [emphasis_pole(rate_hz)], [emphasis_pole(rate_hz, _KNEE_HZ)]]
        self._poles = np.array(poles, np.float32)

        end = self._before + window
        whole = min(window, heard_frames + frames(_BAND_LEAD_MS))
        half, past = whole // 2, min(whole, self._before // 2)
        faded = np.minimum(1, np.arange(1, window + 1) / (min(lead, frames(_FADE_IN_MS)) + 1))
        cuts = [  # the view, the start and the taper of each transform
            (0, self._before, faded),
            (1, self._before, faded),
            (2, end - whole, _flat_top(whole)),
            (2, end - whole, _flat_top(half)),
            (2, end - half, _flat_top(half)),
            (2, self._before - past, _flat_top(past) * math.sqrt(half / past)),
            (2, self._before - 2 * past, _flat_top(past) * math.sqrt(half / past)),
        ]
        self._sources = np.zeros((len(cuts), window), np.intp)
        self._tapers = np.zeros((len(cuts), window), np.float32)
        for row, (view, start, taper) in enumerate(cuts):
            self._sources[row, : len(taper)] = view * end + start + np.arange(len(taper))
            self._tapers[row, : len(taper)] = taper

        band_hz = every_hz[every_hz <= _TOP_HZ].repeat(2)  # a real and an imaginary part each
        self._band_weights = np.hstack(
            [_triangles(band_hz, _WINDOW_BANDS), _triangles(band_hz, _HALF_BANDS)]
        ).astype(np.float32)

    def level_db(self, segment: Samples) -> float:
        """The level alone, which is far quicker than a description."""
        heard = segment[-self._heard :] - np.add.reduce(segment[: self._before]) / self._before
        return 10 * math.log10(float(heard @ heard) / self._heard + _TINY)

    def describe(self, segments: Samples) -> Description:
        """The features of each row, measured from the offset that it had before the hit."""
        count = len(segments)
        offsets = np.add.reduce(segments[:, : self._before], 1, keepdims=True) / self._before
        centred = (segments - offsets)[:, None]
        views = centred[:, :, 1:] - self._poles * centred[:, :, :-1]
        windows = views.reshape(count, -1).take(self._sources, 1) * self._tapers
        spectra = np.fft.rfft(windows, self._fft_frames)
        parts = spectra.view(np.float32)[:, 2:, : len(self._band_weights)]
        energies = np.square(parts) @ self._band_weights + _TINY
        whole, coarse = energies[:, 0, :_WINDOW_BANDS], energies[:, 1:, _WINDOW_BANDS:]
        shares = np.concatenate((whole, coarse[:, 0], coarse[:, 1]), 1)
        shares /= np.add.reduce(whole, 1, keepdims=True)
        before = np.maximum(coarse[:, 2], coarse[:, 3])
        jumps = np.maximum(coarse[:, 0] / before, 1)
        jumps[before < 2 * _TINY] = 10 ** (_JUMP_FROM_SILENCE_DB / 10)
        np.log(np.minimum(jumps, 10 ** (_LARGEST_JUMP_DB / 10)), jumps)
        heard = views[:, 0, -self._heard :]
        return Description(
            spectra[:, :2, ::2],
            np.log(shares + _BAND_FLOOR),
            np.add.reduce(jumps, 1) * (_DB_PER_LOG / _HALF_BANDS),
            _DB_PER_LOG * np.log(np.vecdot(heard, heard) / self._heard + _TINY),
        )


def _flat_top(frames: int) -> NDArray[np.float64]:
    return np.asarray(np.minimum(1, 2 * np.sin(np.pi * (np.arange(frames) + 0.5) / frames)) ** 2)


def _triangles(frequencies_hz: NDArray[np.floating], count: int) -> NDArray[np.float64]:
    """Overlapping bands, even below the knee and logarithmic above it: (bins, count)."""
    centres_hz = np.geomspace(_KNEE_HZ, _TOP_HZ + _KNEE_HZ, count) - _KNEE_HZ
    return np.stack([np.interp(frequencies_hz, centres_hz, peak) for peak in np.eye(count)], 1)
