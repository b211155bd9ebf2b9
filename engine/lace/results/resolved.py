"""The input with its duplicates resolved: a row for each cluster, and references that point to it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from lace.base.arrays import Groups, Ints, argsort, factorize, find, first_of_runs, pack
from lace.data.pool import EMPTY
from lace.data.table import Table
from lace.errors import DataError
from lace.results.combined import combined_sheet
from lace.results.golden import Choice, candidates_of, choose, column_named
from lace.results.numbering import Numbering
from lace.results.outcome import Outcome
from lace.results.references import References
from lace.results.sheets import Given, Sheet, of_codes
from lace.results.tables import CHANGE_TITLES, CLUSTER_TITLES, MERGE_TITLES, key_of, shown_columns, title_of
from lace.spec.diagnostics import counted, listed
from lace.spec.directives import CombineDirective, GoldenDirective
from lace.spec.schema import table_name


class Resolver:
    """If it is `faithful`, a cell that no merge changed is as it was given, and otherwise as the rules read it.

    `notes` gets what the user should know.
    """

    def __init__(self, outcome: Outcome, numbering: Numbering, faithful: bool) -> None:
        self.prepared = outcome.prepared
        self.database = outcome.prepared.database
        self.numbering = numbering
        self.references = References(self.database, numbering.chosen)
        self.faithful = faithful
        self.notes: list[str] = []

    def sheets(self) -> Iterator[tuple[str, Sheet]]:
        """For every table of the data, also those that the spec does not read, and for each `%!combine`."""
        prepared = self.prepared
        tables = {name: table for name, table in self.database.tables.items() if not table.schema.is_made}
        for name in sorted(prepared.catalog.table_names() - tables.keys()):
            try:
                source = prepared.catalog.source(name, prepared.program.spec.source.span(0, 0))
                if source and source.schema.titles not in (MERGE_TITLES, CLUSTER_TITLES, CHANGE_TITLES):
                    tables[name] = prepared.store.table(source)
                    self.notes += tables[name].grid.warnings
            except DataError as error:
                self.notes.append(f"{name} has no resolved table. {error}")
        for name in sorted(tables.keys() - map(table_name, prepared.program.measures)):
            prepared.budget.report(f"Resolving {name}")
            yield name, self._sheet(tables[name])
        for directive in prepared.program.spec.all(CombineDirective):
            name = table_name(directive.name.value)
            yield name, combined_sheet(directive, self._golden(name), self.references, self.numbering, self.faithful)

    def _sheet(self, table: Table) -> Sheet:
        schema, key, shown = table.schema, key_of(self.database, table), shown_columns(table.schema)
        cells = {at: self.references.column(table, at) for at in shown}
        if key is not None and _lists_entities(table, key):
            collapsed = self._collapsed(table, key, cells).items()
            choices = {at: Choice(own.rows, self._followed(table, at, own.codes)) for at, own in collapsed}
        else:
            cells = {at: self._followed(table, at, codes) for at, codes in cells.items()}
            rows = self._distinct_rows(table, cells)
            choices = {at: Choice(rows, codes[rows]) for at, codes in cells.items()}
        columns = []
        for at, choice in choices.items():
            title, is_id = title_of(schema, at), self.references.target(table, at) is not None or at == schema.key
            changed = np.flatnonzero(choice.codes != table.column(at)[choice.rows])
            if self.faithful:
                columns.append(Given(table, at).column(title, choice.rows, changed, choice.codes[changed], is_id))
            else:
                columns.append(of_codes(title, table.pool, choice.codes, is_id))
        return Sheet(columns, len(choices[0].rows))

    def _followed(self, table: Table, position: int, codes: Ints) -> Ints:
        """A foreign key to a column that holds no ids of the spec follows the value that each cluster keeps there."""
        header, tables = table.grid.header, self.database.tables
        links: list[tuple[str, str | None]] = [(name, None) for at, name in header.references if at == position]
        links += [(name, title) for at, name, title in header.links if at == position]
        for name, title in links if self.references.target(table, position) is None else ():
            if (target := tables.get(name)) is None or (key := key_of(self.database, target)) is None:
                continue
            titles = target.grid.header.titles
            at = titles.index(title) if title in titles else target.grid.header.key if title is None else None
            if at is not None and _lists_entities(target, key):
                rows, _, groups = _sharing(self.references.column(target, key))
                kept = self._chosen(target, key, rows, groups)(at).codes[groups]
                order = argsort(target.column(at)[rows])
                places, moved = find(target.column(at)[rows[order]], codes)
                moved &= codes != EMPTY
                codes = codes.copy()
                codes[moved] = kept[order[places[moved]]]
        return codes

    def _chosen(self, table: Table, key: int, rows: Ints, groups: Ints) -> Callable[[int], Choice]:
        """For a column, what each of these groups of rows keeps."""
        candidates = candidates_of(self.references, self.numbering.chosen, [(table, key, rows)], groups)
        golden, named = self._golden(table.schema.name), partial(column_named, [table])
        return lambda at: choose(candidates, table.schema.names[at], golden * (at != key), named)

    def _distinct_rows(self, table: Table, cells: dict[int, Ints]) -> Ints:
        """Rows that were equal all along, such as two payments of one sum, are no result of a merge."""
        name = table.schema.name
        changed = [table.schema.names[at] for at, codes in cells.items() if (codes != table.column(at)).any()]
        if not changed:
            return np.arange(len(table), dtype=np.int32)
        copies = factorize(pack(list(map(table.column, cells)), len(table)))[1]
        rows = np.sort(factorize(pack([*cells.values(), _counted_off(copies)], len(table)))[0])
        if name not in self.database.tables:
            self.notes.append(
                f"resolved/{name} has new ids in the columns that Lace takes for references: {listed(changed)}."
            )
        if dropped := len(table) - len(rows):
            self.notes.append(f"resolved/{name} leaves out {counted(dropped, 'row')} that merges made equal to others.")
        return rows

    def _golden(self, name: str) -> list[GoldenDirective]:
        return [own for own in self.prepared.program.spec.all(GoldenDirective) if table_name(own.table.value) == name]

    def _collapsed(self, table: Table, key: int, cells: dict[int, Ints]) -> dict[int, Choice]:
        """Each cluster takes the place of its first row. Rows without an id are no duplicates of each other."""
        schema, keys = table.schema, cells[key]
        sharing, first, groups = _sharing(keys)
        kept = np.ones(len(table), np.bool_)
        kept[sharing], kept[sharing[first]] = False, True
        if not self.faithful and len(bare := np.flatnonzero(keys == EMPTY)):
            kept[np.delete(bare, factorize(pack([codes[bare] for codes in cells.values()], len(bare)))[0])] = False
        rows = np.flatnonzero(kept).astype(np.int32)
        places, golden = np.searchsorted(rows, sharing[first]), self._golden(schema.name)
        chosen, choices, sources = self._chosen(table, key, sharing, groups), {}, []
        for at, codes in cells.items():
            own = chosen(at)
            choices[at] = Choice(rows.copy(), codes[rows])
            choices[at].rows[places], choices[at].codes[places] = sharing[own.rows], own.codes
            sources += [codes[sharing] == own.codes[groups]] * (at != key)
        whole = np.bincount(groups, np.logical_and.reduce(sources), len(first)) if sources and not golden else None
        if whole is not None and (mixed := int((whole == 0).sum())):
            self.notes.append(
                f"In resolved/{schema.name}, {counted(mixed, 'row')} mix{'es' * (mixed == 1)} the cells of several. "
                f"To keep columns together, add %!golden {schema.name}(COLUMN,COLUMN) = common."
            )
        return choices


def _sharing(keys: Ints) -> tuple[Ints, Ints, Ints]:
    """The rows whose id another has too, the first of those for each id, and the number of each one's id."""
    rows = np.flatnonzero((np.bincount(keys)[keys] > 1) & (keys != EMPTY))
    return rows, *factorize(keys[rows])


def _counted_off(numbers: Ints) -> Ints:
    """For each position, how many earlier ones have its number."""
    groups, earlier = Groups.of(numbers, len(numbers)), np.empty(len(numbers), np.int32)
    earlier[groups.order] = np.arange(len(numbers)) - np.repeat(groups.starts, groups.counts)
    return earlier


def _lists_entities(table: Table, key: int) -> bool:
    """A table with different rows for one id is a list about entities, not of them."""
    keys = table.column(key)
    rows = _sharing(keys)[0]
    distinct = factorize(pack([table.column(at)[rows] for at in shown_columns(table.schema)], len(rows)))[0]
    return bool(first_of_runs(np.sort(keys[rows[distinct]])).all())
