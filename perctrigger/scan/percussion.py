"""Two cues that tell drums from other rhythmic playing: thumps, and bursts of noise."""

import numpy as np
from scipy import ndimage

from perctrigger.engines.base import Samples
from perctrigger.engines.spectral.bands import band_matrix
from perctrigger.scan.excerpts import excerpts, music_power
from perctrigger.scan.spectra import RATE_HZ, running_mean, running_percentile, spectra_of

_WINDOW_FRAMES, _HOP_FRAMES = 1024, 320
_FRAME_RATE_HZ = RATE_HZ // _HOP_FRAMES
_BASS_HZ = (30, 105)
_SUSTAINED_FRAMES = 31
_BAND_BINS = 16  # 500 Hz
_BETWEEN_PARTIALS = slice(3, 8)  # of a band's bins, from the weakest
_MASKED_SHARE = 1e-5  # of the music's power: noise below this goes unheard
_BURST_FRAMES = 5
_BEFORE_BURST_FRAMES = (6, 8)
_BEAT_FRAMES = 75


def percussion(clip: Samples) -> tuple[Samples, Samples]:
    """For each step, the percussive bass's share of the energy, and the size of noise bursts."""
    spectra = np.concatenate(list(spectra_of([clip], _WINDOW_FRAMES, _HOP_FRAMES)))
    shares = spectra[:, 1:] / music_power(spectra[:, 1:], _FRAME_RATE_HZ)
    bass = shares @ band_matrix(_BASS_HZ, _WINDOW_FRAMES, RATE_HZ)[1:, 0]
    return _thumps(bass), _bursts(shares)


def _thumps(bass: Samples) -> Samples:
    bass = running_mean(bass, 2)
    percussive = np.maximum(bass - 2 * running_percentile(bass, _SUSTAINED_FRAMES), 0)
    return np.asarray(excerpts(percussive, _FRAME_RATE_HZ).mean(axis=-1))


def _bursts(shares: Samples) -> Samples:
    """A note raises its partials; a snare or a cymbal also fills the valleys between them."""
    bands = np.sort(shares.reshape(len(shares), -1, _BAND_BINS), axis=2)
    valleys = running_mean(bands[:, :, _BETWEEN_PARTIALS].mean(axis=2), _BURST_FRAMES)
    levels = np.log(valleys + _MASKED_SHARE)
    frames = np.arange(len(levels))
    before = np.max([levels[(frames - back).clip(0)] for back in _BEFORE_BURST_FRAMES], axis=0)
    rises = np.maximum(levels - before, 0)
    # Half of the whole spectrum rises, or most of the part that even a poor recording keeps.
    lower = rises[:, : rises.shape[1] // 2]
    sizes = np.stack([np.median(rises, axis=1), np.percentile(lower, 25, axis=1)], axis=1)
    # A geometric mean of each beat's largest, so that one loud burst counts for little.
    largest = np.log(ndimage.maximum_filter1d(sizes, _BEAT_FRAMES, axis=0) + 0.1).mean(axis=1)
    return np.asarray(np.exp(excerpts(largest, _FRAME_RATE_HZ).mean(axis=-1)), np.float32)
