"""Chooses how a recording's channels become one.

A plain mean would halve a recording with one silent side, and cancel one whose sides are in
opposite polarity. So silent channels are left out and opposed ones are turned over.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from perctrigger.engines.base import Samples

_SILENT_BELOW_DB = 15.0  # under the loudest channel
_OPPOSED_CORRELATION = -0.5
_ENOUGH_PLAYING_S = 10.0
# Steady noise peaks at about five times its RMS level; hits, speech and music go well beyond.
_PLAYING_CREST = 7.0
_LARGEST_SAMPLE = 1000.0


def mix_weights(blocks: Iterable[Samples], channel_count: int, rate_hz: int) -> Samples:
    """One weight per channel. It reads on for as long as any channel might yet come to life."""
    products = np.zeros((channel_count, channel_count))
    playing_s = 0.0
    for block in blocks:
        channels = np.ascontiguousarray(block.T)
        channels = np.where(np.abs(channels) <= _LARGEST_SAMPLE, channels, np.float32(0))
        channels -= channels.mean(axis=1, keepdims=True)
        squares = channels * channels
        if squares.max() > _PLAYING_CREST**2 * squares.mean(axis=1).max():
            playing_s += len(block) / rate_hz
        # Squared samples let a few hits outweigh a long hum or hiss.
        emphasised = np.copysign(squares, channels)
        products += emphasised @ emphasised.T
        if playing_s >= _ENOUGH_PLAYING_S and _weights(products).all():
            break
    return _weights(products)


def _weights(products: NDArray[np.float64]) -> Samples:
    strengths = np.sqrt(products.diagonal())
    sounding = strengths >= strengths.max() * 10 ** (-_SILENT_BELOW_DB / 10)
    first = int(sounding.argmax())
    opposed = products[first] < _OPPOSED_CORRELATION * strengths[first] * strengths
    return np.asarray(np.where(opposed, -1, 1) * sounding / sounding.sum(), np.float32)
