"""The streaming engine: samples to frames, frames to attacks, attacks to strikes."""

from collections import deque
from typing import NamedTuple

import numpy as np

from perctrigger.engines.base import Engine, Samples, Strike, TrainingSet
from perctrigger.engines.hmm.design import FRAME_S, Design
from perctrigger.engines.hmm.likelihood import Floats
from perctrigger.engines.hmm.model import Model, fit_model
from perctrigger.engines.hmm.observations import LONG_FRAMES
from perctrigger.engines.hmm.options import HmmOptions
from perctrigger.engines.hmm.smoothing import Attack, FixedLagDecoder
from perctrigger.engines.hmm.viterbi import ViterbiDecoder
from perctrigger.engines.velocity import LevelScale
from perctrigger.errors import SettingsError

_BATCH_FRAMES = 128
_DOUBLE_ATTACK_FRAMES = 7
_LEVEL_S = 0.018


def build_hmm(
    training: TrainingSet, options: HmmOptions, *, live: bool, design: Design | None = None
) -> Engine:
    """Fit the model to the training set. With `live`, it must decide as the samples come."""
    if live and options.viterbi:
        raise SettingsError(
            "hmm.viterbi cannot play live: the likeliest path is known only some time after each "
            "hit. Use it with `transcribe`, or set hmm.viterbi to false and choose --lag-ms."
        )
    return HmmEngine(fit_model(training, design or Design(), options.claps), training, options)


class _Frame(NamedTuple):
    end: int  # in samples since the stream began, lost ones included
    steps: Floats
    counts: Floats
    after_gap: bool


class HmmEngine:
    """Detects and labels hits with one model."""

    def __init__(self, model: Model, training: TrainingSet, options: HmmOptions) -> None:
        self._model = model
        self._rate_hz = training.rate_hz
        self._decoder: FixedLagDecoder | ViterbiDecoder
        level_s = _LEVEL_S
        if options.viterbi:
            self._decoder = ViterbiDecoder(model.transitions, model.regions)
        else:
            lag = int(options.lag_ms / 1000 / FRAME_S + 1e-9)
            self._decoder = FixedLagDecoder(model.transitions, model.regions, model.attacking, lag)
            level_s = min(level_s, (lag + 0.5) * FRAME_S)
        self._level_length = round(level_s * self._rate_hz)
        attacks = training.clips[:, training.attack_frame :][:, : self._level_length]
        levels_db = np.array([_level_db(attack) for attack in attacks], np.float32)
        self._scale = LevelScale(levels_db, training.labels, len(training.regions))

        self._waiting: list[Samples] = []
        self._waiting_length = 0
        self._position = 0  # samples before the waiting ones
        self._last_sample: float | None = None
        self._steps = np.zeros(model.spectra.history_length)
        self._magnitudes = np.zeros((model.counter.history_frames, model.spectra.band_count))
        self._frames: deque[_Frame] = deque(maxlen=self._decoder.memory_frames + _BATCH_FRAMES)
        self._frame_count = 0
        self._deaf_frames = 0
        self._free_from = 0

    def process(self, block: Samples) -> list[Strike]:
        """Take the next finite samples; return the strikes decided within them."""
        length = self._model.spectra.frame_length
        self._waiting_length += len(block)
        if self._waiting_length < length:
            self._waiting.append(block.copy())  # the caller may reuse its buffer
            return []
        samples = np.concatenate([*self._waiting, block])
        self._waiting_length %= length
        whole, rest = np.split(samples, [len(samples) - self._waiting_length])
        self._waiting = [rest.copy()]
        strikes = []
        for start in range(0, len(whole), _BATCH_FRAMES * length):
            counts = self._observe(whole[start : start + _BATCH_FRAMES * length])
            strikes += self._strikes(self._decoder.decode(self._model.scores(counts)))
        return strikes

    def skip(self, frames: int) -> None:
        """Account for lost samples. What follows is no attack until it has a past of its own."""
        self._position += self._waiting_length + frames
        self._waiting, self._waiting_length = [], 0
        self._last_sample = None
        self._deaf_frames = LONG_FRAMES + 2

    def flush(self) -> list[Strike]:
        """End the stream; return whatever was still undecided."""
        return self._strikes(self._decoder.flush())

    def _observe(self, samples: Samples) -> Floats:
        spectra, counter = self._model.spectra, self._model.counter
        joined = np.empty(len(samples) + 1)
        joined[0] = samples[0] if self._last_sample is None else self._last_sample
        joined[1:] = samples
        self._last_sample = float(samples[-1])
        new_steps = joined[1:] - joined[:-1]
        steps = np.concatenate([self._steps, new_steps])
        self._steps = steps[len(new_steps) :]
        magnitudes = np.concatenate([self._magnitudes, spectra.magnitudes(steps)])
        self._magnitudes = magnitudes[-counter.history_frames :]
        counts = counter.counts(magnitudes)
        counts[: self._deaf_frames, -1] = counter.no_rise
        for own_steps, own_counts in zip(new_steps.reshape(len(counts), -1), counts, strict=True):
            self._position += spectra.frame_length
            self._frames.append(
                _Frame(self._position, own_steps, own_counts, self._deaf_frames > 0)
            )
            self._deaf_frames = max(self._deaf_frames - 1, 0)
        self._frame_count += len(counts)
        return counts

    def _strikes(self, attacks: list[Attack]) -> list[Strike]:
        strikes = []
        for attack in attacks:
            if attack.frame >= self._free_from and not self._frame(attack.frame).after_gap:
                self._free_from = attack.frame + _DOUBLE_ATTACK_FRAMES
                strikes.append(self._strike(attack))
        return strikes

    def _frame(self, index: int) -> _Frame:
        return self._frames[index - self._frame_count]

    def _strike(self, attack: Attack) -> Strike:
        model = self._model
        end = min(attack.heard, attack.frame + model.attack_frames)
        frames = [self._frame(index) for index in range(attack.frame, end)]
        phase, region = int(model.phases[attack.state]), int(model.regions[attack.state])
        steps = np.concatenate([frame.steps for frame in frames])
        level_db = _level_db(steps[phase:][: self._level_length].cumsum())
        return Strike(
            (frames[0].end - model.spectra.frame_length + phase) / self._rate_hz,
            self._frame(attack.heard - 1).end / self._rate_hz,
            region,
            self._scale.strength(region, level_db),
            level_db,
            1.0,
        )


def _level_db(samples: Floats | Samples) -> float:
    return float(10 * np.log10(samples.var() + 1e-14))
