"""CSV and its kin, as people save them."""

from __future__ import annotations

import csv
import gzip
import io
import re
import zlib
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from lace.base.encoding import Decoded, DecodeError, decode
from lace.data.grid import SAMPLE_ROWS, Grid, Header, ReadOptions, fault, filled, find_header
from lace.errors import DataError
from lace.spec import limits
from lace.spec.diagnostics import counted

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes"}
_SAMPLE = 1 << 16
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_LINE_END = re.compile(r"\r\n|\r|\n")
_Rows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class _Dialect:
    separator: str
    header: Header


def read_text(path: Path, encoding: str | None, size: int = -1) -> Decoded:
    """The text of a file, gzipped or not; with `size`, of about that many bytes of it."""
    try:
        with path.open("rb") as file:
            zipped = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            data = (gzip.GzipFile(fileobj=file) if zipped else file).read(size)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise fault(path, None, "the gzip file is damaged or cut short") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")):
        raise fault(path, None, "this is a workbook, archive or Parquet file, not text. Correct its extension")
    try:
        return decode(data, encoding, whole=len(data) != size)
    except DecodeError as error:
        raise fault(path, error.line, f"{error}. Save it as UTF-8, or set encoding= in its %!table") from None


def read_header(path: Path, options: ReadOptions) -> Header:
    return _dialect(path, read_text(path, options.encoding, 4 * _SAMPLE + 8).text, options).header


def separator_of(path: Path, text: str) -> str:
    return _dialect(path, text, ReadOptions()).separator


def read(path: Path, options: ReadOptions) -> Grid:
    decoded = read_text(path, options.encoding)
    dialect = _dialect(path, decoded.text, options)
    text = _without_sep_line(decoded.text)
    try:
        grid = _collect(path, _strict_rows(text, dialect.separator), dialect, options)
    except csv.Error:
        unclosed: list[int] = []
        grid = _collect(path, _lenient_rows(path, text, dialect.separator, unclosed), dialect, options)
        if unclosed and dialect.separator in ",;":
            raise fault(path, unclosed[0], 'a cell opens with a quote (") that is never closed') from None
    grid.warnings += [str(fault(path, line, cause)) for line, cause in _oddities(grid, dialect.separator)]
    grid.warnings += encoding_doubts(path, decoded)
    return grid


def encoding_doubts(path: Path, decoded: Decoded) -> list[str]:
    if decoded.doubt is None:
        return []
    line, word = decoded.doubt
    cause = f'"{word}" is how Windows-1252 reads this line. If that is wrong, set encoding= in its %!table'
    return [str(fault(path, line, cause))]


def _oddities(grid: Grid, separator: str) -> Iterator[tuple[int, str]]:
    """Signs that files were strung together, or that a stray quote has swallowed rows."""
    titles, columns = grid.header.titles, grid.columns
    if len(titles) > 1 and titles[0] and titles[0] in columns[0]:
        row = columns[0].index(titles[0])
        if tuple(column[row].strip() for column in columns) == titles:
            yield grid.lines[row], "the header comes again here, and was read as a row. Remove this line"
    # Prose is full of commas, but not of tabs and pipes.
    if separator in "\t|" and len(titles) > 1:
        for column in columns:
            rows = (at for at, cell in enumerate(column) if "\n" in cell and cell.count(separator) >= len(titles) - 1)
            for row in islice(rows, 1):
                yield grid.lines[row], 'a quote (") here opens a cell that seems to hold whole rows. Remove it if so'


def _without_sep_line(text: str) -> str:
    found = _SEP_LINE.match(text)
    return text[found.end() :] if found else text


def _dialect(path: Path, text: str, options: ReadOptions) -> _Dialect:
    """Judged on the start of the text alone, so that the header is the same whether or not all is read."""
    stated = _SEP_LINE.match(text)
    start = _without_sep_line(text[:_SAMPLE])
    given = options.sep or (stated[1] if stated else None)
    samples = {sep: _sample(path, start, sep, len(text) > _SAMPLE) for sep in given or _SEPARATORS}
    fits = {sep: _fit(sample) for sep, sample in samples.items()}
    best = [sep for sep, fit in fits.items() if fit == max(fits.values())]
    if len(best) > 1 and "\t" in best and fits["\t"][0]:
        best = ["\t"]
    if len(best) > 1 and fits[best[0]][0]:
        rivals = " or ".join(_SEPARATORS[sep] for sep in best)
        raise fault(path, 1, f'the cells could be separated by {rivals}. Say which with sep="…" in its %!table')
    return _Dialect(best[0], find_header(path, samples[best[0]], options.header))


