"""Excel's older .xls."""

from __future__ import annotations

import datetime
import io
import re
from collections.abc import Iterator
from typing import IO, Any

import xlrd

from lace.data.streams import Stream
from lace.data.workbooks.cells import Merged, shown

_BYTES_A_BYTE = 10
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)


class Xls:
    def __init__(self, stream: Stream, file: IO[bytes]) -> None:
        data = file.read()
        stream.reserve(_BYTES_A_BYTE * len(data))
        self.notes: list[str] = []
        self.book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )

    def titles(self) -> dict[str, bool]:
        return {sheet.name: sheet.visibility == 0 for sheet in self.book.sheets()}

    def merged(self, title: str) -> list[Merged]:
        ranges = self.book.sheet_by_name(title).merged_cells
        return [Merged(top + 1, below, left, beyond - 1) for top, below, left, beyond in ranges]

    def rows(self, title: str) -> Iterator[tuple[int, list[str]]]:
        for line, cells in enumerate(self.book.sheet_by_name(title).get_rows(), 1):
            yield line, list(map(self._text, cells))

    def _text(self, cell: Any) -> str:
        style = self.book.format_map.get(self.book.xf_list[cell.xf_index].format_key)
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_958_466:
            if style and _ELAPSED.search(style.format_str):
                return shown(datetime.timedelta(milliseconds=round(cell.value * 86_400_000)))
            moment = xlrd.xldate_as_datetime(cell.value, self.book.datemode)
            return shown(moment.time() if cell.value < 1 else moment)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return shown(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        return shown(cell.value, style and style.format_str)
