"""The default engine's accuracy on a corpus, beside the paper's method and Pure Data's bonk~.

    python scripts/bench_accuracy.py CORPUS [SECTION...] [--plot docs/images/window.png]

Sections: peers, details, training, confidence, windows, features, ablation. A kit is a folder with
train/REGION.flac, train-labels/REGION.csv and play/TAKE.flac. Kits that have every pattern are
averaged by pattern; any other kit is averaged over its takes.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import common
import numpy as np
from bonk import SETTINGS, Bonk

from perctrigger.analysis.check import WINDOWS_MS
from perctrigger.analysis.scoring import EARLY_S, LATE_S, Score, pair_times, score
from perctrigger.assembly import voices
from perctrigger.dictionary.cutting import HitFinder, real_hits
from perctrigger.dictionary.training_set import training_set
from perctrigger.engines.nearest.engine import NearestEngine
from perctrigger.engines.nearest.examples import TRAINING_SPAN_S
from perctrigger.engines.nearest.fitting import WHOLE_RECIPE, Fit, Recipe
from perctrigger.engines.pad import Hit, Pad
from perctrigger.files.audio import is_audio_name, read_audio
from perctrigger.files.labels import read_labels
from perctrigger.settings.loading import load_settings
from perctrigger.settings.model import Settings

Player = Callable[[str, Path], list[Hit]]  # from a kit's name and a take
DEFAULT = Settings()


class Corpus:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.takes = {
            play.parent.name: sorted(filter(is_audio_name, play.iterdir()))
            for play in sorted(folder.glob("*/play"))
            if (play.parent / "train").is_dir()
        }
        stems = {kit: {take.stem for take in takes} for kit, takes in self.takes.items()}
        self.kits = [kit for kit in self.takes if stems[kit] >= set(common.PATTERNS)]
        self.others = [kit for kit in self.takes if kit not in self.kits]
        for kit in self.kits:
            by_stem = {take.stem: take for take in self.takes[kit]}
            self.takes[kit] = [by_stem[pattern] for pattern in common.PATTERNS]
        self.speech = sorted(filter(is_audio_name, folder.glob("speech/*")))
        self.headings = [*common.PATTERNS, *self.others]

    def engine(self, settings: Settings, recipe: Recipe = WHOLE_RECIPE) -> Player:
        @cache
        def fitted(kit: str, rate_hz: int) -> Fit:
            training = training_set(common.load_kit(self.folder, kit), rate_hz, TRAINING_SPAN_S)
            return Fit(training, settings.window_ms, settings.detector, settings.match, recipe)

        def play(kit: str, take: Path) -> list[Hit]:
            samples, rate_hz = _audio(take)
            own = voices(common.load_kit(self.folder, kit), settings)
            engine = NearestEngine(fitted(kit, rate_hz), rate_hz)
            return common.play(Pad(engine, own, rate_hz), samples)

        return play

    def best_bonk(self) -> Player:
        """With the setting that does best on each kit's own test takes."""

        @cache
        def trained(kit: str) -> tuple[Callable[[Path], list[list[Hit]]], int]:
            hits = cache(Bonk(self.folder / kit).hits)

            def merit(index: int) -> float:
                return sum(_score(take, hits(take)[index]).note_f1 for take in self.takes[kit])

            return hits, max(range(len(SETTINGS)), key=merit)

        return lambda kit, take: trained(kit)[0](take)[trained(kit)[1]]

    def scores(self, play: Player) -> dict[str, list[Score]]:
        return {
            kit: [_score(take, play(kit, take)) for take in takes]
            for kit, takes in self.takes.items()
        }

    def means(self, scores: dict[str, list[Score]], figure: str = "note_f1") -> list[float]:
        """One for each heading."""
        values = {kit: [getattr(each, figure) for each in own] for kit, own in scores.items()}
        by_pattern = np.mean([values[kit] for kit in self.kits], 0).tolist()
        return [*by_pattern, *(float(np.mean(values[kit])) for kit in self.others)]

    def false_notes_a_minute(self, play: Player) -> str:
        minutes = sum(len(samples) / rate_hz for samples, rate_hz in map(_audio, self.speech)) / 60
        count = sum(len(play(kit, take)) for kit in self.kits for take in self.speech)
        return f"{count / len(self.kits) / minutes:.1f}" if minutes else "-"

    def velocity_correlation(self, scores: dict[str, list[Score]], pattern: str) -> float:
        takes = [scores[kit][common.PATTERNS.index(pattern)] for kit in self.kits]
        return float(
            np.mean([value for each in takes for value in each.velocity_correlations.values()])
        )

    def groove_delays(self, scores: dict[str, list[Score]]) -> str:
        groove = common.PATTERNS.index("groove")
        return _delays([scores[kit][groove] for kit in self.kits])


