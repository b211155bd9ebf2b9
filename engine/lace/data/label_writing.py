"""Changes the labels file. Each change is whole and on disk when its function returns, or is not made at all."""

from __future__ import annotations

import csv
import io
import os
import re
import shutil
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from lace.base.encoding import encode_like
from lace.data.database import Database
from lace.data.dialects import sniff
from lace.data.files import TableFile, waiting_path
from lace.data.finding import check_of
from lace.data.grid import fault
from lace.data.labels import ESTIMATE, REQUIRED, Same, read_grid, record
from lace.data.streams import Stream
from lace.data.text_files import decoded
from lace.spec.names import identifier

Row = Mapping[str, str]
"""Cells by the name of their column."""

_LOCK_SECONDS = 20
_MONTHS = (
    "jan|ene|gen|f[eé][bv]|m[aä]r|mrz|mrt|a[pbv]r|ma[iyg]|mei|ju[nil]|giu|lug"
    "|aug|ago|ao[uû]|se[pt]|o[ckut]t|nov|d[eéi][cz]"
)
_TRUTH_VALUES = "true|false|wahr|falsch|vrai|faux|verdadero|verdadeiro|vero|falso|waar|onwaar"
_CONVERTED = re.compile(rf"(?:{_MONTHS})[^\W\d]*[-./ ,]*\d.*|{_TRUTH_VALUES}", re.IGNORECASE)
_KEPT = re.compile(r"0|[1-9][0-9]{0,10}|[^\W\d].*|[0-9][0-9a-f]{7}-[0-9a-f-]{27}", re.DOTALL)


def id_cell(text: str) -> str:
    """An apostrophe in front keeps a spreadsheet from making a number, a date or a formula of an id."""
    return text if _KEPT.fullmatch(text) and not _CONVERTED.fullmatch(text) else f"'{text}"


def row_of(database: Database, pair: tuple[int, int], same: Same | None, seed: int | None = None) -> dict[str, str]:
    """`same` is None for an open question, and `seed` is given for a pair that was drawn for the estimate."""
    row: dict[str, str] = {}
    for side, entity in zip(("left", "right"), pair, strict=True):
        found = database.entities.id(entity)
        row |= {f"{side}_table": found.table, f"{side}_id": id_cell(found.id)}
    row |= {"same": same or "", "left_check": check_of(database, pair[0]), "right_check": check_of(database, pair[1])}
    return row if seed is None else row | {"purpose": ESTIMATE, "seed": str(seed)}


def add_rows(path: Path, rows: Sequence[Row]) -> Path:
    """Gives the file that has them: the labels file or, while another program holds that, the one beside it."""
    with _alone(path) as target:
        spill = waiting_path(path)
        sheet, waiting = _Sheet.read(target), _Sheet.read(spill)
        if not _is_open_elsewhere(target):
            with suppress(PermissionError):
                sheet.plus([*waiting.records(), *rows]).write(target)
                # A crash just here leaves the waiting answers in both files, where they say the same.
                spill.unlink(missing_ok=True)
                return path
        waiting.plus(rows).write(spill)
        return spill


def remove_rows(path: Path, rows: Sequence[Row]) -> int:
    """Takes back the last row with the cells of each, so that any earlier answer counts again. Gives their number."""
    wanted = set(map(_answer_in, rows))
    count = len(wanted)
    with _alone(path) as target:
        for own in (waiting_path(path), target):
            sheet = _Sheet.read(own)
            found = {answer: at for at, cells in enumerate(sheet.records()) if (answer := _answer_in(cells)) in wanted}
            if found and _is_open_elsewhere(own):
                raise fault(own, None, "it is open in a spreadsheet, so the answer cannot be taken back. Close it")
            if found:
                gone = set(found.values())
                replace(sheet, rows=[row for at, row in enumerate(sheet.rows) if at not in gone]).write(own)
                wanted -= found.keys()
    return count - len(wanted)


