"""All that decides a table's cells, in a form that can key a cache."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from lace.data.files import TableFile
from lace.data.grid import Grid
from lace.spec.schema import TableSchema
from lace.spec.source import Span


@dataclass(frozen=True)
class Derived:
    """A call of a function of `%!column`. `table` is the one in which it looks up.

    Two functions are Lace's own: `row` numbers the rows, and `column` is the outermost call of each
    `%!column`, with the column's nulls as its settings.
    """

    function: str
    cells: tuple[Expression, ...]
    settings: tuple[str, ...] = ()
    table: TableSource | None = None

    def calls(self) -> Iterator[Derived]:
        yield self
        for cell in self.cells:
            yield from cell.calls() if isinstance(cell, Derived) else ()


Expression = Derived | int | str
"""A call, a column by its position, or a text."""


@dataclass(frozen=True)
class TableSource:
    """`column_nulls` has an entry for each column of the file. `span` is where faults in the cells are reported.

    In the `bare` columns `10.0` is `10`, whatever else they hold.
    """

    schema: TableSchema
    origin: TableFile | Grid | None
    facts: tuple[tuple[str, ...], ...]
    nulls: frozenset[str]
    column_nulls: tuple[frozenset[str], ...]
    derived: tuple[Derived, ...]
    span: Span = field(compare=False)
    fact_spans: tuple[Span, ...] = field(compare=False)
    bare: frozenset[int] = frozenset()

    def with_nulls(self, nulls: Iterable[str]) -> TableSource:
        return replace(self, nulls=self.nulls.union(nulls))

    def nulls_of(self, position: int) -> frozenset[str]:
        return self.nulls | self.column_nulls[position]

    @property
    def lookups(self) -> list[TableSource]:
        return [call.table for column in self.derived for call in column.calls() if call.table]

    def splits_of(self, position: int) -> Iterator[tuple[int, str]]:
        """The derived columns that are just the parts of a column, each with its separator."""
        for at, column in enumerate(self.derived, self.schema.arity):
            for call in column.cells:
                if isinstance(call, Derived) and call.function == "split" and call.cells == (position,):
                    yield at, call.settings[0]
