"""What is known of files without their rows: their headers, and the tables inside them. Each is read once."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from lace.base.budget import Budget
from lace.data.files import TableFile, stamp
from lace.data.grid import Header

_QUICK_BYTES = 1 << 18
_MOST_KEPT = 2048
_KEPT: dict[tuple[str, TableFile, object], Any] = {}

Slow = dict[str, Any]
"""The outlines that take long to read, as JSON."""


class NotYet(Exception):
    """An outline is slow to read, and nobody has told it."""


def _is_slow(file: TableFile) -> bool:
    """JSON and workbooks have to be read through, and a database may be far away."""
    if file.format not in ("json", "workbook"):
        return file.format == "database"
    size = (stamp(file.path) or (0, 0, 0))[2]
    return size > (_QUICK_BYTES if file.has_lines else _QUICK_BYTES // 8)


class Outlines:
    """With `told`, slow ones are never read, but only looked up there. Otherwise `slow` gets those that were read."""

    def __init__(self, budget: Budget | None = None, told: Mapping[str, Any] | None = None) -> None:
        self.budget = budget
        self.told = told
        self.slow: Slow = {}

    def header(self, file: TableFile, table: str | None = None) -> Header:
        titles, line, key, references, optional, links = self._outline(
            "header", file, lambda: list(vars(file.header(self.budget, table)).values())
        )
        return Header(tuple(titles), line, key, tuple(map(tuple, references)), optional, tuple(map(tuple, links)))

    def parts(self, file: TableFile) -> list[str]:
        return list(self._outline("parts", file, lambda: file.parts(self.budget)))

    def _outline(self, what: str, file: TableFile, read: Callable[[], Any]) -> Any:
        name = f"{what} {file!r} {stamp(file.path)}" if _is_slow(file) else None
        if name is not None and self.told is not None:
            if name not in self.told:
                raise NotYet
            return self.told[name]
        key = what, file, file.stamp
        if key not in _KEPT:
            for old in list(_KEPT)[: 1 - _MOST_KEPT]:
                del _KEPT[old]
            _KEPT[key] = read()
        self.slow |= {name: _KEPT[key]} if name else {}
        return _KEPT[key]
