"""Reading text and numbers however they were saved or typed."""

import codecs
import math
import re
import stat
import unicodedata
from pathlib import Path

from perctrigger.errors import FileError

MEGABYTE = 1_000_000

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_ENCODINGS_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_UTF8_TEXT = re.compile(r"[\0\udc80-\udcff]")
# Bytes that Windows-1252 lacks, more accents in a row than its languages have, or part UTF-8.
_OTHER_ENCODING = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\xa1-\xff]{4}|\xc3[\x80-\xbf]")
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
# Only with a decimal part is it certain which mark groups the thousands.
_GROUPED_NUMBER = re.compile(r"[+-]?\d{1,3}(?:(,)\d{3}\.\d+|(\.)\d{3},\d+|([ '])\d{3}([.,]\d+)?)")
_LONGEST_NUMBER = 64


def check_input(path: Path) -> int:
    """Refuse anything but a readable, ordinary file. Return its size in bytes."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise FileError(f"{path} is a folder. Give a file's name.")
        if not stat.S_ISREG(status.st_mode):
            raise FileError(f"{path} is a pipe or a device. Save its content to a file first.")
        path.open("rb").close()
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise FileError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from error
    return status.st_size


def read_text(path: Path, most_bytes: int) -> str:
    """A file's text with composed accents and \\n for every line end."""
    if check_input(path) > most_bytes:
        raise FileError(
            f"{path} is larger than the limit of {most_bytes / MEGABYTE:g} MB. "
            "Check that it is the right file."
        )
    try:
        content = path.read_bytes()
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}. Check the disk.") from error
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
    except UnicodeDecodeError:
        raise FileError(f"{path} is cut off, or is not text. Save it again as UTF-8.") from None
    text = text.replace("\ufeff", "").rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if _NOT_UTF8_TEXT.search(text):
        lines = enumerate(text.split("\n"), start=1)
        text = "\n".join(_from_code_page(path, number, line) for number, line in lines)
    return unicodedata.normalize("NFC", text)


def parse_number(text: str) -> float | None:
    """A finite number with a decimal point or comma, or None if the text is no such number."""
    if len(text) > _LONGEST_NUMBER:
        return None
    text = unicodedata.normalize("NFKC", text).strip()
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    if grouped := _GROUPED_NUMBER.fullmatch(text):
        text = text.replace(grouped[1] or grouped[2] or grouped[3], "")
    if not _PLAIN_NUMBER.fullmatch(text):
        return None
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) else None


def folded_key(text: str) -> str:
    """A key or heading in lower case, with _ between its words."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))


def quoted(value: object) -> str:
    """A value as a message shows it: short, and harmless to a terminal."""
    shown = repr(value)
    return shown if len(shown) <= 60 else f"{shown[:57]}..."


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _ENCODINGS_BY_MARK.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte of Latin text.
    even_zeros, odd_zeros = content[:400:2].count(0), content[1:400:2].count(0)
    if max(even_zeros, odd_zeros) > len(content[:400]) // 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _from_code_page(path: Path, number: int, line: str) -> str:
    """A line that is not UTF-8 as Windows-1252, unless that would plainly garble it."""
    if "\0" in line:
        raise FileError(
            f"{path}, line {number}: this is not plain text. Save the file as text or CSV."
        )
    if not _NOT_UTF8_TEXT.search(line):
        return line
    content = line.encode("utf-8", "surrogateescape")
    if _OTHER_ENCODING.search(content):
        raise FileError(
            f"{path}, line {number}: the text is neither UTF-8 nor Windows-1252, so its letters "
            "are uncertain. Save the file as UTF-8."
        )
    return content.decode("cp1252")
