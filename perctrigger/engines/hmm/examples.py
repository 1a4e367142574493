"""Cuts training hits into frames as playing meets them: anywhere in a frame, over other sound."""

import numpy as np

from perctrigger.engines.base import Indices, Samples, TrainingSet
from perctrigger.engines.hmm.design import Design
from perctrigger.engines.hmm.learning import Examples
from perctrigger.engines.hmm.likelihood import Floats
from perctrigger.engines.hmm.observations import HISTORY_FRAMES, LONG_FRAMES, Counter, Spectra

_ROOM_FRAMES = 8
_MOST_SURVEYED = 256
_BATCH_CLIPS = 16  # keeps memory small and in cache
_RING_AGES_S = (0.025, 0.15)
_HISS_DB = (-30, -15)  # relative to the hit


class Cutter:
    """Observes a training set, and learns from it the room's sound and how faint a hit may be."""

    def __init__(self, training: TrainingSet, design: Design) -> None:
        self._training = training
        self._design = design
        self._random = np.random.default_rng(0)
        self.spectra = Spectra(training.rate_hz, design)
        length = self.spectra.frame_length
        self._lead = self.spectra.history_length + HISTORY_FRAMES * length + 1
        # How far into its frame the attack falls, in samples.
        self.phases = ((np.arange(design.phases) + 0.5) / design.phases * length).astype(np.intp)

        surveyed, attack = spread(len(training.clips), _MOST_SURVEYED), training.attack_frame
        room = self._magnitudes(training.clips[surveyed, : self._lead + _ROOM_FRAMES * length])
        opening = slice(attack - self.spectra.history_length - 1, attack + LONG_FRAMES * length)
        peaks = self._magnitudes(training.clips[surveyed, opening]).max(axis=1)
        faint, typical = np.quantile(peaks, [0.1, 0.5], axis=0)
        # In a take of real playing the "room" is the ring of other hits, so it counts only so far.
        floor = np.clip(np.median(room, axis=(0, 1)), faint / 10, faint / 2)
        self.counter = Counter(floor, typical, design)
        self.silence: Floats = self.counter.counts(room).mean(axis=(0, 1))

    def examples(self, clips: Samples, clean_frames: Indices, frames: int) -> Examples:
        """Sequences in the order (copy, phase, clip). Copy 0 is clean; the others are disturbed."""
        length = self._lead + frames * self.spectra.frame_length
        starts = self._training.attack_frame - self.phases - self._lead
        clean = np.concatenate([clips[:, start : start + length] for start in starts])
        copies = [clean]
        if self._design.disturbed:
            copies += [clean + self._rings(clean), clean + self._rings(clean) + self._hiss(clean)]
        counts = self.counter.counts(self._magnitudes(np.concatenate(copies)))
        clean_frames = np.tile(clean_frames, len(copies) * len(starts))
        usable = np.arange(frames)[:, None] < clean_frames // self.spectra.frame_length
        usable[: self._design.attack_frames] = True
        return Examples(np.ascontiguousarray(counts.swapaxes(0, 1)), usable)

    def _rings(self, clips: Samples) -> Samples:
        """For each clip, what is left of some hit a little earlier."""
        training = self._training
        rings = np.zeros_like(clips)
        for ring in rings:
            source = self._random.integers(len(training.clips))
            age_s = np.exp(self._random.uniform(*np.log(_RING_AGES_S)))
            start = training.attack_frame + round(age_s * training.rate_hz) - self._lead
            end = training.attack_frame + training.clean_frames[source]
            part = training.clips[source, start:end][: len(ring)]
            ring[: len(part)] = part
        return rings

    def _hiss(self, clips: Samples) -> Samples:
        """For each clip, white noise as from a noisier room or input than in training."""
        hits = clips[:, self._lead :][:, : self._design.attack_frames * self.spectra.frame_length]
        gains = hits.std(axis=1) * 10 ** (self._random.uniform(*_HISS_DB, len(clips)) / 20)
        # One stretch of noise, read from a different place for each clip, is quicker to make.
        noise = self._random.standard_normal(4 * clips.shape[1], np.float32)
        stretches = np.lib.stride_tricks.sliding_window_view(noise, clips.shape[1])
        hiss: Samples = stretches[self._random.integers(len(stretches), size=len(clips))]
        hiss *= gains[:, None].astype(np.float32)
        return hiss

    def _magnitudes(self, clips: Samples) -> Floats:
        starts = range(0, len(clips), _BATCH_CLIPS)
        batches = (np.diff(clips[start : start + _BATCH_CLIPS]) for start in starts)
        return np.concatenate([self.spectra.magnitudes(steps) for steps in batches])


def spread(count: int, most: int) -> Indices:
    """At most `most` indices, spaced evenly over `count` things."""
    taken = min(count, most)
    return ((np.arange(taken) + 0.5) * count / taken).astype(np.intp)
