"""Tables of codes, and the store that keeps them between runs."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from lace.base import texts
from lace.base.arrays import NONE, Ints, among, factorize, pack
from lace.base.budget import Budget
from lace.base.texts import Texts
from lace.data.files import Stamp, TableFile
from lace.data.functions import FUNCTIONS
from lace.data.grid import Grid, Header
from lace.data.lookup import Lookup, RivalEntries
from lace.data.numbered import Numbered, has_point_zero
from lace.data.pool import EMPTY, Pool, cleaned
from lace.data.sources import Derived, Expression, TableSource
from lace.data.values import Values, combinations
from lace.errors import DataError
from lace.spec.names import cell_text, quoted

_WHOLE = r"-?(?:0|[1-9][0-9]*)"


@dataclass(frozen=True)
class Place:
    """Where a row is written. `path` is None for a DataFrame or a spec without a file."""

    path: Path | None
    line: int

    @property
    def in_words(self) -> str:
        return f"line {self.line}{f' of {self.path.name}' if self.path else ''}"


@dataclass(frozen=True)
class Computed:
    """What has been worked out from the cells of one table."""

    columns: dict[Hashable, Ints] = field(default_factory=dict)
    values: dict[Hashable, Values] = field(default_factory=dict)
    zeros: dict[int, bool] = field(default_factory=dict)
    """For each column with cells such as `10.0`, whether it reads them as `10`."""


class Table:
    """Columns are cleaned and encoded when first asked for. Rows of the file come before those of facts."""

    def __init__(
        self, source: TableSource, grid: Grid, pool: Pool, kept: Computed, lookups: Mapping[TableSource, Lookup]
    ) -> None:
        self.source = source
        self.schema = source.schema
        self.grid = grid
        self.pool = pool
        self._kept = kept
        self._lookups = lookups
        self._lists: dict[Expression, tuple[Derived | int, ...]] = {}

    def __len__(self) -> int:
        return len(self.grid.lines) + len(self.source.facts)

    def column(self, position: int) -> Ints:
        """The whole cell of each row. A derived cell with several values shows them with `; ` between."""
        if position < self.schema.arity or not self.has_several(position):
            return self._cells(position)
        key = self._key(position)
        if key not in self._kept.columns:
            self._kept.columns[key] = self.pool.encode(self.values(position).joined(self.pool, "; "))
        return self._kept.columns[key]

    def has_several(self, position: int) -> bool:
        """Whether a cell of the column can hold several values."""
        return bool(self._lists_in(position))

    def values(self, position: int) -> Values:
        """What a rule reads in a column."""
        if self.has_several(position):
            return self._values(position)
        return Values(np.arange(len(self), dtype=np.int32), self.column(position))

    def cell(self, row: int, position: int) -> str:
        return self.pool.text(int(self.column(position)[row]))

    def drops_zeros(self, position: int) -> bool | None:
        """None for a column that has no cell such as `10.0`."""
        self._cells(position)
        return self._kept.zeros.get(position)

    def place(self, row: int) -> Place:
        if row < len(self.grid.lines):
            return Place(self.schema.path, self.grid.lines[row])
        span = self.source.fact_spans[row - len(self.grid.lines)]
        return Place(span.source.path, span.line)

    def _resolved(self, what: Expression) -> Expression:
        arity = self.schema.arity
        return self.source.derived[what - arity] if isinstance(what, int) and what >= arity else what

    def _key(self, what: Expression) -> Hashable:
        # A derived column may read earlier ones by position, so they are part of what it is.
        return what if isinstance(what, int) and what < self.schema.arity else (what, self.source.derived)

    def _lists_in(self, what: Expression) -> tuple[Derived | int, ...]:
        """The list columns and the calls of `split` from which an expression has several values."""
        if what not in self._lists:
            made = self._resolved(what)
            if isinstance(made, Derived) and made.function != "split":
                self._lists[what] = tuple(dict.fromkeys(own for cell in made.cells for own in self._lists_in(cell)))
            else:
                self._lists[what] = () if isinstance(made, str) or not self._is_list(made) else (made,)
        return self._lists[what]

    def _is_list(self, made: Derived | int) -> bool:
        return isinstance(made, Derived) or made in self.grid.lists

    def _cells(self, what: Expression) -> Ints:
        made = self._resolved(what)
        if isinstance(made, str):
            return np.full(len(self), self.pool.code(made), np.int32)
        key, columns = self._key(what), self._kept.columns
        if key not in columns:
            columns[key] = self._read(made) if isinstance(made, int) else self._call(made, map(self._cells, made.cells))
        return columns[key]

    def _values(self, what: Expression) -> Values:
        key = self._key(what)
        if key not in self._kept.values:
            self._kept.values[key] = self._each(what).tidied(len(self))
        return self._kept.values[key]

    def _each(self, what: Expression) -> Values:
        """An expression for each value of its lists. A list that it reads twice has the same value in both places."""
        lists = self._lists_in(what)
        if lists == (what,):
            return self._parts(lists[0])
        rows, columns = combinations(self.schema.name, [self._values(own) for own in lists], len(self))
        known: dict[Expression, Ints] = dict(zip(lists, columns, strict=True))

        def evaluate(part: Expression) -> Ints:
            if part not in known:
                made = self._resolved(part)
                if isinstance(made, Derived) and self._lists_in(part):
                    known[part] = self._call(made, map(evaluate, made.cells))
                else:
                    known[part] = self._cells(part)[rows]
            return known[part]

        return Values(rows, evaluate(what))

    def _parts(self, made: Derived | int) -> Values:
        if isinstance(made, Derived):
            return self._values(made.cells[0]).split(self.pool, made.settings[0])
        lists, cells = self.grid.lists[made], self.pool.decode(self._cells(made))
        parts = (
            list(map(cell_text, lists[row])) if cell and row in lists else [cell] for row, cell in enumerate(cells)
        )
        values = Values.of(self.pool, parts)
        return Values(values.rows, self._emptied(values.codes, self.source.nulls_of(made)))

    def _read(self, position: int) -> Ints:
        nulls, numbered = self.source.nulls_of(position), self._numbered(position)
        codes = self._emptied(numbered.codes, nulls)
        codes = self._without_zeros(position, codes) if numbered.has_point_zero else codes
        stated = self.pool.encode("" if row[position] in nulls else row[position] for row in self.source.facts)
        codes = np.concatenate([codes, stated]) if len(stated) else codes
        return self._emptied(codes, self.source.column_nulls[position])

    def _numbered(self, position: int) -> Numbered:
        """It takes the place of the grid's own column, which then frees its memory."""
        what, grid = f"The table {self.schema.name}", self.grid
        if not grid.columns:
            return Numbered.of(self.pool, texts.blank(0), what)
        if position not in grid.numbered or grid.numbered[position].pool is not self.pool:
            grid.numbered[position], grid.columns[position] = Numbered.of(self.pool, grid.column(position), what), None
        return grid.numbered[position]

    def _without_zeros(self, position: int, codes: Ints) -> Ints:
        """One missing cell makes many tools write a whole column of years as 1999.0."""
        first, numbers = factorize(codes)
        each = self.pool.take(codes[first])
        pointed = np.flatnonzero(texts.matching(each, f"^{_WHOLE}\\.0$"))
        drops = position in self.source.bare or bool(texts.matching(each, f"^(?:{_WHOLE}(?:\\.0)?)?$").all())
        self._kept.zeros.update({position: drops} if len(pointed) else {})
        return self.pool.add(texts.mapped(each, pointed, lambda text: text[:-2]))[numbers] if drops else codes

    def _emptied(self, codes: Ints, nulls: Collection[str]) -> Ints:
        found = self.pool.lookup(nulls)
        return np.where(among(codes, found), EMPTY, codes) if found.any() else codes

    def _call(self, derived: Derived, cells: Iterable[Ints]) -> Ints:
        """Calls a function once, on the distinct combinations of its cells."""
        arguments = list(cells)
        if derived.function == "row":
            return self.pool.encode_numbers(np.arange(1, len(self) + 1))
        if derived.function == "column":
            return self._emptied(arguments[0], derived.settings)
        first, numbers = factorize(pack(arguments, len(arguments[0])))
        columns = [self.pool.decode(codes[first]) for codes in arguments]
        if derived.function in FUNCTIONS:
            made = FUNCTIONS[derived.function](columns, derived.settings)
        else:
            lookup = self._lookups[derived.table] if derived.table else Lookup([])
            made = lookup.cells(columns[0]) if derived.function == "lookup" else lookup.words(columns[0])
        return self.pool.encode(map(str.strip, made))[numbers]


