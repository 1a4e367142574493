"""Finds where new sounds may begin, from the rise of power in Bark bands.

It is keen on purpose: an onset that no region explains is dropped later.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from perctrigger.engines.base import Indices, Samples
from perctrigger.engines.spectral.bands import band_matrix, bark_edges_hz
from perctrigger.engines.spectral.framing import fast_length, power_spectra

HIGHEST_HZ = 16000.0  # lossy codecs keep little above this
SILENCE = 1e-13  # a band's power in digital silence

_WINDOW_S, _HOP_S = 0.010, 0.002
# Each hop is compared with the loudest of the hops this far before it.
_NEAREST_HOPS, _FURTHEST_HOPS = 3, 10
_NOISE_PERCENTILE, _NOISE_MARGIN = 20, 0.5
_FLUTTER_DB = 4.0  # of noise in a band 100 Hz wide; wider bands are steadier
_CLIMB_HOPS = 6
_HOPS_AT_ONCE = 128  # keeps the windows in the cache
_THRESHOLD_DB = 1.0
_TOGETHER_S = 0.022  # sounds closer than this share an onset


class OnsetFinder:
    """Looks at some seconds of sound at a time."""

    def __init__(self, rate_hz: int) -> None:
        self._hop_frames = round(_HOP_S * rate_hz)
        self._window_frames = fast_length(_WINDOW_S * rate_hz)
        edges_hz = bark_edges_hz(min(HIGHEST_HZ, rate_hz / 2))
        self._bands = band_matrix(edges_hz, self._window_frames, rate_hz)
        widths_hz = np.diff(edges_hz)
        self._flutter_db = _FLUTTER_DB * np.sqrt(100 / widths_hz)
        self._weights = widths_hz**0.25 / np.sum(widths_hz**0.25)

    def find(self, samples: Samples) -> Indices:
        """The frame of each onset, in order."""
        padded = np.pad(samples, self._window_frames // 2, mode="edge")
        windows = sliding_window_view(padded, self._window_frames)[:: self._hop_frames]
        starts = range(0, len(windows), _HOPS_AT_ONCE)
        powers = np.vstack(
            [band_powers(windows[at : at + _HOPS_AT_ONCE], self._bands) for at in starts]
        )
        rises_db = self._rises_db(powers)
        overall_db = np.sqrt(rises_db**2 @ self._weights)
        reach = round(_TOGETHER_S / _HOP_S)
        around = sliding_window_view(np.pad(overall_db, reach), 2 * reach + 1)
        hops = np.flatnonzero((around.argmax(axis=1) == reach) & (overall_db > _THRESHOLD_DB))
        exact_hops = [self._halfway_hop(powers, hop, rises_db[hop]) for hop in hops.tolist()]
        return np.unique(np.round(np.multiply(exact_hops, self._hop_frames)).astype(np.intp))

    def _rises_db(self, powers: Samples) -> Samples:
        steadied = (powers + np.vstack([powers[:1], powers[:-1]])) / 2
        levels_db = decibels(steadied + _NOISE_MARGIN * noise_floor(powers))
        before = np.pad(levels_db, ((_FURTHEST_HOPS, 0), (0, 0)), mode="edge")
        peaks_db = np.max(
            [before[at : at + len(levels_db)] for at in range(_FURTHEST_HOPS - _NEAREST_HOPS + 1)],
            axis=0,
        )
        return np.asarray(np.maximum(levels_db - peaks_db - self._flutter_db, 0), np.float32)

    def _halfway_hop(self, powers: Samples, hop: int, rises_db: Samples) -> float:
        """Where the rising bands are halfway up in amplitude, which the level does not move."""
        first = max(hop - _CLIMB_HOPS, 0)
        amplitudes = np.sqrt(powers[first : hop + _CLIMB_HOPS])
        climb = (amplitudes / (amplitudes.max(axis=0) + SILENCE)) @ (rises_db * self._weights)
        top = hop - first + int(climb[hop - first :].argmax())
        bottom = int(climb[: top + 1].argmin())
        rising = np.maximum.accumulate(climb[bottom : top + 1])
        halfway = (climb[bottom] + climb[top]) / 2
        return first + bottom + float(np.interp(halfway, rising, np.arange(len(rising))))


def decibels(power: Samples) -> Samples:
    """The level of a power, finite even in digital silence."""
    return np.asarray(10 * np.log10(power + SILENCE), np.float32)


def noise_floor(powers: Samples) -> Samples:
    """Each band's power between the hits, digital silence left out."""
    sounding = powers[powers.max(axis=1) > SILENCE]
    if not len(sounding):
        return np.zeros(powers.shape[1], np.float32)
    return np.asarray(np.percentile(sounding, _NOISE_PERCENTILE, axis=0), np.float32)


def band_powers(windows: Samples, bands: Samples) -> Samples:
    """The power of each window in each band, its DC offset left out."""
    return power_spectra(windows - windows.mean(axis=-1, keepdims=True)) @ bands
