"""What a folder of tables looks like: keys, references, and which tables list the same things."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from pathlib import Path

import numpy as np

from lace.base.arrays import Ints, among, unique
from lace.data.catalog import Catalog, Inputs
from lace.data.checks.values import null_spellings
from lace.data.pool import EMPTY
from lace.data.profile import ColumnProfile, profile_column
from lace.data.table import Store, Table
from lace.errors import DataError, UsageError
from lace.results.tables import CLUSTER_TITLES, MERGE_TITLES
from lace.spec.kinds import key_by_name
from lace.spec.loader import load
from lace.spec.names import identifier
from lace.spec.schema import ColumnRef, Schema
from lace.spec.source import Source

_KEY_NAME = re.compile(r"(^|_)(id|key|uid|uuid|guid|pk|no|nr|number|code)$")
_ANSWER_NAME = re.compile(r"(^|_)(cluster|truth)(_|$)")


@dataclass(eq=False)
class Surveyed:
    """`key` is None for a table without ids. `references` gives the table that a column points to."""

    table: Table
    nulls: list[str]
    ignored: set[int]
    key: int | None = None
    references: dict[int, Surveyed] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.table.schema.name

    @property
    def names(self) -> tuple[str, ...]:
        return self.table.schema.names

    @cached_property
    def profiles(self) -> list[ColumnProfile]:
        return [profile_column(self.table, position) for position in range(len(self.names))]

    def values(self, position: int) -> Ints:
        codes = self.table.column(position)
        return unique(codes[codes != EMPTY])

    @property
    def attributes(self) -> list[int]:
        """The columns that could tell whether two rows are one thing."""
        return [
            at
            for at, profile in enumerate(self.profiles)
            if at != self.key and at not in self.ignored and profile.distinct
        ]

    @property
    def is_entity(self) -> bool:
        """A table with no key that points to another only adds details to that one."""
        return (self.key is not None or not self.references) and bool(self.attributes)


@dataclass(frozen=True)
class Survey:
    """`skipped` says why each unreadable table is missing."""

    store: Store
    tables: list[Surveyed]
    skipped: list[str]


def survey(folder: Path, ignore: Collection[str] = ()) -> Survey:
    store, skipped = Store(), list[str]()
    tables = _read(folder, store, skipped)
    if not tables:
        raise DataError(
            skipped[0] if skipped else f"{folder}: no table files are there (CSV, TSV, Parquet, Excel or JSON Lines)."
        )
    _ignore(tables, ignore)
    for surveyed in tables:
        surveyed.key = _key(surveyed)
    _drop_borrowed_keys(tables)
    for surveyed in tables:
        for position in surveyed.attributes:
            target = _target(surveyed, position, tables)
            surveyed.references |= {position: target} if target else {}
    return Survey(store, tables, skipped)


def _read(folder: Path, store: Store, skipped: list[str]) -> list[Surveyed]:
    spec = load(Source(""))
    catalog = Catalog(spec, Inputs(folder))
    for found in catalog.diagnostics:
        raise DataError(found.message)
    tables = []
    for name in catalog.table_names():
        try:
            source = catalog.source(name, spec.source.span(0, 0))
            if source is None or source.schema.titles in (MERGE_TITLES, CLUSTER_TITLES) or _ANSWER_NAME.search(name):
                continue
            table = store.table(source)
            nulls = sorted({text for at in range(source.schema.arity) for text, _ in null_spellings(table, at)})
            tables.append(Surveyed(store.table(source.with_nulls(nulls)), nulls, set()))
        except DataError as error:
            skipped.append(str(error))
    return tables


def _ignore(tables: list[Surveyed], ignore: Collection[str]) -> None:
    unused = set(ignore)
    for surveyed in tables:
        for position, name in enumerate(surveyed.names):
            asked = {text for text in ignore if identifier(text) in (name, f"{surveyed.name}_{name}")}
            unused -= asked
            if asked or _ANSWER_NAME.search(name):
                surveyed.ignored.add(position)
    for text in sorted(unused):
        raise UsageError(f"No table has a column {text} to ignore.")


def _key(surveyed: Surveyed) -> int | None:
    """A full and unique column that is named like an id, or that comes first and reads like one."""
    options = []
    for position, (name, profile) in enumerate(zip(surveyed.names, surveyed.profiles, strict=True)):
        if profile.distinct == profile.rows and position not in surveyed.ignored:
            sample = surveyed.table.pool.decode(surveyed.table.column(position)[:200])
            own = name == "id" or name.removesuffix("_id") in (surveyed.name, surveyed.name.removesuffix("s"))
            coded = all(re.fullmatch(r"[^\s@]*\d[^\s@]*", text) for text in sample)
            if (
                (own and (coded or name.endswith("id")))
                or (position == 0 and coded)
                or (name.endswith("id") and _KEY_NAME.search(name))
            ):
                options.append((not own, position))
    return min(options)[1] if options else None


def _share_in(surveyed: Surveyed, position: int, target: Surveyed) -> float:
    values = surveyed.values(position)
    return float(among(values, target.values(target.key or 0)).mean()) if len(values) else 0


def _drop_borrowed_keys(tables: list[Surveyed]) -> None:
    """Two tables with one set of ids but different columns describe the same rows; the wider one owns them."""
    for narrow, wide in combinations(sorted(tables, key=lambda surveyed: len(surveyed.names)), 2):
        if narrow.key is not None and wide.key is not None and not are_alike(narrow, wide):
            named = _named_key(narrow, narrow.key, [wide])
            if named is not None and _share_in(narrow, narrow.key, wide) > 0.9:
                narrow.key = None


def _named_key(surveyed: Surveyed, position: int, tables: list[Surveyed]) -> Surveyed | None:
    schema = Schema({other.name: other.table.schema for other in [surveyed, *tables]})
    keys = {ColumnRef(other.name, other.key): other for other in tables if other.key is not None}
    key = key_by_name(schema, ColumnRef(surveyed.name, position), list(keys))
    return keys[key] if key else None


def _target(surveyed: Surveyed, position: int, tables: list[Surveyed]) -> Surveyed | None:
    named = _named_key(surveyed, position, tables)
    if named is not None:
        return named if _share_in(surveyed, position, named) >= 0.5 else None
    # Values alone count only when they are more than numbers, since any two numberings overlap.
    sample = surveyed.table.pool.decode(surveyed.values(position)[:50])
    if any(text.isdigit() for text in sample):
        return None
    holders = [other for other in tables if other.key is not None and _share_in(surveyed, position, other) > 0.95]
    return holders[0] if len(holders) == 1 else None


def paired_columns(one: Surveyed, other: Surveyed) -> list[tuple[int, int]]:
    """Columns of two tables that hold the same thing: those with one name, or else with many values in common."""
    pairs = [(at, other.names.index(one.names[at])) for at in one.attributes if one.names[at] in other.names]
    pairs = [(left, right) for left, right in pairs if right in other.attributes]
    for left in [at for at in one.attributes if at not in dict(pairs) and at not in one.references]:
        free = [at for at in other.attributes if at not in dict(pairs).values() and at not in other.references]
        values = one.values(left)
        words = not np.all([text.isdigit() and len(text) < 4 for text in one.table.pool.decode(values[:50])])
        common = {
            at: among(values, other.values(at)).sum() / min(len(values), other.profiles[at].distinct) for at in free
        }
        if words and common and max(common.values()) >= 0.3:
            pairs.append((left, max(common, key=lambda at: common[at])))
    return pairs


def are_alike(one: Surveyed, other: Surveyed) -> bool:
    """Whether two tables are sources of the same things."""
    if other in one.references.values() or one in other.references.values():
        return False
    pairs = paired_columns(one, other)
    return len(pairs) > 0.6 * max(len(one.attributes), len(other.attributes))
