"""The nearest-neighbour match: unit spectra compared by the modulus of their inner product."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perctrigger.engines.base import Samples
from perctrigger.engines.nearest.features import Spectra

_SHIFT_STEP_MS, _MOST_SHIFTS_EACH_WAY = 0.125, 8


class Band(NamedTuple):
    """The bins that are matched. Those above `complex_to_hz` lose their phase."""

    low_hz: float
    high_hz: float
    complex_to_hz: float = math.inf


class Templates:
    """The training hits' spectra in one band, in each of one or more views."""

    def __init__(
        self, spectra: Spectra, frequencies_hz: NDArray[np.floating], band: Band, shift_ms: float
    ) -> None:
        first = min(int(np.searchsorted(frequencies_hz, band.low_hz)), len(frequencies_hz) - 1)
        stop = max(int(np.searchsorted(frequencies_hz, band.high_hz, "right")), first + 1)
        self._bins = slice(first, stop)
        used_hz = frequencies_hz[self._bins]
        self._complex_bins = int(np.count_nonzero(used_hz <= band.complex_to_hz))
        # The bin at 0 Hz has no mirror image, so it carries half the weight.
        self._weights = np.where(used_hz > 0, 1, math.sqrt(0.5)).astype(np.float32)
        steps = min(math.ceil(shift_ms / _SHIFT_STEP_MS), _MOST_SHIFTS_EACH_WAY)
        shifts_s = (
            np.linspace(-shift_ms, shift_ms, 2 * steps + 1 if self._complex_bins else 1) / 1000
        )
        turning_hz = np.where(used_hz <= band.complex_to_hz, used_hz, 0)
        self._shifts = np.exp(2j * np.pi * np.outer(shifts_s, turning_hz)).astype(np.complex64)
        self._conjugates = np.ascontiguousarray(self._unit(spectra).conj().transpose(1, 2, 0))

    def similarities(self, spectra: Spectra) -> Samples:
        """From 0 to 1 at the best shift: (views, queries, templates)."""
        unit = self._unit(spectra).transpose(1, 0, 2)
        views, queries, bins = unit.shape
        shifted = (unit[:, :, None] * self._shifts).reshape(views, -1, bins)
        moduli = np.abs(shifted @ self._conjugates).reshape(views, queries, len(self._shifts), -1)
        return np.asarray(np.maximum.reduce(moduli, 2))

    def _unit(self, spectra: Spectra) -> Spectra:
        chosen: Spectra = spectra[:, :, self._bins] * self._weights
        if self._complex_bins < chosen.shape[2]:
            chosen[:, :, self._complex_bins :] = np.abs(chosen[:, :, self._complex_bins :])
        chosen /= np.sqrt(np.vecdot(chosen, chosen).real + 1e-30)[:, :, None]
        return chosen
