"""Questions as a spreadsheet to fill in, and its answers back into the labels file."""

from __future__ import annotations

import csv
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from lace.assist.labelling import Labelling, Question, require_labels
from lace.assist.records import side_by_side
from lace.base.atomic_files import staging
from lace.data.answers import last_words
from lace.data.grid import fault
from lace.data.label_writing import Row, add_rows, row_of
from lace.data.labels import answer_grids, entry_of, record, records
from lace.errors import DataError, UsageError
from lace.results.outcome import PreparedSpec
from lace.results.writers import as_text_cell
from lace.spec.names import identifier, printable

_SIDES = ("A: ", "B: ")
_CELL_CHARACTERS = 2000


def write_questions(path: Path, labelling: Labelling, questions: list[Question]) -> None:
    """A row for each, with `same` first and each field of the two records next to each other."""
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise UsageError(f"A sheet of questions is a .xlsx or .csv file, not {path.name}.")
    if path.exists():
        raise DataError(f"{path} exists, and may hold answers. Read it back and remove it, or choose another name.")
    shown = [
        {
            side + name: text
            for name, *texts in side_by_side(own.left, own.right)
            for side, text in zip(_SIDES, texts, strict=True)
        }
        for own in questions
    ]
    rows = [labelling.row(own.pair, None) for own in questions]
    titles = list(dict.fromkeys(["same", *(title for own in [*shown, *rows] for title in own)]))
    texts = [
        [
            printable(fields.get(title, "").replace("\n", "; "))[:_CELL_CHARACTERS] or row.get(title, "")
            for title in titles
        ]
        for fields, row in zip(shown, rows, strict=True)
    ]
    with staging(path.parent) as scratch:
        (_write_workbook if path.suffix.lower() == ".xlsx" else _write_csv)(scratch / path.name, titles, texts)


def _write_csv(path: Path, titles: list[str], rows: list[list[str]]) -> None:
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([as_text_cell(cell, False) for cell in row] for row in [titles, *rows])


def _write_workbook(path: Path, titles: list[str], rows: list[list[str]]) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.datavalidation import DataValidation

    book = Workbook()
    sheet = book.worksheets[0]
    for number, row in enumerate([titles, *rows], 1):
        for at, text in enumerate(row, 1):
            cell = sheet.cell(number, at, printable(text) or None)
            # openpyxl makes a formula of any text that starts with =.
            cell.data_type, cell.number_format = "s" if text else "n", "@"
            cell.font, cell.alignment = Font(bold=number == 1), Alignment(wrap_text=True, vertical="top")
    for at, column in enumerate(zip(titles, *rows, strict=True), 1):
        sheet.column_dimensions[get_column_letter(at)].width = min(max(8, *map(len, column)) + 2, 40)
    choice = DataValidation(type="list", formula1='"yes,no,unsure"', allow_blank=True)
    choice.add(f"A2:A{len(rows) + 2}")
    sheet.add_data_validation(choice)
    sheet.freeze_panes = "B2"
    book.save(path)


@dataclass(frozen=True)
class Taken:
    """What came of a sheet. `known` answers were in the labels file already, and `problems` name rows left out."""

    added: Counter[str]
    known: int
    blank: int
    problems: list[str]
    path: Path


def read_back(path: Path, prepared: PreparedSpec) -> Taken:
    """Columns that the person added, such as notes, come along."""
    target = require_labels(prepared)
    if not path.is_file():
        raise fault(path, None, "there is no such file")
    database = prepared.database
    given = (
        (line, cells, record(grid.header.titles, raw))
        for grid in answer_grids(path)
        for (line, cells), *raw in zip(records(grid), *grid.texts(), strict=True)
    )
    rows, problems, known, blank = list[Row](), list[str](), 0, 0
    for line, cells, theirs in given:
        try:
            entry = entry_of(cells, path, line)
        except DataError as error:
            problems.append(str(error))
            continue
        found, lost = last_words([entry], database)
        problems += lost
        blank += entry.same is None
        for key in found if entry.same else ():
            if key in prepared.labels.entries and prepared.labels.entries[key].same == entry.same:
                known += 1
                continue
            ours = row_of(database, (key >> 32, key & 0xFFFFFFFF), entry.same, entry.seed)
            added = (
                title
                for title in theirs
                if title and identifier(title) not in ours and not title.startswith((*_SIDES, "left_", "right_"))
            )
            rows.append(ours | {title: as_text_cell(theirs[title], False) for title in added})
    written = add_rows(target, rows) if rows else target
    return Taken(Counter(row["same"] for row in rows), known, blank, problems, written)
