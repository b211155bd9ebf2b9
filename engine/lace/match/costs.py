"""What a solution costs, in ground form: for `#minimize` and its like, and for the orders of `--prefer`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from lace.base.arrays import Bools, Ints, concat, factorize, marks, pack
from lace.errors import SpecError
from lace.match import nested
from lace.match.ground import ground_constraint, ground_rule, open_variables
from lace.match.grounding import Grounding
from lace.match.instances import contracted, hold, literals, stacked, tidy
from lace.match.query import variables_of
from lace.spec.diagnostics import Diagnostic
from lace.spec.names import CLINGO_LIMIT
from lace.spec.rules import Rule
from lace.spec.wording import shown


@dataclass(frozen=True, eq=False)
class Costs:
    """A row for each instance. An `item` is paid once if, in some row, all of `body` is merged and none of `unless`."""

    item: Ints
    weight: Ints
    priority: Ints
    body: Ints
    unless: Ints

    def take(self, rows: Ints | Bools) -> Costs:
        return Costs(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def favours_merges(self) -> bool:
        """Whether no merge can raise the cost."""
        return not np.where(self.weight > 0, self.body.any(axis=1), self.unless.any(axis=1)).any()

    def between(self, nodes: Ints, reach: Ints) -> Costs:
        """Over coarser nodes, and without the items that all solutions within `reach` pay, or none."""
        excused = ((self.unless != 0) & hold(nodes, self.unless)).any(axis=1)
        own = self.take(hold(reach, self.body).all(axis=1) & ~excused & (self.weight != 0))
        unless = np.where(hold(reach, own.unless), contracted(nodes, own.unless), 0)
        own = replace(own, body=tidy(contracted(nodes, own.body)), unless=tidy(unless))
        always = marks(int(own.item.max(initial=0)) + 1, own.item[~own.body.any(axis=1) & ~own.unless.any(axis=1)])
        own = own.take(~always[own.item])
        columns = [factorize(column)[1] for column in (own.item, *own.body.T, *own.unless.T)]
        return own.take(factorize(pack(columns, len(own.item)))[0])

    def paid(self, classes: Ints) -> Ints:
        """An instance of each item that some classes pay."""
        excused = ((self.unless != 0) & hold(classes, self.unless)).any(axis=1)
        rows = np.flatnonzero(hold(classes, self.body).all(axis=1) & ~excused)
        return rows[factorize(self.item[rows])[0]]


def _together(parts: Sequence[tuple[list[Ints], Ints, Ints]]) -> Costs:
    """From the columns of tuples, which start with the weight and the priority, and the literals of each."""
    none = np.zeros((0, 1), np.int64)
    width = max((len(own) for own, _, _ in parts), default=2)
    padded = [
        [np.full(len(body), len(own)), *own, *[np.zeros(len(body), np.int64)] * (width - len(own))]
        for own, body, _ in parts
    ]
    columns = [concat((own[at] for own in padded), np.int64).astype(np.int64) for at in range(width + 1)]
    numbered = [factorize(column - column.min(initial=0))[1] for column in columns]
    items = factorize(pack(numbered, len(columns[0])))[1]
    bodies = stacked([none, *(body for _, body, _ in parts)])
    return Costs(items, columns[1], columns[2], bodies, stacked([none, *(unless for _, _, unless in parts)]))


def objective_costs(grounding: Grounding) -> Costs:
    """Over the classes of the lower bound."""
    matcher, upper, lower = grounding.matcher, grounding.upper.roots, grounding.lower.roots
    parts = []
    for rule in matcher.weak:
        query = matcher.queries[rule]
        found = matcher.bindings(rule, upper, {*open_variables(query), *variables_of(*query.cost)}, apart_roots=lower)
        instances = ground_constraint(matcher, grounding.counters, rule, found, lower, upper)
        context = matcher.context(query, upper)
        columns = nested.tuple_columns(context, found, query.cost, every_id=True)
        numbers = [_whole(grounding, rule, at, nested.weight_codes(context, columns[at])) for at in (0, 1)]
        weights = -numbers[0] if rule.clause.maximizes else numbers[0]
        parts.append(([weights, numbers[1], *columns[2:]], instances.body, instances.unless))
    return _together(parts)


def _whole(grounding: Grounding, rule: Rule, at: int, codes: Ints) -> Ints:
    pool = grounding.matcher.database.pool
    numbers, whole = pool.numbers(codes)
    if len(wrong := codes[~whole | (np.abs(numbers) >= CLINGO_LIMIT)]):
        message = (
            f"A {('weight', 'priority')[at]} must be a whole number below {CLINGO_LIMIT:,}, and this is "
            f"{shown(min(pool.decode(wrong)))}. Convert its column, as with scale, or leave such rows out."
        )
        raise SpecError([Diagnostic("bad-data", rule.clause.cost[at].span, message)])
    return numbers


def derivation_costs(grounding: Grounding, by_rule: bool, gain: bool) -> Costs:
    """1 for each pair that is derived and not merged or, as a `gain`, -1 for each that is derived and merged.

    With `by_rule`, a pair counts once for each rule that derives it. Otherwise it counts once for each way round
    that soft rules do, as `active` atoms would.
    """
    matcher, upper, lower = grounding.matcher, grounding.upper, grounding.lower.roots
    parts = []
    for rule, pairs in upper.derivable.items():
        pairs = pairs if gain and matcher.queries[rule].reads else pairs.apart_in(lower)
        if len(pairs) and (gain or rule.kind == "soft"):
            found, body = ground_rule(matcher, grounding.counters, rule, pairs, lower, upper.roots)
            left, right = (found[name] for name in matcher.queries[rule].head)
            head, ones = literals(lower, left, right)[:, None], np.ones(len(found), np.int64)
            named = [np.minimum(left, right), np.maximum(left, right), rule.index * ones] if by_rule else [left, right]
            if gain:
                parts.append(([-ones, 0 * ones, *named], np.hstack([body, head]), 0 * head))
            else:
                parts.append(([ones, 0 * ones, *named], body, head))
    return _together(parts)
