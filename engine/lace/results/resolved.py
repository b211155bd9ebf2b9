"""The input with its duplicates resolved: a row for each cluster, and references that point to it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np

from lace.base import texts
from lace.base.arrays import Groups, Ints, concat, factorize, first_of_runs, pack
from lace.data.pool import EMPTY
from lace.data.table import Table
from lace.data.values import Values
from lace.errors import DataError
from lace.results.golden import Candidates, Choice, choose
from lace.results.numbering import Numbering
from lace.results.outcome import Outcome
from lace.results.references import References
from lace.results.sheets import Column, Given, Sheet, of_codes, of_numbers
from lace.results.tables import CHANGE_TITLES, CLUSTER_TITLES, MERGE_TITLES, shown_columns, title_of
from lace.spec.diagnostics import counted, listed
from lace.spec.directives import CombineDirective, GoldenDirective
from lace.spec.names import identifier
from lace.spec.schema import ColumnRef, column_names, table_name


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
            except DataError as error:
                self.notes.append(f"{name} has no resolved table. {error}")
        for name in sorted(tables.keys() - map(table_name, prepared.program.measures)):
            prepared.budget.report(f"Resolving {name}")
            yield name, self._sheet(tables[name])
        for directive in prepared.program.spec.all(CombineDirective):
            yield table_name(directive.name.value), self._combined(directive)

    def _key(self, table: Table) -> int | None:
        keys = self.database.entities.layout.keys
        return next((at for at in shown_columns(table.schema) if ColumnRef(table.schema.name, at) in keys), None)

    def _sheet(self, table: Table) -> Sheet:
        schema, key, shown = table.schema, self._key(table), shown_columns(table.schema)
        cells = {at: self.references.column(table, at) for at in shown}
        if key is not None and _lists_entities(table, key):
            choices = self._collapsed(table, key, cells)
        else:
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

    def _distinct_rows(self, table: Table, cells: dict[int, Ints]) -> Ints:
        """Rows that were equal all along, such as two payments of one sum, are no result of a merge."""
        name = table.schema.name
        changed = [table.schema.names[at] for at, codes in cells.items() if (codes != table.column(at)).any()]
        if not changed:
            return np.arange(len(table), dtype=np.int32)
        copies = factorize(pack(list(map(table.column, cells)), len(table)))[1]
        rows = np.sort(factorize(pack([*cells.values(), _counted_off(copies)], len(table)))[0])
        if name not in self.database.tables:
            self.notes.append(f"resolved/{name} has new ids in what its names mark as references: {listed(changed)}.")
        if dropped := len(table) - len(rows):
            self.notes.append(f"resolved/{name} leaves out {counted(dropped, 'row')} that merges made equal to others.")
        return rows

    def _golden(self, name: str) -> list[GoldenDirective]:
        return [own for own in self.prepared.program.spec.all(GoldenDirective) if table_name(own.table.value) == name]

    def _collapsed(self, table: Table, key: int, cells: dict[int, Ints]) -> dict[int, Choice]:
        """Each cluster takes the place of its first row. Rows without an id are no duplicates of each other."""
        schema, keys = table.schema, cells[key]
        sharing = np.flatnonzero((np.bincount(keys)[keys] > 1) & (keys != EMPTY))
        first, groups = factorize(keys[sharing])
        kept = np.ones(len(table), np.bool_)
        kept[sharing], kept[sharing[first]] = False, True
        if not self.faithful and len(bare := np.flatnonzero(keys == EMPTY)):
            kept[np.delete(bare, factorize(pack([codes[bare] for codes in cells.values()], len(bare)))[0])] = False
        rows = np.flatnonzero(kept).astype(np.int32)
        places, golden = np.searchsorted(rows, sharing[first]), self._golden(schema.name)
        candidates = self._candidates([(table, key, sharing)], groups)
        choices, sources = {}, []
        for at, codes in cells.items():
            own = choose(candidates, schema.names[at], golden * (at != key), lambda text: _named([table], text))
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

    def _candidates(self, parts: list[tuple[Table, int, Ints]], groups: Ints) -> Candidates:
        """Of some rows of each table, which comes with its key. The id that a cluster goes by wins a tie."""
        starts = np.cumsum([0, *(len(rows) for _, _, rows in parts)])
        source = np.repeat(np.arange(len(parts)), np.diff(starts))
        ids = concat(self.database.ids(ColumnRef(table.schema.name, key))[rows] for table, key, rows in parts)

        @cache
        def cells(name: str) -> Ints:
            return concat(
                self.references.column(table, table.schema.names.index(name))[rows]
                if name in table.schema.names
                else 0 * rows
                for table, _, rows in parts
            )

        def values(name: str) -> Values:
            found = []
            for (table, _, rows), start in zip(parts, starts.tolist(), strict=False):
                at = table.schema.names.index(name) if name in table.schema.names else None
                is_list = at is not None and table.has_several(at) and self.references.target(table, at) is None
                places, codes = (
                    table.values(at or 0).of_rows(rows)
                    if is_list
                    else (np.arange(len(rows)), cells(name)[start:][: len(rows)])
                )
                found.append((places + start, codes))
            return Values(*map(concat, zip(*found, strict=True)))

        ranks = pack([source, (self.numbering.chosen[ids] != ids).astype(np.int32), ids], len(ids))
        names = [table.schema.name for table, _, _ in parts]
        return Candidates(self.database.pool, groups, factorize(ranks)[1], cells, values, names, source)

    def _combined(self, directive: CombineDirective) -> Sheet:
        """Columns are paired by name. Beside each stands the record that its value came from."""
        tables = [self.database.tables[table_name(word.value)] for word in directive.sources]
        keys = [ColumnRef(table.schema.name, self._key(table) or 0) for table in tables]
        found = [np.flatnonzero(self.database.ids(key)) for key in keys]
        ids = concat(self.database.ids(key)[rows] for key, rows in zip(keys, found, strict=True))
        first, groups = factorize(self.numbering.numbers[ids])
        candidates = self._candidates(
            [(own, key.position, rows) for own, key, rows in zip(tables, keys, found, strict=True)], groups
        )
        entities, pool, golden = (
            self.database.entities,
            self.database.pool,
            self._golden(table_name(directive.name.value)),
        )
        records = texts.joined(
            [texts.take(texts.of(candidates.tables), candidates.source), pool.take(entities.codes[ids])], ":"
        )
        plain = (
            [name for at, name in enumerate(own.schema.names[: own.schema.arity]) if at != key.position]
            for own, key in zip(tables, keys, strict=True)
        )
        names = self._unpaired(tables, list(dict.fromkeys(name for own in plain for name in own)))
        titles = iter(column_names(["cluster", *(title for name in names for title in (name, f"{name}_from"))]))
        columns = [of_numbers(next(titles), self.numbering.numbers[ids[first]])]
        for name in names:
            choice = choose(candidates, name, golden, lambda text: _named(tables, text))
            spots = [
                (own, own.schema.names.index(name) if name in own.schema.names else None, rows)
                for own, rows in zip(tables, found, strict=True)
            ]
            given = texts.concat(
                [texts.blank(len(rows)) if at is None else Given(own, at).take(rows) for own, at, rows in spots]
            )
            read = concat(0 * rows if at is None else own.column(at)[rows] for own, at, rows in spots)
            changed = np.flatnonzero((choice.codes != read[choice.rows]) | (not self.faithful))
            cells = texts.replaced(texts.take(given, choice.rows), changed, pool.take(choice.codes[changed]))
            origins = _origins(candidates, name, choice, records)
            columns += [Column(next(titles), own.__getitem__) for own in (cells, origins)]
        return Sheet(columns, len(first))

    def _unpaired(self, tables: list[Table], names: list[str]) -> list[str]:
        """Without a column that `%!column` only gives the name which another source has for it."""
        renamed = {
            (table.schema.name, table.schema.names[made.cells[0]])
            for table in tables
            for at, made in enumerate(table.source.derived, table.schema.arity)
            if made.cells and isinstance(made.cells[0], int) and table.schema.names[at] in names
        }
        return [
            name
            for name in names
            if any(name in own.schema.names and (own.schema.name, name) not in renamed for own in tables)
        ]


def _origins(candidates: Candidates, name: str, choice: Choice, records: texts.Texts) -> texts.Texts:
    """The record of each value, none for an empty one, and all that gave a part of one that `all` made."""
    cells = candidates.cells(name)
    empty, made = np.flatnonzero(choice.codes == EMPTY), np.flatnonzero(choice.codes != cells[choice.rows])
    members = Groups.of(candidates.groups, len(choice.rows))
    givers = ([own for own in members.members(group) if cells[own] != EMPTY] for group in made.tolist())
    several = texts.of("; ".join(texts.to_list(texts.take(records, np.array(own)))) for own in givers)
    return texts.replaced(
        texts.replaced(texts.take(records, choice.rows), empty, texts.blank(len(empty))), made, several
    )


def _named(tables: list[Table], written: str) -> str:
    found = (own.schema.names[at] for own in tables if (at := own.schema.find(written)) is not None)
    return next(found, identifier(written))


def _counted_off(numbers: Ints) -> Ints:
    """For each position, how many earlier ones have its number."""
    groups, earlier = Groups.of(numbers, len(numbers)), np.empty(len(numbers), np.int32)
    earlier[groups.order] = np.arange(len(numbers)) - np.repeat(groups.starts, groups.counts)
    return earlier


def _lists_entities(table: Table, key: int) -> bool:
    """A table with different rows for one id is a list about entities, not of them."""
    keys = table.column(key)
    rows = np.flatnonzero((np.bincount(keys)[keys] > 1) & (keys != EMPTY))
    distinct = factorize(pack([table.column(at)[rows] for at in shown_columns(table.schema)], len(rows)))[0]
    return bool(first_of_runs(np.sort(keys[rows[distinct]])).all())
