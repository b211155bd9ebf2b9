"""A table as text, whatever its format, and how its header is found among rows of cells."""

from __future__ import annotations

import datetime
import decimal
import json
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lace.errors import DataError
from lace.spec import limits
from lace.spec.names import cell_text, is_number

if TYPE_CHECKING:
    from lace.base.arrays import Ints
    from lace.base.texts import Texts
    from lace.data.numbered import Numbered

SAMPLE_ROWS = 200
TOO_LONG = f"a cell is longer than the limit of {limits.CELL_CHARACTERS:,} characters"


@dataclass(frozen=True)
class ReadOptions:
    """What `%!table` says of a file. `header` is the header's line, 0 for none, or None to find it.

    `sheet` is also the table of a database. `member` is a file in an archive, and `url` that of a database server.
    """

    sep: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: int | None = None
    pad: bool = False
    member: str | None = None
    url: str | None = None


@dataclass(frozen=True)
class Header:
    """`line` is 0 when the file has no header and the titles are blank.

    A database may declare the position of the `key`, and the table whose key a column `references`.
    Its `links` are the foreign keys to other columns, each with that column's table and title.
    The last `optional` columns are an index, which atoms by position may leave out.
    """

    titles: tuple[str, ...]
    line: int
    key: int | None = None
    references: tuple[tuple[int, str], ...] = ()
    optional: int = 0
    links: tuple[tuple[int, str, str], ...] = ()


@dataclass(eq=False)
class Grid:
    """Cells as they were given, by column. `lines` gives the line of the file on which each row starts.

    A column is an Arrow array at first. Once a table has read it, it is in `numbered`, and None in `columns`.
    A cell that is a list is JSON text in `columns`. `lists` has its values too, by column and row.
    `types` has, for a column that is no text, its Arrow array or else the Arrow type that its texts spell.
    """

    header: Header
    columns: list[Texts]
    lines: Sequence[int]
    warnings: list[str] = field(default_factory=list)
    lists: dict[int, dict[int, list[str]]] = field(default_factory=dict)
    types: dict[int, Any] = field(default_factory=dict)
    numbered: dict[int, Numbered] = field(default_factory=dict)

    def take(self, position: int, rows: Ints) -> Texts:
        from lace.base import texts

        return (
            self.numbered[position].take(rows)
            if position in self.numbered
            else texts.take(self.columns[position], rows)
        )

    def column(self, position: int) -> Texts:
        return self.numbered[position].whole() if position in self.numbered else self.columns[position]

    def cell(self, row: int, position: int) -> str:
        return self.numbered[position].cell(row) if position in self.numbered else str(self.columns[position][row])

    def texts(self) -> list[list[str]]:
        """Every column, for a table that is known to be small."""
        from lace.base.texts import to_list

        return [to_list(self.column(at)) for at in range(len(self.columns))]


def fault(path: Path | str, line: int | None, cause: str) -> DataError:
    return DataError(f"{path}{f', line {line}' if line else ''}: {cause}.")


def filled(row: Sequence[str]) -> int:
    """The length of a row without its empty cells at the end."""
    if row and row[-1].strip():
        return len(row)
    return next((at + 1 for at in reversed(range(len(row))) if row[at].strip()), 0)


def find_header(path: Path, sample: Sequence[tuple[int, Sequence[str]]], given: int | None) -> Header:
    """The header among the first rows that are not blank, each with its line."""
    if not sample and given == 0:
        return Header((), 0)
    if not sample:
        raise fault(path, None, "the file is empty; it needs at least a header")
    if given == 0:
        return Header(("",) * max(filled(row) for _, row in sample), 0)
    at = _first_below_titles([row for _, row in sample])
    at = _past_title_block(sample, at)
    if given is not None:
        at = next((at for at, (line, _) in enumerate(sample) if line == given), -1)
        if at < 0:
            raise fault(path, given, "header= names a line that is blank, or not among the first")
    line, titles = sample[at]
    # A separator at the end of every line makes a column with no title and no cells.
    width = min(len(titles), max(filled(row) for _, row in sample[at:]))
    return Header(tuple(cell_text(title) for title in titles[:width]), line)


def _first_below_titles(rows: list[Sequence[str]]) -> int:
    width = Counter(map(filled, reversed(rows))).most_common(1)[0][0]
    for at, row in enumerate(rows[:20]):
        cells = sum(1 for cell in row if cell.strip())
        narrow = len(row) < width or cells * 2 < width or (filled(row) == 1 and width > 1)
        if not narrow:
            # Without a plain header below them, the lines above are a short header, not a title.
            return at if _reads_as_header(row) or all(filled(above) == 1 for above in rows[:at]) else 0
    return 0


def _past_title_block(sample: Sequence[tuple[int, Sequence[str]]], at: int) -> int:
    """A wide title can pass for a header, unless a blank line and then a wider header follow it."""
    for below in range(at + 1, min(at + 4, len(sample))):
        (line, row), above = sample[below], sample[:below]
        wider = all(cell.strip() for cell in row[: filled(row)]) and all(filled(r) < filled(row) for _, r in above)
        if line > above[-1][0] + 1 and wider and _reads_as_header(row) and not any(map(is_number, row)):
            return below
    return at


def _reads_as_header(row: Sequence[str]) -> bool:
    titles = [cell.strip() for cell in row if cell.strip()]
    return bool(titles) and not is_number(titles[0]) and not titles[0][-1].isdigit()


def as_text(value: object) -> str:
    """A typed value as a person would write it: whole numbers without `.0`, dates without midnight."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        if not math.isfinite(value):
            return "" if math.isnan(value) else str(value)
        return str(int(value)) if value.is_integer() else format(decimal.Decimal(repr(value)), "f")
    if isinstance(value, decimal.Decimal):
        return "" if value.is_nan() else format(value, "f")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if isinstance(value, list | dict):
        return _as_json(value) if value else ""
    return str(value)


class Number(str):
    """A number of JSON, with the digits that it was written with."""

    __slots__ = ()


def _as_json(value: object) -> str:
    if isinstance(value, dict):
        names = (name if isinstance(name, str) else _as_json(name).strip('"') for name in value)
        members = zip(map(_as_json, map(str, names)), map(_as_json, value.values()), strict=True)
        return "{" + ", ".join(f"{name}: {inner}" for name, inner in members) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_json, value))}]"
    return str(value) if isinstance(value, Number) else json.dumps(value, ensure_ascii=False, default=str)


class Shown(str):
    """The text of a workbook's cell, which stands for a value of this `kind`."""

    kind: type

    @classmethod
    def of(cls, text: str, kind: type) -> Shown:
        made = cls(text)
        made.kind = kind
        return made
