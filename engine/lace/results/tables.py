"""A result as tables: its merges, its clusters, the rows beside their cluster, and the merges to review."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from lace.base import texts
from lace.base.arrays import Ints, among, argsort, concat, factorize, find, split_keys, unique
from lace.base.texts import Texts
from lace.data.database import Database
from lace.data.table import Table
from lace.results.numbering import Numbering
from lace.results.outcome import Outcome
from lace.results.sheets import Column, Given, Sheet, as_type, of_choices, of_codes, of_numbers
from lace.spec.kinds import Kind
from lace.spec.schema import ColumnRef, TableSchema, column_names

MERGE_TITLES = ("left_table", "left_id", "right_table", "right_id", "level", "rules")
CLUSTER_TITLES = ("table", "id", "cluster")
CHANGE_TITLES = ("change", "cluster", "previous_cluster", "table", "id")


def title_of(schema: TableSchema, position: int) -> str:
    return schema.titles[position] if schema.has_header else schema.names[position]


def shown_columns(schema: TableSchema) -> list[int]:
    """Those of the file, and a key that is derived."""
    return [*range(schema.arity), *([schema.key] if schema.key is not None and schema.key >= schema.arity else [])]


def key_of(database: Database, table: Table) -> int | None:
    keys = database.entities.layout.keys
    return next((at for at in shown_columns(table.schema) if ColumnRef(table.schema.name, at) in keys), None)


def _id_type(database: Database) -> Any:
    """The Arrow type that all keys have, or None."""
    kinds = {Given(database.tables[key.table], key.position).kind for key in database.entities.layout.keys}
    return kinds.pop() if len(kinds) == 1 else None


def _ids(database: Database, members: Ints, table: str, title: str) -> list[Column]:
    entities = database.entities
    return [
        of_choices(table, [key.table for key in entities.keys] or [""], entities.owner[members]),
        of_codes(title, entities.pool, entities.codes[members], True, _id_type(database)),
    ]


def _rules(outcome: Outcome, keys: Ints) -> Column:
    """The lines of those that produced each of some merges, which are in order."""
    main, combination, labels = outcome.prepared.program.spec.source, np.zeros(len(keys), np.int64), [""]
    for rule, pairs in outcome.produced_by_all.items():
        source, (at, there) = rule.span.source, find(keys, pairs.keys)
        label = str(rule.line) if source is main or not source.path else f"{source.path.name}:{rule.line}"
        first, numbers = factorize(combination[at[there]])
        longer = [f"{labels[own]} {label}".strip() for own in combination[at[there][first]].tolist()]
        combination[at[there]] = len(labels) + numbers
        labels += longer
    return of_choices("rules", labels, combination)


def merge_sheet(outcome: Outcome) -> Sheet:
    database, keys = outcome.prepared.database, outcome.keys
    outcome.prepared.budget.reserve(len(keys) * 50, f"A table of {len(keys):,} merges")
    left, right = split_keys(keys)
    sides = [*_ids(database, left, *MERGE_TITLES[:2]), *_ids(database, right, *MERGE_TITLES[2:4])]
    return Sheet([*sides, of_numbers("level", outcome.levels), _rules(outcome, keys)], len(keys))


def cluster_sheet(outcome: Outcome, numbering: Numbering) -> Sheet:
    shown = np.flatnonzero(numbering.numbers)
    ids = _ids(outcome.prepared.database, shown, *CLUSTER_TITLES[:2])
    return Sheet([*ids, of_numbers("cluster", numbering.numbers[shown])], len(shown))


def change_sheet(outcome: Outcome, numbering: Numbering) -> Sheet:
    changes = numbering.changes
    assert changes is not None, "only a numbering that follows another has changes"
    table, own = _ids(outcome.prepared.database, changes.entity, *CHANGE_TITLES[3:])
    tables, ids = (
        texts.concat([now.texts(slice(None)), gone])
        for now, gone in ((table, changes.gone_tables), (own, changes.gone_ids))
    )
    kind = _id_type(outcome.prepared.database)
    columns = [
        of_choices("change", changes.WORDS, changes.change),
        of_numbers("cluster", changes.now, True),
        of_numbers("previous_cluster", changes.before, True),
        Column("table", tables.__getitem__),
        Column("id", ids.__getitem__, lambda: None if kind is None else as_type(ids, kind), is_id=True),
    ]
    return Sheet(columns, len(changes.change))


def _first_keys(database: Database, kinds: tuple[Kind, ...]) -> list[ColumnRef]:
    """One for each merged table."""
    return list({key.table: key for kind in kinds for key in reversed(kind.keys)}.values())


def clustered_sheets(outcome: Outcome, numbering: Numbering) -> Iterator[tuple[str, Sheet]]:
    """Each merged table as it was given, with the cluster of each row."""
    database = outcome.prepared.database
    for key in sorted(_first_keys(database, database.entities.layout.kinds)):
        table = database.tables[key.table]
        schema, rows = table.schema, np.arange(len(table), dtype=np.int32)
        columns = [
            Given(table, at).column(
                title_of(schema, at), rows, is_id=database.entities.layout.target(ColumnRef(key.table, at)) is not None
            )
            for at in shown_columns(schema)
        ]
        title = column_names([*schema.names, "cluster"])[-1]
        yield key.table, Sheet([*columns, of_numbers(title, numbering.numbers[database.ids(key)], True)], len(table))


def review_sheets(outcome: Outcome) -> Iterator[tuple[str, Sheet]]:
    """For each kind, the merges that rules produced and no answer confirms, the weakest first."""
    database, produced, labels = outcome.prepared.database, outcome.produced.values(), outcome.prepared.labels
    every = concat((pairs.keys for pairs in produced), np.int64)
    strengths = concat((pairs.strength.astype(np.int64) for pairs in produced), np.int64)
    order = np.lexsort((-strengths, every))
    best = order[factorize(every[order])[0]]
    best = best[~find(labels.keys[labels.same], every[best])[1]]
    for kind in (kind for kind in database.entities.layout.kinds if kind.keys):
        span = database.entities.of_kind(kind)
        own = best[(every[best] >> 32 >= span.start) & (every[best] >> 32 < span.stop)]
        weakest = np.argsort(strengths[own], kind="stable")
        rules, sides = _rules(outcome, every[own]), split_keys(every[own][weakest])
        left, right = (
            _ids(database, side, f"{name}_table", f"{name}_id")
            for name, side in zip(("left", "right"), sides, strict=True)
        )
        columns = [left[1], right[1], of_numbers("score", strengths[own][weakest]), *_cells(database, kind, sides)]
        columns += [
            left[0],
            right[0],
            _taken("rules", rules.texts(slice(None)), weakest),
            of_choices("same", [""], 0 * weakest),
        ]
        yield column_names([kind.name])[0], Sheet(columns, len(own))


def _cells(database: Database, kind: Kind, sides: tuple[Ints, Ints]) -> Iterator[Column]:
    """Both records' cells in each column of a kind's tables."""
    members, keys = unique(concat(sides)), _first_keys(database, (kind,))[::-1]
    tables = [database.tables[key.table] for key in keys]
    found = [np.flatnonzero(among(database.ids(key), members)) for key in keys]
    holders = concat(database.ids(key)[rows] for key, rows in zip(keys, found, strict=True))
    order = argsort(holders)
    places = [
        np.where(there, np.append(order, 0)[at], len(holders))
        for at, there in (find(holders[order], side) for side in sides)
    ]
    shown = [
        [name for at, name in enumerate(own.schema.names[: own.schema.arity]) if at != key.position]
        for own, key in zip(tables, keys, strict=True)
    ]
    names = list(dict.fromkeys(name for own in shown for name in own))
    for name, title in zip(names, column_names(["id", "table", "check", *names])[3:], strict=True):
        pieces = [
            Given(table, table.schema.names.index(name)).take(rows) if name in own else texts.blank(len(rows))
            for table, rows, own in zip(tables, found, shown, strict=True)
        ]
        cells = texts.concat([*pieces, texts.blank(1)])
        yield from (_taken(f"{side}_{title}", cells, own) for side, own in zip(("left", "right"), places, strict=True))


def _taken(title: str, cells: Texts, places: Ints) -> Column:
    return Column(title, lambda rows: texts.take(cells, places[rows]))