class Store:
    """Reads each file once. Its owner drops it when it is `stale`, so that old cells do not pile up."""

    def __init__(self) -> None:
        self.pool = Pool()
        self._grids: dict[TableFile, tuple[Stamp | None, Grid]] = {}
        self._columns: dict[Hashable, tuple[Hashable, Computed]] = {}
        self._lookups: dict[TableSource, Lookup] = {}
        self._encoded: dict[TableFile, list[Ints]] = {}
        self.studied: dict[Hashable, dict[Hashable, Any]] = {}
        """What the learner has measured on these cells, which goes when they do."""

    @property
    def stale(self) -> bool:
        return any(file.stamp != then for file, (then, _) in self._grids.items())

    @contextmanager
    def reading(self, budget: Budget) -> Iterator[None]:
        """Columns that are first needed afterwards count only against its memory, since its time may be long gone."""
        self.pool.budget = budget
        try:
            yield
        finally:
            self.pool.budget = Budget(memory=budget.memory)

    def grid(self, file: TableFile, table: str | None = None) -> Grid:
        if file not in self._grids:
            self._grids[file] = file.stamp, file.read(self.pool.budget, table)
        return self._grids[file][1]

    def ids(self, file: TableFile) -> list[Ints]:
        """The columns of a file that holds only ids and labels."""
        if file not in self._encoded:
            grid = self.grid(file)
            self._encoded[file] = [self.pool.add(as_ids(grid.column(at))) for at in range(len(grid.columns))]
        return self._encoded[file]

    def table(self, source: TableSource) -> Table:
        origin = source.origin
        grid = (
            self.grid(origin, source.schema.name)
            if isinstance(origin, TableFile)
            else origin or Grid(Header((), 0), [], [])
        )
        content = (source.facts, source.nulls, source.column_nulls)
        slot = (origin, source.schema.name, source.bare)
        if slot not in self._columns or self._columns[slot][0] != content:
            self._columns[slot] = content, Computed()
        lookups = {other: self._lookup(other) for other in source.lookups}
        return Table(source, grid, self.pool, self._columns[slot][1], lookups)

    def _lookup(self, source: TableSource) -> Lookup:
        if source not in self._lookups:
            table = self.table(source)
            keys = self.pool.decode(table.column(0))
            replacements = self.pool.decode(table.column(1)) if source.schema.arity > 1 else [""] * len(keys)
            try:
                self._lookups[source] = Lookup(list(zip(keys, replacements, strict=True)))
            except RivalEntries as rivals:
                earlier, later = rivals.rows
                raise DataError(
                    f"{table.place(later).path or source.schema.name}, lines {table.place(earlier).line} and "
                    f"{table.place(later).line}: {source.schema.name} replaces {quoted(keys[later])} by both "
                    f"{quoted(replacements[earlier])} and {quoted(replacements[later])}. "
                    "Keep one, or read the table in a rule."
                ) from None
        return self._lookups[source]


def as_ids(cells: Texts) -> Texts:
    """Other programs write the id 7 as 7.0."""
    cells = cleaned(cells)
    pointed = np.flatnonzero(texts.matching(cells, r"^[0-9]+\.0$")) if has_point_zero(cells) else NONE
    return texts.mapped(cells, pointed, lambda text: text[:-2])
