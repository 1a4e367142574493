"""The layered engine's steps, each on its own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from perctrigger.engines.base import Strike
from perctrigger.engines.layered.clustering import memberships
from perctrigger.engines.layered.grid import estimate_grid
from perctrigger.engines.layered.quantizing import Quantizer
from perctrigger.engines.layered.top_down import predicted


def grid_of(times_s):
    return estimate_grid(np.asarray(times_s, float), np.ones(len(times_s), bool))


def test_clustering_finds_separate_groups():
    centres = np.array([[0, 0], [5, 1], [9, -3]])
    points = np.repeat(centres, [4, 9, 6], axis=0) + np.random.default_rng(0).normal(
        0, 0.1, (19, 2)
    )
    found = memberships(points, 3) @ points
    assert found[found[:, 0].argsort()] == pytest.approx(centres, abs=0.15)


@pytest.mark.parametrize("count", [1, 5])
def test_clustering_takes_points_that_are_all_alike(count):
    points = np.ones((count, 3))
    assert memberships(points, 4) @ points == pytest.approx(1)


@given(st.floats(0.09, 0.3), st.integers(0, 1000))
def test_the_grid_is_the_shortest_pulse_of_a_rhythm(step_s, seed):
    rng = np.random.default_rng(seed)
    steps = np.flatnonzero(np.tile([1, 0, 1, 0, 1, 0, 1, 1], 10))
    grid = grid_of(1 + steps * step_s + rng.normal(0, 0.005, len(steps)))
    assert grid.step_s == pytest.approx(step_s, rel=0.01)
    assert grid.steps.tolist() == steps.tolist()
    assert grid.times_s == pytest.approx(1 + steps * step_s, abs=0.008)


def test_the_grid_follows_a_tempo_that_creeps_up():
    times_s = np.cumsum(np.linspace(0.26, 0.24, 100))
    grid = grid_of(times_s)
    assert grid.steps.tolist() == list(range(100))
    assert grid.times_s == pytest.approx(times_s, abs=0.015)


def test_swung_notes_lie_on_a_grid_of_triplets():
    times_s = np.flatnonzero(np.tile([1, 0, 1], 20)) / 6
    assert grid_of(times_s).times_s == pytest.approx(times_s, abs=0.002)


@pytest.mark.parametrize("seed", range(5))
def test_free_playing_has_no_grid(seed):
    assert grid_of(np.cumsum(np.random.default_rng(seed).uniform(0.08, 0.5, 80))) is None


@pytest.mark.parametrize("times_s", [[], [1], [0, 1, 2], range(0, 40, 4)])
def test_a_few_lone_hits_have_no_grid(times_s):
    assert grid_of(times_s) is None


def test_a_missing_hit_of_a_pattern_is_predicted_and_a_rest_is_not():
    heard = np.tile([1.0, 0, 1, 1, 0, 0], 12)[:, None]
    heard[30] = 0
    assert predicted(heard)[30] > 0.7
    assert predicted(heard)[31] < 0.1


def test_hits_with_no_pattern_predict_little():
    heard = np.random.default_rng(0).integers(0, 2, (150, 3)).astype(float)
    assert predicted(heard).max() < 0.1


@given(st.lists(st.tuples(st.floats(0.02, 0.2), st.integers(0, 1)), min_size=1), st.integers(1, 5))
def test_quantizing_loses_no_note_and_keeps_them_in_order(played, at_once):
    times_s = np.cumsum([gap_s for gap_s, _ in played]).tolist()
    pairs = [
        (Strike(time_s, 99, region, 0.5, -20, 1), round(time_s * 8) / 8)
        for time_s, (_, region) in zip(times_s, played, strict=True)
    ]
    quantizer, starts = Quantizer(), range(0, len(pairs), at_once)
    moved = [strike for at in starts for strike in quantizer.snapped(pairs[at : at + at_once])]
    assert len({(strike.time_s, strike.region) for strike in moved}) == len(played)
    assert [strike.time_s for strike in moved] == sorted(strike.time_s for strike in moved)
