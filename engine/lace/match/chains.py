"""Grounds constraints that keep two ids apart without listing all pairs in a class of the upper bound.

Loose rules join whole tables into one such class, and "never two rows of one source" would then have
an instance for every two rows. But a class of a solution is made of derivable pairs, and where it
breaks such a constraint, some shortest chain of them does: one that is allowed up to its last step.
So the pairs that allowed chains lead to are the only ones that need an instance, and the solutions
stay the same.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from lace.base.arrays import Bools, Groups, Ints, concat, find, pair_keys, split_keys, unique
from lace.match.derivation import Bound
from lace.match.matcher import Matcher
from lace.match.pairs import Merges
from lace.match.query import Query
from lace.match.relation import Relation
from lace.spec.kinds import Kind
from lace.spec.rules import Rule

FEW_PAIRS = 200_000
"""Up to this many pairs in the classes of a kind, listing them all is quicker."""

STEP_COST = 4
"""Following a chain one step costs about as much as this many listed pairs."""


def keeps_apart(query: Query) -> bool:
    """Whether a constraint only says of two ids that they must not be merged."""
    return len(query.sames) == 1 and len(query.sames[0].variables) == 2 and not query.aparts and not query.moving


def has_many_pairs(matcher: Matcher, kind: Kind, upper: Ints) -> bool:
    return Merges(upper).count(matcher.database.entities.of_kind(kind)) > FEW_PAIRS


def violations_among(matcher: Matcher, rule: Rule, upper: Ints, keys: Ints) -> Relation:
    """The instances, for these distinct pairs, of a constraint that keeps two ids apart."""
    [same], (left, right) = matcher.queries[rule].sames, split_keys(keys)
    turned = left != right
    given = Relation.of({same.left: concat([left, right[turned]]), same.right: concat([right, left[turned]])})
    return matcher.bindings(rule, upper, same.variables, given)


def forbidden_among(matcher: Matcher, rule: Rule, upper: Ints, keys: Ints) -> Bools:
    """Which of some pairs such a constraint keeps apart. The other way round is tried only where need be."""
    [same], found = matcher.queries[rule].sames, np.zeros(len(keys), np.bool_)
    for names in ((same.left, same.right), (same.right, same.left)):
        given = Relation.of(dict(zip(names, split_keys(keys[~found]), strict=True)))
        broken = matcher.bindings(rule, upper, same.variables, given)
        found |= find(np.sort(pair_keys(*broken.columns.values())), keys)[1]
    return found


def first_violations(matcher: Matcher, upper: Bound) -> dict[Rule, Relation]:
    """The instances that matter, of those constraints for which following chains pays."""
    by_kind: dict[Kind, list[Rule]] = {}
    for rule in matcher.constraints:
        if keeps_apart(matcher.queries[rule]):
            by_kind.setdefault(matcher.queries[rule].reads[0], []).append(rule)
    found: dict[Rule, Relation] = {}
    for kind, rules in by_kind.items():
        if has_many_pairs(matcher, kind, upper.roots):
            span = matcher.database.entities.of_kind(kind)
            found |= _Walk(matcher, rules, upper.roots).follow(span, upper.derived, Merges(upper.roots).count(span))
    return found


class _Walk:
    def __init__(self, matcher: Matcher, rules: Sequence[Rule], upper: Ints) -> None:
        self.matcher = matcher
        self.upper = upper
        self.found: dict[Rule, list[Relation]] = {rule: [] for rule in rules}

    def _allowed(self, keys: Ints) -> Ints:
        for rule, parts in self.found.items():
            parts.append(violations_among(self.matcher, rule, self.upper, keys))
        forbidden = _keys(pair_keys(*parts[-1].columns.values()) for parts in self.found.values())
        return keys[~find(forbidden, keys)[1]]

    def follow(self, span: slice, derived: Ints, pairs: int) -> dict[Rule, Relation]:
        """Gives up, with nothing, when that comes to cost more than listing all the `pairs`."""
        budget, each = self.matcher.runtime.budget, np.arange(span.start, span.stop, dtype=np.int32)
        self._allowed(pair_keys(each, each))
        seen = derived[(derived >> 32 >= span.start) & (derived >> 32 < span.stop)]
        reached = self._allowed(seen)
        sources, targets = _both_ways(reached)
        onward = Groups.of(sources, len(self.upper))
        steps = 0
        while len(reached):
            starts, ends = _both_ways(reached)
            steps += int(onward.counts[ends].sum())
            if steps * STEP_COST > pairs:
                return {}
            budget.reserve(steps * 24, "Following chains of merges")
            longer = _keys(pair_keys(starts[at], targets[edge]) for at, edge in onward.match(ends))
            longer = longer[~find(seen, longer)[1] & np.not_equal(*split_keys(longer))]
            seen, reached = _keys([seen, longer]), self._allowed(longer)
        return {rule: Relation.stack(parts, parts[0].columns) for rule, parts in self.found.items()}


def _keys(parts: Iterable[Ints]) -> Ints:
    return unique(concat(parts, np.int64))


def _both_ways(keys: Ints) -> tuple[Ints, Ints]:
    left, right = split_keys(keys)
    return concat([left, right]), concat([right, left])
