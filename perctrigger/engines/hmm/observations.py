"""From samples to the counts that the model observes, one row for each 3 ms frame.

Everything is computed from the steps between samples, so a DC offset changes nothing. A row holds
the frame's magnitude spectrum, the low bins of a longer window that ends with the frame, and last
how far these rose above the frames before.
"""

import numpy as np

from perctrigger.engines.hmm.design import FRAME_S, Design
from perctrigger.engines.hmm.likelihood import Floats, Stream

# A 3 ms frame has bins 333 Hz apart, too coarse for a drum's pitch.
LONG_FRAMES = 4
_TINY = 1e-12


class Spectra:
    """Band magnitudes of non-overlapping frames."""

    def __init__(self, rate_hz: int, design: Design) -> None:
        self.frame_length = max(round(FRAME_S * rate_hz), 4)
        self.history_length = (LONG_FRAMES - 1) * self.frame_length
        bins = np.arange(min(round(design.top_hz * FRAME_S), int(0.46 * self.frame_length)) + 1)
        low_bins = np.arange(1, min(design.low_bins, 3 * bins[-1]) + 1)
        short = _basis(self.frame_length, bins) * (bins + 0.5) ** -design.tilt
        long = _basis(LONG_FRAMES * self.frame_length, low_bins)
        long *= (low_bins / LONG_FRAMES) ** -design.tilt
        basis = np.hstack([np.pad(short, ((self.history_length, 0), (0, 0))), long])
        self._basis = np.ascontiguousarray(basis).view(np.float64)
        edges = np.unique(np.geomspace(1, len(bins), design.bands, endpoint=False).astype(int)) - 1
        self._edges = np.concatenate([edges, len(bins) + np.arange(len(low_bins))])
        self.band_count = len(self._edges)
        self.short_count = len(edges)

    def magnitudes(self, steps: Floats) -> Floats:
        """(..., frames, bands) for the whole frames that follow `history_length` earlier steps."""
        frames = (steps.shape[-1] - self.history_length) // self.frame_length
        split = steps[..., : self.history_length + frames * self.frame_length]
        split = split.reshape(*steps.shape[:-1], -1, self.frame_length)
        windows = np.concatenate([split[..., at : at + frames, :] for at in range(LONG_FRAMES)], -1)
        parts = windows.reshape(-1, len(self._basis)) @ self._basis
        parts *= parts
        magnitudes: Floats = np.sqrt(np.add.reduceat(parts, 2 * self._edges, axis=1))
        return magnitudes.reshape(*windows.shape[:-1], -1)


class Counter:
    """Turns magnitudes into counts that hardly depend on the input gain."""

    def __init__(self, floor: Floats, short_count: int, design: Design) -> None:
        """A rise that stays under `floor`, a magnitude for each band, does not count."""
        self._floor = floor + _TINY
        self._design = design
        self.history_frames = history_frames(design)
        self.streams = (
            Stream(slice(0, len(floor)), design.spectrum_shape),
            Stream(slice(len(floor), None), design.rise_shape),
        )
        weights = np.where(np.arange(len(floor)) < short_count, 1, design.rise_low)
        self._rise_weights = weights / weights.sum()
        self.no_rise = design.rise_counts * design.rise_base

    def counts(self, magnitudes: Floats) -> Floats:
        """(..., frames, bins) for the frames that follow `history_frames` earlier ones."""
        design = self._design
        now = magnitudes[..., self.history_frames :, :]
        counts = np.empty((*now.shape[:-1], now.shape[-1] + 1))

        spectra = (
            magnitudes + design.rel * magnitudes.mean(-1, keepdims=True) + _TINY
        ) ** design.exponent
        loudest = self._peak(spectra.sum(axis=-1, keepdims=True), 0, design.peak_frames)
        counts[..., :-1] = spectra[..., self.history_frames :, :] * (
            design.spectrum_counts / loudest
        )

        before = self._peak(magnitudes, design.rise_gap + 1, design.rise_span)
        rises = np.log10((now + self._floor) / (before + self._floor)) * (20 / design.rise_clip_db)
        rises = np.minimum(np.maximum(rises, 0), 1)
        counts[..., -1] = rises @ self._rise_weights * design.rise_counts + self.no_rise
        return counts

    def _peak(self, values: Floats, age: int, span: int) -> Floats:
        """For each frame after the history, the highest of `span` values from `age` frames back."""
        first, end = self.history_frames - age, values.shape[-2] - age
        peak = values[..., first:end, :]
        for back in range(1, span):
            peak = np.maximum(peak, values[..., first - back : end - back, :])
        return peak


def history_frames(design: Design) -> int:
    return max(design.rise_gap + design.rise_span, design.peak_frames)


def _basis(length: int, bins: np.ndarray) -> np.ndarray:
    """DFT columns under a Tukey window, whose flat middle loses little between frames."""
    places = (np.arange(length) + 0.5) / length
    window = np.sin(np.pi / 2 * np.minimum(4 * np.minimum(places, 1 - places), 1)) ** 2
    return np.exp(-2j * np.pi * np.outer(places, bins)) * window[:, None] / np.sqrt(length)
