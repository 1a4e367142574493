import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from perctrigger.engines.spectral.bands import band_matrix, bark_edges_hz
from perctrigger.engines.spectral.framing import Framer, power_spectra
from perctrigger.engines.spectral.residual import noise_residual


def level_db(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=float)))


def chord(rate_hz, seconds):
    times_s = np.arange(round(rate_hz * seconds)) / rate_hz
    return sum(0.1 * np.sin(2 * np.pi * hz * times_s) for hz in (110, 277.2, 659.3, 3001)).astype(
        np.float32
    )


def streamed(step, samples, block_frames):
    starts = range(0, len(samples), block_frames)
    parts = [step.process(samples[at : at + block_frames]) for at in starts]
    return np.concatenate([*parts, step.flush()])


@given(st.integers(0, 200), st.integers(1, 50), st.integers(1, 8), st.integers(0, 8))
def test_there_is_one_window_for_each_hop_in_any_blocks(length, block_frames, hop, lead):
    samples = np.arange(1, length + 1, dtype=np.float32)
    windows = streamed(Framer(16, hop, lead), samples, block_frames)
    padded = np.pad(samples, (lead, 16))
    assert windows.tolist() == [padded[at : at + 16].tolist() for at in range(0, length, hop)]


@pytest.mark.parametrize("rate_hz", [22050, 48000, 192000])
def test_a_tone_has_its_power_in_its_bark_band(rate_hz):
    frames = rate_hz // 25
    tone = np.sin(2 * np.pi * 1000 * np.arange(frames) / rate_hz).astype(np.float32)
    powers = power_spectra(tone) @ band_matrix(bark_edges_hz(11025), frames, rate_hz)
    assert powers.argmax() == 8
    assert powers[8] == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize("rate_hz", [22050, 44100, 192000])
def test_the_residual_loses_a_chord_and_keeps_a_burst(rate_hz):
    burst = np.zeros(2 * rate_hz, np.float32)
    during = slice(rate_hz, rate_hz + rate_hz // 20)
    burst[during] = np.random.default_rng(0).normal(0, 0.1, rate_hz // 20)
    tones = chord(rate_hz, 2)
    residual = noise_residual(tones + burst, rate_hz)
    assert level_db(residual[rate_hz // 4 : 3 * rate_hz // 4]) < level_db(tones) - 25
    assert level_db((residual - burst)[during]) < level_db(burst[during]) - 10


@pytest.mark.parametrize("length", [0, 1, 5000])
def test_silence_stays_silent(length):
    residual = noise_residual(np.zeros(length, np.float32), 44100)
    assert residual.tolist() == [0] * length