def _answer_in(cells: Row) -> tuple[str, ...]:
    named = {identifier(title): cell for title, cell in cells.items()}
    return tuple(named.get(name, "").removeprefix("'") for name in REQUIRED)


def _is_open_elsewhere(path: Path) -> bool:
    """Outside Windows a spreadsheet locks nothing, but leaves a mark, and would save over what was added."""
    return any((path.parent / mark).exists() for mark in (f"~${path.name}", f".~lock.{path.name}#"))


@contextmanager
def _alone(path: Path) -> Iterator[Path]:
    """One writer at a time. SQLite's lock works between threads and processes on every system, and dies with them."""
    if not TableFile(path).has_lines or TableFile(path).extension not in (".csv", ".tsv", ".tab", ".psv", ".txt"):
        raise fault(path, None, "answers are written only to CSV files. Save it as one, and name that in %!labels")
    target = Path(os.path.realpath(path))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        lock = target.parent / f".{target.name}.lock"
        with closing(sqlite3.connect(lock, _LOCK_SECONDS, isolation_level=None)) as holder:
            holder.execute("BEGIN EXCLUSIVE")
            yield target
    except sqlite3.Error:
        raise fault(path, None, "nothing was written: its folder is read-only, or another Lace is writing") from None
    except OSError as error:
        raise fault(path, None, f"nothing was written: {(error.strerror or str(error)).lower()}") from None


@dataclass(frozen=True)
class _Sheet:
    """A file with all that is needed to write it again as its owner had it. `above` are the lines over its header."""

    original: bytes
    above: str
    separator: str
    newline: str
    titles: list[str]
    rows: list[list[str]]

    @classmethod
    def read(cls, path: Path) -> _Sheet:
        grid = read_grid(path)
        if not grid.header.line:
            return cls(b"", "", "\t" if path.suffix in (".tsv", ".tab") else ",", "\n", list(REQUIRED), [])
        data = path.read_bytes()
        text = decoded(Stream(path), data).text
        lines = list(io.StringIO(text, newline=""))
        above, header = "".join(lines[: grid.header.line - 1]), lines[grid.header.line - 1]
        rows = list(map(list, zip(*grid.texts(), strict=True)))
        newline = header[len(header.rstrip("\r\n")) :] or "\n"
        return cls(data, above, sniff(Stream(path), data).separator, newline, list(grid.header.titles), rows)

    def records(self) -> list[Row]:
        return [record(self.titles, row) for row in self.rows]

    def plus(self, rows: Sequence[Row]) -> _Sheet:
        def name(title: str) -> str:
            return identifier(title) or title

        known = set(map(name, self.titles))
        new = {name(title): title for row in rows for title, cell in row.items() if cell and name(title) not in known}
        titles = [*self.titles, *new.values()]
        named = [{name(title): cell for title, cell in row.items()} for row in rows]
        added = [[row.get(name(title), "") for title in titles] for row in named]
        return replace(self, titles=titles, rows=[row + [""] * len(new) for row in self.rows] + added)

    def _bytes(self) -> bytes:
        out = io.StringIO(self.above, newline="")
        out.seek(0, io.SEEK_END)
        csv.writer(out, delimiter=self.separator, lineterminator=self.newline).writerows([self.titles, *self.rows])
        text = out.getvalue()
        if not self.original.isascii() or b"\0" in self.original:
            with suppress(ValueError):
                return encode_like(self.original, text)
        # Without the mark, Excel reads UTF-8 as the machine's code page.
        return text.encode("ascii" if text.isascii() else "utf-8-sig")

    def write(self, path: Path) -> None:
        scratch = path.parent / f".{path.name}.new"
        try:
            with scratch.open("wb") as file:
                file.write(self._bytes())
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                # Replacing would succeed on a file that its owner has made read-only.
                path.open("r+b").close()
                shutil.copymode(path, scratch)
            os.replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
        with suppress(OSError):  # Windows cannot open a folder, and needs no more.
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
