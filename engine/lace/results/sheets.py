"""A table to be written. Its cells are made a batch of rows at a time, when a writer asks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lace.base import texts
from lace.base.arrays import NONE, Ints
from lace.base.texts import Texts
from lace.data.pool import Pool
from lace.data.table import Table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Column:
    """`typed` gives the whole column in its own type, or None for text. One of `numbers` always has its type."""

    title: str
    texts: Callable[[slice], Texts]
    typed: Callable[[], Any] = lambda: None
    is_id: bool = False
    numbers: Ints | None = None


@dataclass(frozen=True)
class Sheet:
    columns: Sequence[Column]
    length: int

    @property
    def titles(self) -> list[str]:
        return [column.title for column in self.columns]

    def batches(self) -> Iterator[slice]:
        step = max(texts.BATCH * 4 // max(len(self.columns), 4), 1)
        return (slice(start, min(start + step, self.length)) for start in range(0, self.length, step))

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        series = [
            pd.Series(texts.to_list(own.texts(slice(self.length))), dtype=str)
            if own.numbers is None
            else pd.Series(own.numbers, dtype="int64")
            for own in self.columns
        ]
        return pd.concat(series, axis=1).set_axis(self.titles, axis=1)


def of_numbers(title: str, numbers: Ints, zero_is_empty: bool = False) -> Column:
    if not zero_is_empty:
        return Column(title, lambda rows: texts.of_numbers(numbers[rows]), numbers=numbers)

    def written(rows: slice) -> Texts:
        empty = np.flatnonzero(numbers[rows] == 0)
        return texts.replaced(texts.of_numbers(numbers[rows]), empty, texts.blank(len(empty)))

    return Column(title, written, lambda: as_type(written(slice(None)), pa.int64()))


def of_choices(title: str, choices: Sequence[str], chosen: Ints) -> Column:
    each = texts.of(choices)
    return Column(title, lambda rows: texts.take(each, chosen[rows]))


def of_codes(title: str, pool: Pool, codes: Ints, is_id: bool = False, kind: Any = None) -> Column:
    """`kind` is the Arrow type that the texts spell, if any."""
    return Column(
        title,
        lambda rows: pool.take(codes[rows]),
        lambda: None if kind is None else as_type(pool.take(codes), kind),
        is_id,
    )


def with_nulls(cells: Texts) -> Any:
    filled = texts.sizes(cells) > 0
    return cells if filled.all() else pc.if_else(texts.array(filled), cells, pa.nulls(len(cells), cells.type))


def as_type(cells: Texts, kind: Any) -> Any:
    """None if one of them is no such value."""
    try:
        return with_nulls(cells).cast(kind)
    except pa.ArrowException:
        return None


class Given:
    """A column's cells as its file has them, before any trimming or `null=`."""

    def __init__(self, table: Table, position: int) -> None:
        self.table = table
        self.position = position

    def take(self, rows: Ints) -> Texts:
        table, at, in_file = self.table, self.position, len(self.table.grid.lines)
        if at >= table.schema.arity:
            return table.pool.take(table.column(at)[rows])
        stated = np.flatnonzero(rows >= in_file)
        facts = texts.of(table.source.facts[row - in_file][at] for row in rows[stated].tolist())
        return texts.replaced(table.grid.take(at, np.minimum(rows, in_file - 1)), stated, facts) if in_file else facts

    @property
    def kind(self) -> Any:
        own = self.table.grid.types.get(self.position) if self.position < self.table.schema.arity else None
        return getattr(own, "type", own)

    def _typed(self) -> Any:
        own = self.table.grid.types.get(self.position)
        if self.kind is None:
            return None
        if isinstance(own, pa.Array) and len(own) == len(self.table):
            return own
        return as_type(self.take(np.arange(len(self.table))), self.kind)

    def column(self, title: str, rows: Ints, changed: Ints = NONE, codes: Ints = NONE, is_id: bool = False) -> Column:
        """The cells of these rows. Those at the `changed` positions, which are in order, hold `codes` instead."""

        def written(batch: slice) -> Texts:
            start, stop, _ = batch.indices(len(rows))
            own = slice(*np.searchsorted(changed, [start, stop]))
            return texts.replaced(self.take(rows[batch]), changed[own] - start, self.table.pool.take(codes[own]))

        def typed() -> Any:
            whole = self._typed()
            new = (
                None if whole is None else as_type(self.table.pool.take(codes), whole.type) if len(codes) else whole[:0]
            )
            return None if new is None else texts.replaced(texts.take(whole, rows), changed, new)

        return Column(title, written, typed, is_id)
