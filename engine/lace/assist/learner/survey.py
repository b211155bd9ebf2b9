"""What a folder of tables looks like: keys, references, and which tables list the same things."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np

from lace.assist.learner.columns import LONG_TEXT, Column, describe
from lace.base.arrays import Ints, among, unique
from lace.base.budget import Budget
from lace.base.executor import LocalExecutor
from lace.base.unionfind import UnionFind
from lace.data.catalog import Catalog, Inputs
from lace.data.labels import REQUIRED
from lace.data.pool import EMPTY
from lace.data.table import Store, Table
from lace.data.values import Values
from lace.errors import DataError, UsageError
from lace.results.tables import CHANGE_TITLES, CLUSTER_TITLES, MERGE_TITLES
from lace.similarity.nearest import nearest
from lace.similarity.scorer import Runtime
from lace.spec.directives import RefDirective, TableDirective, TruthColumn, TruthFile
from lace.spec.helpers import BUILT_IN
from lace.spec.kinds import key_by_name
from lace.spec.loader import Spec, load
from lace.spec.names import identifier
from lace.spec.schema import ColumnRef, Schema, table_name
from lace.spec.source import Source

_KEY_NAME = re.compile(r"(^|_)(id|key|uid|uuid|guid|pk|no|nr|number|code)$")
_ANSWER_NAME = re.compile(r"(^|_)(cluster|truth)(_|$)")
_ALIKE_COLUMNS = 0.6
"""Related tables are sources of one kind only if this share of their columns have one name."""
_ALIKE_ROWS, _ALIKE_SCORE = 0.03, 55
"""Tables that stand alone also are, if this share of the smaller one's rows score so with a row of the other."""
_ROWS_TRIED = 400


@dataclass(eq=False)
class Surveyed:
    """`key` is None for a table without ids. `references` gives the table that a column points to."""

    table: Table
    ignored: set[int]
    key: int | None = None
    references: dict[int, Surveyed] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.table.schema.name

    @property
    def names(self) -> tuple[str, ...]:
        return self.table.schema.names

    @property
    def key_name(self) -> str:
        return "row" if self.key is None else self.names[self.key]

    @property
    def foreign(self) -> dict[int, str]:
        """The references that a database declares, each with its table."""
        return dict(self.table.grid.header.references)

    @property
    def content(self) -> Hashable:
        """Equal for two surveys of one store that see the same in this table."""
        source, links = self.table.source, tuple((at, own.name) for at, own in self.references.items())
        cells = source.origin, source.facts, source.nulls, source.column_nulls, self.names[: source.schema.arity]
        derived_key = source.derived if self.key is not None and self.key >= source.schema.arity else ()
        return self.name, cells, self.key_name, derived_key, links, frozenset(self.ignored)

    @cached_property
    def columns(self) -> list[Column]:
        """Those of the file."""
        return [describe(self.table, position) for position in range(self.table.schema.arity)]

    def values(self, position: int) -> Ints:
        codes = self.table.column(position)
        return unique(codes[codes != EMPTY])

    @property
    def attributes(self) -> list[int]:
        """The columns that could tell whether two rows are one thing."""
        return [
            at
            for at, column in enumerate(self.columns)
            if at != self.key and at not in self.ignored and column.distinct
        ]

    @property
    def is_entity(self) -> bool:
        """A table with no key that points to another only adds details to that one."""
        return self.key is not None or (not self.references and bool(self.attributes))


