"""dictionary.yaml: the regions, and which audio file holds each hit."""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, cast, get_args

from perctrigger.dictionary.section import Section
from perctrigger.engines.velocity import Curve
from perctrigger.errors import DictionaryError, FileError
from perctrigger.files.text import MEGABYTE, quoted
from perctrigger.files.yaml_tree import read_yaml

MANIFEST_NAME = "dictionary.yaml"
FORMAT, VERSION = "perctrigger-dictionary", 1
MOST_REGIONS = 128
MOST_HITS = 10_000  # sounds to ignore included
MOST_HIT_FRAMES = 400_000
MOST_FRAMES = 400_000_000
MOST_BYTES = 4 * MEGABYTE

HIT_FILE = re.compile(r"hits/([0-9a-f]{16})-([0-9]{4,6})\.(?:wav|flac)")
SOUND_FILE = re.compile(r"sounds/\w[\w .-]{0,99}")

_MOST_VALUES = 20 * MOST_HITS


class HitEntry(NamedTuple):
    """One hit's line."""

    file: str
    frames: int
    attack_frame: int
    together: tuple[str, ...] = ()
    next_attack_s: float | None = None


class RegionEntry(NamedTuple):
    """One region's lines."""

    name: str
    note: int
    curve: Curve | None
    sound: str | None
    hits: tuple[HitEntry, ...]


@dataclass(frozen=True)
class Manifest:
    """A dictionary without its audio."""

    regions: tuple[RegionEntry, ...] = ()
    ignored: tuple[HitEntry, ...] = ()
    sensitivity_db: float = 0.0
    simulated: bool = False

    @property
    def hits(self) -> list[HitEntry]:
        """Every hit and every sound to ignore."""
        return [*(hit for region in self.regions for hit in region.hits), *self.ignored]


def check_size(subject: Path, region_count: int, hit_frames: Collection[int]) -> None:
    """Refuse a dictionary beyond the limits."""
    for count, limit, things in (
        (region_count, MOST_REGIONS, "regions"),
        (len(hit_frames), MOST_HITS, "hits"),
        (sum(hit_frames), MOST_FRAMES, "samples of audio"),
    ):
        if count > limit:
            raise DictionaryError(
                f"{subject}: {count} {things} pass a dictionary's limit of {limit}. "
                "Leave some out, or split them between dictionaries."
            )


def manifest_text(manifest: Manifest) -> str:
    """The file's text, with one line to a hit so that a damaged one is easy to take out."""
    lines = [
        f"format: {FORMAT}",
        f"version: {VERSION}",
        f"simulated: {_flow(bool(manifest.simulated))}",
        f"sensitivity_db: {_flow(float(manifest.sensitivity_db))}",
        "regions:",
    ]
    for region in manifest.regions:
        lines += [f"  - name: {_flow(region.name)}", f"    note: {region.note}"]
        lines += [f"    curve: {region.curve}"] if region.curve else []
        lines += [f"    sound: {_flow(region.sound)}"] if region.sound else []
        lines += ["    hits:", *(f"      - {_hit_text(hit)}" for hit in region.hits)]
    lines += ["ignored:", *(f"  - {_hit_text(hit)}" for hit in manifest.ignored)]
    # YAML that is cut short is often still valid. The last line shows that nothing is missing.
    return "\n".join([*lines, "complete: true", ""])


def _hit_text(hit: HitEntry) -> str:
    text = f"file: {hit.file}, frames: {hit.frames}, attack_frame: {hit.attack_frame}"
    if hit.together:
        text += f", together: {_flow(hit.together)}"
    if hit.next_attack_s is not None:
        text += f", next_attack_s: {_flow(float(hit.next_attack_s))}"
    return f"{{{text}}}"


def _flow(value: object) -> str:
    # JSON is YAML, and always quotes text.
    return json.dumps(value, ensure_ascii=False)


def read_manifest(path: Path, shown_as: Path | None = None) -> Manifest:
    """Read and check the file."""
    try:
        tree = read_yaml(path, MOST_BYTES, _MOST_VALUES)
    except FileError as error:
        raise DictionaryError(str(error).replace(str(path), str(shown_as or path))) from error
    path = shown_as or path
    top = Section(path, tree)
    if top.text("format", required=False) != FORMAT:
        raise DictionaryError(
            f"{path} is damaged, or is not a perctrigger dictionary: it lacks the line "
            f"`format: {FORMAT}`. Restore it from a copy, or choose another folder."
        )
    version = top.whole("version", 1, 10**9)
    if version > VERSION:
        raise DictionaryError(
            f"{path} has format version {version}, and this perctrigger reads up to version "
            f"{VERSION}. Upgrade perctrigger to use it."
        )
    if not top.flag("complete"):
        raise DictionaryError(
            f"{path} is cut off: its last line, `complete: true`, is missing. Restore it from a "
            "copy, or add that line to keep the hits that it still lists."
        )
    manifest = Manifest(
        tuple(_region(section) for section in top.sections("regions")),
        tuple(_hit(section) for section in top.sections("ignored")),
        top.number("sensitivity_db", -60, 60) or 0.0,
        top.flag("simulated"),
    )
    top.check_all_read()
    check_size(path, len(manifest.regions), [hit.frames for hit in manifest.hits])
    names = [region.name for region in manifest.regions]
    if twice := [name for name in names if names.count(name) > 1]:
        raise DictionaryError(f"{path} has two regions named {quoted(twice[0])}. Rename one.")
    return manifest


def _region(section: Section) -> RegionEntry:
    curves = get_args(Curve)
    curve = section.checked(
        "curve", lambda text: text.lower() in curves, f"one of {', '.join(curves)}"
    )
    region = RegionEntry(
        section.name(section.text("name") or "", "name"),
        section.whole("note", 0, 127),
        cast(Curve | None, curve and curve.lower()),
        section.checked("sound", SOUND_FILE.fullmatch, "a file in the dictionary's sounds folder"),
        tuple(_hit(inner) for inner in section.sections("hits")),
    )
    section.check_all_read()
    return region


def _hit(section: Section) -> HitEntry:
    section.text("file")
    frames = section.whole("frames", 1, MOST_HIT_FRAMES)
    hit = HitEntry(
        section.checked("file", HIT_FILE.fullmatch, "a file in the dictionary's hits folder") or "",
        frames,
        section.whole("attack_frame", 0, frames - 1),
        tuple(section.name(item.value, "together") for item in section.items("together")),
        section.number("next_attack_s", 0, 1e6),
    )
    section.check_all_read()
    return hit
