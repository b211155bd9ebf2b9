"""Sheets as CSV or Parquet files, or together as one workbook or SQLite database."""

from __future__ import annotations

import datetime
import decimal
import math
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lace.base import texts
from lace.base.budget import Budget
from lace.base.executor import LocalExecutor
from lace.base.texts import Texts
from lace.data.databases.connection import quoted_name
from lace.data.grid import as_text
from lace.errors import DataError
from lace.results.modes import Format
from lace.results.sheets import Sheet, with_nulls
from lace.spec.schema import column_names

BOOKS = {"xlsx": "results.xlsx", "sqlite": "results.sqlite"}
_TRIGGERS = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")
_TRIGGER_BYTES = texts.byte_set(trigger.encode()[0] for trigger in _TRIGGERS)
_QUOTED_BYTES = texts.byte_set(b',"\r\n')
_NUMBER = re.compile(r"[-+](?:\d[\d,]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?%?|-")
_HARMLESS_ID = re.compile(r"[-+@][\w.@/-]*")
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_CHARACTERS, _EXCEL_TITLE, _EXCEL_DIGITS = 1_048_576, 16_384, 32_767, 31, 15


def as_text_cell(text: str, is_id: bool) -> str:
    """An apostrophe keeps a spreadsheet from running the text. Numbers, and ids that can call nothing, stay bare."""
    if not text.startswith(_TRIGGERS) or _NUMBER.fullmatch(text) or (is_id and _HARMLESS_ID.fullmatch(text)):
        return text
    return f"'{text}"


class Writer(Protocol):
    def write(self, name: str, sheet: Sheet) -> None: ...


@dataclass
class Output:
    """With `raw`, no cell gets an apostrophe, and columns keep their types.

    `files` are those written, and `sheets` gives the name that each sheet has inside a workbook or database.
    """

    folder: Path
    raw: bool
    budget: Budget
    files: list[str] = field(default_factory=list)
    sheets: dict[str, str] = field(default_factory=dict)

    def path(self, name: str) -> Path:
        self.files.append(name)
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        return self.folder / name

    def batches(self, name: str, sheet: Sheet) -> Iterator[slice]:
        for rows in sheet.batches():
            self.budget.report(f"Writing {name}", rows.start / sheet.length)
            yield rows

    def types_of(self, sheet: Sheet) -> list[Any]:
        """Each column that has a type, whole, and None for the others."""
        return [
            texts.array(own.numbers.astype(np.int64)) if own.numbers is not None else own.typed() if self.raw else None
            for own in sheet.columns
        ]

    def rows(self, name: str, sheet: Sheet, is_plain: Any) -> Iterator[tuple[Any, ...]]:
        """As Python values, with None for an empty cell. A type that is not plain gives way to text."""
        types = [own if own is not None and is_plain(own.type) else None for own in self.types_of(sheet)]
        for rows in self.batches(name, sheet):
            each = zip(sheet.columns, types, strict=True)
            yield from zip(
                *((with_nulls(own.texts(rows)) if typed is None else typed[rows]).to_pylist() for own, typed in each),
                strict=True,
            )


def _distinct_titles(sheet: Sheet) -> list[str]:
    titles = sheet.titles
    are_distinct = (
        len({title.lower() for title in titles}) == len(titles) and all(titles) and "\0" not in "".join(titles)
    )
    return titles if are_distinct else list(column_names(titles))


@dataclass(frozen=True)
class _Csv:
    output: Output

    def _lines(self, columns: list[tuple[Texts, bool]]) -> memoryview:
        fields = []
        for cells, is_id in columns:
            if not self.output.raw:
                cells = texts.mapped(cells, texts.edged(cells, _TRIGGER_BYTES), partial(as_text_cell, is_id=is_id))
            # A line with nothing on it would be no row.
            quoted = texts.holding(cells, _QUOTED_BYTES)
            quoted = np.union1d(quoted, np.flatnonzero(texts.sizes(cells) == 0)) if len(columns) == 1 else quoted
            if len(quoted):
                doubled = pc.replace_substring(texts.take(cells, quoted), '"', '""')
                cells = texts.replaced(cells, quoted, texts.joined(['"', doubled, '"']))
            fields.append(cells)
        offsets, data = texts.parts(texts.joined([*fields[:-1], texts.joined([fields[-1], "\n"])], ","))
        return data[offsets[0] : offsets[-1]].data

    def write(self, name: str, sheet: Sheet) -> None:
        with self.output.path(f"{name}.csv").open("wb") as file:
            file.write(self._lines([(texts.of([title]), False) for title in sheet.titles]))
            made = LocalExecutor().map(self._batch, sheet, list(sheet.batches()), self.output.budget)
            for _, lines in zip(self.output.batches(name, sheet), made, strict=True):
                file.write(lines)

    def _batch(self, sheet: Sheet, rows: slice, _budget: Budget) -> memoryview:
        return self._lines([(own.texts(rows), own.is_id) for own in sheet.columns])


