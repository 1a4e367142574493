import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from perctrigger.errors import SettingsError
from perctrigger.scan.knocks import find_knocks
from perctrigger.scan.options import KnockOptions, Novelty
from perctrigger.scan.pulse import Tempogram
from tests.scan.recordings import RATE_HZ, knocking, steady, with_noise


def runs_in(samples, rate_hz=RATE_HZ, **options):
    return find_knocks([samples], rate_hz, KnockOptions(**options)).stretches


def assert_runs(runs, *expected_s):
    assert [run.knocks_s for run in runs] == [
        pytest.approx(tuple(times_s), abs=0.012) for times_s in expected_s
    ]


@settings(max_examples=12)
@given(
    bpm=st.floats(62, 290),
    count=st.integers(6, 12),
    start_s=st.floats(0.05, 9),
    rate_hz=st.sampled_from([8000, 16000, 44100, 48000, 96000]),
)
def test_a_run_is_found_knock_for_knock_at_any_tempo_and_rate(bpm, count, start_s, rate_hz):
    times_s = steady(start_s, count, bpm)
    runs = runs_in(knocking(times_s, rate_hz), rate_hz)
    assert_runs(runs, times_s)
    assert runs[0].bpm == pytest.approx(bpm, rel=0.03)


@pytest.mark.parametrize("enhance", [True, False])
@pytest.mark.parametrize("novelty", Novelty)
def test_every_curve_finds_clear_knocks(novelty, enhance):
    times_s = steady(1, 8, 150)
    assert_runs(runs_in(knocking(times_s), novelty=novelty, enhance=enhance), times_s)


@pytest.mark.parametrize(
    "times_s", [[2], [2, 2.5], [2, 2.5, 3], [1, 1.25, 2.1, 2.5, 2.65, 3.6, 3.9]]
)
def test_few_or_uneven_knocks_are_no_run(times_s):
    assert runs_in(knocking(times_s)) == ()


def test_four_even_knocks_are_a_run():
    assert_runs(runs_in(knocking([1, 1.5, 2, 2.5])), [1, 1.5, 2, 2.5])


def test_knocks_off_the_pulse_are_left_out():
    times_s = steady(2, 12, 100)
    strays_s = [times_s[0] - 0.3, times_s[5] + 0.27, times_s[-1] + 0.9]
    assert_runs(runs_in(knocking(times_s + strays_s)), times_s)


def test_a_dropped_beat_keeps_the_run_and_its_tempo():
    times_s = steady(1, 12, 140)
    del times_s[6]
    runs = runs_in(knocking(times_s))
    assert_runs(runs, times_s)
    assert runs[0].bpm == pytest.approx(140, rel=0.02)


@pytest.mark.parametrize(("bpm", "pause_s"), [(60, 2.0), (80, 1.5), (200, 1.2)])
def test_a_pause_parts_two_runs_even_if_it_keeps_the_beat(bpm, pause_s):
    first = steady(1, 7, bpm, jitter=0)
    second = steady(first[-1] + pause_s, 7, bpm, jitter=0)
    assert_runs(runs_in(knocking(first + second)), first, second)


def test_the_tempo_may_drift():
    times_s = (1 + np.cumsum(np.linspace(0.7, 0.35, 24))).tolist()
    assert_runs(runs_in(knocking(times_s)), times_s)


@pytest.mark.parametrize(("bpm", "options"), [(30, {"min_bpm": 25}), (420, {"max_bpm": 500})])
def test_a_run_outside_the_range_is_found_only_when_the_range_is_widened(bpm, options):
    times_s = steady(1, 14, bpm)
    samples = knocking(times_s)
    assert runs_in(samples) == ()
    assert_runs(runs_in(samples, **options), times_s)


def test_gain_offset_and_block_size_change_nothing():
    times_s = steady(1, 60, 130)  # crosses from chunk to chunk
    samples = knocking(times_s)
    blocks = np.array_split(samples / 300 + 0.01, 997)
    assert_runs(runs_in(samples), times_s)
    assert_runs(find_knocks(blocks, RATE_HZ, KnockOptions()).stretches, times_s)


@pytest.mark.parametrize("frames", [0, 1, 300, 5000, 20 * RATE_HZ])
def test_silence_and_noise_hold_no_run(frames):
    silence = np.zeros(frames, np.float32)
    assert runs_in(silence) == runs_in(with_noise(silence, -20)) == ()


@pytest.mark.parametrize("bpms", [(200, 100), (0, 100), (60, 601), (float("nan"), 100)])
def test_an_impossible_tempo_range_is_refused(bpms):
    with pytest.raises(SettingsError, match="--min-bpm"):
        KnockOptions(*bpms)


def test_the_pulse_is_high_on_the_beat_and_low_between_beats():
    times_s = np.sort([*np.arange(20) * 0.5, 5.25])
    pulse = Tempogram(times_s, np.where(times_s == 5.25, 0.7, 1), 60).pulse()
    assert pulse[times_s == 5.25] < -0.9
    assert pulse[times_s != 5.25].min() > 0.9


def test_the_tempogram_agrees_with_a_transform_of_the_whole_curve():
    times_s = np.round(steady(0.2, 12, 137), 3)
    tempogram = Tempogram(times_s, np.ones(12), 60)
    curve = np.zeros(5000)
    curve[np.round(times_s[times_s < 5] * 1000).astype(int)] = 1
    spectrum = np.abs(np.fft.rfft(curve * np.hanning(5001)[:-1], 600_000))
    expected = np.interp(tempogram.tempi_bpm, np.arange(len(spectrum)) / 10, spectrum)
    np.testing.assert_allclose(tempogram.magnitudes(np.array([2.5]))[0], expected, atol=0.01)
