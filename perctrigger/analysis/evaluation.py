"""One take's scores as plain data: what `evaluate --json` prints."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from perctrigger.analysis.practice import Practice
from perctrigger.analysis.scoring import Score, comparable

Figures = dict[str, Any]
AVERAGED = (
    "onset_f1", "region_accuracy", "note_f1", "precision", "recall", "velocity_correlation",
    "decision_median_ms", "decision_p95_ms",
)  # fmt: skip


def figures(scored: Score, practice: Practice, regions: Sequence[str]) -> Figures:
    """A figure that the take cannot give is None. `regions` are the dictionary's."""
    spellings = {comparable(name): name for name in regions}

    def spelt(name: str) -> str:
        return spellings.setdefault(comparable(name), name)

    confusion: dict[str, Counter[str]] = {}
    for (true, found), count in scored.confusion.items():
        confusion.setdefault(spelt(true), Counter())[found] += count
    delays_ms = scored.delays_ms
    return {
        "true_hits": scored.true_count,
        "found_hits": scored.found_count,
        "onset_f1": scored.onset_f1,
        "region_accuracy": scored.region_accuracy,
        "note_f1": scored.note_f1,
        "precision": scored.precision,
        "recall": scored.recall,
        "velocity_correlation": _mean(list(scored.velocity_correlations.values())),
        "decision_median_ms": float(np.median(delays_ms)) if delays_ms else None,
        "decision_p95_ms": float(np.percentile(delays_ms, 95)) if delays_ms else None,
        "confusion": confusion,
        "missed": Counter(spelt(true.region) for true in scored.missed),
        "extra": Counter(hit.region for hit in scored.extra),
        "practice": asdict(practice),
    }


def mean_figures(takes: Sequence[Figures]) -> Figures:
    """Each figure's mean over the takes that have it."""
    return {key: _mean([take[key] for take in takes if take[key] is not None]) for key in AVERAGED}


def _mean(values: Sequence[float]) -> float | None:
    return float(np.mean(values)) if values else None
