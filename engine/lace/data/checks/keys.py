"""A key gives each row one id of its own."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lace.base.arrays import factorize, pack
from lace.data.checks.cells import Cells
from lace.data.pool import EMPTY
from lace.data.table import Table
from lace.spec.diagnostics import Diagnostic, counted
from lace.spec.names import cell_text, quoted


def repeated_key(cells: Cells) -> Iterator[Diagnostic]:
    for table in cells.tables.values():
        key = table.schema.key
        if key is None:
            continue
        ids = table.column(key)
        first, numbers = factorize(ids)
        repeats = np.flatnonzero((first[numbers] != np.arange(len(ids))) & (ids != EMPTY))
        if len(repeats):
            # A row that is there twice is one fact, and does no harm.
            whole = pack([table.column(position) for position in range(table.schema.arity)], len(ids))
            repeats = repeats[whole[repeats] != whole[first[numbers[repeats]]]]
        if len(repeats):
            row = int(repeats[0])
            earlier, later = table.place(int(first[numbers[row]])), table.place(row)
            more = f" So do {counted(len(repeats) - 1, 'more row')}." if len(repeats) > 1 else ""
            message = (
                f"{later.path or table.schema.name}, lines {earlier.line} and {later.line}: two different rows "
                f"have the id {table.cell(row, key)} in the key column {table.schema.names[key]}.{more} "
                "Correct the ids, choose another key, or use key=row."
            )
            yield Diagnostic("bad-data", table.source.span, message)


def _keys(cells: Cells) -> list[tuple[Table, int]]:
    """Those declared, and those that follow from the rules."""
    declared = [(name, table.schema.key) for name, table in cells.tables.items() if table.schema.key is not None]
    keys = dict.fromkeys([*declared, *cells.program.layout.keys])
    return [(cells.tables[name], at) for name, at in keys if name in cells.tables and at >= 0]


def several_ids(cells: Cells) -> Iterator[Diagnostic]:
    for table, key in _keys(cells):
        if table.has_several(key):
            column = f"{table.schema.name}.{table.schema.names[key]}"
            message = (
                f"{column} holds several values in a cell, so it cannot be a key. "
                f"Choose another key, or say whose ids these are: %!ref {column} -> TABLE."
            )
            yield Diagnostic("bad-data", table.source.span, message)


def empty_key(cells: Cells) -> Iterator[Diagnostic]:
    # A key that only the rules imply may be a reference, which is free to be blank.
    blank = {"", *cells.program.spec.empty_spellings}
    for table, key in _keys(cells):
        rows = np.flatnonzero(table.column(key) == EMPTY).tolist()
        if key != table.schema.key and key < table.schema.arity:
            rows = [row for row in rows if _written(table, row, key) not in blank]
        if rows:
            place, written = table.place(rows[0]), _written(table, rows[0], key)
            cause = f", since {quoted(written)} counts as empty" if written else ""
            more = f" The same goes for {counted(len(rows) - 1, 'more row')}." if len(rows) > 1 else ""
            advice = f"If it is an id, write null(COLUMN)={quoted(written)} for the other columns alone."
            message = (
                f"{place.path or table.schema.name}, line {place.line}: the key {table.schema.names[key]} is "
                f"empty{cause}, so the row is never merged and is in no cluster.{more} "
                f"{advice if written else 'Fill in the ids, choose another key, or use key=row.'}"
            )
            yield Diagnostic("odd-data", table.source.span, message)


def _written(table: Table, row: int, position: int) -> str:
    """A cell before `null=` applied, or nothing for a derived one."""
    if position >= table.schema.arity:
        return ""
    in_file = len(table.grid.lines)
    return cell_text(table.grid.cell(row, position)) if row < in_file else table.source.facts[row - in_file][position]
