"""PostgreSQL servers. libpq takes the password from PGPASSWORD or a password file, and Lace never sees it."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl, unquote

from lace.data.databases.connection import ROWS_AT_ONCE, collect_rows, declared, driver, quoted_name
from lace.data.grid import Header, fault
from lace.data.streams import Stream
from lace.spec.diagnostics import listed
from lace.spec.names import without_passwords

if TYPE_CHECKING:
    from lace.data.collecting import Collector

_URL = re.compile(
    r"postgres(?:ql)?://(?:([^:@/?]*)@)?(\[[0-9a-fA-F:]+\]|[^:@/?,]*)(?::(\d+))?(?:/([^?@]*))?(?:\?([^@]*))?"
)
_OPTIONS = ("schema", "sslmode", "connect_timeout")
_PATIENCE = 10
_ONE_COLUMN = """
    SELECT a.attname, c.contype, t.relname, o.attname FROM pg_constraint c
    JOIN pg_attribute a ON a.attrelid = c.conrelid AND a.attnum = c.conkey[1]
    LEFT JOIN pg_class t ON t.oid = c.confrelid AND pg_table_is_visible(t.oid)
    LEFT JOIN pg_constraint k ON k.conrelid = t.oid AND k.contype = 'p' AND k.conkey = c.confkey
    LEFT JOIN pg_attribute o ON o.attrelid = t.oid AND o.attnum = c.confkey[1] AND k.oid IS NULL
    WHERE c.conrelid = %s::regclass AND cardinality(c.conkey) = 1 AND (c.contype = 'p' OR t.oid IS NOT NULL)
"""


@dataclass
class Access:
    """`allowed` are the only URLs to connect to, where an editor says so. Tables count as changed when `epoch` does."""

    allowed: Collection[str] | None = None
    epoch: int = 0


ACCESS = Access()


def is_url(text: object) -> bool:
    return isinstance(text, str) and bool(re.match(r"postgres(ql)?(\+\w+)?://", text))


def place_of(given: str | os.PathLike[str]) -> Path | str:
    """A URL stays a text."""
    return str(given) if is_url(given) else Path(given)


def settings_of(url: str) -> dict[str, str]:
    """Few options are let through, since libpq has some that run SQL or read files."""
    found = _URL.fullmatch(url)
    options = dict(parse_qsl(found[5] or "")) if found else {}
    if without_passwords(url) != url:
        raise fault(without_passwords(url), None, "take the password out of the URL, and put it in PGPASSWORD")
    if found is None or not options.keys() <= {*_OPTIONS}:
        raise fault(url, None, f"write postgresql://USER@HOST:PORT/DATABASE, with no option but {listed(_OPTIONS)}")
    parts = zip(("user", "host", "port", "dbname"), found.groups(), strict=False)
    return {name: unquote(value).strip("[]") for name, value in parts if value} | options


def stand_in(url: str) -> Path:
    """What a row's place is given as."""
    return Path(re.sub(r"\W", "_", settings_of(url).get("dbname", "database")) + ".postgresql")


class Postgres:
    def __init__(self, stream: Stream, url: str) -> None:
        settings = {"connect_timeout": str(_PATIENCE)} | settings_of(url)
        if ACCESS.allowed is not None and url not in ACCESS.allowed:
            raise fault(url, None, "Lace has not been allowed to connect to it. Run the spec, and you will be asked")
        psycopg = driver("psycopg", "postgres", f"{url}: PostgreSQL")
        self.stream = stream
        self.error: type[Exception] = psycopg.Error
        schema = settings.pop("schema", None)
        try:
            self.database = psycopg.connect(**settings, application_name="lace")
        except psycopg.Error as error:
            advice = ". Put the password in PGPASSWORD" if "password" in str(error) else ""
            raise fault(url, None, f"{str(error).splitlines()[0].rstrip('.')}{advice}") from None
        self.database.read_only = True
        milliseconds = round(1000 * (stream.budget.remaining or 0))
        self._rows("SELECT set_config('statement_timeout', %s, true)", str(milliseconds))
        if schema is not None:
            self._rows("SELECT set_config('search_path', %s, true)", quoted_name(schema))

    def _rows(self, query: str, *values: str) -> list[Any]:
        return list(self.database.execute(query, values or None).fetchall())

    def tables(self) -> list[str]:
        query = """
            SELECT relname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
            WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT relispartition AND nspname = ANY(current_schemas(false))
            AND pg_table_is_visible(c.oid) AND has_table_privilege(c.oid, 'SELECT') ORDER BY 1
        """
        return [name for (name,) in self._rows(query)]

    def header(self, table: str) -> Header:
        titles = [own.name for own in self.database.execute(f"SELECT * FROM {quoted_name(table)} LIMIT 0").description]
        found = self._rows(_ONE_COLUMN, quoted_name(table))
        foreign = ((column, target, to) for column, kind, target, to in found if kind == "f")
        return declared(titles, [column for column, kind, *_ in found if kind == "p"], foreign)

    def collect(self, table: str, collector: Collector) -> None:
        try:
            with self.database.cursor("lace") as cursor:
                cursor.itersize = ROWS_AT_ONCE
                collect_rows(cursor.execute(f"SELECT * FROM {quoted_name(table)}"), collector)
        except self.error:
            self.stream.reserve()
            raise

    def close(self) -> None:
        self.database.close()
