"""A workbook's sheet as a table: which sheet, where its header is, and what merged cells hold."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice

from lace.data.grid import SAMPLE_ROWS, Grid, Header, filled, find_header
from lace.data.streams import Stream
from lace.data.workbooks.cells import Book, Merged
from lace.errors import LaceError
from lace.spec.diagnostics import listed
from lace.spec.schema import table_name

_WIDE = "a cell here is merged over several columns. It was read into the first, and the others are empty"
_Rows = Iterator[tuple[int, list[str]]]


@contextmanager
def _book(stream: Stream, extension: str) -> Iterator[Book]:
    """The first bytes tell the format, since an .xls is often a renamed .xlsx."""
    with stream.seekable() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = file.read(100)
        file.seek(0)
        try:
            if extension == ".ods":
                from lace.data.workbooks.ods import Ods

                yield Ods(stream, file)
            elif start.startswith(b"PK") or extension != ".xls":
                from lace.data.workbooks.xlsx import Xlsx

                yield Xlsx(stream, file)
            else:
                from lace.data.workbooks.xls import Xls

                yield Xls(stream, file)
        except (LaceError, MemoryError):
            raise
        except Exception as error:
            # The libraries let through whatever zipfile and the XML parser raise.
            raise stream.fault(None, f"this is not a readable {extension} workbook ({error})") from None


def sheet_names(stream: Stream, extension: str) -> list[str]:
    with _book(stream, extension) as book:
        return _table_sheets(book)


def _table_sheets(book: Book) -> list[str]:
    """The visible ones with any cell. A cover sheet has one column, and is left out beside wider ones."""
    widths = {
        title: max(map(filled, islice((row for _, row in book.rows(title) if filled(row)), SAMPLE_ROWS)), default=0)
        for title, visible in book.titles().items()
        if visible
    }
    book.notes.clear()
    return [title for title, width in widths.items() if width > 1] or [title for title in widths if widths[title]]


def _sheet(stream: Stream, book: Book) -> str:
    titles, wanted = list(book.titles()), stream.options.sheet
    if wanted is not None:
        named = [title for title in titles if title == wanted]
        named += [title for title in titles if table_name(title) == table_name(wanted)]
        if not named:
            raise stream.fault(None, f"there is no sheet {wanted}. Sheets: {listed(titles)}")
        return named[0]
    sheets = _table_sheets(book) or titles
    named = [title for title in sheets if table_name(title) == table_name(stream.path.stem)]
    if len(sheets) > 1 and not named:
        cause = f"the sheet {sheets[0]} was read, and not {listed(sheets[1:])}. Choose with sheet= in its %!table"
        book.notes.append(str(stream.fault(None, cause)))
    return (named or sheets)[0]


def _filled_down(rows: _Rows, merged: list[Merged]) -> _Rows:
    """A cell over several rows is a cell of each. Rows with nothing of their own are left out."""
    starting: dict[int, list[Merged]] = {}
    for cell in (cell for cell in merged if cell.bottom > cell.top):
        starting.setdefault(cell.top, []).append(cell)
    spanning: list[tuple[Merged, str]] = []
    for line, row in rows:
        if filled(row):
            spanning = [(cell, text) for cell, text in spanning if cell.bottom >= line]
            for cell, text in spanning:
                row += [""] * (cell.left + 1 - len(row))
                row[cell.left] = text
            spanning += [(cell, row[cell.left]) for cell in starting.get(line, ()) if cell.left < len(row)]
            yield line, row


def _table(stream: Stream, book: Book) -> tuple[Header, _Rows]:
    title = _sheet(stream, book)
    merged = book.merged(title)
    rows = _filled_down(book.rows(title), merged)
    sample = list(islice(rows, SAMPLE_ROWS))
    margin = min((next(at for at, cell in enumerate(row) if cell.strip()) for _, row in sample), default=0)
    widest = max((len(row) for _, row in sample), default=0)
    padded = [(line, (row + [""] * widest)[margin:widest]) for line, row in sample]
    header = find_header(stream.path, padded, stream.options.header)
    last = max((cell.bottom for cell in merged if cell.top <= header.line <= cell.bottom), default=header.line)
    odd = [(cell.top, _WIDE) for cell in merged if cell.right > cell.left and cell.top >= header.line]
    if last > header.line:
        odd = [
            (last, f"merged cells make this line part of the header, so it is no row. header={last} takes its titles")
        ]
    book.notes += [str(stream.fault(*own)) for own in sorted(odd)[:1]]

    def body() -> _Rows:
        for line, row in chain(sample, rows):
            if line > last and (filled(row) > margin + len(header.titles) or filled(row[:margin])):
                raise stream.fault(line, "this row has a cell outside the columns of the header")
            if line > last:
                yield line, row[margin : margin + len(header.titles)]

    return header, body()


def read_header(stream: Stream, extension: str) -> Header:
    with _book(stream, extension) as book:
        return _table(stream, book)[0]


def read(stream: Stream, extension: str) -> Grid:
    from lace.data.collecting import Collector

    collector = Collector(stream)
    with _book(stream, extension) as book:
        header, rows = _table(stream, book)
        for line, row in rows:
            collector.add_row(line, row, sum(map(len, row)))
    grid = collector.grid(header)
    grid.warnings += book.notes
    return grid
