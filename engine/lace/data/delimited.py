"""The rows of a CSV file or its kin. pyarrow reads a regular one, and our own reader the rest, with their faults."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from lace.base import texts
from lace.base.arrays import Ints
from lace.base.texts import Texts
from lace.data.collecting import Collector
from lace.data.dialects import LINE_END, Dialect, rows_in, sniff
from lace.data.grid import Grid, filled
from lace.data.pool import cleaned
from lace.data.streams import Stream
from lace.data.text_files import decoded, doubts
from lace.errors import DataError
from lace.spec.diagnostics import counted

_BLOCK = 1 << 22
_LINE_END = re.compile(LINE_END.pattern.encode())
_BREAKS = texts.byte_set(b"\r\n")


class _Irregular(Exception):
    """pyarrow might not read this as `rows_in` does."""


def read(stream: Stream) -> Grid:
    data, warnings = stream.read(), list[str]()
    dialect = sniff(stream, data)
    if stream.options.encoding or b"\0" in data or data.endswith(b"\x1a") or not _is_utf8(data):
        found = decoded(stream, data)
        warnings, data = doubts(stream, data, found), found.text.encode(errors="replace")
        del found
    start = len(codecs.BOM_UTF8) * data.startswith(codecs.BOM_UTF8)
    if dialect.first_line > 1:
        ends = list(islice(_LINE_END.finditer(data), dialect.first_line - 1))
        start = ends[-1].end() if len(ends) == dialect.first_line - 1 else len(data)
        del ends
    try:
        collector = _in_bulk(stream, data, start, dialect)
    except (_Irregular, pa.ArrowInvalid):
        stream.reserve(len(data) * (1 if data.isascii() else 4))
        collector = _one_by_one(stream, str(memoryview(data)[start:], "utf-8"), dialect, warnings)
    del data
    grid = collector.grid(dialect.header)
    grid.warnings += [
        *(str(stream.fault(line, cause)) for line, cause in _oddities(grid, dialect.separator)),
        *warnings,
    ]
    return grid


def _is_utf8(data: bytes) -> bool:
    try:
        texts.from_parts(np.array([0, len(data)], np.int64), data).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _is_well_quoted(data: bytes, start: int, end: int, separator: str) -> bool:
    """Whether these are whole rows, in which each quote that starts a cell encloses it whole."""
    if data.find(b'"', start, end) < 0:
        return True
    ends = f"\\x{ord(separator):02x}\\r\\n"
    spaces = "".join(f"\\x{ord(own):02x}" for own in " \t\xc2\xa0" if own != separator)
    cell = f'(?:"(?:[^"]|"")*"|[{spaces}]*(?:[^"{spaces}{ends}][^{ends}]*)?)'
    block = texts.from_parts(np.array([start, end], np.int64), data).view(pa.large_binary())
    return bool(texts.matching(block, f"\\A(?:{cell}[{ends}])*{cell}\\z")[0])


def _blocks(data: bytes, start: int, separator: str) -> Iterator[tuple[int, int]]:
    """Each ends with a row: at the first line end that comes or, if that is in a cell, once its quote has closed."""
    while start < len(data):
        first = _LINE_END.search(data, min(start + _BLOCK, len(data)))
        end = first.end() if first else len(data)
        if not _is_well_quoted(data, start, end, separator):
            rest = re.compile(rb'(?:[^"]++|"")*+"(?:[^"\r\n]++|"[^"]*+")*+(?:\r\n|\r|\n|\Z)').match(data, end)
            if rest is None or not _is_well_quoted(data, start, end := rest.end(), separator):
                raise _Irregular
        yield start, end
        start = end


def _in_bulk(stream: Stream, data: bytes, start: int, dialect: Dialect) -> Collector:
    width, line, collector = len(dialect.header.titles), dialect.first_line, Collector(stream)
    if not dialect.separator.isascii() or not 0 < width <= dialect.width:
        raise _Irregular
    names = [str(at) for at in range(dialect.width)]
    parsing = csv.ParseOptions(delimiter=dialect.separator, newlines_in_values=True, ignore_empty_lines=False)
    as_text = csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.string()))
    for first, end in _blocks(data, start, dialect.separator):
        # An empty cell is one byte in the file, and four in a column.
        stream.reserve(2 * (end - first) + 4 * dialect.width * (data.count(b"\n", first, end) + 1))
        reading = csv.ReadOptions(use_threads=False, block_size=min(end - first + 1, 2**31 - 1), column_names=names)
        block = csv.read_csv(pa.BufferReader(pa.py_buffer(data)[first:end]), reading, parsing, as_text)
        columns = [column.combine_chunks() for column in block.columns]
        heights = (
            1 + sum(map(_line_ends, columns)) if data.find(b'"', first, end) >= 0 else np.ones(len(block), np.int64)
        )
        lines, line = line + np.cumsum(heights) - heights, line + int(np.sum(heights))
        if any(len(_blank_in([extra])) < len(block) for extra in columns[width:]):
            raise _Irregular
        if len(blank := _blank_in(columns)):
            kept = np.delete(np.arange(len(block)), blank)
            columns, lines = [texts.take(column, kept) for column in columns], lines[kept]
        collector.add_arrays(enumerate(columns[:width]), lines)
    return collector


def _line_ends(column: Texts) -> Ints:
    counts, rows = np.zeros(len(column), np.int64), texts.holding(column, _BREAKS)
    if len(rows):
        counts[rows] = texts.numbers(pc.count_substring_regex(texts.take(column, rows), LINE_END.pattern))
    return counts


def _blank_in(columns: list[Texts]) -> Ints:
    """The rows that have nothing but spaces in all of them."""
    rows = np.flatnonzero(texts.sizes(cleaned(columns[0])) == 0)
    for column in columns[1:]:
        rows = rows[texts.sizes(cleaned(texts.take(column, rows))) == 0] if len(rows) else rows
    return rows


def _one_by_one(stream: Stream, text: str, dialect: Dialect, warnings: list[str]) -> Collector:
    width, collector = len(dialect.header.titles), Collector(stream)
    unclosed, short, first_short, ends_empty = list[int](), 0, (0, 0), False
    for line, row, size in rows_in(stream, text, dialect.separator, unclosed, dialect.first_line):
        if unclosed and dialect.separator in ",;":
            raise stream.fault(unclosed[0], 'a cell opens with a quote (") that is never closed')
        if not (row[0].strip() or filled(row)):
            continue
        if len(row) > width:
            if filled(row) > width:
                raise _ragged(stream, line, filled(row), width, "Put quotes around a cell that holds the separator")
            del row[width:]
        elif len(row) < width:
            short, first_short = short + 1, first_short if short else (line, len(row))
        elif not row[-1].strip(" "):
            ends_empty = True
        collector.add_row(line, row, size)
    if short and not stream.options.pad and dialect.header.line:
        # Some programs leave out the empty cells at the end of every row. Anything less regular is damage.
        habit = short > 1 and not ends_empty
        advice = "were read as empty" if habit else "can be read as empty"
        error = _ragged(
            stream, *first_short, width, f"Missing last cells {advice}; ragged=pad in its %!table allows that"
        )
        if not habit:
            raise error
        warnings.insert(0, str(error))
    return collector


def _ragged(stream: Stream, line: int, cells: int, width: int, advice: str) -> DataError:
    return stream.fault(line, f"this row has {counted(cells, 'cell')} but the header has {width}. {advice}")


def _oddities(grid: Grid, separator: str) -> Iterator[tuple[int, str]]:
    """Signs that files were strung together, or that a stray quote has swallowed rows."""
    titles, columns = grid.header.titles, grid.columns
    if len(titles) > 1 and titles[0]:
        wanted = texts.of(titles[:1]).cast(columns[0].type)[0]
        for row in np.flatnonzero(texts.flags(pc.equal(columns[0], wanted)))[:1].tolist():
            if tuple(grid.cell(row, at).strip() for at in range(len(titles))) == titles:
                yield grid.lines[row], "the header comes again here, and was read as a row. Remove this line"
    # Prose is full of commas, but not of tabs and pipes.
    if separator in "\t|" and len(titles) > 1:
        for at, column in enumerate(columns):
            broken = texts.holding(column, _BREAKS).tolist()
            for row in islice((row for row in broken if grid.cell(row, at).count(separator) >= len(titles) - 1), 1):
                yield grid.lines[row], 'a quote (") here opens a cell that seems to hold whole rows. Remove it if so'
