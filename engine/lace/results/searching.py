"""Finds records by what a person types, and the rows that are most like a record."""

from __future__ import annotations

import numpy as np

from lace.base.arrays import Bools, Ints, among, concat, factorize, marks, unique
from lace.results.outcome import PreparedSpec
from lace.similarity.nearest import nearest
from lace.spec.kinds import Kind
from lace.spec.names import unaccent
from lace.spec.schema import ColumnRef

_NEAREST = 3


def found_by(prepared: PreparedSpec, text: str) -> Bools:
    """The entities whose id is the text or, failing that, those with a cell that holds it."""
    database, entities = prepared.database, prepared.database.entities
    found = marks(len(entities), np.array(entities.named(text), np.int32))
    needle = unaccent(text).casefold()
    for key in [] if found.any() else entities.layout.keys:
        table = database.tables[key.table]
        for position in range(table.schema.arity):
            codes = unique(table.column(position))
            hits = [needle in unaccent(cell).casefold() for cell in table.pool.decode(codes)]
            rows = among(table.column(position), codes[np.array(hits, np.bool_)])
            found[database.ids(key)[rows[table.values(key.position).rows]]] = True
    found[0] = False
    return found


def _texts(prepared: PreparedSpec, kind: Kind) -> tuple[Ints, list[str]]:
    """Each entity that has a row, in order, with the cells of that row which hold no ids."""
    database, ids, texts = prepared.database, [], []
    for key in kind.keys:
        table, layout = database.tables[key.table], database.entities.layout
        plain = [at for at in range(table.schema.arity) if layout.space_of(ColumnRef(key.table, at)) is None]
        rows = table.values(key.position).rows
        columns = [table.pool.decode(table.column(at)[rows]) for at in plain] or [[""] * len(rows)]
        ids.append(database.ids(key))
        texts += [" ".join(filter(None, cells)) for cells in zip(*columns, strict=True)]
    every = concat(ids)
    first = factorize(every)[0]
    first = first[every[first] != 0]
    return every[first], [texts[at] for at in first.tolist()]


def nearest_rows(prepared: PreparedSpec, wanted: Ints) -> dict[int, list[tuple[int, int]]]:
    """For each of these entities the nearest others of its kind, with their scores."""
    found: dict[int, list[tuple[int, int]]] = {entity: [] for entity in wanted.tolist()}
    for kind in dict.fromkeys(map(prepared.database.entities.kind, found)):
        ids, texts = _texts(prepared, kind)
        near = nearest(texts, _NEAREST, prepared.matcher.runtime, queries=among(ids, wanted))
        for one, other, score in zip(
            ids[near.left].tolist(), ids[near.right].tolist(), near.score.tolist(), strict=True
        ):
            found[one].append((other, score))
    return found
