"""The rows of one kind of entity, from all its tables, and which of their columns say the same thing."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np

from lace.assist.learner.columns import LONG_TEXT, Column
from lace.assist.learner.survey import Survey, Surveyed
from lace.base.arrays import Ints, argsort, concat, factorize, pack
from lace.base.unionfind import UnionFind
from lace.data.pool import EMPTY, Pool
from lace.similarity.registry import MEASURES
from lace.similarity.scorer import MeasuredScorer, Runtime

_SHARED_CODES = 0.02
"""A column of codes is left out of a row's text unless this share of its cells occurs again somewhere."""
_PAIRS_TO_ALIGN = 500
_ALIKE_COLUMNS = 12
"""Points by which two columns must be more alike in matching rows than in others, to be paired without one name."""
_SAME_NAME = 25
"""What one name is worth, in the same points."""


@dataclass(frozen=True, eq=False)
class Field:
    """A value of every row. `columns` gives for each source a column's name, or an expression, or None."""

    name: str
    columns: tuple[str | None, ...]
    codes: Ints
    like: Column
    derived: bool = False


@dataclass(eq=False)
class Sources:
    """Rows are numbered by table and id or, in a table without ids, by their cells, and never by their order."""

    survey: Survey
    tables: list[Surveyed]
    runtime: Runtime
    _scorers: dict[tuple[str, Field | None], MeasuredScorer] = dataclasses.field(default_factory=dict)
    _corpora: dict[Field, Ints] = dataclasses.field(default_factory=dict)

    @property
    def pool(self) -> Pool:
        return self.survey.store.pool

    @cached_property
    def rows(self) -> list[Ints]:
        return list(map(self._ordered, self.tables))

    def _ordered(self, surveyed: Surveyed) -> Ints:
        table = surveyed.table
        if surveyed.key is None:
            ranks = [self.pool.ranks(table.column(at), ties=False) for at in range(table.schema.arity)]
            return argsort(pack(ranks, len(table)))
        keys = table.column(surveyed.key)
        rows = factorize(keys)[0]
        rows = rows[keys[rows] != EMPTY]
        return np.asarray(rows[argsort(self.pool.ranks(keys[rows], ties=False))])

    @cached_property
    def source(self) -> Ints:
        return np.repeat(np.arange(len(self.tables)), [len(rows) for rows in self.rows])

    def __len__(self) -> int:
        return len(self.source)

    @cached_property
    def ids(self) -> Ints:
        """The code of each row's id."""
        own = zip(self.tables, self.rows, strict=True)
        return concat(
            self.pool.encode(map(str, (rows + 1).tolist())) if one.key is None else one.table.column(one.key)[rows]
            for one, rows in own
        )

    def field(self, name: str, columns: Sequence[str | None], like: Column, derived: bool = False) -> Field:
        parts = []
        for surveyed, rows, column in zip(self.tables, self.rows, columns, strict=True):
            parts.append(np.zeros(len(rows), np.int32) if column is None else self.survey.cells(surveyed, column)[rows])
        return Field(name, tuple(columns), concat(parts), like, derived)

    def fit_on(self, of: Field, cells: Ints) -> None:
        """For a field that has only some of its column's values, all of which weigh its words."""
        self._corpora[of] = cells

    def scorer(self, measure: str, of: Field) -> MeasuredScorer:
        """As a spec has it in which one predicate compares just this field."""
        key = measure, of if MEASURES[measure].needs_corpus else None
        if key not in self._scorers:
            cells = self._corpora.get(of, of.codes)
            values = np.unique(cells[cells != EMPTY])
            self._scorers[key] = MeasuredScorer(MEASURES[measure].fitted(lambda: self.pool.decode(values)), self.pool)
        return self._scorers[key]

    @cached_property
    def text(self) -> Field | None:
        """Each row's telling cells as one text."""
        chosen = [self.telling(surveyed) for surveyed in self.tables]
        if not all(chosen):
            return None
        several = any(len(names) > 1 for names in chosen)
        columns = [f'join(" ",{",".join(names)})' if several else names[0] for names in chosen]
        first = self.tables[0]
        return self.field("text", columns, first.columns[first.names.index(chosen[0][0])], several)

    def telling(self, surveyed: Surveyed) -> list[str]:
        columns = [(at, surveyed.columns[at]) for at in surveyed.attributes if at not in surveyed.references]
        columns = [(at, own) for at, own in columns if own.sort in ("text", "whole", "decimal", "date")]
        varied = [(at, own) for at, own in columns if own.distinct > 1] or columns
        short = [(at, own) for at, own in varied if own.length <= LONG_TEXT] or varied
        useful = [(at, own) for at, own in short if not self._is_private_code(surveyed, at)] or short
        return [own.name for _, own in useful]

    def _is_private_code(self, surveyed: Surveyed, at: int) -> bool:
        column = surveyed.columns[at]
        if column.words > 1.1 or column.coded < 0.9:
            return False
        codes = surveyed.table.column(at)
        others = [own.table.column(n) for own in self.tables for n in own.attributes if own is not surveyed]
        counts = np.bincount(concat([codes, *others]))
        return bool((counts[codes[codes != EMPTY]] > 1).mean() < _SHARED_CODES)

    def aligned(self, left: Ints, right: Ints) -> list[Field]:
        """A field for each set of columns that agree, in these pairs of rows that are likely to match."""
        links = []
        for a, b in combinations(range(len(self.tables)), 2):
            own = np.flatnonzero((self.source[left] == a) & (self.source[right] == b))
            own = own[:: len(own) // _PAIRS_TO_ALIGN + 1]
            starts = np.searchsorted(self.source, [a, b])
            rows = self.rows[a][left[own] - starts[0]], self.rows[b][right[own] - starts[1]]
            for one, other in product(self.tables[a].attributes, self.tables[b].attributes):
                links.append((-self._likeness((a, one), (b, other), rows), (a, one), (b, other)))
        every = [(source, at) for source, surveyed in enumerate(self.tables) for at in surveyed.attributes]
        joined: UnionFind[tuple[int, int]] = UnionFind()
        for likeness, start, end in sorted(links):
            if -likeness >= _ALIKE_COLUMNS:
                sources = [own[0] for own in every if joined.same(own, start) or joined.same(own, end)]
                if len(set(sources)) == len(sources):
                    joined.join(start, end)
        fields = []
        for group in joined.groups(every):
            columns = {source: self.tables[source].columns[at] for source, at in group}
            like = max(columns.values(), key=lambda column: column.filled)
            names = [columns[source].name if source in columns else None for source in range(len(self.tables))]
            fields.append(self.field(next(iter(columns.values())).name, names, like))
        return fields

    def _likeness(self, one: tuple[int, int], other: tuple[int, int], rows: tuple[Ints, Ints]) -> float:
        (ours, at), (theirs, to) = ((self.tables[source], position) for source, position in (one, other))
        if ours.references.get(at) is not theirs.references.get(to):
            return 0
        named = _SAME_NAME * (ours.names[at] == theirs.names[to])
        left, right = ours.table.column(at)[rows[0]], theirs.table.column(to)[rows[1]]
        filled = (left != EMPTY) & (right != EMPTY)
        if filled.sum() < 2:
            return named
        scorer = self._scorers.setdefault(("trigram", None), MeasuredScorer(MEASURES["trigram"], self.pool))
        left, right = left[filled], right[filled]
        matched, shifted = (
            scorer.score(left, own, 0, self.runtime)[1].mean() for own in (right, np.roll(right, len(right) // 2))
        )
        return float(named + (matched - shifted) * np.sqrt(filled.mean()))