_audio = cache(read_audio)


def _score(take: Path, hits: list[Hit]) -> Score:
    return score(read_labels(take.with_suffix(".csv")), hits)


def _delays(scores: list[Score]) -> str:
    delays_ms = [delay for each in scores for delay in each.delays_ms]
    return "{:.1f}, {:.1f}".format(*np.percentile(delays_ms, [50, 95]))


def peers(corpus: Corpus) -> str:
    players = {
        "perctrigger": corpus.engine(DEFAULT),
        "`--config paper`": corpus.engine(load_settings("paper")),
        "bonk~": corpus.best_bonk(),
    }
    rows = []
    for name, play in players.items():
        scores = corpus.scores(play)
        last = corpus.false_notes_a_minute(play), corpus.groove_delays(scores)
        rows.append([name, *corpus.means(scores), *last])
    return common.markdown_table(["Note F1", *corpus.headings, "speech", "decision ms"], rows)


def details(corpus: Corpus) -> str:
    scores = corpus.scores(corpus.engine(DEFAULT))
    groove = common.PATTERNS.index("groove")
    rows = [
        [kit, *(each.note_f1 for each in scores[kit]), _delays([scores[kit][groove]])]
        for kit in corpus.kits
    ]
    rows.append(["onset F1, mean", *corpus.means(scores, "onset_f1")[: len(common.PATTERNS)], ""])
    correlations = [corpus.velocity_correlation(scores, pattern) for pattern in common.PATTERNS]
    rows.append(["velocity correlation", *correlations, ""])
    tables = [common.markdown_table(["Note F1", *common.PATTERNS, "groove decision ms"], rows)]
    rows = []
    for window_ms in (5, 10):
        scores = corpus.scores(corpus.engine(replace(DEFAULT, window_ms=window_ms)))
        for kit in corpus.others:
            means = np.mean([(each.onset_f1, each.note_f1) for each in scores[kit]], 0).tolist()
            rows.append([kit, f"{window_ms} ms", *means, _delays(scores[kit])])
    tables.append(
        common.markdown_table(["Kit", "window", "onset F1", "note F1", "decision ms"], rows)
    )
    return "\n\n".join(tables)


def training(corpus: Corpus) -> str:
    counts = np.zeros(3, int)
    for take in sorted(filter(is_audio_name, corpus.folder.glob("*/train/*"))):
        samples, rate_hz = _audio(take)
        finder = HitFinder(rate_hz)
        times_s = {hit: at_s for at_s, hit in finder.process_timed(samples) + finder.flush_timed()}
        found_s = [times_s[hit] for hit in real_hits(list(times_s))]
        labels = read_labels(take.parent.parent / "train-labels" / f"{take.stem}.csv")
        kept = len(pair_times([row.time_s for row in labels], found_s, EARLY_S, LATE_S))
        counts += len(labels), kept, len(found_s) - kept
    return common.markdown_table(["Training hits", "kept", "other sounds added"], [counts.tolist()])


def confidence(corpus: Corpus) -> str:
    scores = corpus.scores(corpus.engine(DEFAULT))
    pooled = [each for kit in corpus.kits for each in scores[kit]]
    right = [hit.confidence for each in pooled for _, hit in each.right]
    wrong = [
        hit.confidence for each in pooled for hit in [*each.extra, *(h for _, h in each.wrong)]
    ]
    edges = [0, 0.5, 0.7, 0.9, 0.99, 1]
    good, bad = np.histogram(right, edges)[0], np.histogram(wrong, edges)[0]
    shares = [f"{count / max(total, 1):.1%}" for count, total in zip(bad, good + bad, strict=True)]
    headings = [f"{low:g}-{high:g}" for low, high in pairwise(edges)]
    return common.markdown_table(
        ["Confidence", *headings], [["notes", *good + bad], ["wrong or extra", *shares]]
    )


