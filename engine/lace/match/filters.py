"""The literals that read no table of their own: comparisons, arithmetic, similarity, negation and aggregates."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from lace.base.arrays import Bools, Ints, Scores, marks, shared_numbers
from lace.match.arithmetic import calculate, compare_codes, holds
from lace.match.context import Context
from lace.match.query import Absent, Alike, Apart, Calculate, Compare, Near, Operand, Test, Total, Unless, Value
from lace.match.relation import Relation

_COSTLY: list[type] = [Near, Alike, Unless, Total]


def ready(tests: Iterable[Test], bound: Collection[str]) -> list[Test]:
    """The tests that these variables allow, cheap ones first, each after those that bind what it reads."""
    waiting, known = list(tests), set(bound)
    found: list[Test] = []
    while able := [test for test in waiting if test.variables <= known]:
        cheap = [test for test in able if type(test) not in _COSTLY]
        taken = cheap or [min(able, key=lambda test: _COSTLY.index(type(test)))]
        found += taken
        waiting = [test for test in waiting if not any(test is own for own in taken)]
        known.update(test.binds for test in taken if test.binds)
    return found


def apply(context: Context, relation: Relation, tests: Sequence[Test]) -> Relation:
    for test in tests:
        match test:
            case Compare():
                relation = relation.where(_compare(context, relation, test))
            case Alike():
                relation = _alike(context, relation, test)
            case Near():
                places = context.texts(relation, test.left), context.texts(relation, test.right)
                known, metres = context.distances.measure(*places)
                relation = at_distance(context, relation.where(known), test, metres[known])
            case Calculate():
                relation = calculate(context, relation, test)
            case Apart():
                left, right, roots = relation[test.left], relation[test.right], context.apart_roots
                relation = relation.where((roots[left] != roots[right]) | (left == 0))
            case Absent():
                relation = relation.where(_absent(context, relation, test))
            case _:
                relation = _nested(context, relation, test, [own for own in tests if isinstance(own, Compare)])
    return relation


def _nested(context: Context, relation: Relation, test: Unless | Total, bounds: list[Compare]) -> Relation:
    # The body inside is evaluated like any other, with these very filters.
    from lace.match import nested

    if isinstance(test, Unless):
        return relation.where(nested.none_holds(context, relation, test))
    codes, defined = nested.total(context, relation, test, bounds)
    return relation.with_column(test.binds, codes).where(defined)


def at_distance(context: Context, relation: Relation, test: Near, metres: Ints) -> Relation:
    if test.most is not None:
        relation, metres = relation.where(metres <= test.most), metres[metres <= test.most]
    return relation.with_column(test.binds or "", context.database.pool.encode_numbers(metres.astype(np.int64)))


def scored(relation: Relation, test: Alike, scores: Scores) -> Relation:
    columns = relation.columns | ({test.binds: scores.astype(np.int32) + 1} if test.binds else {})
    return Relation(columns, np.minimum(relation.strength, scores))


def score_column(test: Alike) -> str:
    """Where a relation may hold the scores of a test already, with -1 for those too low to matter."""
    return f"~{test.predicate} {' '.join(sorted((test.left, test.right)))}"


def scores_of(context: Context, relation: Relation, test: Alike) -> tuple[Bools, Scores]:
    if (known := relation.columns.get(score_column(test))) is not None:
        return known >= test.least, known.astype(np.uint8)
    left, right = context.texts(relation, test.left), context.texts(relation, test.right)
    return context.scorers[test.predicate].score(left, right, test.least, context.runtime)


def _alike(context: Context, relation: Relation, test: Alike) -> Relation:
    reached, scores = scores_of(context, relation, test)
    if not test.negated:
        return scored(relation, test, scores).where(reached)
    if test.denied is not None:
        reached &= scores.astype(np.int32) + 1 == context.texts(relation, test.denied)
    return relation.where(~reached)


def _compare(context: Context, relation: Relation, test: Compare) -> Bools:
    database, kinds = context.database, context.query.kinds
    left, right = test.left, test.right
    if isinstance(left, str) and isinstance(right, str) and left in kinds and kinds[left] == kinds.get(right):
        one, other = relation[left], relation[right]
        if test.operator in ("=", "!="):
            return holds(test.operator, one, other)
        return holds(test.operator, database.entities.ranks[one], database.entities.ranks[other])

    def codes(operand: Operand) -> Ints:
        if isinstance(operand, Value):
            return database.pool.encode([operand.text])
        return context.texts(relation, operand)

    return np.broadcast_to(compare_codes(database.pool, test.operator, codes(left), codes(right)), len(relation))


def _absent(context: Context, relation: Relation, test: Absent) -> Bools:
    ours = [context.texts(relation, name) for _, name in test.cells]
    rows, theirs = context.database.read(test.table, [(position, False) for position, _ in test.cells])
    wanted, present, count = shared_numbers(ours, theirs, (len(relation), len(rows)))
    return ~marks(count, present)[wanted]
