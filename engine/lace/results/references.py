"""Cells that hold ids, with each id replaced by the one that its cluster goes by."""

from __future__ import annotations

import numpy as np

from lace.base.arrays import Ints, unique
from lace.data.database import Database
from lace.data.grid import as_text
from lace.data.table import Table
from lace.data.values import Values
from lace.spec.kinds import key_by_name
from lace.spec.names import is_number
from lace.spec.schema import ColumnRef, Schema


class References:
    """`chosen` is the entity that stands for each."""

    def __init__(self, database: Database, chosen: Ints) -> None:
        self.database = database
        self.entities = database.entities
        self.layout = database.entities.layout
        self.chosen = chosen

    def target(self, table: Table, position: int) -> ColumnRef | None:
        """The key whose ids a column holds."""
        column = ColumnRef(table.schema.name, position)
        if column.table in self.database.tables:
            return self.layout.target(column) or self._declared(table, position)
        if declared := self._declared(table, position):
            return declared
        schemas = {name: known.schema for name, known in self.database.tables.items()}
        return key_by_name(Schema(schemas | {column.table: table.schema}), column, self.layout.keys)

    def _declared(self, table: Table, position: int) -> ColumnRef | None:
        """As a database has it, where the spec merges by the key that the database has too."""
        names = [name for at, name in table.grid.header.references if at == position]
        keys = (key for key in self.layout.keys if key.table in names)
        return next((key for key in keys if self.database.tables[key.table].grid.header.key == key.position), None)

    def column(self, table: Table, position: int) -> Ints:
        """A cell that lists ids keeps its form, with each class in it once."""
        target = self.target(table, position)
        if table.has_several(position):
            return self._relisted(table, position, table.values(position), target, None)
        for at, separator in table.source.splits_of(position):
            if listed_target := self.target(table, at):
                return self._relisted(table, position, table.values(at), listed_target, separator)
        return self._rewritten(table.column(position), target)

    def _relisted(
        self, table: Table, position: int, ids: Values, target: ColumnRef | None, separator: str | None
    ) -> Ints:
        """Without a separator, the cells are JSON."""
        cells, chosen = table.column(position).copy(), self._rewritten(ids.codes, target)
        rows = unique(ids.rows[chosen != ids.codes])
        lists = Values(ids.rows, chosen).tidied(len(table)).lists(table.pool)
        texts = []
        for row, cell in zip(rows.tolist(), table.pool.decode(cells[rows]), strict=True):
            if separator is None and row in table.grid.lists[position]:
                bare = '"' not in cell and all(map(is_number, lists[row]))
                texts.append(f"[{', '.join(lists[row])}]" if bare else as_text(lists[row]))
            else:
                texts.append((separator or "").join(lists[row]))
        cells[rows] = table.pool.encode(texts)
        return cells

    def _rewritten(self, codes: Ints, target: ColumnRef | None) -> Ints:
        space = self.layout.space_of(target) if target else None
        if space is None:
            return codes
        ids = self.entities.encode(space, codes)
        return np.where(ids != 0, self.entities.codes[self.chosen[ids]], codes)
