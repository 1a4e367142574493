"""Small dictionaries for the store's tests."""

from dataclasses import replace

import numpy as np

from perctrigger.dictionary import store
from perctrigger.dictionary.model import RecordedHit


def noise_hit(seed, frames=400):
    return RecordedHit(np.random.default_rng(seed).normal(0, 0.1, frames).astype("f"), 48000, 100)


def add(folder, region, *seeds):
    return store.update(folder, lambda old: old.with_hits(region, map(noise_hit, seeds)))


def content(dictionary):
    """All that a dictionary holds, in a form that compares by value."""

    def plain(hits):
        return [
            (hit.id, hit.rate_hz, hit.attack_frame, hit.together, hit.next_attack_s) for hit in hits
        ]

    regions = [replace(region, hits=plain(region.hits)) for region in dictionary.regions]
    return replace(dictionary, regions=regions, ignored=plain(dictionary.ignored))


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}
