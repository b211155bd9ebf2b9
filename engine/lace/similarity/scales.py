"""Measures on numbers and dates. A cell that is neither scores 0 against any other text."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lace.arrays import Ints, concat
from lace.similarity.blocks import Blocks, Side, Unit
from lace.similarity.measure import Batch, Floats, Measure, Texts, cutoff

_AMOUNT = re.compile(r"[$€£¥]?\s*([-+]?(?:\d{1,3}(?:,\d{3})+|\d+)?(?:\.\d+)?(?:e[-+]?\d+)?)\s*[$€£¥%]?")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATES = [
    re.compile(r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)(?:[t ].*)?"),
    re.compile(r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)(?:[t ].*)?"),
    re.compile(r"(?P<d>\d\d?)\.?[- ](?P<m>[a-z]{3})[a-z]*\.?,?[- ](?P<y>\d{4})"),
    re.compile(r"(?P<m>[a-z]{3})[a-z]*\.? (?P<d>\d\d?),? (?P<y>\d{4})"),
]
_YEAR = 365


def parse_number(text: str) -> float:
    """NaN for what is no number. A currency sign and commas between thousands are allowed."""
    amount = _AMOUNT.fullmatch(text)
    try:
        value = float(amount[1].replace(",", "")) if amount else math.nan
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def parse_day(text: str) -> float:
    """NaN for what is no date. 01/02/2024 is none, since it could be either of two."""
    for form in _DATES:
        if date := form.fullmatch(text):
            try:
                month = int(date["m"]) if date["m"].isdigit() else _MONTHS.index(date["m"]) + 1
                return datetime.date(int(date["y"]), month, int(date["d"])).toordinal()
            except ValueError:
                break
    return math.nan


class _ScaleBatch(Batch):
    """The filter cuts the scale into steps so wide that a pair in reach is at most one step apart."""

    def __init__(self, texts: Texts, parse: Callable[[str], float]) -> None:
        self.values = np.fromiter(map(parse, texts), np.float64, len(texts))

    def _plan(self, blocks: Blocks, steps: Floats) -> list[Unit]:
        known = blocks.where(~np.isnan(self.values))
        step = np.floor(np.nan_to_num(steps)).astype(np.int64)
        left, right = known.left, known.right
        thrice = Side(*(concat([column] * 3) for column in (right.block, right.text, right.entry)))
        near = concat(step[right.text] + shift for shift in (-1, 0, 1))
        return Blocks(left, thrice, known.count).refined(step[left.text], near).units()


class _Numbers(_ScaleBatch):
    def measure(self, left: Ints, right: Ints, least: int) -> Floats:
        one, other = self.values[left], self.values[right]
        with np.errstate(all="ignore"):
            ratio = np.minimum(abs(one), abs(other)) / np.maximum(abs(one), abs(other))
        return np.where(one == other, 1, np.where(np.sign(one) == np.sign(other), ratio, 0))

    def plan(self, blocks: Blocks, least: int) -> list[Unit]:
        sizes = np.log(np.where(self.values == 0, 1, abs(self.values)))
        return self._plan(blocks, sizes / -math.log(cutoff(least)))


class _Days(_ScaleBatch):
    def measure(self, left: Ints, right: Ints, least: int) -> Floats:
        return np.nan_to_num(1 - abs(self.values[left] - self.values[right]) / _YEAR)

    def plan(self, blocks: Blocks, least: int) -> list[Unit]:
        return self._plan(blocks, self.values / max((1 - cutoff(least)) * _YEAR, 1))


@dataclass(frozen=True)
class Numeric(Measure):
    def batch(self, texts: Texts) -> Batch:
        return _Numbers(texts, parse_number)


@dataclass(frozen=True)
class Date(Measure):
    def batch(self, texts: Texts) -> Batch:
        return _Days(texts, parse_day)