def windows(corpus: Corpus, plot: Path | None = None) -> str:
    curves = {kit: [] for kit in corpus.takes}
    for window_ms in WINDOWS_MS:
        for kit, own in corpus.scores(corpus.engine(replace(DEFAULT, window_ms=window_ms))).items():
            curves[kit].append(float(np.mean([each.note_f1 for each in own])))
    if plot:
        from matplotlib.figure import Figure

        axes = Figure(figsize=(7, 3.6), layout="constrained").add_subplot()
        for (kit, curve), marker in zip(curves.items(), "osD^vP" * 9, strict=False):
            axes.plot(WINDOWS_MS, curve, marker=marker, label=kit)
        axes.set(xticks=WINDOWS_MS, xlabel="window (ms)", ylabel="note F1, mean over takes")
        axes.grid(alpha=0.3)
        axes.figure.legend(loc="outside right upper")
        axes.figure.savefig(plot, dpi=100)
    headings = ["Note F1", *(f"{window_ms:g} ms" for window_ms in WINDOWS_MS)]
    return common.markdown_table(headings, [[kit, *curve] for kit, curve in curves.items()])


def features(corpus: Corpus) -> str:
    """The paper's comparison: region accuracy on the singles, with its own method."""
    paper, rows = load_settings("paper"), []
    for window_ms in (3, 5, 7.5, 21):
        columns = []
        for kind in ("complex", "magnitude"):
            match = replace(paper.match, features=kind)
            play = corpus.engine(replace(paper, window_ms=window_ms, match=match))
            singles = {kit: corpus.takes[kit][0] for kit in corpus.kits}
            own = [_score(take, play(kit, take)).region_accuracy for kit, take in singles.items()]
            columns.append([*own, np.mean(own)])
        cells = [f"{first:.0%} ({second:.0%})" for first, second in zip(*columns, strict=True)]
        rows.append([f"{window_ms:g} ms", *cells])
    return common.markdown_table(["Complex (magnitude)", *corpus.kits, "mean"], rows)


def ablation(corpus: Corpus) -> str:
    def detector(**changes: object) -> Player:
        return corpus.engine(replace(DEFAULT, detector=replace(DEFAULT.detector, **changes)))

    def match(**changes: object) -> Player:
        return corpus.engine(replace(DEFAULT, match=replace(DEFAULT.match, **changes)))

    recipe = partial(corpus.engine, DEFAULT)
    players = {
        "nothing": corpus.engine(DEFAULT),
        "steady onset reference": detector(reference="previous", rise_db=6, rising_bins=10),
        "attack alignment": detector(align="frame"),
        "other placings": recipe(Recipe(placings=False)),
        "shift tolerance": match(shift_ms=0),
        "pre-emphasised match": recipe(Recipe(emphasis=False)),
        "band energies": recipe(Recipe(bands=False)),
        "ring removal": recipe(Recipe(ring_removal=False)),
        "training on rings": recipe(Recipe(variations=False)),
        "tuning of band and mix": recipe(Recipe(tuning=False)),
        "level gate": detector(gate_db=-140),
        "rejection": match(reject=False),
        "takeover": detector(takeover=False),
    }
    rows = []
    for name, play in players.items():
        scores = corpus.scores(play)
        velocity = corpus.velocity_correlation(scores, "groove")
        rows.append([name, *corpus.means(scores), velocity, corpus.false_notes_a_minute(play)])
    return common.markdown_table(["Without", *corpus.headings, "velocity", "speech"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("corpus", type=Path)
    parser.add_argument("sections", nargs="*")
    parser.add_argument("--plot", type=Path, help="where to draw accuracy against window length")
    asked = parser.parse_args()
    sections = {
        "peers": peers, "details": details, "training": training, "confidence": confidence,
        "windows": partial(windows, plot=asked.plot), "features": features, "ablation": ablation,
    }  # fmt: skip
    corpus = Corpus(asked.corpus)
    if not corpus.kits or not set(asked.sections) <= set(sections):
        parser.error("give a corpus folder that holds kits, and only the sections listed in --help")
    for name in asked.sections or sections:
        print(f"## {name}\n\n{sections[name](corpus)}\n", flush=True)


if __name__ == "__main__":
    main()
