"""How the names and values that people write map to those of the language."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
WHOLE = r"0|-?[1-9][0-9]{0,17}"
_NUMBER, _WHOLE = re.compile(NUMBER), re.compile(WHOLE)
WHOLE_LIMIT = 10**18
"""Arithmetic is exact below this size, and has no value from there on."""
CLINGO_LIMIT = 2**31
# The values of #min and #max over nothing. No cell can be one, since cells are trimmed.
SUPREMUM, INFIMUM = " #sup", " #inf"
_PASSWORD = re.compile(r'(postgres(?:ql)?[\w+]*://[^:/@\s"]*:(?=[^"]*@)|password=)(?:(?<=:)([^"]+)(?=@)|([^&\s"]+))')
_STROKES = str.maketrans("ŁłØøĐđĦħ", "LlOoDdHh")
_CONTROL = dict.fromkeys([*range(32), *range(127, 160), 0x2028, 0x2029], " ")


def unaccent(text: str) -> str:
    """Drops the accents of Latin, Greek and Cyrillic letters; the marks of other scripts carry meaning."""
    if text.isascii():
        return text
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
    return unicodedata.normalize("NFC", bare).translate(_STROKES)


@lru_cache(maxsize=4096)
def identifier(title: str) -> str:
    """A header or file name as a spec writes it: `Site name` is `site_name`. May be empty."""
    return re.sub(r"[^a-z0-9]+", "_", unaccent(title).casefold()).strip("_")


def cell_text(text: str) -> str:
    """Text as a cell holds it: trimmed, in NFC, with line feeds for line ends."""
    text = text.strip()
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def quoted(text: str) -> str:
    """Text as an ASP string."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def is_whole(text: str) -> bool:
    """Whether arithmetic can read this. `007`, `+7` and `7.0` are texts, as they would be to clingo."""
    return _WHOLE.fullmatch(text) is not None


def is_asp_integer(text: str) -> bool:
    """Whether clingo, whose integers have 32 bits and no leading zeros, can hold this as a number."""
    return is_whole(text) and abs(int(text)) < CLINGO_LIMIT


def asp_value(text: str) -> str:
    """A cell as an ASP term. An empty one is ASPen's `nan`."""
    if not text:
        return "nan"
    # clingo would end a string at a NUL. No cell holds a carriage return, so one can mark it.
    return text if is_asp_integer(text) else quoted(text).replace("\0", "\r0")


def printable(text: str) -> str:
    """Text on one line, without the control characters that a terminal would obey, or a database's password."""
    return without_passwords(text).translate(_CONTROL)


def without_passwords(text: str) -> str:
    """Of the same length, so that marks under a line stay in place."""
    if "postgres" not in text:
        return text
    return _PASSWORD.sub(lambda found: found[1] + "*" * len(found[2] or found[3]), text)
