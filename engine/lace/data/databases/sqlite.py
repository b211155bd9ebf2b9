"""SQLite files."""

from __future__ import annotations

import sqlite3
from typing import TYPE_CHECKING

from lace.data.databases.connection import collect_rows, declared, quoted_name
from lace.data.grid import Header
from lace.data.streams import Stream
from lace.errors import LimitError
from lace.spec import limits

if TYPE_CHECKING:
    from lace.data.collecting import Collector

_STEPS = 1 << 18


class Sqlite:
    error: type[Exception] = sqlite3.Error

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.stopped: LimitError | None = None
        self.database = sqlite3.connect(f"{stream.file.absolute().as_uri()}?mode=ro", uri=True)
        self.database.text_factory = lambda data: data.decode("utf-8", "backslashreplace")
        self.database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 64 * limits.CELL_CHARACTERS)
        self.database.set_progress_handler(self._is_over, _STEPS)

    def _is_over(self) -> bool:
        """A view may work for ever without giving a row."""
        try:
            self.stream.reserve()
        except LimitError as error:
            self.stopped = error
        return self.stopped is not None

    def tables(self) -> list[str]:
        query = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name"
        return [name for (name,) in self.database.execute(query) if not name.startswith("sqlite_")]

    def _key(self, table: str) -> list[str]:
        return [name for (name,) in self.database.execute("SELECT name FROM pragma_table_info(?) WHERE pk", [table])]

    def header(self, table: str) -> Header:
        titles = [own[0] for own in self.database.execute(f"SELECT * FROM {quoted_name(table)} LIMIT 0").description]
        query = 'SELECT "from", "table", "to" FROM pragma_foreign_key_list(?) GROUP BY id HAVING count(*) = 1'
        links = self.database.execute(query, [table]).fetchall()
        return declared(titles, self._key(table), ((own, target, self._other(target, to)) for own, target, to in links))

    def _other(self, table: str, column: str | None) -> str | None:
        """The title of a column that is not the key. A foreign key may spell it in any case."""
        query = "SELECT name FROM pragma_table_info(?) WHERE name = ? COLLATE NOCASE"
        titles = [name for (name,) in self.database.execute(query, [table, column])]
        return titles[0] if titles and titles != self._key(table) else None

    def collect(self, table: str, collector: Collector) -> None:
        try:
            collect_rows(self.database.execute(f"SELECT * FROM {quoted_name(table)}"), collector)
        except sqlite3.OperationalError as error:
            raise self.stopped or error from None

    def close(self) -> None:
        self.database.close()
