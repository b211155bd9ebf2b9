"""The tables that the rules of `%!labels` read."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lace.base.arrays import Ints, fingerprint
from lace.data.answers import Labels
from lace.data.entities import Entities
from lace.data.grid import Grid, Header
from lace.data.labels import Entry
from lace.data.sources import TableSource
from lace.data.table import Computed, Place, Table
from lace.spec.answer_rules import AnswerTable
from lace.spec.source import Span


class AnswerRows(Table):
    """Each row is written in the labels file."""

    def __init__(
        self, plan: AnswerTable, entities: Entities, sides: list[Ints], rows: Sequence[Entry], span: Span
    ) -> None:
        source = TableSource(plan.schema, None, (), frozenset(), (frozenset(),) * 2, (), span, ())
        grid = Grid(
            Header(plan.schema.titles, 0),
            [entities.pool.take(entities.codes[side]) for side in sides],
            [row.line for row in rows],
        )
        cells = Computed({at: entities.codes[side] for at, side in enumerate(sides)})
        super().__init__(source, grid, entities.pool, cells, {})
        self._rows = rows

    def place(self, row: int) -> Place:
        return Place(self._rows[row].path, self._rows[row].line)


def answer_tables(labels: Labels, entities: Entities) -> dict[AnswerTable, Table]:
    """One for each answer and pair of tables, so that id 1 of one table is never taken for id 1 of another."""
    groups = np.stack([labels.same, entities.owner[labels.left], entities.owner[labels.right]], axis=1)
    tables: dict[AnswerTable, Table] = {}
    for same, one, other in sorted(set(map(tuple, groups.tolist()))):
        assert labels.span is not None, "answers come from a directive"
        own = (groups == (same, one, other)).all(axis=1)
        sides, keys = [labels.left[own], labels.right[own]], (entities.keys[one], entities.keys[other])
        # The engine keeps what it has matched under a table's name, so other pairs need another name.
        content = repr((keys, list(map(entities.texts, sides)))).encode(errors="replace")
        digest = fingerprint(np.frombuffer(content, np.uint8)).hex()[:12]
        plan = AnswerTable(f"labels_{'yes' if same else 'no'}_{digest}", bool(same), keys)
        rows = [labels.entries[key] for key in labels.keys[own].tolist()]
        tables[plan] = AnswerRows(plan, entities, sides, rows, labels.span)
    return tables
