"""Describes an onset as cells: its power in Bark bands, over times that grow logarithmically."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from perctrigger.engines.base import Flags, Samples
from perctrigger.engines.layered.onsets import HIGHEST_HZ, SILENCE, band_powers, noise_floor
from perctrigger.engines.spectral.bands import band_matrix, bark, bark_edges_hz
from perctrigger.engines.spectral.framing import fast_length
from perctrigger.engines.spectral.residual import noise_residual

_SLOT_COUNT, _SLOT_GROWTH = 7, 0.36  # slot k begins 10 (exp(growth k) - 1) ms after the onset
_SLOT_COUNT_IN_MUSIC = 5  # later slots hold more of the other instruments than of the drums
_PARTIAL_WINDOW_S, _SHORTEST_PARTIAL_HOPS = 0.023, 10
_SURE_SLOTS = 2  # over before another onset can follow
_SHORTEST_WINDOW_S = 0.010
_BANDS_PER_BARK = 1.5
_BEFORE_S, _GUARD_S = 0.024, 0.003  # what was sounding is measured this long, up to this close
_RING_S = 0.06  # the time constant assumed for what was sounding
_ATTACK_S = 0.025
_FLOOR_MARGIN = 1.2  # from a low percentile of the noise toward its mean
_DEPTH = 1e-5  # of the loudest cell: what lies below is leakage and codec noise


@dataclass(frozen=True, eq=False)
class Sound:
    """The cells of one onset."""

    power: Samples
    background: Samples  # the part of the power that noise and earlier hits account for
    heard: Flags  # the cells that end before the next onset

    @property
    def fresh(self) -> Samples:
        """The share of each cell that is new."""
        return np.asarray(1 - self.background / self.power, np.float32)


class Cells:
    """The layout of the cells at one sample rate. Each array has one entry a cell."""

    def __init__(self, rate_hz: int, music: bool = False) -> None:
        self._rate_hz, self._music = rate_hz, music
        slot_count = _SLOT_COUNT_IN_MUSIC if music else _SLOT_COUNT
        self._guard_frames = round(_GUARD_S * rate_hz)
        self._before_frames = fast_length(_BEFORE_S * rate_hz)
        borders_s = 0.01 * np.expm1(_SLOT_GROWTH * np.arange(slot_count + 1))
        centres_s = (borders_s[1:] + borders_s[:-1]) / 2
        lengths_s = np.maximum(2 * np.diff(borders_s), _SHORTEST_WINDOW_S)
        self._lengths = [fast_length(length_s * rate_hz) for length_s in lengths_s]
        self._starts = np.round(centres_s * rate_hz).astype(int) - np.array(self._lengths) // 2
        edges_hz = [_edges_hz(length_s, rate_hz) for length_s in lengths_s]
        self._bands = [
            band_matrix(edges, length, rate_hz)
            for edges, length in zip(edges_hz, self._lengths, strict=True)
        ]
        self._bands_before = [
            band_matrix(edges, min(length, self._before_frames), rate_hz)
            for edges, length in zip(edges_hz, self._lengths, strict=True)
        ]
        self._all_bands = np.hstack(
            [band_matrix(edges, self._before_frames, rate_hz) for edges in edges_hz]
        )
        self.slot = np.repeat(np.arange(slot_count), [len(edges) - 1 for edges in edges_hz])
        self.bark = np.concatenate([bark((edges[1:] + edges[:-1]) / 2) for edges in edges_hz])
        self.time_s = centres_s[self.slot]
        widths_hz = np.concatenate([np.diff(edges) for edges in edges_hz])
        # The variance of the log power of steady noise.
        self.flutter = 1 / (0.5 + widths_hz * lengths_s[self.slot] / 2)
        # Power times this is the mean power of the attack, which gives the velocity.
        self.attack = np.diff(np.minimum(borders_s, _ATTACK_S))[self.slot] / _ATTACK_S
        # The very end of a window lets in little of the next hit.
        self._needed_frames = (self._starts + np.array(self._lengths) * 0.85)[self.slot]
        self.reach_frames = int(self._starts[-1]) + self._lengths[-1]
        self._ring = np.exp(-(self.time_s + _BEFORE_S / 2) / _RING_S).astype(np.float32)

    def drums(self, samples: Samples) -> Samples:
        """The samples, without the steady partials if they are music."""
        if not self._music:
            return samples
        return noise_residual(
            samples - samples.mean(), self._rate_hz, _PARTIAL_WINDOW_S, _SHORTEST_PARTIAL_HOPS
        )

    def floor(self, samples: Samples) -> Samples:
        """The steady noise in each cell."""
        windows = sliding_window_view(samples, self._before_frames)[:: self._before_frames]
        return noise_floor(band_powers(windows, self._all_bands)) * _FLOOR_MARGIN

    def sound(self, samples: Samples, onset: int, clean_frames: int, floor: Samples) -> Sound:
        """The cells at frame `onset`, which is followed by `clean_frames` with no other."""
        end = onset - self._guard_frames
        after, before = [], []
        for start, length, bands, bands_before in zip(
            self._starts + onset, self._lengths, self._bands, self._bands_before, strict=True
        ):
            after.append(band_powers(samples[start : start + length], bands))
            short = min(length, self._before_frames)
            windows = np.stack([samples[at - short : at] for at in (end, end - short // 3)])
            before.append(band_powers(windows, bands_before).mean(axis=0))
        heard = (self._needed_frames <= clean_frames) | (self.slot < _SURE_SLOTS)
        power = np.concatenate(after)
        depth = _DEPTH * power[heard].max() + SILENCE
        ringing = np.maximum(np.concatenate(before) - floor, 0)
        background = np.minimum(floor + ringing * self._ring, power)
        return Sound(power + depth, background + depth, heard)


def _edges_hz(window_s: float, rate_hz: int) -> Samples:
    """Band edges, no closer together than a window of this length can resolve."""
    barks_hz = bark_edges_hz(min(HIGHEST_HZ, rate_hz / 2))
    steps = np.arange(0, len(barks_hz) - 0.99, 1 / _BANDS_PER_BARK)
    edges = [0.0]
    for edge in np.interp(steps, np.arange(len(barks_hz)), barks_hz):
        if edge - edges[-1] >= 0.95 / window_s:
            edges.append(edge)
    return np.array(edges, np.float32)
