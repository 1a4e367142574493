"""Adds the bins of power spectra up into frequency bands."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from perctrigger.engines.base import Samples


def bark(frequency_hz: ArrayLike) -> NDArray[np.float64]:
    """Zwicker's critical-band rate: about 25 bands span the range of hearing."""
    khz = np.asarray(frequency_hz, np.float64) / 1000
    return np.asarray(13 * np.arctan(0.76 * khz) + 3.5 * np.arctan((khz / 7.5) ** 2))


def bark_edges_hz(highest_hz: float) -> NDArray[np.float64]:
    """The edges of the Bark bands that end at or below `highest_hz`, starting at 0."""
    frequencies_hz = np.linspace(0, highest_hz, 4096)
    barks = bark(frequencies_hz)
    return np.interp(np.arange(int(barks[-1]) + 1), barks, frequencies_hz)


def band_matrix(edges_hz: ArrayLike, window_frames: int, rate_hz: int) -> Samples:
    """(bins, bands): `power_spectra(...) @ matrix` is the power between neighbouring edges.

    A bin that straddles an edge is shared in proportion, so a band is the same at every rate.
    """
    edges = np.asarray(edges_hz, np.float64) * window_frames / rate_hz
    centres = np.arange(window_frames // 2 + 1)[:, None]
    overlap = np.minimum(edges[1:], centres + 0.5) - np.maximum(edges[:-1], centres - 0.5)
    return np.asarray(np.maximum(overlap, 0), np.float32)
