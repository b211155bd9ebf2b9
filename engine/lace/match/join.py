"""Joins two relations a chunk at a time, so that only the rows that pass the tests are ever held."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lace.base.arrays import NONE, Groups, Ints, among, factorize, marks, pack, shared_numbers
from lace.match import filters
from lace.match.context import Context
from lace.match.query import Alike, Calculate, Near, Test
from lace.match.relation import Relation
from lace.similarity.distance import Nearby
from lace.similarity.given import GivenScorer
from lace.similarity.scorer import Matches, Values

_FEW_PAIRS = 5_000
_SAMPLE = 200
_COMPACT_FROM = 1 << 22
_Chunks = Iterator[tuple[Ints, Ints, NDArray[Any] | None]]
"""Rows of each side, and what their similarity measured."""


def bridges(context: Context, tests: list[Test], left: Relation, right: Relation) -> list[Alike | Near]:
    """The similarities that can narrow a join: between a variable of one relation and a variable of the other."""

    def narrows(test: Alike | Near) -> bool:
        if isinstance(test, Near):
            return test.most is not None
        return not test.negated and (test.least > 0 or isinstance(context.scorers[test.predicate], GivenScorer))

    return [
        test
        for test in tests
        if isinstance(test, Alike | Near)
        and narrows(test)
        and any(a in left.columns and b in right.columns for a, b in [(test.left, test.right), (test.right, test.left)])
    ]


def sides_of(bridge: Alike | Near, left: Relation, right: Relation) -> tuple[str, str]:
    """Its variable in the left relation, and that in the right."""
    straight = bridge.left in left.columns and bridge.right in right.columns
    return (bridge.left, bridge.right) if straight else (bridge.right, bridge.left)


def join(context: Context, left: Relation, right: Relation, tests: list[Test], keep: Collection[str]) -> Relation:
    shared = [name for name in left.columns if name in right.columns]
    if len(left) > len(right):
        left, right = right, left
    if len(left) * 4 < len(right):
        for name in shared:
            right = right.where(among(right[name], left[name]))
    keys = shared_numbers([left[name] for name in shared], [right[name] for name in shared], (len(left), len(right)))
    sides = _Sides(context, left, right, *keys)
    bridge = sides.cheapest(bridges(context, tests, left, right)) if sides.size > _FEW_PAIRS else None
    chunks, total = sides.similar(bridge) if bridge else (sides.equal(), sides.size)
    rest = [test for test in tests if test is not bridge]
    read = set(keep).union(*(test.mentioned for test in rest))
    made = [test.binds for test in tests if test.binds]
    kept = [name for name in dict.fromkeys([*left.columns, *right.columns, *made]) if name in keep]
    sink = _Sink(context, kept, total)
    for one, other, chunk_scores in chunks:
        context.runtime.budget.check()
        chunk = sides.rows(one, other, read)
        if isinstance(bridge, Alike) and chunk_scores is not None:
            chunk = filters.scored(chunk, bridge, chunk_scores)
        elif isinstance(bridge, Near) and chunk_scores is not None:
            chunk = filters.at_distance(context, chunk, bridge, chunk_scores)
        sink.add(filters.apply(context, chunk, rest), len(one))
    pooled = any(isinstance(test, Calculate) and test.several for test in tests)
    return sink.result(dedupe=pooled or not set(kept) >= {*left.columns, *right.columns})


class _Sides:
    """Two relations whose rows are numbered alike where their shared variables agree."""

    def __init__(self, context: Context, left: Relation, right: Relation, one: Ints, other: Ints, count: int) -> None:
        self.context, self.left, self.right = context, left, right
        self.one, self.other = one, other
        self.groups = Groups.of(other, count)
        self.size = int(self.groups.counts[one].sum())

    def rows(self, one: Ints, other: Ints, read: Collection[str]) -> Relation:
        left, right = self.left, self.right
        columns = {name: column[one] for name, column in left.columns.items() if name in read}
        columns |= {name: right[name][other] for name in right.columns if name in read and name not in columns}
        return Relation(columns, np.minimum(left.strength[one], right.strength[other]))

    def equal(self) -> _Chunks:
        return ((one, other, None) for one, other in self.groups.match(self.one))

    def cheapest(self, options: list[Alike | Near]) -> Alike | Near | None:
        """The similarity to join on. A sample shows how long each one's texts are and how many pairs it passes."""
        if len(options) < 2:
            return next(iter(options), None)
        ends = np.cumsum(self.groups.counts[self.one])
        spots = np.random.default_rng(0).integers(self.size, size=_SAMPLE)
        one = np.searchsorted(ends, spots, "right")
        other = self.groups.order[self.groups.starts[self.one[one]] + ends[one] - 1 - spots]
        sample = self.rows(one, other, {name for test in options for name in test.variables})

        def cost(test: Alike | Near) -> float:
            texts = self.context.database.pool.decode(self.context.texts(sample, test.left))
            passed = len(filters.apply(self.context, sample, [test]))
            return passed * 200 + sum(map(len, texts)) * (0.2 if isinstance(test, Near) or test.least >= 90 else 2)

        return min(options, key=cost)

    def similar(self, test: Alike | Near) -> tuple[_Chunks, int]:
        """Scores each distinct pair of values in a block once, and then expands the matches to rows."""
        names = sides_of(test, self.left, self.right)
        count = len(self.groups.counts)
        in_both = marks(count, self.one) & (self.groups.counts > 0)
        # Numbering only the blocks in use lets an unchanged join be recognised after other changes.
        renumbered = (np.cumsum(in_both) - 1).astype(np.int32)
        values, rows, numbers = list[Values](), list[Groups](), NONE
        for relation, keys, name in ((self.left, self.one, names[0]), (self.right, self.other, names[1])):
            live = np.flatnonzero(in_both[keys])
            blocks, codes = renumbered[keys[live]], self.context.texts(relation, name)[live]
            if values and self.one is self.other and np.array_equal(codes, values[0].code[numbers]):
                values, rows = values * 2, rows * 2
                break
            first, numbers = factorize(pack([blocks, codes], len(live)))
            groups = Groups.of(numbers, len(first))
            values.append(Values(blocks[first], codes[first]))
            rows.append(Groups(live[groups.order], groups.starts, groups.counts))
        context = self.context
        found: Matches | Nearby
        if isinstance(test, Near):
            found = context.distances.join(values[0], values[1], test.most or 0, context.runtime)
        else:
            found = context.scorers[test.predicate].join(values[0], values[1], test.least, context.runtime)

        def chunks() -> _Chunks:
            for match, one in rows[0].match(found.left):
                for at, other in rows[1].match(found.right[match]):
                    yield one[at], other, found.scores[match[at]]

        return chunks(), int((rows[0].counts[found.left] * rows[1].counts[found.right]).sum())


