"""The noise residual of a sinusoidal model: what is left of music without its steady partials.

Spectral peaks are joined from window to window into tracks. Each peak of a track that lasts is
resynthesised with its frequency, amplitude and phase, and subtracted in the time domain. Drums
are short or noisy, so most of their sound stays.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from perctrigger.engines.base import Flags, Indices, Samples
from perctrigger.engines.spectral.framing import fast_length, hann

_WINDOW_S = 0.046  # hopped by half
_HIGHEST_PARTIAL_HZ = 8000.0  # above this, peaks are mostly cymbals
_SHORTEST_TRACK_HOPS = 6
_LARGEST_GLIDE_BINS = 0.5  # in one hop
_LARGEST_STEP = 2.0  # amplitude ratio in one hop
_LOBE = np.arange(-2, 3)  # the bins under a Hann window's main lobe

_Spectra = NDArray[np.complexfloating]


def noise_residual(
    samples: Samples,
    rate_hz: int,
    window_s: float = _WINDOW_S,
    shortest_track_hops: int = _SHORTEST_TRACK_HOPS,
) -> Samples:
    """The residual of a clip short enough to hold in memory many times over.

    A shorter window smears attacks less, but tells low partials apart less well.
    """
    if not len(samples):
        return samples
    hop_frames = _hop_frames(rate_hz, window_s)
    padded = np.pad(samples, (hop_frames, hop_frames + -len(samples) % hop_frames))
    windows = sliding_window_view(padded, 2 * hop_frames)[::hop_frames]
    bin_count = min(hop_frames, round(_HIGHEST_PARTIAL_HZ * 2 * hop_frames / rate_hz))
    spectra = np.fft.rfft(windows * hann(2 * hop_frames))[:, :bin_count]
    partials = np.fft.irfft(_steady_partials(spectra, shortest_track_hops), 2 * hop_frames)
    overlapped = partials[:-1, hop_frames:] + partials[1:, :hop_frames]
    return np.asarray(samples - overlapped.ravel()[: len(samples)], np.float32)


def _hop_frames(rate_hz: int, window_s: float) -> int:
    return fast_length(window_s * rate_hz) // 2


def _steady_partials(spectra: _Spectra, shortest_track_hops: int) -> _Spectra:
    """The spectra of the sinusoids alone."""
    magnitudes = np.abs(spectra)
    inner = magnitudes[:, 2:-2]
    hops, bins = np.nonzero((inner > magnitudes[:, 1:-3]) & (inner >= magnitudes[:, 3:-1]))
    bins = bins + 2
    below, peak, above = (magnitudes[hops, bins + step] for step in (-1, 0, 1))
    offsets = 2 * (above - below) / (below + 2 * peak + above)  # exact for a Hann window
    lasting = _in_lasting_track(
        hops, bins, bins + offsets, peak, magnitudes.shape, shortest_track_hops
    )
    hops, lobes = hops[lasting, None], bins[lasting, None] + _LOBE
    distances = _LOBE - offsets[lasting, None]
    shapes = np.sinc(distances) + (np.sinc(distances - 1) + np.sinc(distances + 1)) / 2
    shapes *= (-1.0) ** _LOBE
    amplitudes = (spectra[hops, lobes] * shapes).sum(axis=1) / (shapes**2).sum(axis=1)
    partials = np.zeros_like(spectra)
    for column in range(len(_LOBE)):
        partials[hops[:, 0], lobes[:, column]] += amplitudes * shapes[:, column]
    return partials


def _in_lasting_track(
    hops: Indices,
    bins: Indices,
    exact_bins: NDArray[np.float64],
    amplitudes: Samples,
    shape: tuple[int, ...],
    shortest_track_hops: int,
) -> Flags:
    """Which peaks continue, in frequency and amplitude, for long enough to be a partial."""
    nowhere = len(hops)
    peak_at = np.full((shape[0] + 2, shape[1]), nowhere)
    peak_at[hops + 1, bins] = np.arange(nowhere)
    their_bins, their_amplitudes = np.append(exact_bins, np.inf), np.append(amplitudes, 0)
    track_hops = np.ones(nowhere, np.intp)
    for direction in (-1, 1):
        following = np.full(nowhere + 1, nowhere)
        for step in (-1, 1, 0):
            other = peak_at[hops + 1 + direction, bins + step]
            fits = (
                (np.abs(their_bins[other] - exact_bins) < _LARGEST_GLIDE_BINS)
                & (their_amplitudes[other] < amplitudes * _LARGEST_STEP)
                & (amplitudes < their_amplitudes[other] * _LARGEST_STEP)
            )
            following[:-1][fits] = other[fits]
        reached = following[:-1]
        for _ in range(shortest_track_hops - 1):
            track_hops += reached != nowhere
            reached = following[reached]
    return track_hops >= shortest_track_hops