def _sample(path: Path, text: str, separator: str, cut: bool) -> list[tuple[int, list[str]]]:
    try:
        rows = list(islice((row for row in _lenient_rows(path, text, separator, []) if filled(row[1])), SAMPLE_ROWS))
    except DataError:
        return []
    return rows[:-1] if cut and 1 < len(rows) < SAMPLE_ROWS else rows


def _fit(sample: list[tuple[int, list[str]]]) -> tuple[bool, bool, float, int]:
    """Greater for the separator that splits the header too, leaves no stray quotes and gives even rows."""
    widths = Counter(len(row) for _, row in sample if len(row) > 1)
    if not widths or (len(sample[0][1]) == 1 and widths.total() * 2 < len(sample) - 2):
        return False, False, 0, 0
    width, rows = widths.most_common(1)[0]
    stray = sum(any(cell.count('"') % 2 for cell in row) for _, row in sample)
    return True, widths.total() * 2 > len(sample), (rows - stray / 2) / len(sample), width


def _strict_rows(text: str, separator: str) -> _Rows:
    csv.field_size_limit(max(csv.field_size_limit(), limits.CELL_CHARACTERS))
    # A StringIO would hold four bytes for each character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=True)
    line = 1
    for row in reader:
        yield line, row
        line = reader.line_num + 1


def _lenient_rows(path: Path, text: str, separator: str, unclosed: list[int]) -> _Rows:
    """A cell is quoted only when its quotes enclose it whole; any other quote is text."""
    sep = re.escape(separator)
    space = "" if separator == " " else "[ \u00a0]*" if separator == "\t" else "[ \t\u00a0]*"
    cell = re.compile(rf'(?:{space}"((?:[^"]++|"")*+)"{space}|([^{sep}\r\n]*))({sep}|\r\n|\r|\n|\Z)')
    line = start = 1
    row: list[str] = []
    for match in cell.finditer(text):
        quoted, plain, end = match.groups()
        if len(match[0]) > limits.CELL_CHARACTERS + 2:
            raise fault(path, line, f"a cell is longer than the limit of {limits.CELL_CHARACTERS:,} characters")
        if quoted is None:
            if '"' in plain and plain.lstrip().startswith('"') and plain.count('"') == 1:
                unclosed.append(line)
            row.append(plain)
        else:
            line += len(_LINE_END.findall(quoted))
            row.append(quoted.replace('""', '"'))
        if end != separator:
            yield start, row
            line = start = line + 1
            row = []


def _collect(path: Path, rows: _Rows, dialect: _Dialect, options: ReadOptions) -> Grid:
    header = dialect.header
    width = len(header.titles)
    cells: list[str] = []
    lines = array("i")
    short: list[tuple[int, int]] = []
    ends_empty = False
    for line, row in rows:
        if line <= header.line or not (row and (row[0].strip() or filled(row))):
            continue
        if len(row) > width:
            if filled(row) > width:
                raise _ragged(path, line, filled(row), width, "Put quotes around a cell that holds the separator")
            del row[width:]
        elif len(row) < width:
            short.append((line, len(row)))
            row += [""] * (width - len(row))
        elif not row[-1]:
            ends_empty = True
        cells += row
        lines.append(line)
    grid = Grid(header, [cells[at::width] for at in range(width)], lines)
    if short and not options.pad and header.line:
        # Some programs leave out the empty cells at the end of every row. Anything less regular is damage.
        habit = len(short) > 1 and not ends_empty
        advice = "were read as empty" if habit else "can be read as empty"
        error = _ragged(path, *short[0], width, f"Missing last cells {advice}; ragged=pad in its %!table allows that")
        if not habit:
            raise error
        grid.warnings.append(str(error))
    return grid


def _ragged(path: Path, line: int, cells: int, width: int, advice: str) -> DataError:
    return fault(path, line, f"this row has {counted(cells, 'cell')} but the header has {width}. {advice}")
