"""Tables of codes, and the store that keeps them between runs."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lace.base.arrays import Ints, factorize, pack
from lace.data.catalog import Derived, TableSource
from lace.data.files import Stamp, TableFile, stamp
from lace.data.functions import FUNCTIONS
from lace.data.grid import Grid, Header
from lace.data.pool import Pool
from lace.spec.names import cell_text

_WHOLE = re.compile(r"(-?(?:0|[1-9][0-9]*))(?:\.0)?|")


@dataclass(frozen=True)
class Place:
    """Where a row is written. `path` is None for a DataFrame or a spec without a file."""

    path: Path | None
    line: int


class Table:
    """Columns are cleaned and encoded when first asked for. Rows of the file come before those of facts."""

    def __init__(self, source: TableSource, grid: Grid, pool: Pool, columns: dict[Hashable, Ints]) -> None:
        self.source = source
        self.schema = source.schema
        self.grid = grid
        self.pool = pool
        self._columns = columns

    def __len__(self) -> int:
        return len(self.grid.lines) + len(self.source.facts)

    def column(self, position: int) -> Ints:
        arity = self.schema.arity
        return self._computed(position if position < arity else self.source.derived[position - arity])

    def cell(self, row: int, position: int) -> str:
        return self.pool.texts[int(self.column(position)[row])]

    def place(self, row: int) -> Place:
        if row < len(self.grid.lines):
            return Place(self.schema.path, self.grid.lines[row])
        span = self.source.fact_spans[row - len(self.grid.lines)]
        return Place(span.source.path, span.line)

    def _computed(self, what: Derived | int | str) -> Ints:
        if isinstance(what, str):
            return np.full(len(self), self.pool.code(what), np.int32)
        if isinstance(what, int) and what >= self.schema.arity:
            return self.column(what)
        # A derived column may read earlier ones by position, so they are part of what it is.
        key = what if isinstance(what, int) else (what, self.source.derived)
        if key not in self._columns:
            self._columns[key] = self._read(what) if isinstance(what, int) else self._derive(what)
        return self._columns[key]

    def _read(self, position: int) -> Ints:
        cells = self.grid.columns[position] if self.grid.columns else []
        texts = [text.strip() if text.isascii() and "\r" not in text else cell_text(text) for text in cells]
        if nulls := self.source.nulls:
            texts = ["" if text in nulls else text for text in texts]
        # One missing cell makes many tools write a whole column of years as 1999.0.
        if ".0" in "".join(texts) and all(map(_WHOLE.fullmatch, texts)):
            texts = [text.removesuffix(".0") for text in texts]
        stated = self.pool.encode("" if row[position] in nulls else row[position] for row in self.source.facts)
        return np.concatenate([self.pool.encode(texts), stated])

    def _derive(self, derived: Derived) -> Ints:
        if derived.function == "row":
            return self.pool.encode(map(str, range(1, len(self) + 1)))
        arguments = [self._computed(argument) for argument in derived.arguments]
        if derived.function == "concat" and len(arguments) == 1:
            return arguments[0]
        first, numbers = factorize(pack(arguments, len(self)))
        texts = map(FUNCTIONS[derived.function], *(self.pool.decode(codes[first]) for codes in arguments))
        return self.pool.encode(text.strip() for text in texts)[numbers]


class Store:
    """Reads each file once. Its owner drops it when it is `stale`, so that old cells do not pile up."""

    def __init__(self) -> None:
        self.pool = Pool()
        self._grids: dict[TableFile, tuple[Stamp | None, Grid]] = {}
        self._columns: dict[Hashable, tuple[Hashable, dict[Hashable, Ints]]] = {}
        self._encoded: dict[TableFile, list[Ints]] = {}

    @property
    def stale(self) -> bool:
        return any(stamp(file.path) != then for file, (then, _) in self._grids.items())

    def grid(self, file: TableFile) -> Grid:
        if file not in self._grids:
            self._grids[file] = stamp(file.path), file.read()
        return self._grids[file][1]

    def ids(self, file: TableFile) -> list[Ints]:
        """The columns of a file that holds only ids and labels."""
        if file not in self._encoded:
            self._encoded[file] = [self.pool.encode(map(_id_text, column)) for column in self.grid(file).columns]
        return self._encoded[file]

    def table(self, source: TableSource) -> Table:
        origin = source.origin
        grid = self.grid(origin) if isinstance(origin, TableFile) else origin or Grid(Header((), 0), [], [])
        content = (source.facts, source.nulls)
        slot = (origin, source.schema.name)
        if slot not in self._columns or self._columns[slot][0] != content:
            self._columns[slot] = content, {}
        return Table(source, grid, self.pool, self._columns[slot][1])


def _id_text(cell: str) -> str:
    text = cell_text(cell)
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text
