"""The tables that a `%!nearest` defines, as far as the headers decide them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from lace.data.sources import TableSource
from lace.spec.diagnostics import Diagnostic
from lace.spec.directives import NearestDirective, TableColumns
from lace.spec.schema import ColumnRef, TableSchema, table_name

COLUMNS = ("left", "right", "score", "rank")


@dataclass(frozen=True)
class Side:
    """The rows of a table, with the columns that make their text. They look for neighbours, can be one, or both."""

    source: TableSource
    columns: tuple[int, ...]
    is_query: bool
    is_target: bool

    @property
    def table(self) -> str:
        return self.source.schema.name


@dataclass(frozen=True)
class Member:
    """The neighbours that rows of `left` have in `right`. `source` has its columns, and no rows."""

    source: TableSource
    left: str
    right: str


@dataclass(frozen=True)
class NearestPlan:
    """`sides` are in the order of their tables' names, which decides ties."""

    name: str
    sides: tuple[Side, ...]
    k: int
    across: bool
    members: dict[str, Member] = field(compare=False)

    @property
    def references(self) -> Iterator[tuple[ColumnRef, str]]:
        for name, member in self.members.items():
            yield ColumnRef(name, 0), member.left
            yield ColumnRef(name, 1), member.right


def plan_nearest(
    directive: NearestDirective, sources: Mapping[str, TableSource], taken: Collection[str], found: list[Diagnostic]
) -> NearestPlan | None:
    """None if the directive has a fault. Unknown tables and columns are left to the checks of the spec."""
    name = table_name(directive.name.value)
    faults = list(_faults(directive, sources, taken))
    found += faults
    queries = [_columns(side, sources) for side in directive.queries]
    targets = [_columns(side, sources) for side in directive.targets] or queries
    if faults or None in queries + targets:
        return None
    asking, offered = sorted(filter(None, queries)), sorted(filter(None, targets))
    sides = tuple(Side(sources[own[0]], own[1], own in asking, own in offered) for own in sorted({*asking, *offered}))
    pairs = [(left, right) for left, _ in asking for right, _ in offered if left != right or not directive.across]
    members: dict[str, Member] = {}
    for left, right in pairs:
        member = name if len(pairs) == 1 else f"{name}_{left}_{right}"
        while member in taken or member in members:
            member += "_2"
        schema = TableSchema(member, COLUMNS, COLUMNS, len(COLUMNS), is_made=True)
        no_nulls = (frozenset[str](),) * len(COLUMNS)
        members[member] = Member(
            TableSource(schema, None, (), frozenset(), no_nulls, (), directive.span, ()), left, right
        )
    return NearestPlan(name, sides, directive.k, directive.across, members)


def _columns(side: TableColumns, sources: Mapping[str, TableSource]) -> tuple[str, tuple[int, ...]] | None:
    source = sources.get(table_name(side.table.value))
    if source is None or source.schema.key is None:
        return None
    positions = tuple(at for column in side.columns if (at := source.schema.find(column.value)) is not None)
    return (source.schema.name, positions) if len(positions) == len(side.columns) else None


def _faults(
    directive: NearestDirective, sources: Mapping[str, TableSource], taken: Collection[str]
) -> Iterator[Diagnostic]:
    name = directive.name
    if table_name(name.value) in taken:
        message = f"{name.value} is already the name of a table or a predicate. Choose another name."
        yield Diagnostic("bad-directive", name.span, message)
    for sides in (directive.queries, directive.targets):
        tables = [table_name(side.table.value) for side in sides]
        for at, (table, side) in enumerate(zip(tables, sides, strict=True)):
            if table in tables[:at]:
                message = f"{table} is listed twice. Name all of its columns in one pair of brackets."
                yield Diagnostic("bad-directive", side.table.span, message)
            elif table in sources and sources[table].schema.key is None:
                message = (
                    f"{name.value} names rows by their key, and {table} has none. "
                    f"Add key=COLUMN to %!table {table}, or key=row to number the rows."
                )
                yield Diagnostic("bad-directive", side.table.span, message)
