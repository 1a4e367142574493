"""Region names, which must stay text wherever they are shown or written."""

import re
import unicodedata

from perctrigger.files.text import quoted

LONGEST_NAME = 100

# Controls, halves of surrogate pairs, non-characters, and marks that reverse the text after them.
_UNSHOWABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]")
_INVISIBLE = re.compile(r"[\u200b\u2060\ufeff]")
# Where a cell starts, or would in the many spreadsheets that split a CSV at semicolons.
_FORMULA = r"""(?=['" ]*[=+\-@\uff1d\uff0b\uff0d\uff20])"""
_UNGUARDED = re.compile(f"(^|;){_FORMULA}")
_GUARDED = re.compile(f"(^|;)'{_FORMULA}")


def region_name(typed: str) -> str:
    """The name with composed accents and single spaces. ValueError says why it cannot be one."""
    name = unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", typed).split()))
    if not name:
        raise ValueError("a region needs a name")
    if len(name) > LONGEST_NAME:
        raise ValueError(f"the name {quoted(name)} is longer than {LONGEST_NAME} characters")
    if _UNSHOWABLE.search(name):
        raise ValueError(f"the name {quoted(name)} holds a control character")
    return name


def to_cell(name: str) -> str:
    """The name with an apostrophe before whatever a spreadsheet would run as a formula."""
    return _UNGUARDED.sub(r"\1'", name)


def from_cell(cell: str) -> str:
    """The inverse of `to_cell`."""
    return _GUARDED.sub(r"\1", cell)
