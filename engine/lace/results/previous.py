"""Reads the clusters and the surviving ids of earlier results, in any of their formats."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lace.base import texts
from lace.base.arrays import Ints, factorize, least_of_each
from lace.base.texts import Texts
from lace.data.files import TableFile
from lace.data.grid import Grid, ReadOptions, fault
from lace.data.pool import cleaned
from lace.data.table import as_ids
from lace.errors import DataError
from lace.results.manifest import Manifest
from lace.results.numbering import Previous
from lace.results.outcome import PreparedSpec
from lace.results.sheets import as_type
from lace.results.tables import CLUSTER_TITLES, title_of
from lace.results.writers import BOOKS, as_text_cell
from lace.spec.schema import ColumnRef

_APOSTROPHE = texts.byte_set(b"'")
_AS_WRITTEN = ReadOptions(sep=",", header=1)


def _sheet(prepared: PreparedSpec, folder: Path, manifest: Manifest, name: str) -> Grid | None:
    for file in manifest.files:
        if file in BOOKS.values():
            book = TableFile(folder / file, ReadOptions(header=1))
            own = manifest.sheets.get(name)
            return book.part(own).read(prepared.budget, name) if own else None
        if file.rpartition(".")[0] == name:
            return TableFile(folder / file, _AS_WRITTEN).read(prepared.budget, name)
    return None


def _entities(prepared: PreparedSpec, key: ColumnRef, ids: Texts) -> Ints:
    """0 for an id that is gone. One with the apostrophe that guards spreadsheets is found without it."""
    entities = prepared.database.entities
    space, found = entities.layout.space_of(key), np.zeros(len(ids), np.int32)
    assert space is not None, "a key is in the layout"
    bare = texts.mapped(ids, texts.edged(ids, _APOSTROPHE), lambda text: text[1:])
    for spelling in (cleaned(ids), as_ids(bare)):
        lost = np.flatnonzero(found == 0)
        found[lost] = entities.encode(space, entities.pool.find(texts.take(spelling, lost)))
    return found


def read_previous(prepared: PreparedSpec, folder: Path) -> Previous:
    manifest, entities = Manifest.read(folder), prepared.database.entities
    grid = _sheet(prepared, folder, manifest, "clusters")
    if grid is None:
        raise DataError(f"{folder} holds no summary.json and clusters from Lace, so there are no earlier ids to keep.")
    numbers = as_type(grid.columns[2], pa.int64()) if grid.header.titles == CLUSTER_TITLES else None
    if (
        numbers is None
        or numbers.null_count
        or not ((own := texts.numbers(numbers)) > 0).all()
        or own.max(initial=0) >= 2**31
    ):
        raise fault(folder, None, "its clusters are not as Lace wrote them: table, id, and a number from 1")
    cluster_of, survived = np.zeros(len(entities), np.int64), np.zeros(len(entities), np.bool_)
    (tables, table_of), ids = texts.distinct(grid.columns[0]), cleaned(grid.columns[1])
    names, is_merged_away = texts.to_list(tables), np.ones(len(own), np.bool_)
    for key in entities.layout.keys:
        rows = np.flatnonzero(table_of == (names.index(key.table) if key.table in names else -1))
        members = _entities(prepared, key, texts.take(ids, rows))
        cluster_of[members] = own[rows]
        schema = prepared.database.tables[key.table].schema
        resolved = _sheet(prepared, folder, manifest, f"resolved/{key.table}")
        for at, title in enumerate(resolved.header.titles if resolved else ()):
            if resolved and title.removeprefix("'") in (title_of(schema, key.position), schema.names[key.position]):
                survivors = _entities(prepared, key, resolved.columns[at])
                survived[survivors] = True
                lost = cleaned(texts.take(resolved.columns[at], np.flatnonzero(survivors == 0)))
                is_merged_away[rows] = ~texts.flags(pc.is_in(texts.take(ids, rows), lost))
    cluster_of[0], (first, places) = 0, factorize(own)
    leaders = least_of_each(places, is_merged_away.astype(np.int32))
    return Previous(
        cluster_of,
        survived,
        own[first],
        np.bincount(places),
        texts.take(grid.columns[0], leaders),
        _unguarded(texts.take(ids, leaders)),
        max(int(own.max(initial=0)) + 1, manifest.next_cluster),
    )


def _unguarded(ids: Texts) -> Texts:
    def bare(text: str) -> str:
        return text[1:] if as_text_cell(text[1:], is_id=True) == text else text

    return texts.mapped(ids, texts.edged(ids, _APOSTROPHE), bare)
