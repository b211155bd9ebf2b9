"""The rows of the tables that `%!nearest` defines. They are found when a run first reads them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Protocol

import numpy as np

from lace.base.arrays import Bools, Ints, argsort, concat, factorize, fingerprint, pack
from lace.data.nearest_plan import Member, NearestPlan, Side
from lace.data.pool import EMPTY
from lace.data.table import Computed, Place, Table


class Neighbours(Protocol):
    """`left` and `right` are positions among the texts searched."""

    @property
    def left(self) -> Ints: ...
    @property
    def right(self) -> Ints: ...
    @property
    def score(self) -> Ints: ...
    @property
    def rank(self) -> Ints: ...


class Search(Protocol):
    def __call__(
        self, texts: Sequence[str], k: int, *, queries: Bools, targets: Bools, groups: Ints | None
    ) -> Neighbours: ...


@dataclass(frozen=True)
class Found:
    """The result of one search. `ids` and `tables` give the key and the table's number of each position."""

    ids: Ints
    tables: Ints
    neighbours: Neighbours


Searches = dict[str, tuple[Hashable, Found]]
"""The last search of each directive, under all that it depends on."""


class NearestRows:
    """One search, which all tables of its directive share."""

    def __init__(self, plan: NearestPlan, tables: Mapping[str, Table], search: Search, kept: Searches) -> None:
        self._plan = plan
        self._tables = tables
        self._search = search
        self._kept = kept
        self._names = sorted({side.table for side in plan.sides})
        self._pool = tables[self._names[0]].pool

    def columns(self, member: Member) -> list[Ints]:
        ids, tables, pairs = self._found.ids, self._found.tables, self._found.neighbours
        is_left, is_right = (tables == self._names.index(name) for name in (member.left, member.right))
        own = is_left[pairs.left] & is_right[pairs.right]
        numbers = self._pool.encode(map(str, range(max(100, self._plan.k) + 1)))
        return [ids[pairs.left[own]], ids[pairs.right[own]], numbers[pairs.score[own]], numbers[pairs.rank[own]]]

    @cached_property
    def _found(self) -> Found:
        plan = self._plan
        key = plan.k, plan.across, tuple(map(self._content, plan.sides))
        if plan.name not in self._kept or self._kept[plan.name][0] != key:
            self._kept[plan.name] = key, self._searched()
        return self._kept[plan.name][1]

    def _content(self, side: Side) -> Hashable:
        """The cells themselves, so that a change to another column of the table costs no search."""
        values = map(self._tables[side.table].values, side.columns)
        cells = fingerprint(self._keys(side), *(array for own in values for array in (own.rows, own.codes)))
        return side.table, side.is_query, side.is_target, cells

    def _keys(self, side: Side) -> Ints:
        assert side.source.schema.key is not None, "a plan has only tables with a key"
        return self._tables[side.table].column(side.source.schema.key)

    def _searched(self) -> Found:
        sides = self._plan.sides
        rows = [self._rows(side) for side in sides]
        ids = concat(own for own, _ in rows)
        side_of = np.repeat(np.arange(len(sides)), [len(own) for own, _ in rows])
        tables = np.array([self._names.index(side.table) for side in sides], np.int32)[side_of]
        groups: Ints | None = tables if self._plan.across else None
        if groups is None and len(self._names) < len(sides):
            # A table that is on both sides with different columns has two texts for each row.
            groups = factorize(pack([tables, ids], len(ids)))[1]
        neighbours = self._search(
            [text for _, texts in rows for text in texts],
            self._plan.k,
            queries=np.array([side.is_query for side in sides])[side_of],
            targets=np.array([side.is_target for side in sides])[side_of],
            groups=groups,
        )
        return Found(ids, tables, neighbours)

    def _rows(self, side: Side) -> tuple[Ints, list[str]]:
        """The id and the text of each row that has both, once, in the order of ids."""
        table, keys = self._tables[side.table], self._keys(side)
        columns = [table.values(position).joined(self._pool, " ") for position in side.columns]
        texts = [" ".join(filter(None, cells)) for cells in zip(*columns, strict=True)]
        rows = factorize(keys)[0]
        rows = rows[(keys[rows] != EMPTY) & np.fromiter(map(bool, texts), np.bool_)[rows]]
        rows = rows[argsort(self._pool.ranks(keys[rows], ties=False))]
        return keys[rows], list(map(texts.__getitem__, rows.tolist()))


class MadeTable(Table):
    """Fills a table that has its columns and no rows. Its rows are written nowhere but in their directive."""

    def __init__(self, blank: Table, columns: Callable[[], list[Ints]]) -> None:
        super().__init__(blank.source, blank.grid, blank.pool, Computed(), {})
        self._columns = cache(columns)

    def __len__(self) -> int:
        return len(self.column(0))

    def column(self, position: int) -> Ints:
        return self._columns()[position]

    def place(self, row: int) -> Place:
        return Place(self.source.span.source.path, self.source.span.line)


def made_tables(plan: NearestPlan, tables: Mapping[str, Table], search: Search, kept: Searches) -> dict[str, Table]:
    """`tables` has those that the plan reads, and its members without rows."""
    rows = NearestRows(plan, tables, search, kept)
    return {name: MadeTable(tables[name], partial(rows.columns, member)) for name, member in plan.members.items()}
