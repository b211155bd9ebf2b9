"""Columns whose cells hold several values."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from lace.base.arrays import Ints, argsort, factorize, first_of_runs, marks, pack, ranges
from lace.base.budget import default_memory_limit
from lace.data.pool import EMPTY, Pool
from lace.errors import LimitError


@dataclass(frozen=True)
class Values:
    """Each value with its row, in the order of rows. In those of a `Table`, every row has at least one."""

    rows: Ints
    codes: Ints

    @classmethod
    def of(cls, pool: Pool, cells: Iterable[Sequence[str]]) -> Values:
        lists = list(cells)
        rows = np.repeat(np.arange(len(lists), dtype=np.int32), np.fromiter(map(len, lists), np.int64))
        return cls(rows, pool.encode(chain.from_iterable(lists)))

    def split(self, pool: Pool, separator: str) -> Values:
        """The trimmed parts of each value."""
        first, numbers = factorize(self.codes)
        cells = ([part.strip() for part in text.split(separator)] for text in pool.decode(self.codes[first]))
        parts = Values.of(pool, cells)
        at, codes = parts.of_rows(numbers)
        return Values(self.rows[at], codes)

    def of_rows(self, rows: Ints) -> tuple[Ints, Ints]:
        """Each value of these rows, after the position of its row among them."""
        counts = np.bincount(self.rows, minlength=int(rows.max(initial=0)) + 1)
        starts = np.cumsum(counts) - counts
        return np.repeat(np.arange(len(rows)), counts[rows]), self.codes[ranges(starts[rows], counts[rows])]

    def tidied(self, length: int) -> Values:
        """Without repeats and empty values, but a row that has no other keeps one empty cell."""
        kept = np.sort(factorize(pack([self.rows, self.codes], len(self.rows)))[0])
        kept = kept[self.codes[kept] != EMPTY]
        bare = np.flatnonzero(~marks(length, self.rows[kept])).astype(np.int32)
        rows = np.concatenate([self.rows[kept], bare])
        order = argsort(rows)
        return Values(rows[order], np.concatenate([self.codes[kept], np.full_like(bare, EMPTY)])[order])

    def lists(self, pool: Pool) -> list[list[str]]:
        texts = pool.decode(self.codes)
        starts = np.flatnonzero(first_of_runs(self.rows)).tolist()
        return [texts[start:end] for start, end in pairwise([*starts, len(texts)])]

    def joined(self, pool: Pool, separator: str) -> list[str]:
        """One text for each row."""
        if first_of_runs(self.rows).all():
            return pool.decode(self.codes)
        return list(map(separator.join, self.lists(pool)))


def combinations(table: str, columns: Sequence[Values], length: int) -> tuple[Ints, list[Ints]]:
    """An entry for each way to take one value of a row from each column. Gives their rows and their values."""
    counts = np.ones(length)
    for column in columns:
        counts *= np.bincount(column.rows, minlength=length)
    if counts.sum() * 8 * (len(columns) + 4) > default_memory_limit():
        raise LimitError(
            f"The cells of {table} that hold several values have {counts.sum():,.0f} combinations, "
            "too many for the memory. Read fewer such columns at once."
        )
    rows: Ints = np.arange(length, dtype=np.int32)
    taken: list[Ints] = []
    for column in columns:
        at, codes = column.of_rows(rows)
        rows, taken = rows[at], [*(earlier[at] for earlier in taken), codes]
    return rows, taken
