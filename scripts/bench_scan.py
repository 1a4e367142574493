"""Accuracy, speed and memory of `perctrigger scan`.

python scripts/bench_scan.py CORPUS [knocks] [drums] [speed]
"""

import argparse
import subprocess
import sys
import tempfile
from functools import cache
from itertools import product
from pathlib import Path

import common
import numpy as np
import soundfile

from perctrigger.files.audio import read_audio
from perctrigger.files.labels import read_labels
from perctrigger.scan import drums, learning, periodicity
from perctrigger.scan.excerpts import STEPS_PER_S, clips
from perctrigger.scan.knocks import find_knocks
from perctrigger.scan.options import KnockOptions, Novelty

RATE_HZ = 44100  # of every recording used here
MIXTURE_SNRS_DB = (20, 10, 3)
REMIX_DRUMS_DB = -8

LIBROSA_PULSE = """
import sys, librosa
samples, rate_hz = librosa.load(sys.argv[1], sr=None)
novelty = librosa.onset.onset_strength(y=librosa.effects.percussive(samples), sr=rate_hz)
librosa.beat.plp(onset_envelope=novelty, sr=rate_hz, tempo_min=60, tempo_max=300)
"""
# A child's peak memory counts its parent's, so a small process stands between.
METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
unit = 1 if sys.platform == "darwin" else 1024
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss * unit / 1e6)
"""


@cache
def samples_of(path):
    return read_audio(path)[0]


def unit_power(samples):
    return samples / np.sqrt(np.mean(samples**2))


def knock_mixture(corpus, kit, snr_db, rng):
    """A run on each region of a kit, and lone hits, under pink noise and speech of equal power."""
    mix, runs, start_s = np.zeros(100 * RATE_HZ), [], 2.0
    for take in sorted((corpus / kit / "train").glob("*.flac")):
        labels = read_labels(corpus / kit / "train-labels" / f"{take.stem}.csv")
        steps_s = 60 / rng.uniform(65, 290) * rng.normal(1, 0.04, rng.integers(7, 14))
        times_s = start_s + np.cumsum([0, *steps_s])
        for time_s in [*times_s, times_s[-1] + 2.3]:
            attack = round(rng.choice([label.time_s for label in labels]) * RATE_HZ)
            hit = samples_of(take)[attack - 100 :][: RATE_HZ * 2 // 5]
            gain = 10 ** (rng.normal(0, 2) / 20) / hit[: RATE_HZ // 20].std()
            fade = np.linspace(4, 0, len(hit)).clip(max=1)
            mix[round(time_s * RATE_HZ) :][: len(hit)] += gain * fade * hit
        runs.append((times_s[0], times_s[-1], len(times_s), 60 / steps_s.mean()))
        start_s = times_s[-1] + 5
    length = round(start_s * RATE_HZ)
    slope = np.fft.rfftfreq(len(mix), 1 / RATE_HZ).clip(20) ** -0.5
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=len(mix))) * slope)[:length]
    speech = np.resize(samples_of(corpus / "speech" / "reading.flac"), length)
    background = unit_power(unit_power(noise) + unit_power(speech)) * 10 ** (-snr_db / 20)
    return (0.02 * (mix[:length] + background)).astype(np.float32), runs


def score_runs(takes, options):
    """Runs with both ends within 0.5 s, runs that overlap no true one, and the worst tempo."""
    errors, false_count = [], 0
    for samples, truths in takes:
        for run in find_knocks([samples], RATE_HZ, options).stretches:
            false_count += not any(
                run.start_s < end and start < run.end_s for start, end, *_ in truths
            )
            errors += [
                abs(run.bpm / bpm - 1)
                for start_s, end_s, _, bpm in truths
                if max(abs(run.start_s - start_s), abs(run.end_s - end_s)) <= 0.5
            ]
    true_count = sum(len(truths) for _, truths in takes)
    return f"{len(errors)}/{true_count}", false_count, f"{max(errors, default=0):.1%}"


def bench_knocks(corpus):
    takes = [
        (samples_of(path), np.loadtxt(path.with_suffix(".csv"), delimiter=",", skiprows=1))
        for path in sorted((corpus / "knocks").glob("*.flac"))
    ]
    speech = [(samples_of(corpus / "speech" / "reading.flac"), [])]
    rng = np.random.default_rng(0)
    mixtures = [
        [knock_mixture(corpus, kit, snr_db, rng) for kit in common.KITS]
        for snr_db in MIXTURE_SNRS_DB
    ]
    rows = []
    for novelty, enhance in product(Novelty, (True, False)):
        options = KnockOptions(novelty=novelty, enhance=enhance)
        scores = [score_runs(some, options) for some in mixtures]
        rows.append([
            novelty, "yes" if enhance else "no", *score_runs(takes, options),
            score_runs(speech, options)[1], *(right for right, _, _ in scores),
            sum(false_count for _, false_count, _ in scores),
        ])  # fmt: skip
    headings = ["Novelty", "Enhanced", "Runs right", "False", "Worst tempo", "False in speech"]
    headings += [*(f"Mixed, {snr_db} dB" for snr_db in MIXTURE_SNRS_DB), "False in mixed"]
    return common.markdown_table(headings, rows)


def remix(band, drummer):
    """One song's band alone, then with another song's drums. Each song is two equal halves."""

    def stems(song):
        samples = samples_of(song.audio)
        first, second = samples[: len(samples) // 2 * 2].reshape(2, -1)
        alone, full = (first, second) if song.stretches[0][0] else (second, first)
        inner = slice(3 * RATE_HZ, -3 * RATE_HZ)
        return alone[inner], (full - alone)[inner]

    alone, kit = stems(band)[0], stems(drummer)[1]
    kit = unit_power(np.resize(kit, len(alone))) * alone.std() * 10 ** (REMIX_DRUMS_DB / 20)
    return np.concatenate([alone, alone + kit]), [(len(alone) / RATE_HZ, np.inf)]


def seconds_right(samples, truths, witness):
    found = drums.find_drums([samples], RATE_HZ, witness).stretches
    pairs, count = [(each.start_s, each.end_s) for each in found], len(samples) // RATE_HZ
    return learning.covered(pairs, count, 1) == learning.covered(truths, count, 1)


def share_at_best_threshold(takes, measure):
    """The most that one threshold on the measure can get right: a flattering figure."""
    values, truths = [], []
    for samples, stretches in takes:
        values.append(
            np.concatenate([measure(clip)[own] for clip, own in clips([samples], RATE_HZ)])
        )
        truths.append(learning.covered(stretches, len(values[-1]), STEPS_PER_S))
    values, truths = np.concatenate(values), np.concatenate(truths)
    return max(np.mean((values > threshold) == truths) for threshold in values)


def papers_periodicity(clip):
    powers = periodicity.mel_powers(periodicity.noise_residual(clip, periodicity.RATE_HZ)) + 1e-14
    return periodicity.summary_peak(powers / powers.sum(axis=1, keepdims=True))


def bench_drums(corpus):
    songs = learning.songs_in(corpus / "songs")
    examples = {song.audio: learning.examples_in(song) for song in songs}
    pairs = list(zip(songs, [*songs[1:], songs[0]], strict=True))
    solos = [np.concatenate([samples_of(path) for path in folder.glob("*.flac")])
             for folder in (corpus / "drummers" / song.audio.stem for song in songs)]  # fmt: skip
    sets = [  # each take with the songs that its classifier must not hear
        [(samples_of(song.audio), song.stretches, [song]) for song in songs],
        [(*remix(*pair), pair) for pair in pairs],
        [(solo, [(0, np.inf)], [song]) for solo, song in zip(solos, songs, strict=True)],
    ]

    def learnt(left_out):
        heard = [examples[song.audio] for song in songs if song not in left_out]
        return learning.learn(heard, corpus).evidence

    methods = {
        "`periodicity` (default)": lambda _: drums.rhythm_evidence,
        "`classifier`": learnt,
        "`combined`": lambda left_out: drums.combined(drums.rhythm_evidence, learnt(left_out)),
    }
    rows = []
    for name, witness in methods.items():
        rights = [[seconds_right(*take, witness(out)) for *take, out in takes] for takes in sets]
        on_songs, *others = (f"{np.concatenate(right).mean():.1%}" for right in rights)
        rows.append([name, on_songs, f"{min(map(np.mean, rights[0])):.1%}", *others])
    for name, measure in (
        ("periodicity with no percussion cues", periodicity.periodicity),
        ("the same with the paper's energy ratios", papers_periodicity),
    ):
        shares = [
            share_at_best_threshold([take[:2] for take in takes], measure) for takes in sets[:2]
        ]
        rows.append([name, f"{shares[0]:.1%}", "-", f"{shares[1]:.1%}", "-"])
    return common.markdown_table(["Method", "Songs", "Worst song", "Remixed", "Drums alone"], rows)


def write_long_take(path, sources, minutes):
    """Stereo, with the recordings end to end again and again."""
    loop = np.concatenate([samples_of(source) for source in sorted(sources.glob("*.flac"))])
    with soundfile.SoundFile(path, "w", RATE_HZ, 2) as file:
        while (left := minutes * 60 * RATE_HZ - file.frames) > 0:
            file.write(loop[:left, None] * np.float32([1, 0.8]))


def bench_speed(corpus):
    def row(name, minutes, *command):
        meter = [sys.executable, "-c", METER, sys.executable, *map(str, command)]
        wall_s, cpu_s, megabytes = map(float, subprocess.check_output(meter).split())
        return [
            name,
            minutes,
            round(60 * minutes / wall_s),
            round(60 * minutes / cpu_s),
            round(megabytes),
        ]

    rows = []
    with tempfile.TemporaryDirectory() as name:
        take, model = Path(name) / "take.flac", Path(name) / "drums.json"
        scan, outputs = (
            ["-m", "perctrigger", "scan"],
            ["--plot", take.with_suffix(".png"), "--split"],
        )
        write_long_take(take, corpus / "knocks", 2)
        row("", 2, "-c", LIBROSA_PULSE, take)  # the first use compiles librosa's loops
        rows.append(
            row("librosa: `percussive`, `onset_strength`, `plp`", 2, "-c", LIBROSA_PULSE, take)
        )
        rows.append(row("`scan knocks`", 2, *scan, "knocks", take))
        write_long_take(take, corpus / "knocks", 60)
        rows.append(row("`scan knocks`", 60, *scan, "knocks", take))
        rows.append(
            row("`scan knocks --plot --split`", 60, *scan, "knocks", take, *outputs, f"{name}/k")
        )
        write_long_take(take, corpus / "songs", 60)
        rows.append(row("`scan drums`", 60, *scan, "drums", take))
        row("", 1, *scan, "drums", "--learn", corpus / "songs", "--model", model)
        everything = [*scan, "drums", take, "--model", model, *outputs, f"{name}/d"]
        rows.append(row("`scan drums --model --plot --split`", 60, *everything))
    headings = ["Command", "Minutes", "Times real time", "By CPU time", "Peak memory (MB)"]
    return common.markdown_table(headings, rows)


def main():
    parts = {"knocks": bench_knocks, "drums": bench_drums, "speed": bench_speed}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts), help="default: all")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part named {unknown.pop()}")
    for part in arguments.parts or parts:
        print(parts[part](arguments.corpus), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
