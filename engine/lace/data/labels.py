"""The file of a person's answers, as it is written. `docs/labels.md` gives its format."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from lace.base.texts import blank
from lace.data.entities import Id
from lace.data.files import TableFile, waiting_path
from lace.data.grid import Grid, Header, ReadOptions, fault
from lace.errors import DataError
from lace.spec.diagnostics import listed
from lace.spec.names import cell_text, identifier, quoted
from lace.spec.schema import table_name

Same = Literal["yes", "no", "unsure"]

PAIR = ("left_table", "left_id", "right_table", "right_id")
REQUIRED = (*PAIR, "same")
CHECKS = ("left_check", "right_check")
ESTIMATE = "estimate"
SPLIT = "split"

_SPELLINGS: dict[Same, tuple[str, ...]] = {
    "yes": ("yes", "y", "true", "t", "1", "1.0", "same", "match"),
    "no": ("no", "n", "false", "f", "0", "0.0", "different", "distinct"),
    "unsure": ("unsure", "u", "?", "maybe"),
}
VERDICTS = {spelling: same for same, spellings in _SPELLINGS.items() for spelling in spellings}
_TABLE_ADVICE = re.compile(r"(, or set encoding=|\. Say which with sep=|\. If that is wrong, set) .*")


@dataclass(frozen=True)
class Entry:
    """One row. `same` is None for an open question, and `seed` is that of its draw, if it was drawn.

    `checks` are the fingerprints that the two records had then, where they were noted. An answer is `implied` if it
    follows from the split of a cluster, and nobody looked at that pair.
    """

    left: Id
    right: Id
    same: Same | None
    seed: int | None
    checks: tuple[str, str]
    path: Path
    line: int
    implied: bool = False


@dataclass(frozen=True)
class Entries:
    """`faults` name the rows that could not be understood, and are left out."""

    rows: list[Entry] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def read_entries(path: Path) -> Entries:
    """With the answers that wait beside the file, since it was locked when they were given."""
    found = Entries()
    for own in (path, waiting_path(path)):
        for line, cells in records(read_grid(own)):
            try:
                found.rows.append(entry_of(cells, own, line))
            except DataError as error:
                found.faults.append(str(error))
    return found


def answer_grids(path: Path) -> list[Grid]:
    """The review lists of a workbook or database of results, or else the one table that the file is."""
    file = TableFile(path)
    parts = file.parts() if file.format in ("workbook", "database") else []
    lists = [name for name in parts if name.startswith(("review ", "review_"))]
    if file.holds_tables and not lists:
        raise fault(path, None, "it holds no review list")
    return [_with_answers(file.part(name)) for name in lists] or [read_grid(path)]


def read_grid(path: Path) -> Grid:
    """A missing or empty file has the required columns, and no rows."""
    try:
        if path.stat().st_size < 64 and not path.is_dir() and not path.read_bytes().strip(b"\xef\xbb\xbf \t\r\n"):
            raise FileNotFoundError
    except FileNotFoundError:
        return Grid(Header(REQUIRED, 0), [blank(0) for _ in REQUIRED], [])
    except OSError as error:
        raise fault(path, None, (error.strerror or str(error)).lower()) from None
    return _with_answers(TableFile(path, ReadOptions(pad=True)))


def _with_answers(file: TableFile) -> Grid:
    try:
        grid = file.read()
    except DataError as error:
        raise DataError(_TABLE_ADVICE.sub(".", str(error))) from None
    if missing := [name for name in REQUIRED if name not in map(identifier, grid.header.titles)]:
        cause = f"the header lacks {listed(missing, last=' and ')}. A labels file starts with {','.join(REQUIRED)}"
        raise fault(file.path, grid.header.line, cause)
    return grid


def records(grid: Grid) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row with its line. Of two columns with one name, the first counts."""
    names = [identifier(title) for title in grid.header.titles]
    for line, *row in zip(grid.lines, *grid.texts(), strict=True):
        yield line, record(names, row)


def record(names: Sequence[str], row: Sequence[str]) -> dict[str, str]:
    return {name: cell_text(cell) for name, cell in reversed(list(zip(names, row, strict=True)))}


def entry_of(cells: Mapping[str, str], path: Path, line: int) -> Entry:
    if empty := [name for name in PAIR if not cells[name]]:
        raise fault(path, line, f"{empty[0]} is empty, so this row is left out")
    same = VERDICTS.get(cells["same"].lower())
    if same is None and cells["same"]:
        raise fault(
            path, line, f"same is {quoted(cells['same'][:40])}, so this row is left out. Write yes, no or unsure"
        )
    left, right = (
        Id(table_name(cells[f"{side}_table"]), cells[f"{side}_id"].removeprefix("'")) for side in ("left", "right")
    )
    number = re.match("[0-9]{1,9}", cells.get("seed", ""))
    purpose = identifier(cells.get("purpose", ""))
    seed = (int(number[0]) if number else 0) if purpose == ESTIMATE else None
    checks = cells.get(CHECKS[0], ""), cells.get(CHECKS[1], "")
    return Entry(left, right, same, seed, checks, path, line, purpose == SPLIT)
