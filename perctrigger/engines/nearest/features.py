"""Describes a hit from its segment: a stretch of what sounded before, then the window itself.

Live, the caches are cold and each numpy call costs more than its arithmetic. So every linear step
is folded into a few matrices, which serve one segment or a stack of them alike.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perctrigger.engines.base import Samples
from perctrigger.engines.nearest.attack import emphasis_pole
from perctrigger.engines.nearest.fourier import Reals, bin_frequencies, fourier_basis

Spectra = NDArray[np.complex64]

_PAST_MS = 5.0  # two of these come before the window: more than the pitch period of most voices
_LEAD_MS, _FADE_IN_MS, _BAND_LEAD_MS = 0.75, 0.5, 0.4
_WINDOW_BANDS, _HALF_BANDS = 17, 7
_BANDS = _WINDOW_BANDS + 2 * _HALF_BANDS
_TOP_HZ, _KNEE_HZ, _FINE_BELOW_HZ = 10000.0, 300.0, 1200.0
_BAND_FLOOR = 1e-3
_LARGEST_JUMP_DB = 25.0
# Even room noise jumps out of digital silence, so such a jump gets a middling figure.
_JUMP_FROM_SILENCE_DB = 12.0
_TINY = np.float32(1e-16)
_SILENT_LOG = math.log(2e-16)
_DB_PER_LOG = 10 / math.log(10)
# After the floored bands, the logs hold these energies.
_TOTAL, _NORMS = _BANDS, slice(_BANDS + 1, _BANDS + 3)
_FIRST_HALF, _OLDER_PAST, _NEWER_PAST = (
    slice(_BANDS + 3 + part * _HALF_BANDS, _BANDS + 3 + (part + 1) * _HALF_BANDS)
    for part in range(3)
)


class Description(NamedTuple):
    """The features of a segment, or of each in a stack."""

    spectra: Spectra  # (..., plain and pre-emphasised, bins)
    logs: Samples  # of energies; `logs @ TO_BANDS` gives the band features


def _to_bands() -> Samples:
    matrix = np.eye(_NEWER_PAST.stop, _BANDS, dtype=np.float32)
    matrix[_TOTAL] = -1
    return matrix


# The log shares of the energy, by band, in the window and in each half of it.
TO_BANDS = _to_bands()


class Describer:
    """Spectra within one band, and band energies, at one rate and window length."""

    def __init__(
        self, rate_hz: int, heard_frames: int, band_hz: tuple[float, float], *, with_lead: bool
    ) -> None:
        """`heard_frames` follow the attack. A lead before it gives a shifted match its room."""

        def frames(ms: float) -> int:
            return round(ms * rate_hz / 1000)

        lead, self._past = frames(_LEAD_MS) if with_lead else 0, frames(_PAST_MS)
        window = heard_frames + lead
        self._heard, self._window = heard_frames, window
        self.segment_frames = 2 * self._past + window
        self.past_frames = 2 * self._past

        self.frequencies_hz = bin_frequencies(1000 * window / rate_hz, *band_hz, rate_hz)
        faded = np.minimum(1, np.arange(window) / (min(lead, frames(_FADE_IN_MS)) + 1))
        plain = _interleaved(fourier_basis(self.frequencies_hz, faded, rate_hz))
        # The bin at 0 Hz has no mirror image, so it carries half the weight.
        plain[:, self.frequencies_hz.repeat(2) == 0] *= math.sqrt(0.5)
        whole = min(window, heard_frames + frames(_BAND_LEAD_MS))
        whole_basis, whole_weights = _band_transform(whole, _WINDOW_BANDS, rate_hz)
        half_basis, half_weights = _band_transform(whole // 2, _HALF_BANDS, rate_hz)
        self._past_basis, past_weights = _band_transform(self._past, _HALF_BANDS, rate_hz)
        bases = [
            plain,
            _emphasised(plain, emphasis_pole(rate_hz)),
            np.pad(whole_basis, ((window - whole, 0), (0, 0))),
            np.pad(half_basis, ((window - whole, whole - whole // 2), (0, 0))),
            np.pad(half_basis, ((window - whole // 2, 0), (0, 0))),
        ]
        self._basis = np.hstack(bases)
        self._spectra_columns = 2 * plain.shape[1]
        past_weights = past_weights * (whole // 2) / self._past
        self._weights = _sums(plain.shape[1], whole_weights, half_weights, past_weights)

    def level_db(self, segment: Samples) -> float:
        """The mean power of one segment's window."""
        heard = segment[-self._heard :]
        return 10 * math.log10(float(heard.dot(heard)) / self._heard + 1e-16)

    def describe(self, segments: Samples) -> Description:
        """The features of one segment without its background, or of a stack of them."""
        stack = segments.shape[:-1]
        parts = segments[..., -self._window :] @ self._basis
        pasts = segments[..., : -self._window].reshape(*stack, 2, -1) @ self._past_basis
        squares = np.concatenate((parts, pasts.reshape(*stack, -1)), -1)
        squares *= squares
        spectra = parts[..., : self._spectra_columns].view(np.complex64)
        return Description(spectra.reshape(*stack, 2, -1), np.log(squares @ self._weights + _TINY))


