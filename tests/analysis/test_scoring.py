import mir_eval
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import spearmanr

from perctrigger.analysis.scoring import EARLY_S, LATE_S, pair_times, score
from perctrigger.engines.pad import Hit
from perctrigger.files.labels import Label

# On grids that never put a pair exactly at the edge of the window.
TRUE_S = st.lists(st.integers(0, 300).map(lambda ms: ms / 1000), max_size=25)
FOUND_S = st.lists(st.integers(0, 300).map(lambda ms: (ms + 0.3) / 1000), max_size=25)


def hit(time_s, region="a", velocity=64):
    return Hit(time_s, time_s + 0.004, region, 36, velocity, 1.0)


@given(TRUE_S, FOUND_S)
def test_pairing_finds_as_many_pairs_as_mir_eval(true_s, found_s):
    centred_s = np.array(true_s) + (LATE_S - EARLY_S) / 2
    theirs = mir_eval.util.match_events(centred_s, np.array(found_s), (LATE_S + EARLY_S) / 2)
    ours = pair_times(true_s, found_s, EARLY_S, LATE_S)
    assert len(ours) == len(theirs) == len({a for a, _ in ours}) == len({b for _, b in ours})
    assert all(-EARLY_S <= found_s[b] - true_s[a] <= LATE_S for a, b in ours)


@given(TRUE_S.filter(len), FOUND_S.filter(len))
def test_onset_f1_is_mir_evals(true_s, found_s):
    ours = score([Label(s, "a", None) for s in true_s], [hit(s, "b") for s in found_s], 0.03, 0.03)
    theirs, _, _ = mir_eval.onset.f_measure(np.sort(true_s), np.sort(found_s), 0.03)
    assert (ours.onset_f1, ours.note_f1) == (pytest.approx(theirs), 0)


def test_misses_doubles_and_wrong_regions_all_cost():
    truths = [Label(second, region, None) for second, region in enumerate("AabB")]
    found = score(truths, [hit(0), hit(0.015), hit(1, "b"), hit(2.019, "b")])
    assert [len(part) for part in (found.right, found.wrong, found.missed, found.extra)] == [
        2,
        1,
        1,
        1,
    ]
    assert (found.onset_f1, found.note_f1) == (0.75, 0.5)
    assert found.delays_ms == pytest.approx([4, 23, 4])


def test_hits_that_land_together_are_not_crossed():
    truths = [Label(1, "a", None), Label(1.001, "b", None)]
    assert score(truths, [hit(1, "b"), hit(1.001, "a")]).note_f1 == 1


@given(st.lists(st.tuples(st.integers(-40, -30), st.integers(1, 9)), min_size=3, max_size=20))
def test_velocity_correlation_is_spearmans(pairs):
    pairs = [*pairs, (-50, 20), (-20, 30)]
    truths = [Label(second, "a", level_db) for second, (level_db, _) in enumerate(pairs)]
    hits = [hit(second, "a", velocity) for second, (_, velocity) in enumerate(pairs)]
    expected = spearmanr(*zip(*pairs, strict=True)).statistic
    assert score(truths, hits).velocity_correlations == {"a": pytest.approx(expected)}
