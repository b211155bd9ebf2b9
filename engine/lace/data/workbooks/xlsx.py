"""Excel's .xlsx and .xlsm."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from functools import cache, cached_property
from typing import IO, Any
from xml.etree.ElementTree import iterparse

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries
from openpyxl.utils.escape import unescape
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from lace.data.streams import Stream
from lace.data.workbooks.cells import Merged, shown
from lace.spec.diagnostics import counted

_MARKS = re.compile(rb'<(?:\w+:)?(?:mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"|f[\s>/])')
_PIECE = 1 << 20
_MAIN = f"{{{SHEET_MAIN_NS}}}"


def _number_format(cell: Any) -> str | None:
    try:
        return str(cell.number_format)
    except IndexError:  # It names a style that the workbook lacks.
        return None


class _Reader(ExcelReader):
    def read_strings(self) -> None:
        """Still escaped. openpyxl drops each `x005F_`, after which a text `_x000D_` would pass for a line break."""
        for part in (own for own in self.package.Override if own.ContentType == SHARED_STRINGS):
            with self.archive.open(part.PartName[1:]) as source:
                for _, node in iterparse(source):
                    if node.tag == f"{_MAIN}si":
                        runs = [*node.findall(f"{_MAIN}t"), *node.findall(f"{_MAIN}r/{_MAIN}t")]
                        self.shared_strings.append("".join(run.text or "" for run in runs))
                        node.clear()


def _opened(file: IO[bytes], values: bool) -> Any:
    reader = _Reader(file, read_only=True, data_only=values)
    reader.read()
    return reader.wb


class Xlsx:
    def __init__(self, stream: Stream, file: IO[bytes]) -> None:
        self.stream, self.file = stream, file
        self.notes: list[str] = []
        archive = zipfile.ZipFile(file)
        # openpyxl holds all but the sheets in memory.
        stream.reserve(3 * sum(own.file_size for own in archive.infolist() if own.filename.endswith("Strings.xml")))
        settings = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("/workbook.xml"))
        self.recalculates = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
        self.book = _opened(file, values=True)
        self._scan = cache(self._marks)

    @cached_property
    def _formulas(self) -> Any:
        return _opened(self.file, values=False)

    def titles(self) -> dict[str, bool]:
        return {sheet.title: sheet.sheet_state == "visible" for sheet in self.book.worksheets}

    def _marks(self, title: str) -> set[bytes]:
        """The merged ranges, and an empty one if there are formulas. Streaming, openpyxl tells of neither."""
        found, rest = set[bytes](), b""
        with self.book[title]._get_source() as source:
            while piece := source.read(_PIECE):
                self.stream.reserve()
                found.update(_MARKS.findall(rest + piece))
                rest = piece[-100:]
        return found

    def merged(self, title: str) -> list[Merged]:
        bounds: Any = (range_boundaries(own.decode()) for own in self._scan(title) if own)
        return [Merged(top, bottom, left - 1, right - 1) for left, top, right, bottom in bounds]

    def _cells(self, book: Any, title: str) -> Iterator[Any]:
        # Some programs state the size of a sheet wrongly.
        book[title].reset_dimensions()
        yield from book[title].iter_rows()

    def rows(self, title: str) -> Iterator[tuple[int, list[str]]]:
        formulas = self._cells(self._formulas, title) if b"" in self._scan(title) else None
        unsaved, first = 0, None
        for line, cells in enumerate(self._cells(self.book, title), 1):
            row = [self._text(cell) for cell in cells]
            for at, written in enumerate(next(formulas)) if formulas else ():
                if written.data_type == "f" and self._is_unsaved(cells[at]):
                    row[at], unsaved, first = "", unsaved + 1, first or written
            yield line, row
        if first is not None:
            cause = (
                f"no value is saved for {counted(unsaved, 'formula')}, such as that in {first.coordinate}, "
                "and such a cell reads as empty. Open the workbook in a spreadsheet and save it"
            )
            self.notes.append(str(self.stream.fault(first.row, cause)))

    def _is_unsaved(self, cell: Any) -> bool:
        """A program that writes formulas seldom works them out. Some put 0, and ask the spreadsheet to calculate."""
        return bool(cell.data_type == "n" and (cell.value is None or (cell.value == 0 and self.recalculates)))

    @staticmethod
    def _text(cell: Any) -> str:
        value = cell.value
        if isinstance(value, str):
            return unescape(value) if "_x" in value else value
        return "" if value is None else shown(value, _number_format(cell))
