"""Regular expressions on columns. They run in pyarrow's RE2, which never backtracks."""

from __future__ import annotations

import re
from functools import lru_cache

from lace.errors import DataError

_ONE_BYTE = re.compile(r"(?<!\\)(?:\\\\)*\\C")


def replace(texts: list[str], pattern: str, replacement: str) -> list[str]:
    if fault := pattern_fault(pattern) or replacement_fault(pattern, replacement):
        raise DataError(fault)
    # A pattern can match nothing at all, but an empty cell must stay empty.
    return [new if old else "" for old, new in zip(texts, _replaced(texts, pattern, replacement), strict=True)]


def extract(texts: list[str], pattern: str) -> list[str]:
    """The first group of the first match, or all of that match if the pattern has no group."""
    if fault := pattern_fault(pattern):
        raise DataError(fault)
    has_group = replacement_fault(pattern, r"\1") is None
    return _replaced(texts, _whole_cell(pattern), r"\2" if has_group else r"\1")


def _whole_cell(pattern: str) -> str:
    """Matches any cell, with the first match of the pattern as group 1. pyarrow extracts only named groups."""
    return rf"\A(?:(?s:.*?)({pattern}))?(?s:.*)"


def _replaced(cells: list[str], pattern: str, replacement: str) -> list[str]:
    import pyarrow.compute as pc

    from lace.base import texts

    return texts.to_list(pc.replace_substring_regex(texts.of(cells), pattern, replacement))


def _refusal(pattern: str, replacement: str) -> str | None:
    try:
        _replaced(["a"], pattern, replacement)
    except ValueError as error:
        return str(error).partition(": ")[2]
    return None


@lru_cache(maxsize=1024)
def pattern_fault(pattern: str) -> str | None:
    if _ONE_BYTE.search(pattern):
        return r"This pattern has \C, which can cut a character in half. Write . for any character."
    cause = _refusal(pattern, "") or _refusal(_whole_cell(pattern), "")
    if cause is None:
        return None
    lacking = re.search(r"\(\?<?[=!]|\\[1-9]", pattern)
    hint = " Patterns have no look-ahead, look-behind or back-reference." if lacking else ""
    return f"This pattern cannot be read ({cause}).{hint}"


@lru_cache(maxsize=1024)
def replacement_fault(pattern: str, replacement: str) -> str | None:
    """For a pattern that has no fault."""
    if _refusal(pattern, replacement) is None:
        return None
    return r"In this text, a backslash must begin \0 for the match, or \1 to \9 for a group that the pattern has."
