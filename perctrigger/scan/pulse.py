"""The Fourier tempogram and the predominant local pulse (Grosche and Müller) of a list of peaks."""

import numpy as np
from numpy.typing import NDArray

from perctrigger.scan.options import FASTEST_BPM
from perctrigger.scan.spectra import Curve

_TEMPO_STEP = 1.02
_WINDOW_BEATS = 5  # of the slowest tempo
_HOPS_PER_WINDOW = 10


class Tempogram:
    """How well the peaks around any moment fit each tempo."""

    def __init__(self, times_s: Curve, weights: Curve, slowest_bpm: float) -> None:
        self._times_s = times_s
        self._weights = weights
        self._window_s = _WINDOW_BEATS * 60 / slowest_bpm
        # From a little slower than asked for, since a run at the limit wanders across it.
        self.tempi_bpm: Curve = np.exp(
            np.arange(np.log(0.85 * slowest_bpm), np.log(FASTEST_BPM), np.log(_TEMPO_STEP))
        )

    def magnitudes(self, centres_s: Curve) -> Curve:
        """(centres, tempi)"""
        return np.array([np.abs(self._around(centre_s)[-1]) for centre_s in centres_s])

    def pulse(self) -> Curve:
        """The predominant local pulse at each peak: 1 on the beat, -1 midway between beats."""
        pulse, total = np.zeros((2, len(self._times_s)))
        hop_s = self._window_s / _HOPS_PER_WINDOW
        for centre_s in np.unique(np.round(self._times_s / hop_s)) * hop_s:
            near, taper, waves, coefficients = self._around(centre_s)
            # Even knocks fit multiples of their tempo just as well, so the slower is preferred.
            best = np.argmax(np.abs(coefficients) / self.tempi_bpm**0.6)
            pulse[near] += taper * np.cos(np.angle(waves[:, best] * coefficients[best].conj()))
            total[near] += taper
        return np.asarray(pulse / total)

    def _around(
        self, centre_s: float
    ) -> tuple[slice, Curve, NDArray[np.complex128], NDArray[np.complex128]]:
        reach_s = self._window_s / 2
        near = slice(*np.searchsorted(self._times_s, [centre_s - reach_s, centre_s + reach_s]))
        offsets_s = self._times_s[near] - centre_s
        taper = np.cos(np.pi * offsets_s / self._window_s) ** 2
        waves = np.exp(-2j * np.pi * np.outer(offsets_s, self.tempi_bpm / 60))
        return near, taper, waves, (taper * self._weights[near]) @ waves
