"""Excel workbooks."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from lace.data.grid import SAMPLE_ROWS, Grid, Header, ReadOptions, as_text, fault, filled, find_header
from lace.errors import DataError
from lace.spec.diagnostics import counted, listed
from lace.spec.schema import table_name


@contextmanager
def _workbook(path: Path, values: bool = True) -> Iterator[Any]:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield openpyxl.load_workbook(file, read_only=True, data_only=values)
        except (DataError, MemoryError):
            raise
        except Exception as error:
            # openpyxl lets through whatever zipfile and the XML parser raise.
            raise fault(path, None, f"this is not a readable .xlsx workbook ({error})") from None


def sheet_names(path: Path) -> list[str]:
    with _workbook(path) as book:
        return [sheet.title for sheet in _table_sheets(book)]


def _table_sheets(book: Any) -> list[Any]:
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible" and any(_rows(sheet))]
    # A cover sheet holds a few lines of text in one column.
    return [s for s in sheets if any(filled(row) > 1 for _, row in islice(_rows(s), SAMPLE_ROWS))] or sheets


def _rows(sheet: Any, blanks: set[str] | None = None) -> Iterator[tuple[int, list[str]]]:
    """`blanks` collects the cells that the file lists without a value: mere formatting, or unsaved formulas."""
    # Some writers state a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    for line, cells in enumerate(sheet.iter_rows(), 1):
        row = [_shown(cell.value, cell.number_format) for cell in cells]
        if blanks is not None:
            blanks.update(c.coordinate for c in cells if c.value is None and c.data_type == "n" and hasattr(c, "row"))
        if filled(row):
            yield line, row


def _unsaved_formulas(path: Path, title: str, blanks: set[str]) -> Iterator[str]:
    """A program that writes formulas seldom works them out, and then only a spreadsheet shows their values."""
    with _workbook(path, values=False) as book:
        book[title].reset_dimensions()
        lost = [c for row in book[title].iter_rows() for c in row if c.data_type == "f" and c.coordinate in blanks]
    if lost:
        cause = (
            f"no value is saved for {counted(len(lost), 'formula')}, such as that in {lost[0].coordinate}, "
            "and such a cell reads as empty. Open the workbook in a spreadsheet and save it"
        )
        yield str(fault(path, lost[0].row, cause))


def _shown(value: object, number_format: str | None) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # Zip codes are often numbers whose zeros only the format restores.
        if fixed := re.fullmatch(r"(0+)(?:\.(0+))?", number_format or ""):
            places = len(fixed[2] or "")
            if round(value, places) == value:
                return f"{value:0{len(fixed[0])}.{places}f}"
        return as_text(float(f"{value:.15g}")) if isinstance(value, float) else str(value)
    return as_text(value)


def _sheet(path: Path, book: Any, wanted: str | None, notes: list[str]) -> Any:
    if wanted is not None:
        named = [sheet for sheet in book.worksheets if sheet.title == wanted]
        named += [sheet for sheet in book.worksheets if table_name(sheet.title) == table_name(wanted)]
        if not named:
            raise fault(path, None, f"there is no sheet {wanted}. Sheets: {listed(book.sheetnames)}")
        return named[0]
    sheets = _table_sheets(book) or book.worksheets
    named = [sheet for sheet in sheets if table_name(sheet.title) == table_name(path.stem)]
    if len(sheets) > 1 and not named:
        others = listed(sheet.title for sheet in sheets[1:])
        cause = f"the sheet {sheets[0].title} was read, and not {others}. Choose with sheet= in its %!table"
        notes.append(str(fault(path, None, cause)))
    return (named or sheets)[0]


def read_header(path: Path, options: ReadOptions) -> Header:
    return read(path, options, SAMPLE_ROWS).header


def read(path: Path, options: ReadOptions, most: int | None = None) -> Grid:
    notes: list[str] = []
    blanks: set[str] = set()
    with _workbook(path) as book:
        sheet = _sheet(path, book, options.sheet, notes)
        rows = list(islice(_rows(sheet, blanks), most))
    if blanks and most is None:
        notes += _unsaved_formulas(path, sheet.title, blanks)
    sample = rows[:SAMPLE_ROWS]
    margin = min((next(at for at, cell in enumerate(row) if cell.strip()) for _, row in sample), default=0)
    widest = max((len(row) for _, row in sample), default=0)
    padded = [(line, (row + [""] * widest)[margin:widest]) for line, row in sample]
    header = find_header(path, padded, options.header)
    body = [(line, row) for line, row in rows if line > header.line]
    end = margin + len(header.titles)
    for line, row in body:
        if filled(row) > end or filled(row[:margin]):
            raise fault(path, line, "this row has a cell outside the columns of the header")
    columns = [[row[at] if at < len(row) else "" for _, row in body] for at in range(margin, end)]
    return Grid(header, columns, [line for line, _ in body], notes)
