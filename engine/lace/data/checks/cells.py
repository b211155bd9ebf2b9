"""The cells that a program reads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from lace.arrays import Ints, unique
from lace.data.pool import EMPTY
from lace.data.table import Table
from lace.spec.program import Program
from lace.spec.rules import Row, Rule
from lace.spec.schema import ColumnRef


@dataclass(frozen=True)
class Cells:
    program: Program
    tables: Mapping[str, Table]

    def __getitem__(self, column: ColumnRef) -> Ints:
        return self.tables[column.table].column(column.position)

    def values(self, column: ColumnRef) -> Ints:
        return unique(self[column][self[column] != EMPTY])

    @property
    def rules(self) -> list[Rule]:
        """Those whose tables were all read."""
        return [
            rule
            for rule in self.program.rules
            if rule.resolved and all(row.table in self.tables for row in rule.body if isinstance(row, Row))
        ]

    def sample(self, column: ColumnRef) -> list[str]:
        """Some hundreds of cells that are not empty, from all over a column."""
        present = self[column][self[column] != EMPTY]
        return self.tables[column.table].pool.decode(present[:: len(present) // 400 + 1])
