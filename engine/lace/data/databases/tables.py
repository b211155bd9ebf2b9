"""The tables of a database, whichever it is."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from lace.data.databases.connection import Connection
from lace.data.databases.duck import Duck
from lace.data.databases.postgres import Postgres
from lace.data.databases.sqlite import Sqlite
from lace.data.grid import Grid, Header, fault
from lace.data.streams import Stream


def engine_of(path: Path) -> type[Sqlite] | type[Duck] | None:
    try:
        with path.open("rb") as file:
            start = file.read(16)
    except OSError:
        return None
    return Sqlite if start == b"SQLite format 3\0" else Duck if start[8:12] == b"DUCK" else None


@contextmanager
def _connected(stream: Stream) -> Iterator[Connection]:
    url, opener = stream.options.url, engine_of(stream.file)
    if url is None and opener is None:
        stream.file.stat()
        raise stream.fault(None, "this is neither a SQLite nor a DuckDB file")
    connection: Connection = Postgres(stream, url or "") if url or opener is None else opener(stream)
    with closing(connection):
        try:
            yield connection
        except connection.error as error:
            which = f"its table {stream.options.sheet}" if stream.options.sheet else "it"
            raise fault(url or stream.path, None, f"{which} cannot be read ({str(error).splitlines()[0]})") from None


def table_names(stream: Stream) -> list[str]:
    with _connected(stream) as connection:
        return connection.tables()


def read_header(stream: Stream) -> Header:
    with _connected(stream) as connection:
        return connection.header(stream.options.sheet or "")


def read(stream: Stream) -> Grid:
    from lace.data.collecting import Collector

    collector = Collector(stream, has_nulls=True)
    with _connected(stream) as connection:
        header = connection.header(stream.options.sheet or "")
        connection.collect(stream.options.sheet or "", collector)
    return collector.grid(header)
