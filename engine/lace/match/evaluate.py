"""Answers a query: reads each atom, then always does the join that should give the fewest rows."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import combinations

import numpy as np

from lace.base.arrays import Bools, Ints, among
from lace.match import filters
from lace.match.context import Context
from lace.match.join import bridges, join, sides_of
from lace.match.query import Alike, Compare, Near, Scan, Test
from lace.match.relation import Relation


def evaluate(
    context: Context,
    outputs: Collection[str],
    given: Relation | None = None,
    within: Mapping[str, Bools] | None = None,
) -> Relation:
    """The distinct answers on `outputs` that agree with `given`.

    `within` confines variables of classes to the marked ones. An `eq` is a join on the class, and a
    member's id is dropped as soon as nothing else needs it, which keeps chains of `eq` cheap.
    """
    query = context.query
    local = {scan: [t for t in query.tests if _is_local(t, scan)] for scan in query.scans}
    tests = [test for test in dict.fromkeys(query.tests) if not any(test in own for own in local.values())]
    seeds = [Relation.of({fixed.variable: np.array([fixed.value], np.int32)}) for fixed in query.fixed]
    seeds += [] if given is None else [given]
    outside = set(outputs).union(*(test.mentioned for test in tests), *(seed.columns for seed in seeds))
    relations = []
    for at, scan in enumerate(query.scans):
        elsewhere = outside.union(query.classes, *(other.variables for other in _without(query.scans, at)))
        relation = _scan(context, scan, local[scan], scan.variables & elsewhere)
        for seed in seeds:
            for name in relation.columns.keys() & seed.columns.keys():
                relation = relation.where(among(relation[name], seed[name]))
        relations.append(relation)
    relations += seeds
    bound = {name for relation in relations for name in relation.columns}
    relations += [_members(context, name) for name in query.classes if name not in bound and name in outside]
    relations = [_with_classes(context, relation, within or {}) for relation in relations]
    return _Planner(context, relations or [Relation.of({}, 1)], tests, set(outputs)).run()


def _without(items: tuple[Scan, ...], at: int) -> tuple[Scan, ...]:
    return items[:at] + items[at + 1 :]


def _is_local(test: Test, scan: Scan) -> bool:
    return isinstance(test, Compare) and bool(test.variables) and test.variables <= scan.variables


def read_cells(context: Context, scan: Scan, names: Collection[str]) -> tuple[Ints, list[tuple[str, Ints]]]:
    """The row of each entry that an atom sees, and the values at each place of some of its variables."""
    cells = [(position, name) for position, name in scan.cells if name in names]
    rows, columns = context.database.read(scan.table, [(at, name in context.query.kinds) for at, name in cells])
    return rows, [(name, column) for (_, name), column in zip(cells, columns, strict=True)]


def _scan(context: Context, scan: Scan, tests: list[Test], keep: frozenset[str]) -> Relation:
    key = (scan, tuple(tests), keep, tuple(context.query.kinds.get(name) for _, name in scan.cells))
    return context.scans.get(key, context.offsets(keep), lambda: _read(context, scan, tests, keep))


def _read(context: Context, scan: Scan, tests: list[Test], keep: frozenset[str]) -> Relation:
    repeated = {name for at, (_, name) in enumerate(scan.cells) if name in dict(scan.cells[:at]).values()}
    read = keep.union(repeated, *(test.variables for test in tests))
    rows, places = read_cells(context, scan, read)
    columns: dict[str, Ints] = {}
    agree = np.ones(len(rows), np.bool_)
    for name, cells in places:
        agree &= columns.setdefault(name, cells) == cells
    relation = filters.apply(context, Relation.of(columns, len(rows)).where(agree), tests)
    return Relation({name: relation[name] for name in columns if name in keep}, relation.strength).distinct()


def _members(context: Context, name: str) -> Relation:
    """A variable that only `eq` binds may be any entity of its kind."""
    span = context.database.entities.of_kind(context.query.kinds[name])
    return Relation.of({name: np.arange(span.start, span.stop, dtype=np.int32)})


def _with_classes(context: Context, relation: Relation, within: Mapping[str, Bools]) -> Relation:
    for name, of_class in context.query.classes.items():
        if name in relation.columns:
            roots = context.roots[relation[name]]
            keep = within[of_class][roots] if of_class in within else roots != 0
            if of_class in relation.columns:
                keep = keep & (relation[of_class] == roots)
            relation = relation.with_column(of_class, roots).where(keep)
    return relation


class _Planner:
    def __init__(self, context: Context, relations: list[Relation], tests: list[Test], outputs: set[str]) -> None:
        self.context = context
        self.relations = relations
        self.tests = tests
        self.outputs = outputs
        self._sizes: dict[tuple[Relation, Relation], float] = {}

    def run(self) -> Relation:
        for at, relation in enumerate(self.relations):
            self.relations[at] = filters.apply(self.context, relation, self._take_tests(relation.columns))
        for at, relation in enumerate(self.relations):
            self.relations[at] = relation.project(self._needed(self.relations[:at] + self.relations[at + 1 :]))
        while len(self.relations) > 1 and all(map(len, self.relations)):
            left, right = self._next_pair()
            rest = [relation for relation in self.relations if relation is not left and relation is not right]
            tests = self._take_tests([*left.columns, *right.columns])
            self.relations = [*rest, join(self.context, left, right, tests, self._needed(rest))]
        if not all(map(len, self.relations)):
            return Relation.stack([], sorted(self.outputs))
        return self.relations[0]

    def _take_tests(self, bound: Collection[str]) -> list[Test]:
        taken = filters.ready(self.tests, bound)
        self.tests = [test for test in self.tests if test not in taken]
        return taken

    def _needed(self, others: list[Relation]) -> set[str]:
        return self.outputs.union(*(test.mentioned for test in self.tests), *(other.columns for other in others))

    def _bridges(self, left: Relation, right: Relation) -> list[Alike | Near]:
        return bridges(self.context, self.tests, left, right)

    def _next_pair(self) -> tuple[Relation, Relation]:
        pairs = list(combinations(self.relations, 2))
        if len(pairs) == 1:
            return pairs[0]
        related = [(a, b) for a, b in pairs if a.columns.keys() & b.columns.keys() or self._bridges(a, b)]
        # Next to a tiny relation, sizing up the joins of the large ones would cost more than it saves.
        smallest = min(self.relations, key=len)
        tiny = [pair for pair in related if smallest in pair and len(smallest) <= 16]
        options = tiny or related or pairs
        return options[0] if len(options) == 1 else min(options, key=self._expected_rows)

    def _expected_rows(self, pair: tuple[Relation, Relation]) -> float:
        if pair not in self._sizes:
            left, right = pair
            shared = [(name, name) for name in left.columns if name in right.columns]
            size = _estimate(left, right, shared)
            # Equal cells are similar whatever the threshold, and a column may be full of them.
            similar = [
                _estimate(left, right, [*shared, sides_of(test, left, right)]) + size * _share_similar(test)
                for test in self._bridges(left, right)
            ]
            self._sizes[pair] = min(similar, default=size)
        return self._sizes[pair]


def _share_similar(test: Alike | Near) -> float:
    """A guess at the share of pairs of different cells that reach a threshold."""
    return 0.001 if isinstance(test, Near) or test.least >= 95 else 0.02


def _estimate(left: Relation, right: Relation, shared: list[tuple[str, str]]) -> float:
    """About how many pairs of rows agree on pairs of variables, from counts in hashed buckets."""
    product = len(left) * len(right)
    if not shared:
        return product
    bits = (len(left) + len(right)).bit_length() + 1
    counts = []
    for relation, names in zip((left, right), zip(*shared, strict=True), strict=True):
        hashed = np.zeros(len(relation), np.uint64)
        for name in names:
            hashed = (hashed + relation[name].astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
            hashed ^= hashed >> np.uint64(29)
        hashed *= np.uint64(0xBF58476D1CE4E5B9)
        counts.append(np.bincount((hashed >> np.uint64(64 - bits)).astype(np.int64), minlength=1 << bits))
    return max(float(counts[0] @ counts[1]) - product / (1 << bits), 1)