@dataclass(frozen=True)
class Survey:
    """`skipped` says why each unreadable table is missing."""

    spec: Spec
    inputs: Inputs
    store: Store
    tables: list[Surveyed]
    skipped: list[str]

    def _with(self, surveyed: Surveyed, column: str) -> tuple[Table, int]:
        """A column is given by its name, or by an expression as `%!column` takes it."""
        if column in surveyed.names:
            return surveyed.table, surveyed.names.index(column)
        source = self.spec.source
        text = f"{source.text}\n%!column {surveyed.name}.learner__ = {column}\n"
        catalog = Catalog(load(Source(text, source.path), folder=self.spec.folder), self.inputs)
        table = self.store.table(catalog.sources[surveyed.name])
        return table, len(table.schema.names) - 1

    def cells(self, surveyed: Surveyed, column: str) -> Ints:
        table, position = self._with(surveyed, column)
        return table.column(position)

    def values(self, surveyed: Surveyed, column: str) -> Values:
        table, position = self._with(surveyed, column)
        return table.values(position)

    def named(self, name: str) -> Surveyed:
        for surveyed in self.tables:
            if surveyed.name == table_name(name):
                return surveyed
        raise UsageError(f"There is no table {name}. Tables: {', '.join(own.name for own in self.tables)}.")

    @cached_property
    def kinds(self) -> list[list[Surveyed]]:
        """The tables that have entities, with the sources of one kind together."""
        targets = {target for surveyed in self.tables for target in surveyed.references.values()}
        entities = [
            own for own in self.tables if own.is_entity and len(own.table) and (own.attributes or own in targets)
        ]
        alone = [own for own in entities if not own.references and own not in targets]

        def are_alike(one: Surveyed, other: Surveyed) -> bool:
            if one in alone and other in alone:
                return _share_names(one, other) or _share_rows(one, other)
            related = other in one.references.values() or one in other.references.values()
            return not related and not {one, other} & targets and _share_names(one, other)

        return UnionFind(pair for pair in combinations(entities, 2) if are_alike(*pair)).groups(entities)


def survey(
    spec: Spec, inputs: Inputs, store: Store, ignore: Collection[str] = (), stored: Collection[str] = ()
) -> Survey:
    """What the spec or a database says of keys and references stands. The rest is judged from the values.

    The `stored` columns are ignored too, but may have left the data since they were named.
    """
    skipped: list[str] = []
    catalog = Catalog(spec, inputs)
    tables = _read(catalog, store, skipped)
    found = Survey(spec, inputs, store, tables, skipped)
    truth = (f"{own.table.value}.{own.column.value}" for own in spec.all(TruthColumn))
    for text in sorted(_ignore(tables, [*ignore, *truth, *stored]) - {*stored}):
        raise UsageError(f"No table has a column {text} to ignore.")
    read = {key.table: key.position for key in catalog.program().layout.keys}
    for surveyed in tables:
        stated = surveyed.table.schema.key if surveyed.table.schema.key is not None else read.get(surveyed.name)
        stated = surveyed.table.grid.header.key if stated is None else stated
        if surveyed.table.schema.key is None and surveyed.name not in read and stated in surveyed.foreign:
            continue  # Its rows add details to those of another table.
        is_row = stated is not None and surveyed.names[stated] == "row" and stated >= surveyed.table.schema.arity
        surveyed.key = _key(surveyed) if stated is None else None if is_row else stated
    _drop_borrowed_keys(
        [own for own in tables if own.table.schema.key is None and own.table.grid.header.key is None], tables
    )
    declared = {(table_name(own.table.value), identifier(own.column.value)): own for own in spec.all(RefDirective)}
    for surveyed in tables:
        for position in surveyed.attributes:
            ref = declared.get((surveyed.name, surveyed.names[position]))
            foreign = surveyed.foreign.get(position)
            target = next((own for own in tables if own.name == foreign and own.key is not None), None)
            target = found.named(ref.target.value) if ref else target or _target(surveyed, position, tables)
            surveyed.references |= {position: target} if target else {}
    return found


