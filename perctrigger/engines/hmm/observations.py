"""From samples to the counts that the model observes, one row for each 3 ms frame.

Everything is computed from the steps between samples, so a DC offset changes nothing. A row holds
the frame's magnitude spectrum, the low bins of a longer window that ends with the frame, and last
how far these rose above the frames before.
"""

import numpy as np
from numpy.typing import NDArray

from perctrigger.engines.base import Indices, Samples
from perctrigger.engines.hmm.design import FRAME_S, Design
from perctrigger.engines.hmm.likelihood import Floats, Stream

# A 3 ms frame has bins 333 Hz apart, too coarse for a drum's pitch.
LONG_FRAMES = 4
HISTORY_FRAMES = 6  # that a row of counts looks back on
_HIGHEST_BIN = 42  # 14 kHz: lossy codecs and cheap microphones keep little above it
_BAND_EDGES = 28  # spaced evenly in log frequency; those that share a bin merge
_FULL_RISE_DB = 12.0
_RESTING_RISE = 0.02
_TINY = 1e-12


class Spectra:
    """Band magnitudes of non-overlapping frames."""

    def __init__(self, rate_hz: int, design: Design) -> None:
        self.frame_length = max(round(FRAME_S * rate_hz), 4)
        self.history_length = (LONG_FRAMES - 1) * self.frame_length
        bins = np.arange(min(_HIGHEST_BIN, int(0.46 * self.frame_length)) + 1)
        low_bins = np.arange(1, min(design.low_bins, LONG_FRAMES * bins[-1]) + 1)
        # Steps lift the treble by 6 dB an octave. Half of that is taken back.
        short = _fourier(self.frame_length, bins) / np.sqrt(bins + 0.5)
        long = _fourier(LONG_FRAMES * self.frame_length, low_bins) / np.sqrt(low_bins / LONG_FRAMES)
        self._short, self._long = short.view(np.float64), long.view(np.float64)
        edges = np.unique(np.geomspace(1, len(bins), _BAND_EDGES, endpoint=False).astype(int))
        self._first_columns = 2 * (np.concatenate([edges, len(bins) + low_bins]) - 1)
        self.band_count = len(self._first_columns)

    def magnitudes(self, steps: Floats | Samples) -> Floats:
        """(..., frames, bands) for the whole frames that follow `history_length` earlier steps."""
        frames = (steps.shape[-1] - self.history_length) // self.frame_length
        split = steps[..., : self.history_length + frames * self.frame_length]
        split = split.reshape(*steps.shape[:-1], -1, self.frame_length)
        later = [split[..., at : at + frames, :] for at in range(LONG_FRAMES)]
        windows: Floats = np.concatenate(later, axis=-1)
        rows = windows.reshape(-1, len(self._long))
        # Training gives float32, which is quicker.
        short = rows[:, self.history_length :] @ self._short.astype(rows.dtype, copy=False)
        parts = np.concatenate([short, rows @ self._long.astype(rows.dtype, copy=False)], axis=1)
        parts *= parts
        powers = np.add.reduceat(parts, self._first_columns, axis=1)
        magnitudes: Floats = np.sqrt(powers, dtype=np.float64)
        return magnitudes.reshape(*windows.shape[:-1], -1)


class Counter:
    """Turns magnitudes into counts that hardly depend on the input gain."""

    def __init__(self, floor: Floats, typical: Floats, design: Design) -> None:
        """A magnitude for each band: under `floor` no rise counts; `typical` is a usual attack."""
        self._floor = floor + _TINY
        self._typical_sum = float(((typical + _TINY) ** design.exponent).sum())
        self._design = design
        self.streams = (
            Stream(slice(0, len(floor)), design.spectrum_shape),
            Stream(slice(len(floor), None), design.rise_shape),
        )

    def counts(self, magnitudes: Floats) -> Floats:
        """(..., frames, bins) for the frames that follow `HISTORY_FRAMES` earlier ones."""
        design = self._design
        spectra = (magnitudes + _TINY) ** design.exponent
        loudest: Floats | float = self._typical_sum
        if design.levelled:
            loudest = recent_peaks(spectra.sum(axis=-1, keepdims=True))
        spectra = spectra[..., HISTORY_FRAMES:, :] * (design.spectrum_counts / loudest)

        # The frame just before may hold the start of the same attack, so it is left out.
        floored = magnitudes + self._floor
        ratios = floored[..., HISTORY_FRAMES:, :] / recent_peaks(floored, least_age=2)
        rises = np.minimum(np.log10(np.maximum(ratios, 1)) * (20 / _FULL_RISE_DB), 1)
        mean_rises = rises.sum(axis=-1, keepdims=True) / len(self._floor)
        return np.concatenate([spectra, (mean_rises + _RESTING_RISE) * design.rise_counts], -1)

    def rises(self, counts: Floats) -> Floats:
        """(frames, 1): 0 where no band rose, 1 where all rose fully."""
        return counts[:, -1:] / self._design.rise_counts - _RESTING_RISE

    def flatten_rises(self, counts: Floats) -> None:
        """Make these frames show no rise."""
        counts[:, -1] = _RESTING_RISE * self._design.rise_counts


def recent_peaks(values: Floats, least_age: int = 0) -> Floats:
    """Each frame's highest value from `least_age` to `HISTORY_FRAMES` frames back.

    `values` is (..., frames, columns). Its first `HISTORY_FRAMES` frames serve only as history.
    """
    frames, span = values.shape[-2] - HISTORY_FRAMES, HISTORY_FRAMES + 1 - least_age
    if frames == 1:  # as in the audio callback, where each numpy call counts
        return np.asarray(values[..., :span, :].max(axis=-2, keepdims=True))
    peaks = values[..., :frames, :]
    for start in range(1, span):
        peaks = np.maximum(peaks, values[..., start : start + frames, :])
    return peaks


def _fourier(length: int, bins: Indices) -> NDArray[np.complex128]:
    """DFT columns under a Tukey window, whose flat middle loses little between frames."""
    places = (np.arange(length) + 0.5) / length
    window = np.sin(np.pi / 2 * np.minimum(4 * np.minimum(places, 1 - places), 1)) ** 2
    columns: NDArray[np.complex128] = np.exp(-2j * np.pi * np.outer(places, bins))
    columns *= window[:, None] / np.sqrt(length)
    return columns
