"""What is known of the tables without reading their rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

from lace.spec.names import identifier

GIVEN = "given"
MEASURES = {
    "aspen": "Jaro-Winkler without case and punctuation; word cosine for long texts. The default.",
    "auto": "Levenshtein for numbers, Jaro-Winkler under 25 characters, TF-IDF cosine from there.",
    "jaro_winkler": "For names and other short texts. A common start counts extra.",
    "levenshtein": "One minus the edit distance over the longer length.",
    "jaccard": "The share of words that two texts have in common.",
    "trigram": "The share of three-letter pieces that two texts have in common.",
    "tfidf": "The cosine of word weights, in which rare words count most.",
    "tfidf_trigram": "The cosine of three-letter pieces, in which rare ones count most. Also for text without spaces.",
    "damerau": "Like levenshtein, but swapping two neighbouring characters is one edit.",
    "containment": "The share of the shorter text's words that the longer one has.",
    "token_sort": "The likeness of two texts once their words are sorted.",
    "numeric": "The smaller number over the larger.",
    "date": "100 on the same day, falling to 0 at 365 days apart.",
    "metres": 'The distance in whole metres between two places written "lat,lon". Lower is nearer.',
    GIVEN: "Scores from a table or facts named like the predicate.",
}


class ColumnRef(NamedTuple):
    table: str
    position: int


@dataclass(frozen=True)
class TableSchema:
    """The first `arity` columns are those of the file; row numbers and derived columns follow.

    `names` are as a spec writes them and `titles` as the file does.
    """

    name: str
    names: tuple[str, ...]
    titles: tuple[str, ...]
    arity: int
    key: int | None = None
    path: Path | None = None
    header_line: int = 1
    has_header: bool = True
    is_made: bool = False
    """Whether `%!nearest` or `%!labels` defines the table. Only a run has its rows."""

    @cached_property
    def _positions(self) -> dict[str, int]:
        # `Prénom` is `prenom`, and also `pr_nom`, where each other character became `_`.
        literal = {re.sub("[^a-z0-9]+", "_", title.lower()).strip("_"): at for at, title in enumerate(self.titles)}
        return literal | {name: position for position, name in enumerate(self.names)}

    def find(self, written: str) -> int | None:
        position = self._positions.get(identifier(written)) if identifier(written) else None
        if position is None and written in self.titles:
            return self.titles.index(written)
        return position


@dataclass(frozen=True)
class Schema:
    """`tables` holds those that the spec uses and that could be read; `available` names them all."""

    tables: dict[str, TableSchema] = field(default_factory=dict)
    available: frozenset[str] = frozenset()
    complete: bool = False
    """Whether a table that is not available is surely a mistake, and not data still to be given."""
    skipped: dict[str, Path] = field(default_factory=dict)
    """What lies among the data and is no table, by the name that it would have."""
    references: dict[ColumnRef, str] = field(default_factory=dict)
    """Columns that Lace makes itself, with the table whose key each holds. They count as a `%!ref`."""
    unions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Names that stand for several tables of the same columns. An atom with one reads each table in turn."""
    _unread: list[tuple[str, str]] = field(default_factory=list)

    def unread_column(self, table: str, written: str) -> int:
        """A stand-in position, below zero, for a named column of a table whose header is unknown."""
        if (table, identifier(written)) not in self._unread:
            self._unread.append((table, identifier(written)))
        return -1 - self._unread.index((table, identifier(written)))

    def name(self, column: ColumnRef) -> str:
        if column.position < 0:
            return self._unread[-1 - column.position][1]
        table = self.tables.get(column.table)
        return table.names[column.position] if table else f"column_{column.position + 1}"

    def label(self, column: ColumnRef) -> str:
        return f"{column.table}.{self.name(column)}"


def column_names(titles: Sequence[str]) -> tuple[str, ...]:
    """Distinct names that a spec can write, for headers that may be blank, repeated or numbers."""
    plain = [identifier(title) for title in titles]
    names: dict[str, None] = {}
    for position, name in enumerate(plain):
        base = name if name[:1].isalpha() and name != "not" else f"column_{name or position + 1}"
        name, copy = base, 1
        while name in names or (copy > 1 and name in plain):
            copy += 1
            name = f"{base}_{copy}"
        names[name] = None
    return tuple(names)


@lru_cache(maxsize=4096)
def table_name(title: str) -> str:
    name = identifier(title)
    return name if name[:1].isalpha() and name != "not" else f"table_{name}".rstrip("_")
