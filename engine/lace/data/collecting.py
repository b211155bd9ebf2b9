"""Gathers a table's cells into Arrow columns, a batch of rows at a time."""

from __future__ import annotations

import datetime
import decimal
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lace.base import texts
from lace.base.arrays import Ints
from lace.base.texts import Texts
from lace.data.grid import TOO_LONG, Grid, Header, Number, Shown, as_text
from lace.data.streams import Stream
from lace.spec import limits

_ROWS, _BYTES = 1 << 13, 1 << 22
"""Rows wait as Python objects until there are so many, or they are so large."""
_TYPES: dict[frozenset[type], Any] = {
    frozenset({int}): pa.int64(),
    frozenset({float}): pa.float64(),
    frozenset({int, float}): pa.float64(),
    frozenset({bool}): pa.bool_(),
    frozenset({datetime.date}): pa.date32(),
    frozenset({datetime.datetime}): pa.timestamp("us"),
    frozenset({datetime.date, datetime.datetime}): pa.timestamp("us"),
}


def _kind_of(value: object) -> type:
    if type(value) is Number:
        return int if value.lstrip("-").isdigit() else float
    return value.kind if type(value) is Shown else type(value)


def _is_text(kind: Any) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind))


def _spelt_out(values: Any) -> list[str | None] | None:
    """The texts of what Python and most formats cannot hold: intervals, and times outside the years 1 to 9999."""
    kind = values.type
    if pa.types.is_interval(kind):
        return [
            own and f"P{own.months}M{own.days}DT{decimal.Decimal(own.nanoseconds) / 10**9:f}S"
            for own in values.to_pylist()
        ]
    if kind != pa.date32() and not pa.types.is_timestamp(kind):
        return None
    try:
        pc.min_max(values).as_py()
    except (OverflowError, ValueError):
        # DuckDB gives its infinities as the greatest numbers.
        most = 2 ** (kind.bit_width - 1) - 1
        numbers = values.view(pa.int32() if kind == pa.date32() else pa.int64()).to_pylist()
        each = zip(
            numbers,
            values.cast(pa.timestamp(kind.unit) if kind != pa.date32() else kind).cast(pa.string()),
            strict=True,
        )
        return [{most: "infinity", -most: "-infinity"}.get(number) or own.as_py() for number, own in each]
    return None


@dataclass
class _Column:
    """`kinds` are the Python types of its values, and `arrays` its batches if they came as Arrow's and are no text.

    `blanks` are the rows that hold a text of no length, as opposed to a null, if its source `has_nulls`.
    """

    has_nulls: bool = False
    blanks: list[Ints] = field(default_factory=list)
    blobs: dict[int, bytes] = field(default_factory=dict)
    pieces: list[Texts] = field(default_factory=list)
    kinds: set[type] = field(default_factory=set)
    arrays: list[Any] = field(default_factory=list)
    lists: dict[int, list[str]] = field(default_factory=dict)
    rows: int = 0
    decimals: int = 0

    def add_texts(self, piece: Texts) -> None:
        self.pieces.append(piece.cast(pa.string()) if piece.nbytes < 2**31 else piece)
        self.rows += len(piece)

    def add_values(self, values: Sequence[Any]) -> None:
        kinds = set(map(type, values))
        if self.has_nulls and str in kinds and "" in values:
            self.blanks.append(self.rows + np.flatnonzero([value == "" for value in values]))
        if bytes in kinds:
            self.blobs |= {row: value for row, value in enumerate(values, self.rows) if type(value) is bytes}
        if kinds == {str}:
            self.kinds |= kinds if any(values) else set()
            return self.add_texts(texts.of(values))
        self.kinds |= {_kind_of(value) for value in values if value is not None and value != ""}
        if list in kinds:
            own = enumerate(values, self.rows)
            self.lists |= {row: list(map(as_text, value)) for row, value in own if type(value) is list}
        written = list(map(as_text, values))
        if decimal.Decimal in kinds:
            self.decimals = max(self.decimals, *(len(text.partition(".")[2]) for text in written))
        return self.add_texts(texts.of(written))

    def add_array(self, values: Any) -> None:
        if pa.types.is_dictionary(values.type):
            values = _decoded(values)
        kind = values.type
        if (written := _spelt_out(values)) is not None:
            self.add_values(written)
            return
        if not _is_text(kind):
            self.arrays.append(values)
        elif self.has_nulls:
            lengths = pc.binary_length(values.cast(pa.large_string()))
            blank = texts.numbers(pc.indices_nonzero(pc.equal(lengths, texts.array(np.zeros(1, np.int64))[0])))
            self.blanks += [self.rows + blank] * bool(len(blank))
        if _is_text(kind) or kind in (pa.bool_(), pa.date32(), pa.null()) or pa.types.is_integer(kind):
            spelt = values.cast(pa.large_string())
            self.add_texts(pc.coalesce(spelt, texts.scalar("")) if spelt.null_count else spelt)
        elif kind == pa.float32():
            # By way of text, the float32 0.1 stays 0.1.
            self.add_values(values.cast(pa.string()).cast(pa.float64()).to_pylist())
        else:
            self.add_values(values.to_pylist())

    def type(self, cells: Texts) -> Any:
        """As `Grid.types` has it. `cells` are all the pieces."""
        if sum(map(len, self.arrays)) == self.rows and len({own.type for own in self.arrays}) == 1:
            return pa.concat_arrays(self.arrays)
        if self.arrays:
            return None
        if self.blanks and self.kinds <= {str}:
            given = texts.sizes(cells) > 0
            given[np.concatenate(self.blanks)] = True
            return pc.if_else(texts.array(given), cells.cast(pa.large_string()), pa.nulls(self.rows, pa.large_string()))
        if self.kinds == {bytes}:
            return pa.array(map(self.blobs.get, range(self.rows)), pa.binary())
        if self.kinds == {decimal.Decimal} and self.decimals <= 38:
            return pa.decimal128(38, self.decimals)
        # A float would round so long a whole number.
        if self.kinds == {int, float} and texts.matching(cells, r"^-?\d{16,}$").any():
            return None
        return _TYPES.get(frozenset(self.kinds))


