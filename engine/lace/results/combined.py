"""The one resolved table that `%!combine` makes of several sources."""

from __future__ import annotations

from functools import partial

import numpy as np

from lace.base import texts
from lace.base.arrays import Groups, concat, factorize
from lace.data.pool import EMPTY
from lace.data.table import Table
from lace.results.golden import Candidates, Choice, candidates_of, choose, column_named
from lace.results.numbering import Numbering
from lace.results.references import References
from lace.results.sheets import Column, Given, Sheet, of_numbers
from lace.results.tables import key_of
from lace.spec.directives import CombineDirective, GoldenDirective
from lace.spec.schema import ColumnRef, column_names, table_name


def combined_sheet(
    directive: CombineDirective,
    golden: list[GoldenDirective],
    references: References,
    numbering: Numbering,
    faithful: bool,
) -> Sheet:
    """Columns are paired by name. Beside each stands the record that its value came from."""
    database = references.database
    tables = [database.tables[table_name(word.value)] for word in directive.sources]
    keys = [ColumnRef(table.schema.name, key_of(database, table) or 0) for table in tables]
    ids = concat(map(database.ids, keys))
    # A row without an id is in no cluster, and stands alone at the end.
    first, groups = factorize(np.where(ids != 0, numbering.numbers[ids], numbering.unused + np.arange(len(ids))))
    parts = [(own, key.position, np.arange(len(own))) for own, key in zip(tables, keys, strict=True)]
    candidates = candidates_of(references, numbering.chosen, parts, groups)
    entities, pool = database.entities, database.pool
    records = texts.joined(
        [texts.take(texts.of(candidates.tables), candidates.source), pool.take(entities.codes[ids])], ":"
    )
    plain = (
        [name for at, name in enumerate(own.schema.names[: own.schema.arity]) if at != key.position]
        for own, key in zip(tables, keys, strict=True)
    )
    names = _unpaired(tables, list(dict.fromkeys(name for own in plain for name in own)))
    titles = iter(column_names(["cluster", *(title for name in names for title in (name, f"{name}_from"))]))
    columns = [of_numbers(next(titles), numbering.numbers[ids[first]], not ids.all())]
    for name in names:
        choice = choose(candidates, name, golden, partial(column_named, tables))
        spots = [
            (own, own.schema.names.index(name) if name in own.schema.names else None, rows) for own, _, rows in parts
        ]
        given = texts.concat(
            [texts.blank(len(rows)) if at is None else Given(own, at).take(rows) for own, at, rows in spots]
        )
        read = concat(0 * rows if at is None else own.column(at)[rows] for own, at, rows in spots)
        changed = np.flatnonzero((choice.codes != read[choice.rows]) | (not faithful))
        cells = texts.replaced(texts.take(given, choice.rows), changed, pool.take(choice.codes[changed]))
        origins = _origins(candidates, name, choice, records)
        columns += [Column(next(titles), own.__getitem__) for own in (cells, origins)]
    return Sheet(columns, len(first))


def _unpaired(tables: list[Table], names: list[str]) -> list[str]:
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
