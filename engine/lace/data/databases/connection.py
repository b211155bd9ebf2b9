"""What every database offers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol

from lace.data.grid import Header
from lace.errors import DataError

if TYPE_CHECKING:
    from lace.data.collecting import Collector

ROWS_AT_ONCE = 1 << 10


class Connection(Protocol):
    """`error` is the base of what its driver raises."""

    error: type[Exception]

    def tables(self) -> list[str]:
        """And views."""

    def header(self, table: str) -> Header: ...

    def collect(self, table: str, collector: Collector) -> None: ...

    def close(self) -> None: ...


def quoted_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def driver(module: str, extra: str, what: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise DataError(f"{what} needs a driver. Install Lace with its extra: lace-er[{extra}].") from None


def declared(titles: Sequence[str], key: Sequence[str], references: Iterable[tuple[str, str]]) -> Header:
    """A key of several columns is none. Each reference is a column, and the table whose key it holds."""
    links = sorted({(titles.index(column), table) for column, table in references if column in titles})
    return Header(tuple(titles), 1, titles.index(key[0]) if len(key) == 1 else None, tuple(links))


def collect_rows(rows: Iterable[Sequence[Any]], collector: Collector) -> None:
    for line, row in enumerate(rows, 1):
        collector.add_row(line, row, sum(len(cell) for cell in row if isinstance(cell, str | bytes)))
