"""What a column holds, in brief."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lace.base.arrays import factorize
from lace.data.pool import EMPTY
from lace.data.table import Table


@dataclass(frozen=True)
class ColumnProfile:
    """`distinct`, `length` (a mean) and `common` leave out empty cells."""

    rows: int
    empty: int
    distinct: int
    length: float
    common: tuple[tuple[str, int], ...]


def profile_column(table: Table, position: int) -> ColumnProfile:
    codes = table.values(position).codes
    present = codes[codes != EMPTY]
    first, numbers = factorize(present)
    counts = np.bincount(numbers)
    top = np.argsort(-counts, kind="stable")[:5]
    common = tuple(zip(table.pool.decode(present[first[top]]), counts[top].tolist(), strict=True))
    sample = table.pool.decode(present[:: len(present) // 1000 + 1])
    length = sum(map(len, sample)) / max(len(sample), 1)
    return ColumnProfile(len(table), len(codes) - len(present), len(first), length, common)
