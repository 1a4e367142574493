"""Fourier transforms as small matrices.

A matrix takes any frequencies, so bins are the same in hertz at every sample rate, and for so few
bins it is quicker than an FFT.
"""

import numpy as np
from numpy.typing import NDArray

from perctrigger.engines.base import Flags, Samples

Reals = NDArray[np.float64]


def bin_frequencies(window_ms: float, low_hz: float, high_hz: float, rate_hz: int) -> Reals:
    """The DFT bins of a window within a band."""
    every_hz = np.arange(0, rate_hz / 2, 1000 / window_ms, dtype=np.float64)
    return every_hz[within(every_hz, low_hz, high_hz)]


def within(frequencies_hz: Reals, low_hz: float, high_hz: float) -> Flags:
    """Which lie in the band; the nearest one if none does."""
    inside = (frequencies_hz >= low_hz - 1e-6) & (frequencies_hz <= high_hz + 1e-6)
    if not inside.any():
        inside[np.abs(frequencies_hz - low_hz).argmin()] = True
    return inside


def fourier_basis(frequencies_hz: Reals, window: Reals, rate_hz: int) -> Samples:
    """Columns that give every bin's real part, then every imaginary part.

    A sinusoid of amplitude 1 has magnitude 1 in its bin.
    """
    phases = np.outer(np.arange(len(window)), 2 * np.pi * frequencies_hz / rate_hz)
    waves = np.hstack([np.cos(phases), -np.sin(phases)])
    return np.asarray(waves * (2 * window / window.sum())[:, None], np.float32)


def hann(frames: int) -> Reals:
    """A Hann window with no wasted zeros at its ends."""
    return np.sin(np.pi * (np.arange(frames) + 0.5) / frames) ** 2
