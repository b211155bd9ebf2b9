"""Truth whose rows name both tables, as those of `merges.csv` and of the labels file do."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lace.base.arrays import Bools, Ints
from lace.data.database import Database
from lace.data.entities import Id
from lace.data.finding import Finder, NotFound
from lace.data.grid import Grid, fault
from lace.data.labels import CHECKS, ESTIMATE, PAIR, VERDICTS
from lace.spec.names import cell_text, identifier, quoted
from lace.spec.schema import table_name


@dataclass(frozen=True)
class NamedPairs:
    """The last yes or no for each pair. An entity is 0 where it is not in the data, and `ids` are as written."""

    ids: list[tuple[Id, Id]]
    left: Ints
    right: Ints
    same: Bools


def names_its_tables(titles: tuple[str, ...]) -> bool:
    return set(PAIR) <= set(map(identifier, titles))


def named_pairs(path: Path, grid: Grid, database: Database, with_drawn: bool) -> NamedPairs:
    cells = {identifier(title): column for title, column in zip(grid.header.titles, grid.texts(), strict=True)}

    def column(name: str, otherwise: str = "") -> list[str]:
        return list(map(cell_text, cells[name])) if name in cells else [otherwise] * len(grid.lines)

    sides = [
        [
            Id(table_name(table), text.removeprefix("'"))
            for table, text in zip(column(f"{side}_table"), column(f"{side}_id"), strict=True)
        ]
        for side in ("left", "right")
    ]
    ids = list(zip(*sides, strict=True))
    left, right = (_entities(database, side) for side in sides)
    finder = Finder(database)
    for row, checks in enumerate(zip(*map(column, CHECKS), strict=True)):
        if any(checks):
            left[row] = right[row] = 0
            with suppress(NotFound):
                left[row], right[row] = finder.pair(ids[row][0], ids[row][1], (checks[0], checks[1]))
    pairs = [
        frozenset(ends if all(ends) else own) for own, *ends in zip(ids, left.tolist(), right.tolist(), strict=True)
    ]
    drawn = {
        pair
        for pair, purpose in zip(pairs, column("purpose"), strict=True)
        if purpose and identifier(purpose) == ESTIMATE
    }
    verdicts = column("same", "yes")
    for line, verdict in zip(grid.lines, verdicts, strict=True):
        if verdict and verdict.lower() not in VERDICTS:
            raise fault(path, line, f"same is {quoted(verdict[:40])}. Write yes, no or unsure")
    last = {pair: row for row, pair in enumerate(pairs) if verdicts[row] and (with_drawn or pair not in drawn)}
    rows = [row for row in last.values() if VERDICTS[verdicts[row].lower()] != "unsure"]
    same = np.array([VERDICTS[verdicts[row].lower()] == "yes" for row in rows], np.bool_)
    return NamedPairs([ids[row] for row in rows], left[rows], right[rows], same)


def _entities(database: Database, ids: list[Id]) -> Ints:
    entities = database.entities
    codes, found = entities.pool.lookup(own.id for own in ids), np.zeros(len(ids), np.int32)
    for key in entities.layout.keys:
        space = entities.layout.space_of(key)
        assert space is not None, "a key is in the layout"
        rows = np.array([own.table == key.table for own in ids], np.bool_) & (found == 0)
        found[rows] = entities.encode(space, codes[rows])
    return found
