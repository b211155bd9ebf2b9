"""The literals with a body inside: aggregates and negated helpers. Each is worked out for many rows at once."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from lace.base.arrays import Bools, Ints, argsort, concat, factorize, first_of_runs, marks, pack
from lace.match import filters
from lace.match.arithmetic import note_width
from lace.match.context import Context
from lace.match.evaluate import evaluate
from lace.match.query import Alike, Compare, Operand, Query, Summand, Total, Unless, Value
from lace.match.relation import Relation
from lace.spec.body import FLIPPED
from lace.spec.names import INFIMUM, SUPREMUM, WHOLE_LIMIT, is_asp_integer, is_whole

ROW = "#row"
"""The column that ties the answers of an inner body to the rows that it was asked about."""
_WORTH_DROPPING = 0.8
"""Rows that cannot pass are dropped once no more than this share is left."""


def answers(context: Context, relation: Relation, query: Query, outputs: Collection[str] = ()) -> Relation:
    """The answers of an inner body for each row, on `ROW` and the outputs."""
    context = replace(context, query=query)
    read = {*query.mentioned, *outputs, *map(filters.score_column, query.alikes)} - set(query.classes.values())
    columns = {name: column for name, column in relation.columns.items() if name in read}
    given = Relation.of(columns | {ROW: np.arange(len(relation), dtype=np.int32)})
    if not _only_tests(query, relation):
        return evaluate(context, {ROW, *outputs}, given)
    for fixed in query.fixed:
        given = given.with_column(fixed.variable, np.full(len(given), fixed.value, np.int32))
    for same in query.sames:
        left, right = given[same.left], given[same.right]
        given = given.where((context.roots[left] == context.roots[right]) & (left != 0))
    found = filters.apply(context, given, filters.ready(query.tests, given.columns))
    found = Relation.of({name: found[name] for name in (ROW, *outputs)})
    return found if first_of_runs(found[ROW]).all() else found.distinct()


def _only_tests(query: Query, relation: Relation) -> bool:
    bound = {*relation.columns, *(fixed.variable for fixed in query.fixed)}
    return not query.scans and all(same.variables <= bound for same in query.sames)


def _asked(relation: Relation, queries: Sequence[Query], also: Collection[str] = ()) -> tuple[Relation, Ints | slice]:
    """The rows to ask about, and where each row of the relation is among them. A join is worth doing only once."""
    if all(_only_tests(query, relation) for query in queries):
        return relation, slice(None)
    read = set(also).union(*(query.mentioned for query in queries))
    columns = {name: column for name, column in relation.columns.items() if name in read}
    first, numbers = factorize(pack(list(columns.values()), len(relation)))
    return Relation.of({name: column[first] for name, column in columns.items()}, len(first)), numbers


def none_holds(context: Context, relation: Relation, test: Unless) -> Bools:
    held = np.zeros(len(relation), np.bool_)
    for option in test.options:
        asked, places = _asked(relation, [option])
        held |= marks(len(asked), answers(context, asked, option)[ROW])[places]
    return ~held


def tuple_columns(context: Context, found: Relation, values: Sequence[Operand], every_id: bool = False) -> list[Ints]:
    """Equal where tuples are. An id that another table may have too, or `every_id`, is its entity, below zero."""
    entities, kinds = context.database.entities, context.query.kinds

    def column(value: Operand) -> Ints:
        if isinstance(value, Value):
            return np.full(len(found), entities.pool.code(value.text), np.int32)
        return (
            -found[value] if value in kinds and (every_id or kinds[value].spaces[1:]) else context.texts(found, value)
        )

    return list(map(column, values))


def weight_codes(context: Context, firsts: Ints) -> Ints:
    """The texts in the first of some `tuple_columns`."""
    return np.where(firsts < 0, context.database.entities.codes[np.maximum(-firsts, 0)], firsts)


def weights(context: Context, test: Total, codes: Ints) -> Ints:
    """What each tuple adds to a count or a sum. A weight that is no whole number adds nothing."""
    if test.function == "#count":
        return np.ones(len(codes), np.int64)
    numbers, whole = context.database.pool.numbers(codes)
    return np.where(whole & ((numbers > 0) | (test.function == "#sum")), numbers, 0)


def _tuples(context: Context, asked: Relation, group: Sequence[Summand]) -> tuple[Ints, Ints]:
    """For each distinct tuple of some elements: its row, and the code of its weight."""
    parts = []
    for summand in group:
        found = answers(context, asked, summand.query, summand.variables)
        parts.append([found[ROW], *tuple_columns(context, found, summand.values or [Value("")])])
    columns = [concat(own) for own in zip(*parts, strict=True)]
    if group[1:]:
        once = factorize(pack(columns, len(columns[0])))[0]
        columns = [column[once] for column in columns[:2]]
    return columns[0], weight_codes(context, columns[1])


def _with_shared_scores(context: Context, relation: Relation, test: Total) -> Relation:
    """Steps on one score, such as 20 from 80 and 30 more from 95, need it only once."""
    alikes = [own for summand in test.summands for own in summand.query.alikes if own.variables <= test.variables]
    times = Counter(map(filters.score_column, alikes))
    lowest: dict[str, Alike] = {filters.score_column(own): own for own in sorted(alikes, key=lambda own: -own.least)}
    for name, alike in lowest.items():
        if times[name] > 1:
            reached, scores = filters.scores_of(context, relation, alike)
            relation = relation.with_column(name, np.where(reached, scores.astype(np.int32), -1))
    return relation


def total(context: Context, relation: Relation, test: Total, bounds: Sequence[Compare] = ()) -> tuple[Ints, Bools]:
    """The code of an aggregate's value for each row, and whether it has one.

    A row is given up, and has none, as soon as its sum can no longer meet the `bounds` that will be tested.
    """
    if test.merges is not None and not test.merges.helps:
        context = replace(context, roots=context.apart_roots)
    count = len(relation)
    relation = _with_shared_scores(context, Relation.of(relation.columns, count), test)
    if test.function in ("#min", "#max"):
        return _extreme(context, relation, test), np.ones(count, np.bool_)
    least, most = _allowed(test, bounds)
    spans = np.array([_span(test, group) for group in test.groups]).reshape(-1, 2)
    live, sums, sizes = np.arange(count), np.zeros(count, np.int64), np.zeros(count)
    for at, group in enumerate(test.groups):
        context.runtime.budget.check()
        asked, places = _asked(relation, [own.query for own in group], [n for own in group for n in own.variables])
        rows, codes = _tuples(context, asked, group)
        added, own = weights(context, test, codes), np.zeros(len(asked), np.int64)
        np.add.at(own, rows, added)
        sums += own[places]
        if len(added) and np.abs(added).max() > WHOLE_LIMIT // (len(added) * len(test.groups)):
            sizes += np.bincount(rows, added, len(asked))[places]
        lowest, highest = spans[at + 1 :].sum(axis=0)
        hopeful = (sums + highest >= least) & (sums + lowest <= most)
        if np.count_nonzero(hopeful) < _WORTH_DROPPING * len(live):
            relation, live, sums, sizes = relation.where(hopeful), live[hopeful], sums[hopeful], sizes[hopeful]
    note_width(context, sums)
    defined = (np.abs(sums) < WHOLE_LIMIT) & (np.abs(sizes) < 4 * WHOLE_LIMIT)
    values = np.zeros(count, np.int32)
    values[live[defined]] = context.database.pool.encode_numbers(sums[defined])
    return values, values != 0


def _allowed(test: Total, bounds: Sequence[Compare]) -> tuple[float, float]:
    """Roughly the least and the greatest value that pass, with room for rounding."""
    least, most = -math.inf, math.inf
    for own in bounds:
        for sign, value, bound in ((own.operator, own.left, own.right), (FLIPPED[own.operator], own.right, own.left)):
            if value == test.binds and isinstance(bound, Value) and is_asp_integer(bound.text):
                least = max(least, int(bound.text)) if sign in (">", ">=", "=") else least
                most = min(most, int(bound.text)) if sign in ("<", "<=", "=") else most
    return least, most


def _span(test: Total, group: Sequence[Summand]) -> tuple[float, float]:
    """The least and the most that some elements can add."""
    lowest = highest = 0.0
    for summand in group:
        query, weight = summand.query, summand.values[0] if summand.values else Value("")
        scores = {alike.binds for alike in query.alikes}
        if summand.variables - scores or (query.scans and summand.variables):
            return -math.inf if test.function == "#sum" else 0, math.inf
        if not all(alike.variables <= test.variables for alike in query.alikes if alike.binds in summand.variables):
            return 0 if isinstance(weight, str) else -math.inf, math.inf
        size = (
            1
            if test.function == "#count"
            else 100
            if isinstance(weight, str)
            else int(weight.text)
            if is_whole(weight.text)
            else 0
        )
        lowest, highest = lowest + min(size, 0), highest + max(size, 0)
    return lowest, highest


def _extreme(context: Context, relation: Relation, test: Total) -> Ints:
    pool, least = context.database.pool, test.function == "#min"
    summands = [summand for summand in test.summands if summand.values]
    asked, places = _asked(relation, [own.query for own in summands], [n for own in summands for n in own.variables])
    found = [_tuples(context, asked, [summand]) for summand in summands]
    rows, codes = concat(own[0] for own in found), concat(own[1] for own in found)
    ranks = pool.ranks(codes, ties=False)
    order = argsort(pack([rows, ranks if least else -ranks], len(rows)))
    best = order[first_of_runs(rows[order])]
    values = np.full(len(asked), pool.code(SUPREMUM if least else INFIMUM), np.int32)
    values[rows[best]] = codes[best]
    return values[places]
