"""From samples to the peaks that may be knocks: percussion enhancement, novelty, threshold."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from perctrigger.engines.base import Flags, Indices, Samples
from perctrigger.scan.options import KnockOptions, Novelty
from perctrigger.scan.spectra import (
    RATE_HZ,
    SILENT_POWER,
    Curve,
    at_analysis_rate,
    mel_bands,
    running_mean,
    running_percentile,
    spectra_of,
    with_context,
)

_WINDOW_FRAMES = 512
_HOP_FRAMES = 128
FRAME_RATE_HZ = RATE_HZ // _HOP_FRAMES
_BAND_COUNT = 40
# 52 ms: longer than a knock's attack and shorter than a syllable, which so counts as sustained.
_ACROSS_TIME_FRAMES = 13
_ACROSS_BANDS = 3
_RISE_FRAMES = 3
_NOISE_LEVEL = 0.3
_CHUNK_FRAMES = 8 * FRAME_RATE_HZ
_MARGIN_FRAMES = 2 * FRAME_RATE_HZ
_LOUD_SHARE = 0.1  # of a band's loud moments joins its background, which hides a speaker's clicks
_RANGE = 1e-6  # power this far below the loudest nearby is inaudible beside it
_THRESHOLD_FRAMES = 4 * FRAME_RATE_HZ + 1
_SPREAD_PERCENT = 80  # low enough for the knocks themselves to stay above it
_LEAST_SPREAD = 0.02  # about that of steady noise
WEAKEST_PEAK = 3.0
_PEAK_FRAMES = 15
_PEAK_DELAY_FRAMES = 2  # the curve peaks this long after an attack
_ATTACK_FRAMES = 5
_AFTER_ATTACK_FRAMES = 16


class Peaks(NamedTuple):
    """Sudden sounds, in order of time. Logarithms are natural."""

    times_s: Curve
    strengths: Curve  # on the detection curve
    swells: Curve  # log of the power 70 ms later over the attack's: a vowel follows a consonant
    timbres: Curve  # (peaks, bands): the attack's log spectrum, less its mean

    def chosen(self, flags: Flags) -> "Peaks":
        """Those that are flagged."""
        return Peaks(*(column[flags] for column in self))


def find_peaks(
    blocks: Iterable[Samples], rate_hz: int, options: KnockOptions
) -> tuple[Samples, Peaks]:
    """The detection curve and its peaks, neither of which depends on the recording's gain.

    The curve is the novelty above its running median, in units of its usual spread at that time.
    """
    bands = mel_bands(_BAND_COUNT, _WINDOW_FRAMES)
    spectra = spectra_of(at_analysis_rate(blocks, rate_hz), _WINDOW_FRAMES, _HOP_FRAMES)
    chunks = with_context((piece @ bands for piece in spectra), _CHUNK_FRAMES, _MARGIN_FRAMES)
    curves = [np.zeros(0, np.float32)]
    found = [Peaks(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros((0, _BAND_COUNT)))]
    for number, (powers, kept) in enumerate(chunks):
        usual, loud = np.percentile(powers, [50, 90], axis=0).astype(np.float32)
        background = usual + _LOUD_SHARE * loud + _RANGE * powers.max() + SILENT_POWER
        contrast = running_mean(powers / background, 2).clip(1e-6)
        if options.enhance:
            contrast = _percussive(contrast)
        curve = _thresholded(_CURVES[options.novelty](np.log1p(contrast)))
        frames = _peak_frames(curve, kept)
        attacks = number * _CHUNK_FRAMES + frames - kept.start - _PEAK_DELAY_FRAMES
        times_s = attacks.clip(0) / FRAME_RATE_HZ
        strengths = curve[frames].astype(np.float64)
        found.append(Peaks(times_s, strengths, *_described(powers, background, frames)))
        curves.append(curve[kept])
    return np.concatenate(curves), Peaks(*map(np.concatenate, zip(*found, strict=True)))


def _percussive(contrast: Samples) -> Samples:
    """FitzGerald's median-filter mask. What it leaves is measured against what is sustained."""
    sustained = running_percentile(contrast, _ACROSS_TIME_FRAMES)
    broadband = running_percentile(contrast, _ACROSS_BANDS, axis=1)
    wiener_mask = broadband**2 / (broadband**2 + sustained**2)
    return np.asarray(contrast * wiener_mask / (sustained + 1))


def _earlier(values: Samples) -> Samples:
    return values[np.maximum(np.arange(len(values)) - _RISE_FRAMES, 0)]


def _spectral_difference(levels: Samples) -> Samples:
    return np.asarray(np.maximum(levels - _earlier(levels), 0).mean(axis=1))


def _high_frequency_content(levels: Samples) -> Samples:
    return np.asarray(np.average(levels, axis=1, weights=np.arange(_BAND_COUNT) + 1), np.float32)


def _measure_of_transient(levels: Samples) -> Samples:
    # HFC(t) / HFC(t - 1) * HFC(t) / energy(t). Levels are logarithms, so growth is a difference.
    content = _high_frequency_content(levels)
    brightness = (content + _NOISE_LEVEL) / (levels.mean(axis=1) + _NOISE_LEVEL)
    return np.asarray((content - _earlier(content)) * brightness)


_CURVES = {
    Novelty.DIFFERENCE: _spectral_difference,
    Novelty.HFC: _high_frequency_content,
    Novelty.TRANSIENT: _measure_of_transient,
}


def _thresholded(novelty: Samples) -> Samples:
    median = running_percentile(novelty, _THRESHOLD_FRAMES)
    spread = running_percentile(novelty, _THRESHOLD_FRAMES, _SPREAD_PERCENT) - median
    return np.asarray(np.maximum(novelty - median, 0) / np.maximum(spread, _LEAST_SPREAD))


def _peak_frames(curve: Samples, kept: slice) -> Indices:
    highest = ndimage.maximum_filter1d(curve, _PEAK_FRAMES)
    is_peak = (curve == highest) & (curve > WEAKEST_PEAK)
    return np.asarray(kept.start + np.flatnonzero(is_peak[kept]))


def _described(powers: Samples, background: Samples, frames: Indices) -> tuple[Curve, Curve]:
    coming = running_mean(powers, _ATTACK_FRAMES, origin=-(_ATTACK_FRAMES // 2)) + background
    attacks = coming[frames]
    later = coming[np.minimum(frames + _AFTER_ATTACK_FRAMES, len(powers) - 1)]
    spectra = np.log(attacks)
    return np.log(later.sum(axis=1) / attacks.sum(axis=1)), spectra - spectra.mean(axis=1)[:, None]
