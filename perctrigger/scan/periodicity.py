"""Heittola and Klapuri's detector: with drums, the noise in music repeats."""

import numpy as np
from scipy import fft, ndimage

from perctrigger.engines.base import Samples
from perctrigger.engines.spectral.residual import noise_residual
from perctrigger.scan.excerpts import excerpts, music_power
from perctrigger.scan.spectra import RATE_HZ, band_powers, mel_bands

_WINDOW_FRAMES, _HOP_FRAMES = 320, 160
_FRAME_RATE_HZ = RATE_HZ // _HOP_FRAMES
_BAND_COUNT = 16
# Other instruments crowd the middle bands.
_BAND_WEIGHTS = (0.01 + 0.99 * np.linspace(-1, 1, _BAND_COUNT) ** 2).astype(np.float32)
_RISE_FRAMES = 6
_LAGS = np.arange(60 * _FRAME_RATE_HZ // 120, 60 * _FRAME_RATE_HZ // 35 + 1)  # 120 to 35 BPM
_RIPPLE_LAGS, _TREND_LAGS = 3, 61
_TRANSFORM_FRAMES = 1024  # an excerpt and the longest lag fit without wrapping round


def mel_powers(samples: Samples) -> Samples:
    """(frames, bands) in windows of 10 ms."""
    return band_powers(samples, _HOP_FRAMES, mel_bands(_BAND_COUNT, _WINDOW_FRAMES))


def periodicity(clip: Samples) -> Samples:
    """For each step, how strongly the band-energy ratios of the noise residual repeat.

    The paper divides by each frame's own energy, which makes faint noise count as much as a drum.
    Here the divisor is the whole music's energy, and only rises are correlated.
    """
    ratios = mel_powers(noise_residual(clip, RATE_HZ)) / music_power(
        mel_powers(clip), _FRAME_RATE_HZ
    )
    loudness = ratios**0.25
    earlier = loudness[np.maximum(np.arange(len(loudness)) - _RISE_FRAMES, 0)]
    return summary_peak(np.maximum(loudness - earlier, 0))


def summary_peak(features: Samples) -> Samples:
    """For each step, the peak of the weighted and enhanced summary autocorrelation."""
    around = excerpts(features, _FRAME_RATE_HZ)
    spectra = fft.rfft(around - around.mean(axis=-1, keepdims=True), _TRANSFORM_FRAMES)
    summary = fft.irfft(_BAND_WEIGHTS @ (spectra.real**2 + spectra.imag**2)) / around.shape[-1]
    summary = ndimage.uniform_filter1d(summary, _RIPPLE_LAGS)
    summary -= ndimage.uniform_filter1d(summary, _TREND_LAGS)
    # Copies stretched twice and three times lend a beat the peaks of its subdivisions.
    enhanced = sum(summary[:, np.round(_LAGS / stretch).astype(int)] for stretch in (1, 2, 3))
    return np.asarray(np.max(enhanced, axis=1).clip(0), np.float32)