class _Sink:
    """Collects chunks, drops repeats as they pile up, and stops early when the result cannot fit."""

    def __init__(self, context: Context, variables: list[str], total: int) -> None:
        self.budget = context.runtime.budget
        self.variables = variables
        self.total = total
        self.parts: list[Relation] = []
        self.rows = self.seen = 0
        self.compact_at = _COMPACT_FROM

    def add(self, chunk: Relation, seen: int) -> None:
        self.parts.append(Relation({name: chunk[name] for name in self.variables}, chunk.strength))
        self.rows += len(chunk)
        self.seen += seen
        self.budget.work["rows joined"] += seen
        self._reserve(self.rows)
        if self.rows > self.compact_at:
            self.parts = [self.result(dedupe=True)]
            self.rows = len(self.parts[0])
            self.compact_at = max(2 * self.rows, _COMPACT_FROM)
            # Even if nine in ten of the rows to come were repeats, would the rest fit?
            self._reserve(self.rows * self.total // self.seen // 10 if self.rows * 2 > _COMPACT_FROM else 0)

    def _reserve(self, rows: int) -> None:
        self.budget.reserve(rows * (8 * len(self.variables) + 32), f"Its join of {self.total:,} pairs of rows")

    def result(self, dedupe: bool) -> Relation:
        stacked = Relation.stack(self.parts, self.variables)
        return stacked.distinct() if dedupe else stacked
