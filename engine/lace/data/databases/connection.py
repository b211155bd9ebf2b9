"""What every database offers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol

from lace.data.grid import Header
from lace.errors import DataError
from lace.spec.schema import table_name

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


def declared(titles: Sequence[str], key: Sequence[str], foreign: Iterable[tuple[str, str, str | None]]) -> Header:
    """A key of several columns is none. A foreign key is its column, a table and a column, or None for the key."""
    found = {(titles.index(column), table_name(table), to) for column, table, to in foreign if column in titles}
    return Header(
        tuple(titles),
        1,
        titles.index(key[0]) if len(key) == 1 else None,
        tuple(sorted((at, table) for at, table, to in found if to is None)),
        links=tuple(sorted((at, table, to) for at, table, to in found if to is not None)),
    )


def collect_rows(rows: Iterable[Sequence[Any]], collector: Collector) -> None:
    for line, row in enumerate(rows, 1):
        collector.add_row(line, row, sum(len(cell) for cell in row if isinstance(cell, str | bytes)))
