"""The cells that a program reads."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from lace.base.arrays import Ints, unique
from lace.data.pool import EMPTY
from lace.data.table import Table
from lace.spec.literals import Cell, Row
from lace.spec.program import Program
from lace.spec.rules import Rule
from lace.spec.schema import ColumnRef


@dataclass(frozen=True)
class Cells:
    program: Program
    tables: Mapping[str, Table]

    def __getitem__(self, column: ColumnRef) -> Ints:
        table, at = self.tables[column.table], column.position
        return table.values(at).codes if table.has_several(at) else table.column(at)

    def present(self, column: ColumnRef) -> Ints:
        codes = self[column]
        return codes.compress(codes != EMPTY)

    def values(self, column: ColumnRef) -> Ints:
        return unique(self.present(column))

    @property
    def rules(self) -> list[Rule]:
        """The branches whose tables were all read."""
        return [
            rule
            for rule in self.program.branches
            if rule.resolved and all(row.table in self.tables for scope in rule.scopes for row in scope.all(Row))
        ]

    def first_uses(self, matters: Callable[[Rule, str], bool]) -> dict[ColumnRef, Cell]:
        """Where each column is first read into a variable that matters to a check."""
        firsts: dict[ColumnRef, Cell] = {}
        for rule in self.rules:
            for cell in (cell for name, uses in rule.all_cells.items() if matters(rule, name) for cell in uses):
                firsts.setdefault(cell.column, cell)
        return firsts

    def sample(self, column: ColumnRef) -> list[str]:
        """Some hundreds of cells that are not empty, from all over a column."""
        present = self.present(column)
        return self.tables[column.table].pool.decode(present[:: len(present) // 400 + 1])
