"""The layered engine on simulated objects."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from perctrigger.analysis.scoring import score
from perctrigger.assembly import build_pad
from perctrigger.dictionary.model import Dictionary
from perctrigger.dictionary.takes import add_labelled_take
from perctrigger.engines.layered.options import LayeredOptions
from perctrigger.files.audio import write_audio
from perctrigger.files.labels import Label
from perctrigger.settings.model import Settings
from perctrigger.simulation import Stroke, simulate_dictionary, simulate_take
from tests.support import play

RATE_HZ = 44100
BAR = (("centre", "rim"), ("rim",), ("edge", "rim"), ("centre",))
BUCKET = simulate_dictionary("bucket")


def strokes(bars, bar=BAR):
    return [
        Stroke(0.5 + step / 4, region) for step, both in enumerate(bars * bar) for region in both
    ]


def labels(played):
    return [Label(stroke.time_s, stroke.region, None) for stroke in played]


def pad_of(dictionary, rate_hz=RATE_HZ, **options):
    chosen = Settings(engine="layered", layered=LayeredOptions(**options))
    return build_pad(dictionary, rate_hz, chosen)


@cache
def pickled_pad(**options):
    return pickle.dumps(pad_of(BUCKET, **options))


def bucket_pad(**options):
    return pickle.loads(pickled_pad(**options))


def note_f1(pad, played, rate_hz=RATE_HZ):
    return score(labels(played), play(pad, simulate_take("bucket", played, rate_hz))).note_f1


@cache
def long_take():
    take = simulate_take("bucket", strokes(18))
    return take, play(bucket_pad(), take, len(take))


@pytest.mark.parametrize("rate_hz", [8000, 22050, 48000, 192000])
def test_two_regions_at_one_onset_are_both_found_at_any_rate(rate_hz):
    assert note_f1(pad_of(BUCKET, rate_hz), strokes(2), rate_hz) == 1


def test_three_regions_at_one_onset_are_found():
    assert note_f1(bucket_pad(), strokes(4, [("centre", "edge", "rim"), ("edge",)])) == 1


@settings(max_examples=4)
@given(st.integers(30, 300_000))
def test_the_hits_do_not_depend_on_the_blocks(block_frames):
    take, hits = long_take()
    assert len(hits) == len(strokes(18))
    assert play(bucket_pad(), take, block_frames) == hits


def test_a_pad_pickled_in_the_middle_carries_on():
    (take, hits), pad = long_take(), bucket_pad()
    first = pad.process(take[:750_000])
    assert first
    assert first + play(pickle.loads(pickle.dumps(pad)), take[750_000:]) == hits


def test_a_hit_is_given_with_the_last_sample_that_it_says_it_used():
    take, hits = long_take()
    used_frames, pad = round(hits[0].decided_s * RATE_HZ), bucket_pad()
    assert pad.process(take[: used_frames - 1]) == []
    assert pad.process(take[used_frames - 1 : used_frames])[0] == hits[0]
    assert all(hit.time_s < hit.decided_s <= len(take) / RATE_HZ for hit in hits)


@pytest.mark.parametrize("music", [False, True])
def test_a_dc_offset_changes_nothing(music):
    take = simulate_take("bucket", strokes(2))
    plain, shifted = (play(bucket_pad(music=music), take + offset) for offset in (0, 0.3))
    assert score(labels(strokes(2)), plain).recall == 1
    assert [(hit.region, hit.velocity) for hit in shifted] == [
        (hit.region, hit.velocity) for hit in plain
    ]


@pytest.mark.parametrize("time_s", [0, 3.988, 3.999, 4.0, 4.001, 4.003, 4.012])
def test_a_hit_at_the_start_or_between_chunks_gives_one_note(time_s):
    assert note_f1(bucket_pad(), [Stroke(time_s, "edge")]) == 1


@pytest.mark.parametrize("gap_s", [0.035, 0.05, 0.08])
def test_every_stroke_of_a_long_roll_is_found(gap_s):
    roll = [Stroke(time_s, "rim") for time_s in np.arange(0.5, 6, gap_s).tolist()]
    assert note_f1(bucket_pad(), roll) == 1


def test_a_hit_just_before_the_end_is_kept():
    take = simulate_take("bucket", [Stroke(1, "centre")], end_s=0.04)
    assert [hit.region for hit in play(bucket_pad(), take)] == ["centre"]


@pytest.mark.parametrize("length", [0, 1, 100, 200_000])
@pytest.mark.parametrize("level", [0, 1e-3, 0.1])
def test_silence_and_steady_noise_give_no_note(length, level):
    noise = np.random.default_rng(0).normal(0, level, length).astype(np.float32)
    assert play(bucket_pad(quantize=True), noise) == []


def test_a_gap_gives_no_note_and_keeps_the_clock():
    take, pad = simulate_take("bucket", [Stroke(0.5, "centre"), Stroke(1.5, "rim")]), bucket_pad()
    hits = pad.process(take[: round(0.53 * RATE_HZ)])
    pad.skip(round(0.02 * RATE_HZ))
    hits += play(pad, take[round(0.55 * RATE_HZ) :] + 0.2)
    assert [(round(hit.time_s, 2), hit.region) for hit in hits] == [(0.5, "centre"), (1.5, "rim")]


def test_what_it_holds_does_not_grow_with_the_take():
    take, pad, sizes = long_take()[0][: 16 * RATE_HZ], bucket_pad(), []
    for _ in range(4):
        pad.process(take)
        sizes.append(len(pickle.dumps(pad)))
    assert sizes[3] < sizes[1] + 10_000


def test_each_of_two_regions_has_its_own_velocity():
    forces = [0.3, 0.5, 0.7, 0.9]
    played = [
        Stroke(0.5 + step / 2, region, force)
        for step, pair in enumerate(zip(forces, forces[::-1], strict=True))
        for region, force in zip(("centre", "rim"), pair, strict=True)
    ]
    hits = play(bucket_pad(), simulate_take("bucket", played))
    for region, direction in (("centre", 1), ("rim", -1)):
        velocities = [hit.velocity for hit in hits if hit.region == region]
        assert len(velocities) == 4
        assert min(direction * np.diff(velocities)) > 5


def test_a_sound_to_ignore_gives_no_note_and_hides_none():
    others = tuple(region for region in BUCKET.regions if region.name != "side")
    unaware = replace(BUCKET, regions=others)
    aware = unaware.with_ignored(BUCKET.region("side").hits)
    take = simulate_take("bucket", strokes(3, [("side",), ("centre",), ("side", "rim")]))
    assert [hit.region for hit in play(pad_of(aware), take)] == 3 * ["centre", "rim"]
    assert len(play(pad_of(unaware), take)) > 6


def test_a_sound_unlike_every_region_gives_no_note():
    others = tuple(region for region in BUCKET.regions if region.name != "side")
    take = simulate_take("bucket", [Stroke(0.5, "centre"), Stroke(1, "side")])
    (known,) = play(pad_of(replace(BUCKET, regions=others)), take)
    assert known.region == "centre"
    assert 0.9 < known.confidence <= 1


def test_two_regions_that_sound_alike_halve_the_confidence():
    twins = BUCKET.with_hits("twin", BUCKET.region("edge").hits)
    (hit,) = play(pad_of(twins), simulate_take("bucket", [Stroke(0.5, "edge")]))
    assert hit.confidence == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("regions", [1, 4])
def test_one_hit_of_each_region_is_enough(regions):
    few = [replace(region, hits=region.hits[6:7]) for region in BUCKET.regions[:regions]]
    played = strokes(2, [(region.name,) for region in few])
    assert note_f1(pad_of(Dictionary(tuple(few))), played) == 1


def learnt_from(bar, folder):
    write_audio(folder / "take.wav", simulate_take("bucket", strokes(6, bar), seed=5), RATE_HZ)
    return add_labelled_take(Dictionary(), folder / "take.wav", labels(strokes(6, bar)))


def test_a_region_that_never_sounded_alone_is_found_alone(tmp_path):
    dictionary = learnt_from([("centre", "rim"), ("rim",), ("edge", "rim")], tmp_path)
    played = strokes(2, [("centre",), ("edge",), ("centre", "rim"), ("rim",)])
    assert note_f1(pad_of(dictionary), played) == 1


def test_regions_that_always_sounded_together_are_found_together(tmp_path):
    bar = [("centre", "rim")]
    assert note_f1(pad_of(learnt_from(bar, tmp_path)), strokes(4, bar)) == 1


def test_quantize_evens_out_the_timing_and_keeps_a_flam():
    rng = np.random.default_rng(0)
    played = [Stroke(0.5 + step / 4 + rng.normal(0, 0.012), "rim") for step in range(48)]
    flam = Stroke(played[20].time_s + 0.04, "rim", 1)
    take = simulate_take("bucket", [*played, flam])
    loose, snapped = (play(bucket_pad(quantize=choice), take) for choice in (False, True))
    assert [hit.velocity for hit in snapped] == [hit.velocity for hit in loose]
    assert snapped[21].time_s - snapped[20].time_s == pytest.approx(0.04, abs=0.003)
    del loose[21], snapped[21]
    assert np.diff([hit.time_s for hit in loose]).std() > 0.01
    assert np.diff([hit.time_s for hit in snapped]) == pytest.approx(0.25, abs=0.002)
