"""A column of whole numbers reads `10.0` as `10`. One compared with it must too, or equal cells would differ."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from lace.base.unionfind import UnionFind
from lace.data.table import Store, Table
from lace.spec.literals import name_of
from lace.spec.program import Program
from lace.spec.schema import ColumnRef


def _compared(program: Program) -> Iterator[list[ColumnRef]]:
    yield from (list(space.columns) for kind in program.layout.kinds for space in kind.spaces)
    for rule in (rule for rule in program.branches if rule.resolved):
        sides = [(own.left, own.right) for scope in rule.scopes for own in scope.comparisons]
        sides += [(own.left, own.right) for scope in rule.scopes for own in scope.similars]
        for names in [*([name] for name in rule.all_cells), *(list(map(name_of, own)) for own in sides)]:
            yield [cell.column for name in names for cell in rule.all_cells.get(name, ())]


def read_alike(program: Program, tables: Mapping[str, Table], store: Store) -> dict[str, Table]:
    """The tables that have to be read anew."""
    pairs = [(own[0], other) for own in _compared(program) for other in own[1:] if other != own[0]]
    columns = [
        column
        for column in dict.fromkeys(column for pair in pairs for column in pair)
        if column.table in tables and 0 <= column.position < len(tables[column.table].grid.columns)
    ]
    bare: dict[str, set[int]] = {}
    for group in UnionFind(pairs).groups(columns):
        drops = {own: tables[own.table].drops_zeros(own.position) for own in group if own in columns}
        for column in (column for column in drops if drops[column] is False and any(drops.values())):
            bare.setdefault(column.table, set()).add(column.position)
    return {name: store.table(replace(tables[name].source, bare=frozenset(own))) for name, own in bare.items()}
