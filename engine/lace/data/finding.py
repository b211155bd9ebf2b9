"""Finds the records that an answer speaks of, also after rows have moved or a spreadsheet has changed an id."""

from __future__ import annotations

import hashlib

from lace.data.database import Database
from lace.data.entities import Id
from lace.data.table import Table
from lace.spec.names import cell_text, quoted
from lace.spec.schema import ColumnRef


class NotFound(Exception):
    """The message gives the cause."""


def check_of(database: Database, entity: int) -> str:
    """A fingerprint of an entity's record. It starts with a letter, so that no spreadsheet takes it for a number."""
    table, rows = database.rows_of(entity)
    return min((_row_check(table, row) for row in rows.tolist()), default="")


def _row_check(table: Table, row: int) -> str:
    """Of the cells as the file has them, in any order, so that no directive and no order of columns changes it."""
    in_file = len(table.grid.lines)
    cells = (
        [table.grid.cell(row, at) for at in range(table.schema.arity)]
        if row < in_file
        else table.source.facts[row - in_file]
    )
    text = "\0".join(sorted(filter(None, map(cell_text, cells))))
    return "r" + hashlib.blake2b(text.encode(errors="replace"), digest_size=6).hexdigest()


class Finder:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.entities = database.entities
        self._by_check: dict[ColumnRef, dict[str, list[int]]] = {}

    def pair(self, left: Id, right: Id, checks: tuple[str, str] = ("", "")) -> tuple[int, int]:
        ones, others = self._choices(left, checks[0]), self._choices(right, checks[1])
        kind = self.entities.kind
        akin = [(one, other) for one in ones for other in others[:8] if kind(one) is kind(other)]
        if not akin:
            raise NotFound(f"no rule merges {left.table} with {right.table}")
        # Rows that are alike in every cell share a fingerprint, and an answer about one holds for any.
        found = next((pair for pair in akin if pair[0] != pair[1]), None)
        if found is None or left == right:
            raise NotFound("both ids name one record")
        return found

    def _choices(self, wanted: Id, check: str) -> list[int]:
        keys = [key for key in self.entities.layout.keys if key.table == wanted.table]
        if not keys:
            raise NotFound(f"no rule merges a table {wanted.table}")
        if found := [entity for key in keys for entity in self._of_key(key, wanted.id, check)]:
            return found
        if check and self._is_row_number(keys[0]):
            raise NotFound(
                f"the record that was row {wanted.id} of {wanted.table} has been changed or removed. "
                "If it is still that row, empty its check cell"
            )
        raise NotFound(f"{wanted.table} has no id {quoted(wanted.id[:60])}")

    def _is_row_number(self, key: ColumnRef) -> bool:
        source = self.database.tables[key.table].source
        return key.position == source.schema.arity and source.derived[0].function == "row"

    def _of_key(self, key: ColumnRef, text: str, check: str) -> list[int]:
        space = self.entities.layout.space_of(key)
        assert space is not None, "a key is in the layout"
        # Other programs write an id's own apostrophe bare, and whole numbers as 7.0.
        codes = self.entities.pool.lookup([text, f"'{text}", text.removesuffix(".0")])
        named = [entity for entity in self.entities.encode(space, codes).tolist() if entity][:1]
        if not check or (named and check_of(self.database, named[0]) == check):
            return named
        return self._holders(key).get(check, [])[:8] or ([] if self._is_row_number(key) else named)

    def _holders(self, key: ColumnRef) -> dict[str, list[int]]:
        if key not in self._by_check:
            table, holders = self.database.tables[key.table], self._by_check.setdefault(key, {})
            for row, entity in zip(
                table.values(key.position).rows.tolist(), self.database.ids(key).tolist(), strict=True
            ):
                if entity:
                    holders.setdefault(_row_check(table, row), []).append(entity)
        return self._by_check[key]
