"""The engine's behaviour, on simulated objects."""

import csv
import json
import pickle
import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from perctrigger.analysis.scoring import pair_times
from perctrigger.assembly import build_pad
from perctrigger.dictionary.model import Dictionary
from perctrigger.engines.hmm.options import HmmOptions
from perctrigger.errors import SettingsError
from perctrigger.files.audio import write_audio
from perctrigger.settings.model import Settings
from perctrigger.simulation import OBJECTS, Stroke, simulate_dictionary, simulate_take
from tests.support import perctrigger, play

RATE_HZ = 44100
BUCKET = simulate_dictionary("bucket")
STROKES = [
    Stroke(0.1 + 0.1613 * count, region, (0.9, 0.4, 0.7)[count % 3])
    for count, region in enumerate([*OBJECTS["bucket"]] * 2)
]
TAKE = simulate_take("bucket", STROKES, end_s=0.3)
DEFAULT, VITERBI = HmmOptions(), HmmOptions(viterbi=True)
MODES = pytest.mark.parametrize(
    "options",
    [DEFAULT, HmmOptions(60), VITERBI, HmmOptions(claps=True)],
    ids=["default", "long lag", "viterbi", "claps"],
)


@cache
def pickled(options, dictionary, rate_hz):
    return pickle.dumps(build_pad(dictionary, rate_hz, Settings(engine="hmm", hmm=options)))


def new_pad(options=DEFAULT, dictionary=BUCKET, rate_hz=RATE_HZ):
    return pickle.loads(pickled(options, dictionary, rate_hz))


def assert_played(hits, strokes):
    assert [hit.region for hit in hits] == [stroke.region for stroke in strokes]
    assert [hit.time_s for hit in hits] == pytest.approx([s.time_s for s in strokes], abs=0.004)


def noise(seconds, level_db, seed=0):
    samples = np.random.default_rng(seed).normal(0, 10 ** (level_db / 20), int(seconds * RATE_HZ))
    return samples.astype(np.float32)


@MODES
def test_each_stroke_gives_one_note_of_its_region(options):
    assert_played(play(new_pad(options), TAKE), STROKES)


@pytest.mark.parametrize("rate_hz", [8000, 22050, 48000, 96000, 192000])
def test_a_dictionary_plays_at_any_rate(rate_hz):
    take = simulate_take("bucket", STROKES, rate_hz)
    assert_played(play(new_pad(rate_hz=rate_hz), take), STROKES)


@MODES
@settings(max_examples=6)
@given(st.lists(st.integers(0, 3000), min_size=1, max_size=6), st.integers(20, 200))
def test_the_hits_do_not_depend_on_the_blocks(options, sizes, last_size):
    pad, hits, at = new_pad(options), [], 0
    buffer = np.empty(3000, np.float32)  # reused, as a sound card's is
    while at < len(TAKE):
        for size in [*sizes, last_size]:
            block = TAKE[at : at + size]
            buffer[: len(block)] = block
            hits += pad.process(buffer[: len(block)])
            at += size
    assert hits + pad.flush() == play(new_pad(options), TAKE, len(TAKE))


@pytest.mark.parametrize("lag_ms", [0, 6, 18, 20, 45])
def test_a_note_comes_one_lag_after_its_frame_and_in_the_block_that_decides_it(lag_ms):
    pad, hits = new_pad(HmmOptions(lag_ms)), []
    for at in range(0, len(TAKE), 64):
        for hit in pad.process(TAKE[at : at + 64]):
            assert at < round(hit.decided_s * RATE_HZ) <= at + 64
            hits.append(hit)
    times_s = [stroke.time_s for stroke in STROKES], [hit.time_s for hit in hits]
    assert len(pair_times(*times_s, 0.005, 0.005)) == len(hits) == len(STROKES)
    delay_ms = np.median([1000 * (hit.decided_s - hit.time_s) for hit in hits])
    assert lag_ms // 3 * 3 <= delay_ms <= lag_ms + 6


@MODES
def test_a_pad_pickled_in_the_middle_of_a_hit_carries_on(options):
    pad, cut = new_pad(options), round((STROKES[2].time_s + 0.01) * RATE_HZ)
    hits = pad.process(TAKE[:cut])
    assert hits + play(pickle.loads(pickle.dumps(pad)), TAKE[cut:]) == play(new_pad(options), TAKE)


def test_a_dc_offset_changes_nothing():
    plain, offset = play(new_pad(), TAKE), play(new_pad(), TAKE + np.float32(0.3))
    assert [(hit.time_s, hit.region, hit.velocity) for hit in offset] == [
        (hit.time_s, hit.region, hit.velocity) for hit in plain
    ]


@MODES
def test_digital_silence_gives_no_note_and_does_no_harm(options):
    silence = np.zeros(RATE_HZ, np.float32)
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        hits = play(new_pad(options), np.concatenate([silence, TAKE, silence]))
    assert_played(hits, [stroke._replace(time_s=stroke.time_s + 1) for stroke in STROKES])


@pytest.mark.parametrize("level_db", [-70, -50, -30])
def test_noise_gives_no_note_when_first_heard_or_later(level_db):
    samples = np.concatenate([noise(2, level_db), np.zeros(999, np.float32), noise(1, level_db, 1)])
    assert play(new_pad(), samples) == []


