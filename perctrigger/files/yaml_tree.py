"""Reads YAML as plain data, within limits.

Scalars stay text, so `no`, `on` and `1` can be names; whoever expects a number converts it. Nothing
is ever constructed from a tag. Every value knows its line.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import yaml

from perctrigger.errors import FileError
from perctrigger.files.text import quoted, read_text

MOST_DEPTH = 16
MOST_ALIASED_VALUES = 10_000

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TOO_DEEP = f"the nesting passes the limit of {MOST_DEPTH} levels"
_TAB_WIDTHS = (2, 4, 8)
_NULLS = ("", "~", "null", "Null", "NULL")
_STANDARD_TAG = re.compile(r"!|tag:yaml\.org,2002:(str|int|float|bool|null|map|seq)")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class Node:
    """A value, and the line on which it or its key stands."""

    value: "str | list[Node] | dict[str, Node] | None"
    line: int
    size: int = 1  # values within it, with aliases spelled out


def read_yaml(path: Path, most_bytes: int, most_values: int) -> Node:
    """The one document in a file. A file of nothing but comments holds None."""
    # Text pasted from a web page is indented with no-break spaces.
    text = re.sub(r"[\xa0\u202f\u2028\u2029]", " ", read_text(path, most_bytes))
    if not text.strip():
        raise FileError(f"{path} is empty. Restore it, or remove it.")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise FileError(f"{path}, line {line}: there is a control character. Remove it.")
    if "\t" in text:
        return _parsed_with_tabs(path, text, most_values)
    return _parsed(path, text, most_values)


def _parsed(path: Path, text: str, most_values: int) -> Node:
    try:
        return _Builder(path, yaml.parse(text, _PARSER), most_values).document()
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in (error.problem or ""):  # libyaml looks ahead, and has a limit too
            raise FileError(f"{path}: {_TOO_DEEP}.") from None
        # An unclosed quote or bracket is noticed late, but its cause is where it opened.
        opened = re.search("quoted|flow|simple key", error.context or "")
        mark = error.context_mark if opened else error.problem_mark
        raise FileError(
            f"{path}, line {mark.line + 1 if mark else 1}: this is not valid YAML "
            f"({error.problem}). Write `key: value`, line up the keys of a section, and put "
            "text with special characters in quotes."
        ) from None
    except (yaml.YAMLError, ValueError):
        raise FileError(f"{path} is not valid YAML. Check that it is the right file.") from None


def _parsed_with_tabs(path: Path, text: str, most_values: int) -> Node:
    """YAML forbids tabs, but editors insert them. They are fine if their width does not matter."""
    text = re.sub(r"(?<=[^\s-])[ \t]+", lambda gap: gap[0].replace("\t", " "), text)
    trees, errors = [], []
    for width in _TAB_WIDTHS:
        try:
            trees.append(_parsed(path, text.expandtabs(width), most_values))
        except FileError as error:
            errors.append(error)
    if not trees:
        raise errors[0]
    if any(tree != trees[0] for tree in trees):
        line = text.count("\n", 0, text.index("\t")) + 1
        raise FileError(
            f"{path}, line {line}: tabs and spaces are mixed, so the depth of this line or a "
            "later one is unclear. Indent with spaces only."
        )
    return trees[0]


class _Builder:
    """Works from the parser's events, so that it can stop as soon as a limit is passed."""

    def __init__(self, path: Path, events: Iterator[yaml.Event], most_values: int) -> None:
        self._path = path
        self._events = events
        self._most_values = most_values
        self._anchors: dict[str, Node] = {}
        self._written_count = 0
        self._aliased_count = 0

    def document(self) -> Node:
        found = Node(None, 1)
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, depth=0)
                if node.value is not None and found.value is not None:
                    raise self._fault(event, "a second document starts here. Remove the `---`")
                found = found if node.value is None else node
        return found

    def _node(self, event: yaml.Event, depth: int, line: int | None = None) -> Node:
        line = line or _line(event)
        self._written_count += 1
        if self._written_count > self._most_values:
            raise self._fault(event, f"the file passes the limit of {self._most_values} values")
        if depth > MOST_DEPTH:
            raise self._fault(event, _TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            return self._aliased(event, line)
        tag = getattr(event, "tag", None)
        if tag and not _STANDARD_TAG.fullmatch(tag):
            raise self._fault(event, f"the tag {quoted(tag)} is not allowed. Write a plain value")
        if isinstance(event, yaml.ScalarEvent):
            node = Node(None if not event.style and event.value in _NULLS else event.value, line)
        elif isinstance(event, yaml.SequenceStartEvent):
            items = [self._node(inner, depth + 1) for inner in self._until_end()]
            node = Node(items, line, 1 + sum(item.size for item in items))
        else:
            entries = self._mapping(depth)
            node = Node(entries, line, 1 + sum(entry.size for entry in entries.values()))
        if anchor := getattr(event, "anchor", None):
            self._anchors[anchor] = node
        return node

    def _mapping(self, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for key in self._until_end():
            if not isinstance(key, yaml.ScalarEvent):
                raise self._fault(key, "a key must be plain text. Put it in quotes")
            if key.value in entries:
                earlier = entries[key.value].line
                raise self._fault(key, f"{quoted(key.value)} is also on line {earlier}. Keep one")
            node = self._node(next(self._events), depth + 1, _line(key))
            if key.value != "<<" or key.style:
                entries[key.value] = node
                continue
            for source in node.value if isinstance(node.value, list) else [node]:
                if not isinstance(source.value, dict):
                    raise self._fault(key, "`<<` takes a section. Point it at one")
                merged = source.value | merged
        return merged | entries

    def _aliased(self, event: yaml.AliasEvent, line: int) -> Node:
        source = self._anchors.get(event.anchor or "")
        if source is None:
            raise self._fault(
                event,
                f"*{event.anchor} refers to nothing above it. If it is text, put it in quotes",
            )
        self._aliased_count += source.size
        if self._aliased_count > MOST_ALIASED_VALUES:
            raise self._fault(event, f"aliases pass the limit of {MOST_ALIASED_VALUES} values")
        return Node(source.value, line, source.size)

    def _until_end(self) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _fault(self, event: yaml.Event, cause: str) -> FileError:
        return FileError(f"{self._path}, line {_line(event)}: {cause}.")


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1
