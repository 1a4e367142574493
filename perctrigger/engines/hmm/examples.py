"""Cuts training hits into frames as playing will meet them: anywhere in a frame, over a ring."""

import numpy as np

from perctrigger.engines.base import Indices, Samples, TrainingSet
from perctrigger.engines.hmm.design import Design
from perctrigger.engines.hmm.learning import Examples
from perctrigger.engines.hmm.likelihood import Floats
from perctrigger.engines.hmm.observations import Counter, Spectra, history_frames

_EXAMPLE_FRAMES = 32
_ROOM_FRAMES = 8
_RING_AGES_S = (0.025, 0.15)


class Cutter:
    """Observes a training set, and learns from it how faint a rise may be."""

    def __init__(self, training: TrainingSet, design: Design) -> None:
        self._training = training
        self._design = design
        self._random = np.random.default_rng(design.seed)
        self.spectra = Spectra(training.rate_hz, design)
        length = self.spectra.frame_length
        self._lead = self.spectra.history_length + history_frames(design) * length + 1
        # How far into its frame the attack falls, in samples.
        self.phases = ((np.arange(design.phases) + 0.5) / design.phases * length).astype(int)

        attack = training.attack_frame
        room = self._magnitudes(training.clips[:, : self._lead + _ROOM_FRAMES * length])
        start = attack - self.spectra.history_length - 1
        peaks = self._magnitudes(training.clips[:, start : attack + 4 * length]).max(axis=1)
        faintest = np.quantile(peaks, 0.1, axis=0) * 10 ** (design.floor_db / 20)
        noise = np.minimum(np.median(room, axis=(0, 1)) * design.noise, 10 * faintest)
        self.counter = Counter(np.maximum(faintest, noise), self.spectra.short_count, design)
        self.silence = self.counter.counts(room).mean(axis=(0, 1))

    def examples(self, clips: Samples, clean_frames: Indices) -> Examples:
        """Sequences in the order (copy, phase, clip). Copy 0 is clean; the others lie on a ring."""
        length = self._lead + _EXAMPLE_FRAMES * self.spectra.frame_length
        starts = self._training.attack_frame - self.phases - self._lead
        clean = np.concatenate([clips[:, start : start + length] for start in starts])
        copies = [clean, *(clean + self._rings(clean) for _ in range(self._design.overlaps))]
        counts = self.counter.counts(self._magnitudes(np.concatenate(copies)))
        clean_frames = np.tile(clean_frames, len(copies) * len(starts))
        usable = np.arange(_EXAMPLE_FRAMES)[:, None] < clean_frames // self.spectra.frame_length
        usable[: self._design.attack_frames] = True
        return Examples(np.ascontiguousarray(counts.swapaxes(0, 1)), usable)

    def _rings(self, clips: Samples) -> Samples:
        """For each clip, what is left of some hit of like strength a little earlier."""
        training = self._training
        rings = np.zeros_like(clips)
        for ring, clip in zip(rings, clips, strict=True):
            source = self._random.integers(len(training.clips))
            age_s = np.exp(self._random.uniform(*np.log(_RING_AGES_S)))
            start = training.attack_frame + round(age_s * training.rate_hz) - self._lead
            end = training.attack_frame + training.clean_frames[source]
            part = training.clips[source, max(start, 0) : end][: len(ring)]
            ring[: len(part)] = part
        return rings

    def _magnitudes(self, clips: Samples) -> Floats:
        return self.spectra.magnitudes(np.diff(clips).astype(np.float64))
