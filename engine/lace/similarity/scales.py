"""Measures on numbers and dates. A cell that is neither scores 0 against any other text."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lace.base.arrays import Ints, concat
from lace.data.scalars import parse_day, parse_number
from lace.similarity.blocks import Blocks, Side, Unit
from lace.similarity.measure import Batch, Floats, Measure, Texts, cutoff

_YEAR = 365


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
