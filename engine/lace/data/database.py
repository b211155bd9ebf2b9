"""A program's tables and entities, ready for matching."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lace.base.arrays import Groups, Ints
from lace.data.entities import Entities
from lace.data.pool import Pool
from lace.data.table import Table
from lace.spec.schema import ColumnRef


@dataclass(eq=False)
class Database:
    tables: Mapping[str, Table]
    entities: Entities
    _ids: dict[ColumnRef, Ints] = field(default_factory=dict)
    _rows: dict[ColumnRef, Groups] = field(default_factory=dict)

    @property
    def pool(self) -> Pool:
        return self.entities.pool

    def texts(self, column: ColumnRef) -> Ints:
        return self.tables[column.table].column(column.position)

    def ids(self, column: ColumnRef) -> Ints:
        space = self.entities.layout.space_of(column)
        assert space is not None, "only a column of the layout holds ids"
        if column not in self._ids:
            self._ids[column] = self.entities.encode(space, self.texts(column))
        return self._ids[column]

    def read(self, table: str, wanted: Sequence[tuple[int, bool]]) -> tuple[Ints, list[Ints]]:
        """What an atom sees of some columns, each given by its position and whether it is read as ids.

        Gives the row of each entry, and each column's value there.
        """
        columns = [(self.ids if as_ids else self.texts)(ColumnRef(table, at)) for at, as_ids in wanted]
        return np.arange(len(self.tables[table]), dtype=np.int32), columns

    def rows_of(self, entity: int) -> tuple[Table, Ints]:
        """The rows that have an entity as their key; none for an id that only references hold."""
        key = self.entities.keys[self.entities.owner[entity]]
        if key not in self._rows:
            self._rows[key] = Groups.of(self.ids(key), len(self.entities))
        return self.tables[key.table], self._rows[key].members(entity)

    def singletons(self) -> Ints:
        """The class of each entity when nothing is merged."""
        return np.arange(len(self.entities), dtype=np.int32)
