"""The literals that only let bindings through or not: comparisons, similarity and negation."""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np

from lace.base.arrays import Bools, Ints, Scores, marks, shared_numbers
from lace.match.context import Context
from lace.match.query import Absent, Alike, Apart, Compare, Operand, Test, Value
from lace.match.relation import Relation

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def ready(tests: Iterable[Test], bound: Collection[str]) -> list[Test]:
    """The tests that these variables allow, cheap ones first, each after the score that it reads."""
    waiting, known = list(tests), set(bound)
    found: list[Test] = []
    while able := [test for test in waiting if test.variables <= known]:
        cheap = [test for test in able if not isinstance(test, Alike)]
        found += cheap or able[:1]
        waiting = [test for test in waiting if test not in found]
        if isinstance(found[-1], Alike) and found[-1].score:
            known.add(found[-1].score)
    return found


def apply(context: Context, relation: Relation, tests: Iterable[Test]) -> Relation:
    for test in tests:
        if isinstance(test, Alike):
            relation = _alike(context, relation, test)
        elif isinstance(test, Compare):
            relation = relation.where(_compare(context, relation, test))
        elif isinstance(test, Apart):
            left, right, roots = relation[test.left], relation[test.right], context.apart_roots
            relation = relation.where((roots[left] != roots[right]) | (left == 0))
        else:
            relation = relation.where(_absent(context, relation, test))
    return relation


def scored(relation: Relation, test: Alike, scores: Scores) -> Relation:
    columns = relation.columns | ({test.score: scores.astype(np.int32) + 1} if test.score else {})
    return Relation(columns, np.minimum(relation.strength, scores))


def _alike(context: Context, relation: Relation, test: Alike) -> Relation:
    left, right = context.texts(relation, test.left), context.texts(relation, test.right)
    reached, scores = context.scorers[test.predicate].score(left, right, test.least, context.runtime)
    if not test.negated:
        return scored(relation, test, scores).where(reached)
    if test.score is not None:
        reached &= scores.astype(np.int32) + 1 == context.texts(relation, test.score)
    return relation.where(~reached)


def _compare(context: Context, relation: Relation, test: Compare) -> Bools:
    database, kinds = context.database, context.query.kinds
    holds = _OPERATORS[test.operator]
    ordering = test.operator not in ("=", "!=")
    left, right = test.left, test.right
    if isinstance(left, str) and isinstance(right, str) and left in kinds and kinds[left] == kinds.get(right):
        one, other = relation[left], relation[right]
        ranks = database.entities.ranks if ordering else None
        return np.asarray(holds(one, other) if ranks is None else holds(ranks[one], ranks[other]))

    def codes(operand: Operand) -> Ints:
        if isinstance(operand, Value):
            return database.pool.encode([operand.text])
        return context.texts(relation, operand)

    one, other = codes(left), codes(right)
    if ordering:
        both = database.pool.ranks(np.concatenate([one, other]))
        one, other = both[: len(one)], both[len(one) :]
    return np.broadcast_to(holds(one, other), len(relation))


def _absent(context: Context, relation: Relation, test: Absent) -> Bools:
    ours = [context.texts(relation, name) for _, name in test.cells]
    rows, theirs = context.database.read(test.table, [(position, False) for position, _ in test.cells])
    wanted, present, count = shared_numbers(ours, theirs, (len(relation), len(rows)))
    return ~marks(count, present)[wanted]
