"""Accuracy, ablations, speed and memory of the layered engine, beside the default engine.

    python scripts/bench_layered.py CORPUS [--only speed|kits|drummers|music|steps] [--minutes 60]

CORPUS holds the kits, drummers/, songs/ and speech/. The speed table needs a POSIX system.
"""

import argparse
import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from unittest.mock import patch

import common
import numpy as np
import soundfile
from bench_scaling import run
from layered_variants import VARIANTS

from perctrigger.analysis.scoring import score
from perctrigger.assembly import build_pad
from perctrigger.dictionary.model import Dictionary
from perctrigger.dictionary.takes import add_labelled_take
from perctrigger.engines.layered import features
from perctrigger.engines.layered.options import LayeredOptions
from perctrigger.files.audio import read_audio
from perctrigger.files.labels import Label, read_stretches
from perctrigger.settings.model import Settings

DRUMMER_TOLERANCE_S = (0.03, 0.03)
# Eighth notes at 120 BPM, as indices into a kit's regions.
BAR = ((0, -1), (-1,), (1, -1), (-1,), (0,), (0, -1), (1, -1), (0, 1))


def layered(**options: bool) -> Settings:
    return Settings(engine="layered", layered=LayeredOptions(**options))


ENGINES = {"layered": layered(), "`--no-top-down`": layered(top_down=False), "nearest": Settings()}


def scores(cases, settings: Settings):
    """A case is a dictionary, samples, their rate, their labels, and any pairing tolerance."""
    return [
        score(labels, common.play(build_pad(dictionary, rate_hz, settings), samples), *tolerance)
        for dictionary, samples, rate_hz, labels, *tolerance in cases
    ]


def mean_f1(scored) -> float:
    return float(np.mean([one.note_f1 for one in scored]))


def notes_a_minute(cases, settings: Settings) -> str:
    minutes = sum(len(case[1]) / case[2] for case in cases) / 60
    return f"{sum(one.found_count for one in scores(cases, settings)) / minutes:.1f}"


def kit_cases(corpus: Path, pattern: str):
    takes = {kit: corpus / kit / "play" / f"{pattern}.flac" for kit in common.KITS}
    return [
        (common.load_kit(corpus, kit), *common.read_take(take))
        for kit, take in takes.items()
        if take.exists()
    ]


