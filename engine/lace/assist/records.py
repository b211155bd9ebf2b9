"""A record as a person needs to see it to judge it: its cells, and the rows that it is linked with."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from lace.base.arrays import Ints, unique
from lace.data.pool import EMPTY
from lace.results.outcome import PreparedSpec
from lace.spec.kinds import likely_key, stated_references
from lace.spec.schema import ColumnRef

_RELATED = 3


@dataclass(frozen=True)
class Related:
    """The first few of `count` rows, each as one text. `title` is the column that points to them, or their table."""

    title: str
    rows: tuple[str, ...]
    count: int


@dataclass(frozen=True)
class Record:
    table: str
    id: str
    cells: dict[str, str]
    related: tuple[Related, ...]

    @property
    def fields(self) -> dict[str, str]:
        """The cells, and then the related rows with one to a line."""
        more = {
            own.title: [f"and {own.count - len(own.rows):,} more"] * (own.count > len(own.rows)) for own in self.related
        }
        return self.cells | {own.title: "\n".join([*own.rows, *more[own.title]]) for own in self.related}


def side_by_side(left: Record, right: Record) -> list[tuple[str, str, str]]:
    """Each field that either has filled, with both values."""
    ones, others = left.fields, right.fields
    rows = [(name, ones.get(name, ""), others.get(name, "")) for name in ones | others]
    return [row for row in rows if row[1] or row[2]]


class Records:
    def __init__(self, prepared: PreparedSpec) -> None:
        self.database = prepared.database
        program = prepared.program
        self.tables = {name: table for name, table in self.database.tables.items() if not table.schema.is_made}
        stated = {
            column: ColumnRef(target, likely_key(self.tables[target].schema))
            for column, target in stated_references(program.spec, program.schema).items()
            if column.table in self.tables
        }
        columns = (ColumnRef(name, at) for name, own in self.tables.items() for at in range(len(own.schema.names)))
        targets = {column: program.layout.target(column) or stated.get(column) for column in columns}
        self.links = {column: target for column, target in targets.items() if target and target != column}
        self.keys = {*self.links.values(), *program.layout.keys}

    def of(self, entity: int) -> Record:
        entities = self.database.entities
        found, key = entities.id(entity), entities.keys[entities.owner[entity]]
        table, rows = self.database.rows_of(entity)
        schema, row = table.schema, int(rows[0]) if len(rows) else None
        shown = [at for at in range(schema.arity) if at != key.position]
        cells = {} if row is None else {schema.names[at]: table.cell(row, at) for at in shown}
        related = [] if row is None else list(self._pointed_to(key.table, row))
        for column in (column for column, target in self.links.items() if target == key):
            pointing = self._rows(column, int(entities.codes[entity]))
            texts = tuple(self._text(column.table, own, column) for own in pointing[:_RELATED].tolist())
            title = f"← {column.table}.{self.tables[column.table].schema.names[column.position]}"
            related += [Related(title, texts, len(pointing))] if any(texts) else []
        return Record(found.table, found.id, cells, tuple(related))

    def _rows(self, column: ColumnRef, code: int) -> Ints:
        values = self.tables[column.table].values(column.position)
        return unique(values.rows[(values.codes == code) & (code != EMPTY)])

    def _targets(self, column: ColumnRef, row: int) -> list[int]:
        values = self.tables[column.table].values(column.position)
        codes = values.codes[values.rows == row].tolist()
        return [own for code in codes for own in self._rows(self.links[column], code)[:1].tolist()]

    def _pointed_to(self, table: str, row: int) -> Iterator[Related]:
        for column, target in self.links.items():
            if column.table == table and (rows := self._targets(column, row)):
                texts = tuple(self._text(target.table, own) for own in rows[:_RELATED])
                yield Related(f"{self.tables[table].schema.names[column.position]} →", texts, len(rows))

    def _text(self, name: str, row: int, reached_by: ColumnRef | None = None) -> str:
        """Without ids, which tell a person nothing. A row that links two tables stands for the row at its other end."""
        table = self.tables[name]
        columns = [ColumnRef(name, at) for at in range(table.schema.arity)]
        cells = [table.cell(row, own.position) for own in columns if own not in self.keys and own not in self.links]
        for column in columns if reached_by else ():
            if column in self.links and column != reached_by:
                cells += [self._text(self.links[column].table, own) for own in self._targets(column, row)[:1]]
        return ", ".join(filter(None, cells))