def _read(catalog: Catalog, store: Store, skipped: list[str]) -> list[Surveyed]:
    spec = catalog.spec
    for found in catalog.diagnostics:
        if found.severity == "error":
            raise DataError(found.message)
    renamed = {table_name(own.table.value): own.file for own in spec.all(TableDirective) if own.file}
    claimed = {source.schema.path for name, source in catalog.sources.items() if name in renamed}
    claimed |= {spec.path_of(truth.path) for truth in spec.all(TruthFile) if truth.path} | {catalog.inputs.truth}
    files = {name: [own.path for own in catalog.files() if own.name == name] for name in catalog.table_names()}
    tables = []
    for name, paths in files.items():
        if name in (*BUILT_IN, "sim"):
            continue
        if name not in catalog.sources and ((paths and claimed.issuperset(paths)) or _ANSWER_NAME.search(name)):
            continue
        try:
            source = catalog.sources.get(name) or catalog.source(name, spec.source.span(0, 0))
            titles = source.schema.titles if source else ()
            if source and titles not in (MERGE_TITLES, CLUSTER_TITLES, CHANGE_TITLES) and not {*REQUIRED} <= {*titles}:
                tables.append(Surveyed(store.table(source), set()))
        except DataError as error:
            skipped.append(str(error))
    return tables


def _ignore(tables: list[Surveyed], ignore: Collection[str]) -> set[str]:
    """Gives those that name no column."""
    unused = set(ignore)
    for surveyed in tables:
        for position, name in enumerate(surveyed.names):
            asked = {text for text in ignore if identifier(text) in (name, f"{surveyed.name}_{name}")}
            unused -= asked
            if asked or _ANSWER_NAME.search(name):
                surveyed.ignored.add(position)
    return unused


def _key(surveyed: Surveyed) -> int | None:
    """A full and unique column that is named like an id, or that comes first and reads like one."""
    options = []
    for position, column in enumerate(surveyed.columns):
        is_free = position not in surveyed.ignored and position not in surveyed.foreign
        if column.distinct == len(surveyed.table) and is_free and column.sort != "list":
            name, sample = column.name, column.sample
            own = name == "id" or name.removesuffix("_id") in (surveyed.name, surveyed.name.removesuffix("s"))
            coded = all(re.fullmatch(r"[^\s@]*\d[^\s@]*", text) for text in sample) and column.sort != "decimal"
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


def _drop_borrowed_keys(undeclared: list[Surveyed], tables: list[Surveyed]) -> None:
    """Two tables with one set of ids but different columns describe the same rows; the wider one owns them."""
    for narrow, wide in combinations(sorted(tables, key=lambda surveyed: len(surveyed.columns)), 2):
        if narrow in undeclared and narrow.key is not None and wide.key is not None and not _share_names(narrow, wide):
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
    if any(text.isdigit() for text in surveyed.columns[position].sample):
        return None
    holders = [other for other in tables if other.key is not None and _share_in(surveyed, position, other) > 0.95]
    return holders[0] if len(holders) == 1 else None


def _share_names(one: Surveyed, other: Surveyed) -> bool:
    ours, theirs = ({own.names[at] for at in own.attributes} for own in (one, other))
    return len(ours & theirs) > _ALIKE_COLUMNS * max(len(ours), len(theirs))


def _telling_texts(surveyed: Surveyed) -> list[str]:
    """Each row's varied cells as one text, in an order that is not that of the rows."""
    columns = [(at, surveyed.columns[at]) for at in surveyed.attributes]
    varied = [(at, own) for at, own in columns if own.sort == "text" and 4 * own.distinct > own.filled]
    chosen = [at for at, own in varied if own.length <= LONG_TEXT] or [at for at, _ in varied]
    cells = (surveyed.table.pool.decode(surveyed.table.column(at)) for at in chosen)
    return sorted({" ".join(filter(None, row)) for row in zip(*cells, strict=True)} - {""})


def _share_rows(one: Surveyed, other: Surveyed) -> bool:
    fewer, more = sorted(map(_telling_texts, (one, other)), key=len)
    tried = fewer[:: len(fewer) // _ROWS_TRIED + 1]
    asking = np.arange(len(tried) + len(more)) < len(tried)
    found = nearest([*tried, *more], 1, Runtime(Budget(), LocalExecutor()), queries=asking, targets=~asking)
    return int((found.score >= _ALIKE_SCORE).sum()) > _ALIKE_ROWS * len(tried)