@MODES
def test_hits_at_the_very_start_and_end_are_found(options):
    strokes = [Stroke(0, "edge"), Stroke(0.3, "rim")]
    assert_played(play(new_pad(options), simulate_take("bucket", strokes, end_s=0.016)), strokes)


@MODES
def test_nothing_at_all_gives_nothing(options):
    assert play(new_pad(options), TAKE[:0]) == play(new_pad(options), TAKE[:50]) == []


@given(st.floats(0.03, 0.09), st.floats(0.003, 0.05), st.booleans())
def test_a_gap_into_a_ring_gives_no_note_and_keeps_the_clock(before_s, after_s, length_known):
    lost = STROKES[4]
    start, end = (round((lost.time_s + shift_s) * RATE_HZ) for shift_s in (-before_s, after_s))
    pad = new_pad()
    hits = pad.process(TAKE[:start])
    pad.skip(end - start if length_known else 0)
    hits += play(pad, TAKE[end:] + np.float32(0.2))
    early_s = 0 if length_known else (end - start) / RATE_HZ
    later = [stroke._replace(time_s=stroke.time_s - early_s) for stroke in STROKES[5:]]
    assert_played(hits, STROKES[:4] + later)


def test_a_roll_comes_through_but_a_double_attack_is_one_note():
    roll = [Stroke(0.1 + 0.03 * count, "rim") for count in range(12)]
    assert_played(play(new_pad(), simulate_take("bucket", roll)), roll)
    for gap_s in (0.004, 0.01, 0.016):
        bounce = simulate_take("bucket", [Stroke(0.1, "rim"), Stroke(0.1 + gap_s, "rim", 0.5)])
        assert len(play(new_pad(), bounce)) == 1


@MODES
def test_sounds_to_ignore_give_no_note(options):
    kept = tuple(region for region in BUCKET.regions if region.name != "side")
    dictionary = Dictionary(kept, ignored=BUCKET.region("side").hits)
    others = [stroke for stroke in STROKES if stroke.region != "side"]
    assert_played(play(new_pad(options, dictionary), TAKE), others)


@MODES
@pytest.mark.parametrize("hit_count", [1, 3])
def test_one_region_of_very_few_hits_plays(options, hit_count):
    edge = BUCKET.region("edge")
    dictionary = Dictionary((replace(edge, hits=edge.hits[6 : 6 + hit_count]),))
    strokes = [stroke._replace(region="edge") for stroke in STROKES]
    assert_played(play(new_pad(options, dictionary), simulate_take("bucket", strokes)), strokes)


def test_a_silent_training_hit_does_not_break_the_model():
    edge = BUCKET.region("edge")
    silent = replace(edge.hits[0], samples=np.zeros(10, np.float32), attack_frame=0)
    dictionary = BUCKET.with_hits("nothing", [silent])
    assert_played(play(new_pad(dictionary=dictionary), TAKE), STROKES)


@pytest.mark.parametrize("options", [DEFAULT, VITERBI, HmmOptions(6)])
def test_velocity_follows_the_force(options):
    strokes = [Stroke(0.1 + 0.3 * count, "edge", count / 4) for count in range(5)]
    velocities = [hit.velocity for hit in play(new_pad(options), simulate_take("bucket", strokes))]
    assert velocities == sorted(set(velocities))
    assert velocities[0] < 45
    assert velocities[4] > 100


def test_confidence_is_low_between_regions_that_sound_alike():
    twin = simulate_dictionary("bucket", seed=2).region("edge").hits
    hits = play(new_pad(dictionary=BUCKET.with_hits("twin", twin)), TAKE)
    alike = [hit.confidence for hit in hits if hit.region in ("edge", "twin")]
    assert max(alike) < 0.6
    assert sum(hit.confidence > 0.8 for hit in hits) == len(STROKES) - len(alike)


@pytest.mark.parametrize("options", [DEFAULT, VITERBI])
def test_memory_does_not_grow_with_the_recording(options):
    pad, held = new_pad(options), []
    tracemalloc.start()
    try:
        for _ in range(8):
            for _ in range(2):
                pad.process(TAKE)
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[-1] < held[2] + 1e6  # keeping each frame's scores would add 15 MB


def test_viterbi_is_refused_live():
    with pytest.raises(SettingsError, match=r"hmm\.viterbi cannot play live"):
        build_pad(BUCKET, RATE_HZ, Settings(engine="hmm", hmm=VITERBI), live=True)


def test_transcribe_takes_viterbi_from_a_config_unless_a_lag_is_given(tmp_path):
    take, config, output = tmp_path / "take.wav", tmp_path / "hmm.yaml", tmp_path / "hits.csv"
    write_audio(take, TAKE, RATE_HZ)
    config.write_text(json.dumps({"engine": "hmm", "hmm": {"viterbi": True}}))

    def longest_delay_ms(*flags):
        perctrigger("transcribe", "bucket", take, "-o", output, "--config", config, *flags)
        rows = list(csv.DictReader(output.read_text().splitlines()))
        assert [row["region"] for row in rows] == [stroke.region for stroke in STROKES]
        return max(1000 * (float(row["decided"]) - float(row["time"])) for row in rows)

    assert longest_delay_ms() > 50
    assert 9 < longest_delay_ms("--lag-ms", 9) < 18
