"""The three engines side by side, with default settings: accuracy, delay and speed.

python scripts/bench_engines.py CORPUS
"""

import argparse
import copy
import time
from functools import cache
from pathlib import Path
from statistics import fmean

import common
import numpy as np
import soxr

from perctrigger.analysis.scoring import score
from perctrigger.assembly import build_pad
from perctrigger.dictionary.model import Dictionary
from perctrigger.dictionary.takes import add_labelled_take
from perctrigger.files.audio import read_audio
from perctrigger.settings.model import Settings

ADVICE = {
    "nearest": "playing live, where every millisecond is felt",
    "hmm": "hand drums, regions that sound alike, people talking; a delay will do",
    "layered": "recordings in which regions are struck together",
}
RATE_HZ = 44100  # of the five kits
DRUMMERS_WITHIN_S = 0.03  # their labels are less exact


@cache
def fitted(dictionary, rate_hz, engine):
    return build_pad(dictionary, rate_hz, Settings(engine=engine))


def hits_in(samples, rate_hz, dictionary, engine):
    return common.play(copy.deepcopy(fitted(dictionary, rate_hz, engine)), samples)


def scored(take, dictionary, engine, *window_s):
    samples, rate_hz, labels = common.read_take(take)
    return score(labels, hits_in(samples, rate_hz, dictionary, engine), *window_s)


def drummer_f1(folder, engine):
    take = folder / "train.flac"
    dictionary = add_labelled_take(Dictionary(), take, common.read_take(take)[2])
    window_s = DRUMMERS_WITHIN_S, DRUMMERS_WITHIN_S
    return scored(folder / "play.flac", dictionary, engine, *window_s).note_f1


def column(corpus, engine):
    def played(kit, pattern):
        take = corpus / kit / "play" / f"{pattern}.flac"
        return scored(take, common.load_kit(corpus, kit), engine)

    kits = {pattern: [played(kit, pattern) for kit in common.KITS] for pattern in common.PATTERNS}
    cells = {"Pick it for": ADVICE[engine]}
    delays_ms = [delay for one in kits["groove"] for delay in one.delays_ms]
    for name, delay_ms in zip(("median", "p95"), np.percentile(delays_ms, [50, 95]), strict=True):
        shown = f"{delay_ms:.1f} ms" if delay_ms < 1000 else f"{delay_ms / 1000:.0f} s"
        cells[f"Attack to decision, {name}"] = shown
    for pattern, scores in kits.items():
        cells[f"Note F1, {pattern}"] = fmean(one.note_f1 for one in scores)
    cells["Note F1, groove on hand drums with slow attacks"] = played("bobobo", "groove").note_f1
    taps = [played("taps", region.name) for region in common.load_kit(corpus, "taps").regions]
    cells["Note F1, finger taps"] = fmean(one.note_f1 for one in taps)
    cells["Note F1, two regions at once"] = played("drumkit", "layered").note_f1
    drummers = sorted(path.parent for path in (corpus / "drummers").glob("*/play.flac"))
    cells["Note F1, real drummers"] = fmean(drummer_f1(folder, engine) for folder in drummers)

    speech, speech_rate_hz = read_audio(corpus / "speech" / "reading.flac")
    speech = soxr.resample(speech, speech_rate_hz, RATE_HZ)
    dictionaries = [common.load_kit(corpus, kit) for kit in common.KITS]
    false_notes = fmean(len(hits_in(speech, RATE_HZ, each, engine)) for each in dictionaries)
    cells["False notes a minute of speech"] = f"{false_notes * 60 * RATE_HZ / len(speech):.1f}"

    groove = np.tile(common.read_take(corpus / "cajon" / "play" / "groove.flac")[0], 3)
    started_s = time.process_time()
    hits_in(groove, RATE_HZ, common.load_kit(corpus, "cajon"), engine)
    speed = len(groove) / RATE_HZ / (time.process_time() - started_s)
    cells["Speed on a file, times real time"] = f"{speed:.0f}"
    return cells


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path)
    corpus = parser.parse_args().corpus
    columns = [column(corpus, engine) for engine in ADVICE]
    rows = [[name, *(cells[name] for cells in columns)] for name in columns[0]]
    print(common.markdown_table(["", *(f"`{engine}`" for engine in ADVICE)], rows))


if __name__ == "__main__":
    main()
