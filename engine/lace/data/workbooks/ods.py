"""OpenDocument's .ods. Libraries give a cell's value or its text, but zeros that a format shows need both."""

from __future__ import annotations

import datetime
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from lace.data.grid import TOO_LONG
from lace.data.streams import Stream
from lace.data.workbooks.cells import Merged, shown
from lace.spec import limits

_TABLE, _TEXT, _OFFICE, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "text", "office", "style")
)
_MOST_COLUMNS = 1 << 14
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")


@dataclass
class _Sheet:
    """Each row comes with the number of times that it is repeated."""

    visible: bool
    rows: list[tuple[int, list[str], int]] = field(default_factory=list)
    merged: list[Merged] = field(default_factory=list)
    unsaved: list[int] = field(default_factory=list)


class Ods:
    def __init__(self, stream: Stream, file: IO[bytes]) -> None:
        self.stream = stream
        self.notes: list[str] = []
        self.sheets: dict[str, _Sheet] = {}
        sheet, line, hidden = _Sheet(False), 1, set[str | None]()
        with zipfile.ZipFile(file).open("content.xml") as content:
            for count, (event, element) in enumerate(iterparse(content, ("start", "end"))):
                if count % 4096 == 0:
                    stream.reserve()
                if element.tag == f"{_TABLE}table" and event == "start":
                    sheet, line = _Sheet(element.get(f"{_TABLE}style-name", "") not in hidden), 1
                    self.sheets[element.get(f"{_TABLE}name", "")] = sheet
                elif element.tag == f"{_TABLE}table-row" and event == "end":
                    repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                    sheet.rows += [(line, row, repeats)] if (row := self._row(element, sheet, line)) else []
                    line += repeats
                    element.clear()
                elif element.tag == f"{_STYLE}style" and event == "end":
                    is_hidden = any(own.get(f"{_TABLE}display") == "false" for own in element)
                    hidden |= {element.get(f"{_STYLE}name")} if is_hidden else set()

    def titles(self) -> dict[str, bool]:
        return {title: sheet.visible for title, sheet in self.sheets.items()}

    def merged(self, title: str) -> list[Merged]:
        return self.sheets[title].merged

    def rows(self, title: str) -> Iterator[tuple[int, list[str]]]:
        for line, row, repeats in self.sheets[title].rows:
            yield from ((line + nth, row.copy()) for nth in range(repeats))
        for line in self.sheets[title].unsaved[:1]:
            cause = "a formula has no saved value, and reads as empty. Open the workbook in a spreadsheet and save it"
            self.notes.append(str(self.stream.fault(line, cause)))

    def _row(self, element: Element, sheet: _Sheet, line: int) -> list[str]:
        row, width = list[str](), 0
        for cell in element:
            repeats = min(int(cell.get(f"{_TABLE}number-columns-repeated", 1)), _MOST_COLUMNS)
            high, wide = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
            sheet.merged += [Merged(line, line + high - 1, width, width + wide - 1)] * (high * wide > 1)
            if cell.tag == f"{_TABLE}table-cell" and (text := self._value(cell, line)):
                row += [""] * (width - len(row)) + [text] * repeats
            elif cell.get(f"{_TABLE}formula") and not len(cell) and not cell.get(f"{_OFFICE}value-type"):
                sheet.unsaved.append(line)
            width += repeats
        return row

    def _value(self, cell: Element, line: int) -> str:
        kind = cell.get(f"{_OFFICE}value-type")
        text = "\n".join(self._words(own, line) for own in cell if own.tag == f"{_TEXT}p")
        if kind in ("float", "percentage", "currency") and not text.startswith("#"):
            value = cell.get(f"{_OFFICE}value", "")
            return _number(int(value) if value.lstrip("-").isdigit() else float(value), text)
        if kind == "time" and (parts := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
            length = datetime.timedelta(hours=int(parts[1]), minutes=int(parts[2]), seconds=float(parts[3]))
            return shown(length if length.days else (datetime.datetime.min + length).time())
        if kind == "date":
            return shown(datetime.datetime.fromisoformat(cell.get(f"{_OFFICE}date-value", "")))
        if kind == "boolean":
            return shown(cell.get(f"{_OFFICE}boolean-value", "").lower() == "true")
        return text or cell.get(f"{_OFFICE}string-value", "")

    def _words(self, element: Element, line: int) -> str:
        if element.tag == f"{_TEXT}s" and int(element.get(f"{_TEXT}c", 1)) > limits.CELL_CHARACTERS:
            raise self.stream.fault(line, TOO_LONG)
        signs = {f"{_TEXT}s": " " * int(element.get(f"{_TEXT}c", 1)), f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
        inner = "".join(self._words(own, line) + (own.tail or "") for own in element)
        return signs.get(element.tag) or (element.text or "") + inner


def _number(value: float, text: str) -> str:
    """The format is elsewhere in the file, so the `text` that it gave tells whether it adds zeros."""
    digits = re.sub(r"[^0-9]", "", text)
    is_code = digits.startswith("0") or re.search(r"[0-9]-[0-9]", text)
    if is_code and len(digits) > 1 and digits.lstrip("0") == str(value):
        return text
    fixed = re.fullmatch(r"-?[0-9]+[.,]([0-9]+)", text)
    is_fixed = fixed and float(text.replace(",", ".")) == value
    return shown(value, f"0.{'0' * len(fixed[1])}" if fixed and is_fixed else None)
