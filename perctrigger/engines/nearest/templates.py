"""The nearest-neighbour match: unit spectra compared by the modulus of their inner product."""

import math
from typing import NamedTuple

import numpy as np

from perctrigger.engines.base import Samples
from perctrigger.engines.nearest.features import Spectra
from perctrigger.engines.nearest.fourier import Reals

_SHIFT_STEP_MS, _MOST_SHIFTS_EACH_WAY = 0.125, 8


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
        self.shift_count = 2 * steps + 1 if self._complex_bins else 1
        shifts_s = np.linspace(-shift_ms, shift_ms, self.shift_count) / 1000
        turning_hz = np.where(frequencies_hz <= complex_to_hz, frequencies_hz, 0)
        turns = np.exp(2j * np.pi * np.outer(turning_hz, shifts_s))
        # The product with a conjugate, written out for real matrices, which multiply faster.
        self._turns = np.stack([turns, -1j * turns], 1).astype(np.complex64)
        self._parts = np.ascontiguousarray(self._unit(spectra).transpose(1, 0, 2)).view(np.float32)

    def moduli(self, spectra: Spectra) -> Samples:
        """For one sound, not divided by its norms: (views, each template at every shift)."""
        shifted = (self._matched(spectra)[:, :, None, None] * self._turns).view(np.float32)
        products = self._parts @ shifted.reshape(2, -1, 2 * self.shift_count)
        return np.asarray(np.abs(products.view(np.complex64)).reshape(2, -1))

    def similarities(self, spectra: Spectra) -> Samples:
        """For many sounds, from 0 to 1 at the best shift: (views, sounds, templates)."""
        unit = self._unit(spectra).transpose(1, 2, 0)
        shifted = np.ascontiguousarray(unit[:, :, None, None] * self._turns[..., None])
        products = self._parts @ shifted.view(np.float32).reshape(2, self._parts.shape[2], -1)
        moduli = np.abs(products.view(np.complex64)).reshape(2, -1, self.shift_count, len(spectra))
        return np.asarray(moduli.max(2).transpose(0, 2, 1))

    def _matched(self, spectra: Spectra) -> Spectra:
        if self._complex_bins < spectra.shape[-1]:
            spectra = spectra.copy()
            spectra[..., self._complex_bins :] = np.abs(spectra[..., self._complex_bins :])
        return spectra

    def _unit(self, spectra: Spectra) -> Spectra:
        norms = np.sqrt(np.vecdot(spectra, spectra).real + 1e-30)
        return np.asarray(self._matched(spectra) / norms[..., None])
