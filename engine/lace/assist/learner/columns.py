"""What a column holds, judged from its values: text, numbers, dates, lists, or a coordinate."""

from __future__ import annotations

import math
import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lace.data.pool import EMPTY
from lace.data.scalars import parse_day, parse_number, parse_place, plain_date
from lace.data.table import Table
from lace.spec.names import is_whole

Sort = Literal["text", "whole", "decimal", "date", "list", "place", "latitude", "longitude"]

SAMPLE = 400
"""Distinct values from which a column is judged."""
MOST = 0.85
"""The share of them that must be of a sort."""
LONG_TEXT = 120
"""Columns of more characters, such as descriptions, would drown the others in a row's text."""

_PLACEHOLDER = re.compile(
    r"null|\(null\)|n/a|#n/a|<na>|nan|\\n|none|nil|unknown|\[unknown\]|undefined|missing|not available|[-?.]+"
    r"|0+(\.0+)?|0[-0 ]{5,}|9{5,}|1900-01-01|1970-01-01|9999-12-31"
)
_PLACEHOLDER_TIMES = 20
"""A zero or a round date is a placeholder only if it is this many times as common as the usual value."""
_FEW_VALUES = 12
"""Among so few values, `none` or `-` may well be an answer."""
_SURELY_EMPTY = {"null", "(null)", "n/a", "#n/a", "<na>", "nan", "\\n"}
_AXES: dict[Sort, tuple[str, int]] = {"latitude": ("lat(itude)?", 90), "longitude": ("(lon|lng|long|longt?itude)", 360)}


@dataclass(frozen=True)
class Column:
    """`length` and `words` are means, and `coded` is the share of values with a digit. `notation` is the order
    of a date's parts, or what separates those of a list.
    """

    name: str
    sort: Sort
    filled: int
    distinct: int
    length: float
    words: float
    coded: float
    notation: str
    sample: tuple[str, ...]


def _counted(table: Table, position: int) -> tuple[list[str], list[int]]:
    codes = table.column(position)
    values, counts = np.unique(codes[codes != EMPTY], return_counts=True)
    return table.pool.decode(values), counts.tolist()


def placeholders(table: Table, position: int) -> list[str]:
    """The texts that stand for no value in a column."""
    texts, counts = _counted(table, position)
    usual = float(np.median(counts)) if counts else 0

    def is_placeholder(text: str, count: int) -> bool:
        if count < 2 or not _PLACEHOLDER.fullmatch(text := text.lower()):
            return False
        if text[0].isdigit():
            return len(texts) > _FEW_VALUES and count >= _PLACEHOLDER_TIMES * usual
        return text in _SURELY_EMPTY or len(texts) > _FEW_VALUES

    return sorted(text for text, count in zip(texts, counts, strict=True) if is_placeholder(text, count))


def describe(table: Table, position: int) -> Column:
    """The same whatever the order of rows."""
    texts, counts = _counted(table, position)
    texts.sort()
    sample, name = texts[:: len(texts) // SAMPLE + 1], table.schema.names[position]
    sort: Sort
    sort, notation = ("list", "") if table.has_several(position) else _sort(name, sample)
    size = max(len(sample), 1)
    length, words = sum(map(len, sample)) / size, sum(len(text.split()) for text in sample) / size
    coded = sum(any(map(str.isdigit, text)) for text in sample) / size
    return Column(name, sort, sum(counts), len(texts), length, words, coded, notation, tuple(sample))


def _sort(name: str, sample: list[str]) -> tuple[Sort, str]:
    def most(count: int) -> bool:
        return count > MOST * len(sample)

    dates = {way: sum(not math.isnan(parse_day(plain_date(text, way))) for text in sample) for way in ("dmy", "mdy")}
    if most(max(dates.values())):
        plain = sum(not math.isnan(parse_day(text.lower())) for text in sample) == max(dates.values())
        return "date", "" if plain else max(dates, key=dates.__getitem__)
    numbers = [number for text in sample if not math.isnan(number := parse_number(text))]
    for axis, (pattern, limit) in _AXES.items():
        if most(sum(abs(number) <= limit for number in numbers)) and re.search(rf"(^|_){pattern}($|_)", name):
            return axis, ""
    if most(sum(map(is_whole, sample))):
        return "whole", ""
    if most(len(numbers)) and not most(sum(text.isdigit() for text in sample)):
        return "decimal", ""
    if most(sum("." in text and not math.isnan(parse_place(text)[0]) for text in sample)):
        return "place", ""
    # A separator between single words, as in a cell of e-mail addresses. Prose is better compared by its words.
    marks = Counter(
        mark for text in sample for mark in ";|" if mark in text and " " not in re.sub(r" *[;|] *", "", text)
    )
    mark, count = next(iter(marks.most_common(1)), ("", 0))
    return ("list", mark) if 5 * count > len(sample) else ("text", "")
