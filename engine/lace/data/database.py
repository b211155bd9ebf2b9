"""A program's tables and entities, ready for matching."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lace.base.arrays import Groups, Ints
from lace.data.entities import Entities
from lace.data.pool import Pool
from lace.data.table import Table
from lace.data.values import Values, combinations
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
        """The values of a column: one for each row, unless its cells hold several."""
        table = self.tables[column.table]
        return (
            table.values(column.position).codes if table.has_several(column.position) else table.column(column.position)
        )

    def ids(self, column: ColumnRef) -> Ints:
        if column not in self._ids:
            space = self.entities.layout.space_of(column)
            assert space is not None, "only a column of the layout holds ids"
            self._ids[column] = self.entities.encode(space, self.texts(column))
        return self._ids[column]

    def with_tables(self, tables: Mapping[str, Table], keys: Mapping[ColumnRef, ColumnRef]) -> Database:
        """With more tables. `keys` gives, for each of their columns of ids, the key whose ids it holds."""
        more = Database({**self.tables, **tables}, self.entities, dict(self._ids), self._rows)
        for column, key in keys.items():
            space = self.entities.layout.space_of(key)
            assert space is not None, "a key is in the layout"
            more._ids[column] = self.entities.encode(space, more.texts(column))
        return more

    def read(self, table: str, wanted: Sequence[tuple[int, bool]]) -> tuple[Ints, list[Ints]]:
        """What an atom sees of some columns, each given by its position and whether it is read as ids.

        Gives the row of each entry, and each column's value there. A row has an entry for each
        combination of its values.
        """
        columns = [(self.ids if as_ids else self.texts)(ColumnRef(table, at)) for at, as_ids in wanted]
        own = self.tables[table]
        several = [at for at in dict.fromkeys(at for at, _ in wanted) if own.has_several(at)]
        if not several:
            return np.arange(len(own), dtype=np.int32), columns
        owners = [own.values(at).rows for at in several]
        rows, picks = combinations(table, [Values(rows, np.arange(len(rows))) for rows in owners], len(own))
        picked = dict(zip(several, picks, strict=True))
        return rows, [column[picked.get(at, rows)] for (at, _), column in zip(wanted, columns, strict=True)]

    def rows_of(self, entity: int) -> tuple[Table, Ints]:
        """The rows that have an entity as their key; none for an id that only references hold."""
        key = self.entities.keys[self.entities.owner[entity]]
        if key not in self._rows:
            self._rows[key] = Groups.of(self.ids(key), len(self.entities))
        return self.tables[key.table], self._rows[key].members(entity)

    def singletons(self) -> Ints:
        """The class of each entity when nothing is merged."""
        return np.arange(len(self.entities), dtype=np.int32)