def stacked_cases(corpus: Path):
    """Eight bars for each kit, made by adding up its single test hits."""
    cases, rng = [], np.random.default_rng(1)
    for dictionary, singles, rate_hz, labels in kit_cases(corpus, "singles"):
        names = sorted({label.region for label in labels})
        lead, length = round(0.01 * rate_hz), round(0.44 * rate_hz)
        fade = np.minimum(np.linspace(4, 0, length), 1)
        take, placed = np.resize(singles[: rate_hz // 2], 18 * rate_hz), []
        for step, regions in enumerate(8 * BAR):
            for region in regions:
                own = [label for label in labels if label.region == names[region]]
                label, time_s = own[rng.integers(len(own))], 1 + step / 4 + rng.uniform(0, 0.004)
                source, target = (round(at * rate_hz) - lead for at in (label.time_s, time_s))
                take[target : target + length] += singles[source : source + length] * fade
                placed.append(Label(time_s, label.region, label.level_db))
        cases.append((dictionary, take, rate_hz, placed))
    return cases


@cache
def drummer_cases(corpus: Path, learnt: str = "train", played: str = "play"):
    cases = {}
    for folder in sorted((corpus / "drummers").iterdir()):
        take = folder / f"{learnt}.flac"
        dictionary = add_labelled_take(Dictionary(), take, common.read_take(take)[2])
        played_take = common.read_take(folder / f"{played}.flac")
        cases[folder.name] = (dictionary, *played_take, *DRUMMER_TOLERANCE_S)
    return cases


def kits_table(corpus: Path) -> str:
    patterns = {name: kit_cases(corpus, name) for name in ("layered", *common.PATTERNS)}
    patterns["stacked"] = stacked_cases(corpus)
    reading = read_audio(corpus / "speech" / "reading.flac")
    speech = [(common.load_kit(corpus, kit), *reading, []) for kit in common.KITS]
    rows = []
    for engine, settings in ENGINES.items():
        scored = [scores(cases, settings) for cases in patterns.values()]
        every = [one for pattern in scored for one in pattern]
        velocity = np.mean([rho for one in every for rho in one.velocity_correlations.values()])
        right = np.array([hit.confidence for one in every for _, hit in one.right])
        false = [hit for one in every for hit in (*one.extra, *(hit for _, hit in one.wrong))]
        order = np.mean([(right > hit.confidence).mean() for hit in false])
        figures = (*map(mean_f1, scored), float(velocity), float(order))
        rows.append([engine, *figures, notes_a_minute(speech, settings)])
    return common.markdown_table(["Engine", *patterns, "velocity", "confidence", "speech"], rows)


def drummers_table(corpus: Path) -> str:
    cases, swapped = drummer_cases(corpus), drummer_cases(corpus, "play", "train")
    rows = []
    for engine, settings in ENGINES.items():
        scored = scores(cases.values(), settings)
        means = mean_f1(scored), mean_f1(scores(swapped.values(), settings))
        rows.append([engine, *(one.note_f1 for one in scored), *means])
    return common.markdown_table(["Engine", *cases, "mean", "halves swapped"], rows)


def music_table(corpus: Path) -> str:
    """A drummer's play half is the end of the song's part with drums."""
    mixes, louder, backings = [], [], []
    for name, (dictionary, drums, rate_hz, labels, *tolerance) in drummer_cases(corpus).items():
        song, _ = read_audio(corpus / "songs" / f"{name}.flac")
        halves = [half[-len(drums) :] for half in np.array_split(song, 2)]
        drums_first = read_stretches(corpus / "songs" / f"{name}.csv")[0][0] == 0
        mix, backing = halves if drums_first else halves[::-1]
        mixes.append((dictionary, mix, rate_hz, labels, *tolerance))
        louder.append((dictionary, mix + backing, rate_hz, labels, *tolerance))
        backings.append((dictionary, backing, rate_hz, []))

    def row(name: str, settings: Settings) -> list[object]:
        figures = (mean_f1(scores(cases, settings)) for cases in (mixes, louder))
        return [name, *figures, notes_a_minute(backings, settings)]

    rows = [row("`--music`", layered(music=True))]
    with patch.object(features, "noise_residual", lambda samples, *_: samples):
        rows.append(row("`--music` without the residual", layered(music=True)))
    rows.append(row("`--music --no-top-down`", layered(music=True, top_down=False)))
    rows += [row("layered", layered()), row("nearest", Settings())]
    headings = ["Engine", "the mix", "backing 6 dB louder", "notes a minute with no drums"]
    return common.markdown_table(headings, rows)


def steps_table(corpus: Path) -> str:
    columns = {
        "layered": kit_cases(corpus, "layered"),
        "stacked": stacked_cases(corpus),
        "drummers": drummer_cases(corpus).values(),
        "groove": kit_cases(corpus, "groove"),
    }
    rows = []
    for name, (top_down, patches) in VARIANTS.items():
        with ExitStack() as stack:
            for one in patches:
                stack.enter_context(one)
            settings = layered(top_down=top_down)
            rows.append([name, *(mean_f1(scores(cases, settings)) for cases in columns.values())])
    return common.markdown_table(["Variant", *columns], rows)


def speed_table(corpus: Path, minutes: float) -> str:
    samples, rate_hz = read_audio(corpus / "drumkit" / "play" / "groove.flac")
    repeats = max(round(60 * minutes * rate_hz / len(samples)), 1)
    take_s, rows = repeats * len(samples) / rate_hz, []
    with tempfile.TemporaryDirectory() as scratch:
        kit, take, output = (Path(scratch, name) for name in ("kit", "take.wav", "out.mid"))
        with soundfile.SoundFile(take, "w", rate_hz, 1) as file:
            for _ in range(repeats):
                file.write(samples)
        run("-m", "perctrigger", "train", kit, corpus / "drumkit" / "train")
        for flags in ("layered", "layered --music", "nearest"):
            command = ("transcribe", kit, take, "-o", output, "--engine", *flags.split())
            seconds, megabytes, _ = run("-m", "perctrigger", *command)
            rows.append([f"`--engine {flags}`", f"{take_s / seconds:.0f}", f"{megabytes:.0f}"])
    headings = [f"`transcribe`, {take_s / 60:.0f} minutes", "times real time", "peak MB"]
    return common.markdown_table(headings, rows)


def main() -> None:
    # Speed comes first, because a child's peak memory starts from its parent's.
    tables = {
        "speed": lambda corpus: speed_table(corpus, given.minutes),
        "kits": kits_table,
        "drummers": drummers_table,
        "music": music_table,
        "steps": steps_table,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--only", choices=tables, help="print one table")
    parser.add_argument("--minutes", type=float, default=60, help="length of the speed test")
    given = parser.parse_args()
    for name, table in tables.items():
        if given.only in (None, name):
            print(table(given.corpus), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
