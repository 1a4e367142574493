"""Guards on the accuracy reached on real recordings."""

import pickle
from functools import cache
from statistics import fmean

import numpy as np
import pytest

from perctrigger.analysis.scoring import score
from perctrigger.assembly import build_pad
from perctrigger.dictionary.model import Dictionary
from perctrigger.dictionary.takes import add_folder
from perctrigger.engines.hmm.options import HmmOptions
from perctrigger.files.audio import read_audio
from perctrigger.files.labels import read_labels
from perctrigger.settings.model import Settings
from tests.support import KITS, play

DEFAULT = HmmOptions()


@cache
def trained(folder):
    return add_folder(Dictionary(), folder / "train")


@cache
def pickled_pad(folder, rate_hz, options):
    return pickle.dumps(build_pad(trained(folder), rate_hz, Settings(engine="hmm", hmm=options)))


def hits_in(folder, samples, rate_hz, options=DEFAULT):
    return play(pickle.loads(pickled_pad(folder, rate_hz, options)), samples)


@cache
def scored(folder, pattern, options=DEFAULT):
    take = folder / "play" / f"{pattern}.flac"
    return score(read_labels(take.with_suffix(".csv")), hits_in(folder, *read_audio(take), options))


@pytest.mark.parametrize(
    ("pattern", "least"),
    [("singles", 0.95), ("quiet", 0.95), ("talking", 0.93), ("groove", 0.96), ("doubles", 0.93)],
)
def test_note_f1_within_25_ms(corpus, pattern, least):
    scores = [scored(corpus / kit, pattern) for kit in KITS]
    assert fmean(one.note_f1 for one in scores) >= least
    assert np.percentile([delay for one in scores for delay in one.delays_ms], 95) <= 25


@pytest.mark.parametrize(
    ("options", "least"),
    [(HmmOptions(viterbi=True), 0.96), (HmmOptions(6), 0.89), (HmmOptions(claps=True), 0.88)],
    ids=["viterbi", "short lag", "claps"],
)
def test_other_modes_on_the_grooves(corpus, options, least):
    assert fmean(scored(corpus / kit, "groove", options).note_f1 for kit in KITS) >= least


def test_a_long_ring_does_not_outvote_its_attack(corpus):
    assert scored(corpus / "cajon", "doubles", HmmOptions(viterbi=True)).note_f1 >= 0.97


def test_taps_from_separate_recordings(corpus):
    scores = [scored(corpus / "taps", region.name) for region in trained(corpus / "taps").regions]
    assert fmean(one.onset_f1 for one in scores) >= 0.9
    assert fmean(one.note_f1 for one in scores) >= 0.6


def test_speech_seldom_gives_a_note(corpus):
    samples, rate_hz = read_audio(corpus / "speech" / "reading.flac")
    false_notes = fmean(len(hits_in(corpus / kit, samples, rate_hz)) for kit in KITS)
    assert false_notes * 60 * rate_hz / len(samples) <= 4


@pytest.mark.parametrize("kit", KITS)
def test_a_room_noisier_than_in_training_gives_no_note_when_first_heard(corpus, kit):
    for seed in range(5):
        hiss = np.random.default_rng(seed).normal(0, 0.003, 20000).astype(np.float32)
        assert hits_in(corpus / kit, hiss, 44100) == []


def test_velocity_follows_the_level_and_errors_are_less_confident(corpus):
    scores = [scored(corpus / kit, "groove") for kit in KITS]
    assert fmean(value for one in scores for value in one.velocity_correlations.values()) >= 0.95
    right = fmean(hit.confidence for one in scores for _, hit in one.right)
    wrong = [hit.confidence for one in scores for _, hit in one.wrong]
    assert fmean(wrong or [0]) < right - 0.3
