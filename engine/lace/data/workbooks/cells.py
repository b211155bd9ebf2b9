"""What every format of workbook offers, and a cell as the person sees it."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

from lace.data.grid import Shown, as_text

_TOKEN = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^]]*\]|(.)', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<|>|=)(\d+)\]")


@dataclass(frozen=True)
class Merged:
    """One cell over several. Lines count from 1, and columns from 0."""

    top: int
    bottom: int
    left: int
    right: int


class Book(Protocol):
    """`notes` are warnings about the rows that have been read."""

    notes: list[str]

    def titles(self) -> dict[str, bool]:
        """Whether each sheet is visible."""

    def rows(self, title: str) -> Iterator[tuple[int, list[str]]]:
        """In order, each with its line."""

    def merged(self, title: str) -> list[Merged]: ...


def shown(value: object, number_format: str | None = None) -> str:
    """Codes are often numbers whose zeros only the format restores. Other formats change nothing."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return Shown.of(str(value).upper(), bool)
    if not isinstance(value, int | float):
        text = as_text(value)
        return Shown.of(text, datetime.date if len(text) == 10 and hasattr(value, "year") else type(value))
    plain = as_text(float(f"{value:.15g}")) if isinstance(value, float) else str(value)
    text = _with_zeros(value, number_format or "") or plain
    is_code = text != plain and (
        (text.startswith("0") and not text.startswith("0.")) or not re.fullmatch(r"-?[\d.]+", text)
    )
    return text if is_code else Shown.of(text, float if "." in text else int)


def _with_zeros(value: float, number_format: str) -> str | None:
    if fixed := re.fullmatch(r"(0+)(?:\.(0+))?", number_format):
        places = len(fixed[2] or "")
        return f"{value:0{len(fixed[0])}.{places}f}" if round(value, places) == value else None
    if "0" not in number_format or value < 0 or value != int(value):
        return None
    pattern = _pattern(next((own for own in number_format.split(";") if _applies(own, value)), ""))
    if pattern is None:
        return None
    digits, written = list(str(int(value))), []
    first = min(at for at, (_, is_place) in enumerate(pattern) if is_place)
    for at, (text, is_place) in reversed(list(enumerate(pattern))):
        if is_place and digits:
            text = "".join(digits) if at == first else digits.pop()
        written.append("" if is_place and text in "#?" else text)
    return "".join(reversed(written)).strip()


def _applies(section: str, value: float) -> bool:
    test = _CONDITION.search(section)
    return (
        test is None
        or ("=" in test[1] and value == int(test[2]))
        or (test[1][0] == "<>"[value > int(test[2])] and value != int(test[2]))
    )


@lru_cache(maxsize=256)
def _pattern(section: str) -> list[tuple[str, bool]] | None:
    """Texts, and places for digits. None unless it pads a whole number with zeros."""
    found = []
    for token in _TOKEN.finditer(section):
        bare = token[3]
        if bare and bare in ".,%Ee@":
            return None
        found.append((token[1] or token[2] or bare or "", bool(bare and bare in "0#?")))
    places = "".join(text for text, is_place in found if is_place)
    return found if "0" in places[:-1] else None