def _decoded(values: Any) -> Any:
    known = values.dictionary
    return (known.cast(pa.large_string()) if _is_text(known.type) else known).take(values.indices)


def _size(values: Any) -> int:
    """Once a dictionary's texts are spelt out."""
    if pa.types.is_dictionary(values.type) and _is_text(values.type.value_type):
        return int(pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0)
    return int(values.nbytes * (1 if _is_text(values.type) else 12))


class Collector:
    """A column may come late, and is empty until then. A source that `has_nulls` tells them from texts of no length."""

    def __init__(self, stream: Stream, has_nulls: bool = False) -> None:
        self.stream = stream
        self.has_nulls = has_nulls
        self.columns: list[_Column] = []
        self.lines = array("i")
        self._waiting: list[Sequence[Any]] = []
        self._size = 0

    def column(self, position: int, before: int) -> _Column:
        """Filled up to so many rows."""
        self.columns += [_Column(self.has_nulls) for _ in range(len(self.columns), position + 1)]
        if (gap := before - self.columns[position].rows) > 0:
            self.stream.reserve(16 * gap)
            self.columns[position].add_texts(texts.blank(gap))
        return self.columns[position]

    def add_row(self, line: int, row: Sequence[Any], size: int) -> None:
        """`size` is about that of its text."""
        self._waiting.append(row)
        self.lines.append(line)
        self._size += size + 50 * len(row)
        if len(self._waiting) >= _ROWS or self._size >= _BYTES:
            self._flush()

    def _flush(self) -> None:
        rows, self._waiting = self._waiting, []
        self.stream.reserve(2 * self._size)
        for position, values in enumerate(zip_longest(*rows, fillvalue="")):
            self.column(position, len(self.lines) - len(rows)).add_values(values)
        self._size = 0

    def add_arrays(self, arrays: Iterable[tuple[int, Any]], lines: Ints | int) -> None:
        """Each with its position. Where `lines` is just their number, rows count on."""
        before = len(self.lines)
        for position, values in arrays:
            self.stream.reserve(2 * _size(values))
            self.column(position, before).add_array(values)
        numbers = np.arange(before + 1, before + lines + 1) if isinstance(lines, int) else lines
        self.lines.frombytes(numbers.astype(np.int32).tobytes())

    def grid(self, header: Header) -> Grid:
        self._flush()
        lines: Sequence[int] = self.lines
        if len(lines) and lines[-1] - lines[0] == len(lines) - 1 and (np.diff(self.lines) == 1).all():
            lines = range(lines[0], lines[-1] + 1)
        grid = Grid(header, [], lines)
        for position in range(len(header.titles)):
            own = self.column(position, len(lines))
            self.stream.reserve(sum(piece.nbytes for piece in own.pieces))
            grid.columns.append(texts.concat(own.pieces))
            grid.lists |= {position: own.lists} if own.lists else {}
            grid.types |= {} if (kind := own.type(grid.columns[-1])) is None else {position: kind}
            self.columns[position] = _Column()
        return grid


def refuse_long_cells(stream: Stream, grid: Grid) -> None:
    for position, column in enumerate(grid.columns):
        if column.nbytes > limits.CELL_CHARACTERS:
            for row in np.flatnonzero(texts.sizes(column) > limits.CELL_CHARACTERS).tolist():
                if len(grid.cell(row, position)) > limits.CELL_CHARACTERS:
                    raise stream.fault(grid.lines[row], TOO_LONG)