@dataclass(frozen=True)
class _Parquet:
    output: Output

    def write(self, name: str, sheet: Sheet) -> None:
        import pyarrow.parquet as pq

        types = self.output.types_of(sheet)
        kinds = (pa.large_string() if own is None else own.type for own in types)
        schema = pa.schema(zip(_distinct_titles(sheet), kinds, strict=True))
        with self.output.path(f"{name}.parquet").open("wb") as file, pq.ParquetWriter(file, schema) as writer:
            for rows in self.output.batches(name, sheet):
                each = zip(sheet.columns, types, strict=True)
                columns = [with_nulls(own.texts(rows)) if typed is None else typed[rows] for own, typed in each]
                writer.write_batch(pa.RecordBatch.from_arrays(columns, schema=schema))


def _sqlite_type(kind: Any) -> str | None:
    is_whole = (pa.types.is_integer(kind) and kind != pa.uint64()) or kind == pa.bool_()
    others = {pa.float64(): "REAL", pa.binary(): "BLOB", pa.large_string(): "TEXT"}
    return "INTEGER" if is_whole else next((name for own, name in others.items() if own == kind), None)


@dataclass(frozen=True)
class _Sqlite:
    output: Output
    database: sqlite3.Connection

    def write(self, name: str, sheet: Sheet) -> None:
        table = self.output.sheets[name] = name.replace("/", "_")
        types = (None if own is None else _sqlite_type(own.type) for own in self.output.types_of(sheet))
        columns = (
            f"{quoted_name(title)} {kind or 'TEXT'}" for title, kind in zip(_distinct_titles(sheet), types, strict=True)
        )
        self.database.execute(f"CREATE TABLE {quoted_name(table)} ({', '.join(columns)})")
        places = ", ".join("?" * len(sheet.columns))
        self.database.executemany(
            f"INSERT INTO {quoted_name(table)} VALUES ({places})", self.output.rows(name, sheet, _sqlite_type)
        )


def _is_excel_type(kind: Any) -> bool:
    is_time = pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and kind.tz is None)
    return bool(is_time or pa.types.is_integer(kind) or pa.types.is_decimal(kind) or kind in (pa.float64(), pa.bool_()))


@dataclass(frozen=True)
class _Workbook:
    output: Output
    book: Any

    def write(self, name: str, sheet: Sheet) -> None:
        if sheet.length >= _EXCEL_ROWS or len(sheet.columns) > _EXCEL_COLUMNS:
            raise DataError(f"{name} has too many rows or columns for a sheet of a workbook. Choose another format.")
        title = name.replace("/", " ")
        if len(title) > _EXCEL_TITLE:
            title = f"{title[: _EXCEL_TITLE - 5]}~{len(self.output.sheets)}"
        page, self.output.sheets[name] = self.book.add_worksheet(title), title
        page.freeze_panes(1, 0)
        for line, row in enumerate(chain([sheet.titles], self.output.rows(name, sheet, _is_excel_type))):
            for at, value in enumerate(row):
                if isinstance(value, str) and len(value) > _EXCEL_CHARACTERS:
                    raise DataError(
                        f"Row {line + 1:,} of {name} has a cell too long for a workbook. Choose another format."
                    )
                if value is not None and _fits_excel(value):
                    page.write(line, at, value)
                elif value is not None:
                    page.write_string(line, at, as_text(value))


def _fits_excel(value: object) -> bool:
    """Text never does, so that none is taken for a formula. Excel keeps 15 digits, and whole seconds since 1900."""
    if isinstance(value, datetime.date):
        return value.year > 1900 and "." not in value.isoformat()
    if isinstance(value, int | decimal.Decimal):
        return len(str(value).strip("-0").replace(".", "")) <= _EXCEL_DIGITS and abs(value) < 10**_EXCEL_DIGITS
    return isinstance(value, float) and math.isfinite(value) and float(f"{value:.{_EXCEL_DIGITS}g}") == value


@contextmanager
def writer_of(form: Format, output: Output) -> Iterator[Writer]:
    if form == "sqlite":
        try:
            with closing(sqlite3.connect(output.path(BOOKS[form]))) as database:
                database.execute("PRAGMA journal_mode = OFF")
                yield _Sqlite(output, database)
                database.commit()
        except sqlite3.Error as error:
            raise OSError(str(error)) from None
    elif form == "xlsx":
        from xlsxwriter import Workbook
        from xlsxwriter.exceptions import FileCreateError

        options = {"constant_memory": True, "tmpdir": output.folder.parent, "use_zip64": True}
        book = Workbook(output.path(BOOKS[form]), options | {"default_date_format": "yyyy-mm-dd"})
        yield _Workbook(output, book)
        try:
            book.close()
        except FileCreateError as error:
            raise OSError(str(error)) from None
    else:
        yield _Csv(output) if form == "csv" else _Parquet(output)
