"""A result as tables: its merges, its clusters, and the input with its duplicates resolved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lace.base.arrays import Groups, Ints, argsort, factorize, first_of_runs, pack, split_keys, unique
from lace.data.grid import as_text
from lace.data.pool import EMPTY
from lace.data.table import Table
from lace.data.values import Values
from lace.errors import DataError, UsageError
from lace.results.outcome import Outcome
from lace.spec.diagnostics import counted, listed
from lace.spec.kinds import key_by_name
from lace.spec.names import is_number
from lace.spec.schema import ColumnRef, Schema, table_name

if TYPE_CHECKING:
    import pandas as pd

MERGE_TITLES = ("left_table", "left_id", "right_table", "right_id", "level", "rules")
CLUSTER_TITLES = ("table", "id", "cluster")


@dataclass(frozen=True)
class Sheet:
    """Columns of text, but for those in `numbers`. `ids` are those that hold ids."""

    titles: Sequence[str]
    columns: Sequence[Sequence[str] | Sequence[int]]
    ids: frozenset[int]
    numbers: frozenset[int] = frozenset()

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        series = [pd.Series(c, dtype="int64" if at in self.numbers else str) for at, c in enumerate(self.columns)]
        return pd.concat(series, axis=1).set_axis(list(self.titles), axis=1)


def merge_sheet(outcome: Outcome) -> Sheet:
    entities = outcome.prepared.database.entities
    outcome.prepared.budget.reserve(len(outcome.keys) * 150, f"A table of {len(outcome.keys):,} merges")
    sides = [
        column for side in split_keys(outcome.keys) for column in (entities.table_names(side), entities.texts(side))
    ]
    main = outcome.prepared.program.spec.source
    labels = {
        rule: str(rule.line)
        if (source := rule.span.source) is main or not source.path
        else f"{source.path.name}:{rule.line}"
        for rule in outcome.produced_by_all
    }
    rules = [" ".join(map(labels.__getitem__, own)) for own in outcome.rules_of(outcome.keys)]
    return Sheet(MERGE_TITLES, [*sides, outcome.levels.tolist(), rules], frozenset({1, 3}), frozenset({4}))


def _classes(outcome: Outcome) -> Ints:
    if outcome.mode == "possible":
        raise UsageError("Possible merges are not transitive, so they form no clusters. Use another mode.")
    return outcome.merges.roots


def cluster_sheet(outcome: Outcome) -> Sheet:
    """Every id that has a row, and any that only references hold but that is merged."""
    entities, roots = outcome.prepared.database.entities, _classes(outcome)
    merged = np.zeros(len(roots), np.bool_)
    for kind in entities.layout.kinds:
        merged[entities.of_kind(kind)] = bool(kind.keys)
    shown = np.flatnonzero(merged & (entities.has_row | (np.bincount(roots)[roots] > 1)))
    numbers = factorize(roots[shown])[1] + 1
    columns = [entities.table_names(shown), entities.texts(shown), numbers.tolist()]
    return Sheet(CLUSTER_TITLES, columns, frozenset({1}), frozenset({2}))


def resolved_sheets(outcome: Outcome, notes: list[str]) -> Iterator[tuple[str, Sheet]]:
    """For every table of the data, also those that the spec does not read. `notes` gets what the user should know."""
    prepared = outcome.prepared
    resolver = _Resolver(outcome, notes)
    tables = {name: table for name, table in prepared.database.tables.items() if not table.schema.is_made}
    for name in sorted(prepared.catalog.table_names() - tables.keys()):
        try:
            source = prepared.catalog.source(name, prepared.program.spec.source.span(0, 0))
            if source and source.schema.titles not in (MERGE_TITLES, CLUSTER_TITLES):
                tables[name] = prepared.store.table(source)
        except DataError as error:
            notes.append(f"{name} has no resolved table. {error}")
    for name in sorted(tables.keys() - map(table_name, prepared.program.measures)):
        prepared.budget.report(f"Resolving {name}")
        yield name, resolver.sheet(tables[name])


class _Resolver:
    def __init__(self, outcome: Outcome, notes: list[str]) -> None:
        self.notes = notes
        self.database = outcome.prepared.database
        self.entities = entities = self.database.entities
        self.layout = entities.layout
        # In each table a class goes by its first id there, and by one that has a row if it can.
        group = pack([_classes(outcome), entities.owner], len(entities))
        order = argsort(pack([group, (~entities.has_row).astype(np.int32)], len(entities)))
        first = first_of_runs(group[order])
        self.chosen = np.empty(len(entities), np.int32)
        self.chosen[order] = order[first][np.cumsum(first) - 1]

    def sheet(self, table: Table) -> Sheet:
        schema = table.schema
        shown = [
            *range(schema.arity),
            *([schema.key] if (schema.key or 0) >= schema.arity and schema.key else []),
        ]
        targets = {at: self._target(table, ColumnRef(schema.name, at)) for at in shown}
        columns = [self._column(table, at, targets[at]) for at in shown]
        key = next((at for at in shown if ColumnRef(schema.name, at) in self.layout.keys), None)
        distinct, copies = factorize(pack([table.column(at) for at in shown], len(table)))
        if key is not None and _is_unique(table.column(key)[distinct]):
            columns = _collapsed(columns, columns[shown.index(key)], self.database.ids(ColumnRef(schema.name, key)))
            rows = _first_rows(columns)
        else:
            # Rows that were equal all along, such as two payments of one sum, are no result of a merge.
            rows = _first_rows([*columns, _counted_off(copies)])
            self._note(table, dict(zip(shown, columns, strict=True)), len(table) - len(rows))
        titles = [schema.titles[at] if schema.has_header else schema.names[at] for at in shown]
        ids = frozenset(place for place, at in enumerate(shown) if targets[at] or at == schema.key)
        return Sheet(titles, [table.pool.decode(column[rows]) for column in columns], ids)

    def _note(self, table: Table, columns: dict[int, Ints], dropped: int) -> None:
        name = table.schema.name
        changed = [table.schema.names[at] for at, codes in columns.items() if (codes != table.column(at)).any()]
        if changed and name not in self.database.tables:
            self.notes.append(f"resolved/{name} has new ids in what its names mark as references: {listed(changed)}.")
        if dropped:
            self.notes.append(f"resolved/{name} leaves out {counted(dropped, 'row')} that merges made equal to others.")

    def _target(self, table: Table, column: ColumnRef) -> ColumnRef | None:
        if column.table in self.database.tables:
            return self.layout.target(column)
        schemas = {name: known.schema for name, known in self.database.tables.items()}
        return key_by_name(Schema(schemas | {column.table: table.schema}), column, self.layout.keys)

    def _column(self, table: Table, position: int, target: ColumnRef | None) -> Ints:
        """A cell that lists ids keeps its form, with each class in it once."""
        if table.has_several(position):
            return self._relisted(table, position, table.values(position), target, None)
        for at, separator in table.source.splits_of(position):
            if listed_target := self._target(table, ColumnRef(table.schema.name, at)):
                return self._relisted(table, position, table.values(at), listed_target, separator)
        return self._rewritten(table.column(position), target)

    def _relisted(
        self, table: Table, position: int, ids: Values, target: ColumnRef | None, separator: str | None
    ) -> Ints:
        """Without a separator, the cells are JSON."""
        cells, chosen = table.column(position).copy(), self._rewritten(ids.codes, target)
        rows = unique(ids.rows[chosen != ids.codes])
        lists = Values(ids.rows, chosen).tidied(len(table)).lists(table.pool)
        texts = []
        for row, cell in zip(rows.tolist(), table.pool.decode(cells[rows]), strict=True):
            if separator is None and row in table.grid.lists[position]:
                bare = '"' not in cell and all(map(is_number, lists[row]))
                texts.append(f"[{', '.join(lists[row])}]" if bare else as_text(lists[row]))
            else:
                texts.append((separator or "").join(lists[row]))
        cells[rows] = table.pool.encode(texts)
        return cells

    def _rewritten(self, codes: Ints, target: ColumnRef | None) -> Ints:
        space = self.layout.space_of(target) if target else None
        if space is None:
            return codes
        ids = self.entities.encode(space, codes)
        return np.where(ids != 0, self.entities.codes[self.chosen[ids]], codes)


def _first_rows(columns: list[Ints]) -> Ints:
    return np.sort(factorize(pack(columns, len(columns[0])))[0])


def _counted_off(numbers: Ints) -> Ints:
    """For each position, how many earlier ones have its number."""
    groups, earlier = Groups.of(numbers, len(numbers)), np.empty(len(numbers), np.int32)
    earlier[groups.order] = np.arange(len(numbers)) - np.repeat(groups.starts, groups.counts)
    return earlier


def _is_unique(codes: Ints) -> bool:
    """A table with several rows for one id is a list about entities, not of them."""
    return bool(first_of_runs(np.sort(codes[codes != EMPTY])).all())


def _collapsed(columns: list[Ints], keys: Ints, ids: Ints) -> list[Ints]:
    """Gives each row its class's most common value in each cell. The value of the first id wins a tie."""
    length = len(keys)
    # Rows without an id are no duplicates of each other.
    groups = factorize(np.where(keys == EMPTY, int(keys.max(initial=0)) + 1 + np.arange(length), keys))[1]
    collapsed = []
    for column in columns:
        values = factorize(pack([groups, column], length))[1]
        votes = np.where(column == EMPTY, 0, np.bincount(values)[values])
        order = argsort(pack([groups, length - votes, ids], length))
        collapsed.append(column[order[first_of_runs(groups[order])]][groups])
    return collapsed
