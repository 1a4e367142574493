"""Guards on the accuracy reached on real recordings, a hit or two under the measured figures."""

from functools import cache

import numpy as np
import pytest

import perctrigger
from perctrigger.analysis.scoring import EARLY_S, LATE_S, pair_times, score
from perctrigger.dictionary.cutting import HitFinder, real_hits
from perctrigger.dictionary.model import Dictionary
from perctrigger.dictionary.takes import add_folder
from perctrigger.files.audio import read_audio
from perctrigger.files.labels import read_labels
from perctrigger.settings.loading import load_settings
from tests.support import KITS, SHARED, play

pytestmark = pytest.mark.usefixtures("corpus")
CORPUS = SHARED / "corpus"
FLOORS = {"singles": 0.95, "quiet": 0.94, "talking": 0.92, "groove": 0.935, "doubles": 0.915}


@cache
def trained(kit):
    return add_folder(Dictionary(), CORPUS / kit / "train")


@cache
def scored(kit, take, config="default", window_ms=5):
    path = CORPUS / kit / "play" / f"{take}.flac"
    settings = load_settings(config, {"window_ms": window_ms})
    hits = perctrigger.transcribe(trained(kit), path, settings)
    return score(read_labels(path.with_suffix(".csv")), hits)


@pytest.mark.parametrize("pattern", FLOORS)
def test_note_f1(pattern):
    assert np.mean([scored(kit, pattern).note_f1 for kit in KITS]) >= FLOORS[pattern]


@pytest.mark.parametrize("pattern", ["singles", "groove"])
def test_the_cajon_is_all_but_perfect(pattern):
    assert scored("cajon", pattern).note_f1 >= 0.975


def test_the_paper_method_works_as_published():
    assert np.mean([scored(kit, "singles", "paper").note_f1 for kit in KITS]) >= 0.82


@pytest.mark.parametrize(("window_ms", "least_note_f1"), [(5, 0.6), (10, 0.7)])
def test_taps_with_their_lead_ins(window_ms, least_note_f1):
    takes = [scored("taps", own.name, window_ms=window_ms) for own in trained("taps").regions]
    assert np.mean([take.onset_f1 for take in takes]) >= 0.95
    assert np.mean([take.note_f1 for take in takes]) >= least_note_f1


@pytest.mark.parametrize("kit", KITS)
def test_grooves_are_decided_in_under_5_ms(kit):
    median, p95 = np.percentile(scored(kit, "groove").delays_ms, [50, 95])
    assert median < 5
    assert p95 <= 6.5


@pytest.mark.parametrize("pattern", ["singles", "quiet"])
def test_no_ring_fires_twice(pattern):
    assert sum(len(scored(kit, pattern).extra) for kit in KITS) <= 1


def test_speech_gives_hardly_a_note():
    reading = CORPUS / "speech" / "reading.flac"
    assert sum(len(perctrigger.transcribe(trained(kit), reading)) for kit in KITS) <= 2


@pytest.mark.parametrize("pattern", ["singles", "groove"])
def test_velocity_follows_the_level(pattern):
    by_kit = [scored(kit, pattern).velocity_correlations.values() for kit in KITS]
    assert np.mean([value for values in by_kit for value in values]) >= 0.92


def test_errors_have_low_confidence():
    takes = [scored(kit, pattern) for kit in KITS for pattern in FLOORS]
    right = np.array([hit.confidence for take in takes for _, hit in take.right])
    wrong = np.array([hit.confidence for take in takes for _, hit in take.wrong])
    assert (wrong[:, None] < right).mean() > 0.9


def test_real_takes_give_the_same_hits_in_short_blocks():
    for kit, take in (("snare", "talking"), ("taps", "knuckle")):
        samples, rate_hz = read_audio(CORPUS / kit / "play" / f"{take}.flac")
        short, long = (
            play(perctrigger.build_pad(trained(kit), rate_hz), samples, n) for n in (61, 99999)
        )
        assert short == long


@pytest.mark.parametrize("with_speech", [False, True])
def test_training_finds_the_real_hits_in_uncut_takes(with_speech):
    speech, _ = read_audio(CORPUS / "speech" / "reading.flac")
    true_count = kept = found = 0
    for take in CORPUS.glob("*/train/*.flac"):
        samples, rate_hz = read_audio(take)
        if with_speech:
            samples = np.concatenate(
                [samples, speech[:100000] + np.resize(samples[:20000], 100000)]
            )
        finder = HitFinder(rate_hz)
        times_s = {hit: at_s for at_s, hit in finder.process_timed(samples) + finder.flush_timed()}
        found_s = [times_s[hit] for hit in real_hits(list(times_s))]
        labels = read_labels(take.parent.parent / "train-labels" / f"{take.stem}.csv")
        kept += len(pair_times([label.time_s for label in labels], found_s, EARLY_S, LATE_S))
        true_count, found = true_count + len(labels), found + len(found_s)
    assert kept >= 0.99 * true_count > 400
    assert found - kept <= 0.02 * true_count
