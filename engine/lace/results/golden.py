"""Which of a cluster's rows gives each value of its resolved row, as `%!golden` says."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from lace.base.arrays import Ints, argsort, concat, factorize, least_of_each, pack
from lace.data.pool import EMPTY, Pool
from lace.data.scalars import parse_day
from lace.data.table import Table
from lace.data.values import Values
from lace.results.references import References
from lace.spec.directives import GoldenDirective
from lace.spec.names import identifier, is_number
from lace.spec.schema import ColumnRef, table_name


@dataclass(frozen=True)
class Candidates:
    """Rows to choose from. `groups` numbers their clusters from 0, and `ranks` decides ties, the least first.

    `cells` gives the codes of a column by its name, and `values` each value of cells that have several.
    `source` is the position of each row's table among `tables`.
    """

    pool: Pool
    groups: Ints
    ranks: Ints
    cells: Callable[[str], Ints]
    values: Callable[[str], Values]
    tables: Sequence[str]
    source: Ints


@dataclass(frozen=True)
class Choice:
    """For each cluster, a row and the value, which is that row's unless `all` made it."""

    rows: Ints
    codes: Ints


def candidates_of(
    references: References, chosen: Ints, parts: list[tuple[Table, int, Ints]], groups: Ints
) -> Candidates:
    """Of some rows of each table, which comes with its key. The id that a cluster goes by wins a tie."""
    starts = np.cumsum([0, *(len(rows) for _, _, rows in parts)])
    source = np.repeat(np.arange(len(parts)), np.diff(starts))
    ids = concat(references.database.ids(ColumnRef(table.schema.name, key))[rows] for table, key, rows in parts)

    @cache
    def cells(name: str) -> Ints:
        return concat(
            references.column(table, table.schema.names.index(name))[rows] if name in table.schema.names else 0 * rows
            for table, _, rows in parts
        )

    def values(name: str) -> Values:
        found = []
        for (table, _, rows), start in zip(parts, starts.tolist(), strict=False):
            at = table.schema.names.index(name) if name in table.schema.names else None
            is_list = at is not None and table.has_several(at) and references.target(table, at) is None
            places, codes = (
                table.values(at or 0).of_rows(rows)
                if is_list
                else (np.arange(len(rows)), cells(name)[start:][: len(rows)])
            )
            found.append((places + start, codes))
        return Values(*map(concat, zip(*found, strict=True)))

    ranks = pack([source, (chosen[ids] != ids).astype(np.int32), ids], len(ids))
    names = [table.schema.name for table, _, _ in parts]
    return Candidates(references.database.pool, groups, factorize(ranks)[1], cells, values, names, source)


def column_named(tables: list[Table], written: str) -> str:
    found = (own.schema.names[at] for own in tables if (at := own.schema.find(written)) is not None)
    return next(found, identifier(written))


def choose(rows: Candidates, name: str, directives: Sequence[GoldenDirective], named: Callable[[str], str]) -> Choice:
    """`named` gives a column's name for the way that a directive writes it."""
    own = [found for found in directives if name in (named(word.value) for word in found.columns)]
    directive = next(iter(own or [found for found in directives if not found.columns]), None)
    together = [rows.cells(named(word.value)) for word in own[0].columns] if own else [rows.cells(name)]
    is_empty = np.logical_and.reduce([codes == EMPTY for codes in together]).astype(np.int32)
    way, by = (directive.way, directive.by) if directive else ("common", None)
    worth: list[Any]
    if way == "longest":
        worth = [sum(_each(rows.pool, codes, len) for codes in together)]
    elif way in ("newest", "oldest") and by is not None:
        worth = _lateness(rows.pool, rows.cells(named(by.value)), 1 if way == "newest" else -1)
    elif way == "source" and directive is not None:
        order = [word.value if by else table_name(word.value) for word in directive.order]
        places = {text: -at for at, text in reversed(list(enumerate(order)))}
        if by is None:
            worth = [np.array([places.get(table, -len(order)) for table in rows.tables])[rows.source]]
        else:
            worth = [_each(rows.pool, rows.cells(named(by.value)), lambda text: places.get(text, -len(order)))]
    else:
        alike = factorize(pack([rows.groups, *together], len(rows.groups)))[1]
        worth = [np.bincount(alike)[alike], sum((codes != EMPTY).astype(np.int32) for codes in together)]
    chosen = least_of_each(rows.groups, is_empty, *(-np.asarray(part) for part in worth), rows.ranks)
    if way == "all" and directive is not None:
        return Choice(chosen, _all_values(rows, name, next((word.value for word in directive.order), ";"), chosen))
    return Choice(chosen, rows.cells(name)[chosen])


def _each(pool: Pool, codes: Ints, measure: Callable[[str], int]) -> Ints:
    first, numbers = factorize(codes)
    return np.fromiter(map(measure, pool.decode(codes[first])), np.int64, len(first))[numbers]


def _lateness(pool: Pool, codes: Ints, sign: int) -> list[Ints]:
    """Whether a cell tells at all, its day, and its order within that day or among numbers."""

    def day(text: str) -> int:
        return 0 if is_number(text) or math.isnan(found := parse_day(text.lower())) else int(found) + 10**7

    days = _each(pool, codes, day)
    tells = (days != 0) | (_each(pool, codes, is_number) != 0)
    return [tells.astype(np.int32), sign * days * tells, sign * pool.ranks(codes).astype(np.int64) * tells]


def _all_values(rows: Candidates, name: str, separator: str, chosen: Ints) -> Ints:
    """A cell that holds the separator is several values already. A cluster of one row keeps its cell."""
    values = rows.values(name)
    values = values.split(rows.pool, separator.strip()) if separator.strip() else values
    order = argsort(rows.ranks[values.rows])
    joined = (
        Values(rows.groups[values.rows[order]], values.codes[order]).tidied(len(chosen)).joined(rows.pool, separator)
    )
    return np.where(np.bincount(rows.groups) > 1, rows.pool.encode(joined), rows.cells(name)[chosen])
