import json
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, stats

from perctrigger.errors import FileError
from perctrigger.scan import drums
from perctrigger.scan.cepstra import FEATURE_COUNT
from perctrigger.scan.classifier import load_classifier, save_classifier
from perctrigger.scan.drums import find_drums
from perctrigger.scan.learning import Examples, learn
from perctrigger.scan.periodicity import summary_peak
from perctrigger.scan.spectra import running_percentile, with_context
from tests.scan.recordings import RATE_HZ, knocking, song, with_noise


def edges_s(samples):
    found = find_drums([samples], RATE_HZ).stretches
    return [edge for stretch in found for edge in (stretch.start_s, stretch.end_s)]


@pytest.fixture(scope="module")
def classifier():
    rng = np.random.default_rng(0)
    has_drums = np.arange(2000) < 1000
    features = rng.normal(size=(2000, FEATURE_COUNT)) * 3 + has_drums[:, None]
    return learn([Examples(features.astype(np.float32), has_drums)], "songs")


@pytest.mark.parametrize("drums_s", [(0, 12), (8, 16), (0, 24)])
def test_the_drums_are_found_within_the_music(drums_s):
    assert edges_s(song(drums_s)) == pytest.approx(drums_s, abs=1.5)


def test_rhythmic_notes_noise_and_one_bang_are_not_drums():
    assert edges_s(song((0, 0))) == []
    assert edges_s(with_noise(np.zeros(20 * RATE_HZ), -20)) == []
    assert edges_s(knocking([5], end_s=5)) == []


def test_gain_offset_block_size_and_place_among_the_chunks_change_nothing():
    samples = song((15, 50), length_s=66)
    whole = find_drums([samples], RATE_HZ)
    later = find_drums(np.array_split(samples[5 * RATE_HZ :] / 10 + 0.01, 313), RATE_HZ)
    assert len(whole.stretches) == 1
    np.testing.assert_allclose(later.curve[12:], whole.curve[32:], atol=0.35)


@pytest.mark.parametrize("frames", [0, 1, 300, RATE_HZ // 3, 2 * RATE_HZ])
def test_a_very_short_recording_has_no_drums(frames):
    assert edges_s(song((0, 3), length_s=3)[:frames]) == []


def test_silence_has_no_drums_whatever_the_evidence():
    def always(clip):
        return np.full(len(clip) // 8000, 5.0)

    assert find_drums([np.zeros(9 * RATE_HZ, np.float32)], RATE_HZ, always).stretches == ()


def test_the_summary_autocorrelation_peaks_for_a_beat_in_the_outer_bands():
    def peak(frames, band):
        features = np.zeros((2000, 16), np.float32)
        features[frames, band] = 1
        return np.median(summary_peak(features))

    even = np.arange(0, 2000, 50)
    assert peak(even, 0) == pytest.approx(peak(even, 15))
    assert peak(even, 0) > 20 * peak(even, 8)
    assert peak(even, 0) > 3 * peak(np.random.default_rng(0).integers(2000, size=40), 0)


@given(st.lists(st.floats(-9, 9), min_size=1, max_size=8))
def test_the_smoothing_finds_the_best_of_all_sequences(evidence):
    def points(states):
        return np.dot(states, evidence) - drums._SWITCH_COST * np.count_nonzero(np.diff(states))

    best = max(map(points, product([0, 1], repeat=len(evidence))))
    assert points(drums._likeliest_states(evidence)) == pytest.approx(best, abs=1e-9)


@given(st.lists(st.integers(0, 30)), st.integers(1, 9), st.integers(0, 9))
def test_chunks_answer_for_every_row_once_and_carry_their_margins(lengths, step, margin):
    rows = np.arange(sum(lengths))
    chunks = list(with_context(np.split(rows, np.cumsum(lengths, dtype=int)), step, margin))
    assert [row for chunk, own in chunks for row in chunk[own]] == rows.tolist()
    for chunk, own in chunks:
        first, last = chunk[own][[0, -1]]
        assert chunk.tolist() == rows[max(first - margin, 0) : last + margin + 1].tolist()


@pytest.mark.parametrize("axis", [0, 1])
def test_the_running_median_is_the_plain_one(axis):
    values = np.random.default_rng(0).random((30, 20), np.float32)
    expected = ndimage.median_filter(values, 7, axes=axis)
    np.testing.assert_array_equal(running_percentile(values, 7, axis=axis), expected)


def test_a_mixture_gives_the_likelihood_that_scipy_does(classifier):
    mixture = classifier.with_drums
    features = np.random.default_rng(1).normal(size=(5, FEATURE_COUNT))
    expected = sum(
        weight * stats.multivariate_normal(mean, covariance).pdf(features)
        for weight, mean, covariance in zip(*mixture, strict=True)
    )
    assert len(mixture.weights) > 1
    constant = FEATURE_COUNT / 2 * np.log(2 * np.pi)
    np.testing.assert_allclose(mixture.log_likelihoods(features) - constant, np.log(expected))


def test_a_saved_classifier_loads_exactly(classifier, tmp_path):
    save_classifier(tmp_path / "drums.json", classifier)
    np.testing.assert_equal(load_classifier(tmp_path / "drums.json"), classifier)


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("weights", lambda old: [-1, 2]),
        ("weights", lambda old: [0.1, 0.1]),
        ("weights", lambda old: 1),
        ("weights", lambda old: [10**400, 1]),
        ("means", lambda old: [old[0][1:], old[1]]),
        ("means", lambda old: [row[1:] for row in old]),
        ("means", lambda old: (np.array(old) * np.nan).tolist()),
        ("means", lambda old: {"a": "b"}),
        ("covariances", lambda old: (-np.array(old)).tolist()),
        ("covariances", lambda old: np.tril(old).tolist()),
        ("covariances", lambda old: None),
    ],
)
def test_a_damaged_classifier_is_refused(classifier, tmp_path, name, spoil):
    path = tmp_path / "drums.json"
    save_classifier(path, classifier)
    content = json.loads(path.read_text())
    content["without_drums"][name] = spoil(content["without_drums"][name])
    path.write_text(json.dumps(content))
    with pytest.raises(FileError, match=r"drums\.json is damaged"):
        load_classifier(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a drum classifier"),
        ("[1]", "not a drum classifier"),
        pytest.param("[" * 100_000, "not a drum classifier", id="nested"),
        ('{"format": "perctrigger drum classifier", "version": 2}', "another version"),
        ('{"format": "perctrigger drum classifier", "version": 1}', "damaged"),
    ],
)
def test_another_file_is_refused_as_a_classifier(tmp_path, text, cause):
    (tmp_path / "drums.json").write_text(text)
    with pytest.raises(FileError, match=cause):
        load_classifier(tmp_path / "drums.json")
