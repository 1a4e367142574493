"""The nearest-neighbour match: unit spectra compared by the modulus of their inner product."""

import math
from typing import NamedTuple

import numpy as np

from perctrigger.engines.base import Samples
from perctrigger.engines.nearest.features import Spectra
from perctrigger.engines.nearest.fourier import Reals

_SHIFT_STEP_MS, _MOST_SHIFTS_EACH_WAY = 0.17, 7


class Band(NamedTuple):
    """The bins that are matched. Those above `complex_to_hz` lose their phase."""

    low_hz: float
    high_hz: float
    complex_to_hz: float = math.inf


class Templates:
    """The training hits' spectra in both views. A shift in time is a turn of each bin's phase."""

    def __init__(
        self, spectra: Spectra, frequencies_hz: Reals, complex_to_hz: float, shift_ms: float
    ) -> None:
        self._complex_bins = int(np.count_nonzero(frequencies_hz <= complex_to_hz))
        steps = min(math.ceil(shift_ms / _SHIFT_STEP_MS), _MOST_SHIFTS_EACH_WAY)
        self._shift_count = 2 * steps + 1 if self._complex_bins else 1
        shifts_s = np.linspace(-shift_ms, shift_ms, self._shift_count) / 1000
        turning_hz = np.where(frequencies_hz <= complex_to_hz, frequencies_hz, 0)
        turns = np.exp(2j * np.pi * np.outer(shifts_s, turning_hz))
        # Real matrices multiply faster: these rows give the real parts of the inner products,
        # then the imaginary parts.
        self._turns = np.vstack([turns, -1j * turns]).astype(np.complex64)
        parts = self._unit(spectra).view(np.float32)
        self._columns = np.ascontiguousarray(parts.transpose(1, 2, 0))

    def squared_moduli(self, spectra: Spectra) -> Samples:
        """At the best shift, not divided by the sounds' own norms: (..., views, templates)."""
        shifted = self._matched(spectra)[..., None, :] * self._turns
        products = shifted.view(np.float32) @ self._columns
        products *= products
        squares = products[..., : self._shift_count, :] + products[..., self._shift_count :, :]
        return np.asarray(np.maximum.reduce(squares, -2))

    def similarities(self, spectra: Spectra) -> Samples:
        """For a stack of sounds, from 0 to 1: (views, sounds, templates)."""
        return np.sqrt(self.squared_moduli(self._unit(spectra))).transpose(1, 0, 2)

    def _matched(self, spectra: Spectra) -> Spectra:
        if self._complex_bins < spectra.shape[-1]:
            spectra = spectra.copy()
            spectra[..., self._complex_bins :] = np.abs(spectra[..., self._complex_bins :])
        return spectra

    def _unit(self, spectra: Spectra) -> Spectra:
        norms = np.sqrt(np.vecdot(spectra, spectra).real + 1e-30)
        return np.asarray(self._matched(spectra) / norms[..., None], order="C")