def squared_norms(logs: list[float]) -> list[float]:
    """Of the plain and the pre-emphasised spectrum."""
    return [math.exp(log) for log in logs[_NORMS]]


def jump_db(logs: list[float]) -> float:
    """The mean rise of the first half's bands over what sounded before."""
    total_db = 0.0
    for now, before in zip(
        logs[_FIRST_HALF], map(max, logs[_OLDER_PAST], logs[_NEWER_PAST]), strict=True
    ):
        if before < _SILENT_LOG:
            total_db += _JUMP_FROM_SILENCE_DB
        elif now > before:
            total_db += min(_DB_PER_LOG * (now - before), _LARGEST_JUMP_DB)
    return total_db / _HALF_BANDS


def _interleaved(basis: Samples) -> Samples:
    """Each real part beside its imaginary part, as complex numbers are stored."""
    return np.stack(np.hsplit(basis, 2), 2).reshape(len(basis), -1)


def _emphasised(basis: Samples, pole: float) -> Samples:
    """The same transform of the pre-emphasised signal. The first row must be next to zero."""
    tilted = basis.copy()
    tilted[:-1] -= np.float32(pole) * basis[1:]
    return tilted


def _band_transform(frames: int, count: int, rate_hz: int) -> tuple[Samples, Reals]:
    """A basis, and the weights that sum its squared outputs into the energies of the bands.

    The bands overlap, and are even below the knee and logarithmic above it.
    """
    step_hz = rate_hz / frames
    every_hz = np.arange(0, min(_TOP_HZ, rate_hz / 2), step_hz / 2)
    frequencies_hz = every_hz[(every_hz < _FINE_BELOW_HZ) | (np.arange(len(every_hz)) % 2 == 0)]
    taper = np.minimum(1, 2 * np.sin(np.pi * np.arange(frames) / frames)) ** 2
    basis = fourier_basis(frequencies_hz, taper, rate_hz) * np.float32(taper.sum())
    centres_hz = np.geomspace(_KNEE_HZ, _TOP_HZ + _KNEE_HZ, count) - _KNEE_HZ
    triangles = np.stack([np.interp(frequencies_hz, centres_hz, peak) for peak in np.eye(count)], 1)
    weights = triangles * np.gradient(frequencies_hz)[:, None] / rate_hz
    return _emphasised(basis, emphasis_pole(rate_hz, _KNEE_HZ)), np.vstack([weights, weights])


def _sums(view_columns: int, whole: Reals, half: Reals, past: Reals) -> Samples:
    """The matrix from every squared output to the energies behind the logs."""
    sizes = [view_columns, view_columns, len(whole), len(half), len(half), len(past), len(past)]
    matrix = np.zeros((sum(sizes), _NEWER_PAST.stop), np.float32)
    plain, emphasised, window, first, second, older, newer = np.vsplit(
        matrix, np.cumsum(sizes[:-1])
    )
    plain[:, _NORMS.start] = emphasised[:, _NORMS.start + 1] = 1
    window[:, :_WINDOW_BANDS] = whole
    window[:, _TOTAL] = whole.sum(1)
    window[:, :_BANDS] += _BAND_FLOOR * whole.sum(1, keepdims=True)
    first[:, _WINDOW_BANDS:][:, :_HALF_BANDS] = first[:, _FIRST_HALF] = half
    second[:, _BANDS - _HALF_BANDS : _BANDS] = half
    older[:, _OLDER_PAST] = newer[:, _NEWER_PAST] = past
    return matrix
