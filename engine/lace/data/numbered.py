"""A column whose cells have been numbered needs its own texts no longer, but for those that cleaning changed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lace.base import texts
from lace.base.arrays import NO_KEYS, Ints, concat, find
from lace.base.budget import Budget
from lace.base.executor import LocalExecutor
from lace.base.text_index import Hashes, hashes, repeats_much
from lace.base.texts import Texts
from lace.data.pool import Pool, cleaned


@dataclass(frozen=True, eq=False)
class _Batch:
    clean: Texts
    hashed: Hashes | None
    odd: Ints
    has_point_zero: bool


def _prepared(cells: Texts, start: int, _budget: Budget) -> _Batch:
    clean = cleaned(given := cells.slice(start, texts.BATCH))
    odd = NO_KEYS if clean is given else np.flatnonzero(~texts.equal(clean, given))
    return _Batch(clean, None if repeats_much(clean) else hashes(clean), odd, has_point_zero(given))


@dataclass(frozen=True, eq=False)
class Numbered:
    """`codes` are those of the cleaned cells. The cells in the `odd` rows were given as `given` has them."""

    pool: Pool
    codes: Ints
    odd: Ints
    given: Texts
    has_point_zero: bool

    @classmethod
    def of(cls, pool: Pool, cells: Texts, what: str) -> Numbered:
        """Other threads clean and hash the batches, while this one numbers them in order."""
        codes, odd, is_pointed = np.empty(len(cells), np.int32), [np.zeros(0, np.int64)], False
        starts = range(0, len(cells), texts.BATCH)
        for start, batch in zip(starts, LocalExecutor().map(_prepared, cells, starts, pool.budget), strict=True):
            codes[start : start + texts.BATCH] = pool.add_batch(batch.clean, what, batch.hashed)
            odd.append(start + batch.odd)
            is_pointed |= batch.has_point_zero
        return cls(pool, codes, concat(odd), texts.take(cells, concat(odd)), is_pointed)

    def whole(self) -> Texts:
        return self.take(np.arange(len(self.codes)))

    def cell(self, row: int) -> str:
        at = int(self.odd.searchsorted(row))
        return (
            str(self.given[at]) if at < len(self.odd) and self.odd[at] == row else self.pool.text(int(self.codes[row]))
        )

    def take(self, rows: Ints) -> Texts:
        at, is_odd = find(self.odd, rows)
        return texts.replaced(
            self.pool.take(self.codes[rows]), np.flatnonzero(is_odd), texts.take(self.given, at[is_odd])
        )


def has_point_zero(cells: Texts) -> bool:
    offsets, data = texts.parts(cells)
    own = data[offsets[0] : offsets[-1]].tobytes()
    return b"." in own and b".0" in own
