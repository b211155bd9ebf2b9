"""A column whose cells have been numbered needs its own texts no longer, but for those that cleaning changed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lace.base import texts
from lace.base.arrays import Ints, concat, find
from lace.base.texts import Texts
from lace.data.pool import Pool, cleaned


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
        codes, odd = np.empty(len(cells), np.int32), [np.zeros(0, np.int64)]
        for start in range(0, len(cells), texts.BATCH):
            clean = cleaned(batch := cells.slice(start, texts.BATCH))
            codes[start : start + len(batch)] = pool.add(clean, what)
            odd += [] if clean is batch else [start + np.flatnonzero(~texts.equal(clean, batch))]
        return cls(
            pool, codes, concat(odd), texts.take(cells, concat(odd)), any(map(has_point_zero, texts.batches(cells)))
        )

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
