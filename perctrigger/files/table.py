"""Finds the table in a text file: its header, its separator and its rows."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from perctrigger.errors import FileError
from perctrigger.files.text import MEGABYTE, folded_key, parse_number, quoted, read_text

MOST_BYTES = 20 * MEGABYTE

_SEPARATORS = "\t;,| "
_MOST_TITLE_ROWS = 50
_UNIT = re.compile(r"_(?:in_)?(s|secs?|seconds|ms|milliseconds|db|dbfs)$")

_Lines = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Row:
    """The wanted cells of one line."""

    line: int
    cells: dict[str, str]


@dataclass(frozen=True)
class Table:
    """The rows under a header."""

    rows: list[Row]
    in_milliseconds: Collection[str] = ()  # columns whose heading says so


def read_table(
    path: Path,
    headings: Mapping[str, Collection[str]],
    required: Sequence[str],
    guess_columns: Callable[[list[str], str], Sequence[str] | None],
) -> Table:
    """Read the columns known by `headings`; a file with no header is left to `guess_columns`."""
    text = read_text(path, MOST_BYTES)
    columns_by_heading = {name: column for column, names in headings.items() for name in names}
    # A header may stand below lines that look like rows, so it is sought first.
    for separator in _SEPARATORS:
        lines = _lines(path, text, separator)
        for line, cells in islice(lines, _MOST_TITLE_ROWS):
            columns = _named_columns(cells, columns_by_heading)
            if set(required) <= set(columns):
                if twice := [name for name in headings if columns.count(name) > 1]:
                    raise FileError(
                        f"{path}, line {line}: two columns give the {twice[0]}. Keep one."
                    )
                in_ms = [
                    column
                    for column, cell in zip(columns, cells, strict=True)
                    if column and folded_key(cell).endswith(("_ms", "_milliseconds"))
                ]
                return Table(list(_rows(path, lines, columns, header=cells)), in_ms)
    for separator in _SEPARATORS:
        lines = _lines(path, text, separator)
        for line, cells in islice(lines, 1):
            if parse_number(cells[0]) is not None and (guessed := guess_columns(cells, separator)):
                return Table(list(_rows(path, iter([(line, cells), *lines]), guessed)))
    if not text.strip():
        raise FileError(f"{path} is empty. It needs the header {','.join(required)} and its rows.")
    line, first = next((at, row) for at, row in enumerate(text.split("\n"), 1) if row.strip())
    raise FileError(
        f"{path}, line {line}: {quoted(first)} is neither the header {','.join(required)} nor a "
        "line of an Audacity label track. Add that header above the rows."
    )


def _named_columns(cells: list[str], columns_by_heading: Mapping[str, str]) -> list[str | None]:
    names = [_UNIT.sub("", folded_key(cell)) for cell in cells]
    # Beside a column with the proper heading, one with a synonym is some other column.
    columns = [columns_by_heading.get(name) for name in names]
    return [
        None if column != name and column in names else column
        for name, column in zip(names, columns, strict=True)
    ]


def _lines(path: Path, text: str, separator: str) -> _Lines:
    """The cells of each line that has any, with the line's number."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any("\n" in cell for cell in cells) and not _closes_quotes(cells, text):
                raise FileError(f"{path}, line {line}: a quotation mark is never closed. Close it.")
            cells = [cell.strip() for cell in cells]
            # Audacity puts a label's frequency range on a line of its own, after a backslash.
            if any(cells) and cells[0] != "\\":
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise FileError(
            f"{path}, line {line}: a cell is far too long. Look for an unclosed quotation mark."
        ) from None


def _closes_quotes(cells: list[str], text: str) -> bool:
    # An open quote takes in all the rest of the file.
    return not ("\n" in cells[-1] and text.endswith(cells[-1].rsplit('"', 1)[-1] or "\0"))


def _rows(
    path: Path, lines: _Lines, columns: Sequence[str | None], header: list[str] | None = None
) -> Iterator[Row]:
    width = max(at for at, name in enumerate(header or columns) if name) + 1
    for line, cells in lines:
        if cells == header or (cells[0].startswith("#") and not _is_row(cells, columns)):
            continue
        if any(cells[width:]):
            raise FileError(
                f"{path}, line {line}: there are more than the {width} cells expected. Put "
                "quotation marks around a name or a number that holds a comma."
            )
        cells += [""] * (len(columns) - len(cells))
        yield Row(line, {name: cell for name, cell in zip(columns, cells, strict=False) if name})


def _is_row(cells: list[str], columns: Sequence[str | None]) -> bool:
    """Tells a row whose first cell is a name such as #1 from a comment."""
    return columns[0] in ("region", None) and any(
        parse_number(cell) is not None for cell in cells[1:]
    )
