"""DuckDB files."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, Any

from lace.base.budget import default_memory_limit
from lace.data.databases.connection import declared, driver, quoted_name
from lace.data.grid import Header
from lace.data.streams import Stream

if TYPE_CHECKING:
    from lace.data.collecting import Collector

_OURS = "database_name = current_database() AND schema_name = 'main'"
_ROWS = 1 << 14


class Duck:
    def __init__(self, stream: Stream) -> None:
        duckdb = driver("duckdb", "duckdb", f"{stream.path}: a DuckDB file")
        self.stream = stream
        self.error: type[Exception] = duckdb.Error
        # A view could otherwise read other files, or the network.
        settings = dict.fromkeys(["enable_external_access", "autoinstall_known_extensions"], "false")
        settings["memory_limit"] = f"{max((stream.budget.memory or default_memory_limit()) // 4, 1 << 25)}B"
        try:
            self.database = duckdb.connect(str(stream.file.absolute()), read_only=True, config=settings)
        except duckdb.Error as error:
            raise stream.fault(None, f"it cannot be opened ({str(error).splitlines()[0]})") from None

    def _rows(self, query: str, *values: str) -> list[Any]:
        return list(self.database.execute(query, values).fetchall())

    def tables(self) -> list[str]:
        tables = f"SELECT table_name FROM duckdb_tables() WHERE {_OURS}"
        views = f"SELECT view_name FROM duckdb_views() WHERE {_OURS} AND NOT internal"
        return sorted(name for (name,) in self._rows(f"{tables} UNION {views}"))

    def _declared(self, table: str, kind: str, columns: str) -> list[Any]:
        where = f"{_OURS} AND lower(table_name) = lower(?) AND constraint_type = ?"
        return self._rows(
            f"SELECT constraint_column_names{columns} FROM duckdb_constraints() WHERE {where}", table, kind
        )

    def _key(self, table: str) -> list[str]:
        return [name for (names,) in self._declared(table, "PRIMARY KEY", "") for name in names]

    def _titles(self, table: str) -> list[str]:
        return [own[0] for own in self.database.execute(f"SELECT * FROM {quoted_name(table)} LIMIT 0").description]

    def _other(self, table: str, column: str) -> str | None:
        """The title of a column that is not the key. A foreign key may spell it in any case."""
        titles = [title for title in self._titles(table) if title.lower() == column.lower()]
        return titles[0] if titles and titles != self._key(table) else None

    def header(self, table: str) -> Header:
        links = self._declared(table, "FOREIGN KEY", ", referenced_table, referenced_column_names")
        foreign = ((own[0], target, self._other(target, to[0])) for own, target, to in links if len(own) == 1)
        return declared(self._titles(table), self._key(table), foreign)

    def collect(self, table: str, collector: Collector) -> None:
        import pyarrow as pa

        alarm = threading.Timer(self.stream.budget.remaining or threading.TIMEOUT_MAX, self.database.interrupt)
        alarm.start()
        try:
            for batch in pa.RecordBatchReader.from_stream(self.database.sql(f"SELECT * FROM {quoted_name(table)}")):
                for start in range(0, len(batch), _ROWS):
                    collector.add_arrays(enumerate((own := batch.slice(start, _ROWS)).columns), len(own))
        except (self.error, OSError):
            self.stream.reserve()
            raise
        finally:
            alarm.cancel()

    def close(self) -> None:
        self.database.close()
