"""Kinds that need no grounding, however loose their rules.

A kind is plain if its constraints only keep two of its ids apart, its open merges are soft and rest on none that is
in doubt, and no merge rests on them. Its default solution is then a matter of taking pairs in order.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lace.base.arrays import Bools, Ints
from lace.match.chains import forbidden_among, has_many_pairs, keeps_apart
from lace.match.derivation import Bound
from lace.match.ground import Evidence
from lace.match.grounding import Grounding
from lace.match.pairs import Pairs, by_written_rule
from lace.spec.kinds import Kind
from lace.spec.rules import Rule


@dataclass(frozen=True, eq=False)
class PlainKinds:
    """`inside` marks their entities, and `edges` are their open pairs, strongest first.

    `rest` is the grounding of all else, in which they have only the merges of the lower bound.
    """

    inside: Bools
    edges: Ints
    constraints: list[Rule]
    rest: Grounding
    upper: Ints

    def forbids(self, keys: Ints) -> Bools:
        matcher, found = self.rest.matcher, np.zeros(len(keys), np.bool_)
        for rule in self.constraints:
            matcher.runtime.budget.work["pairs checked"] += int(np.count_nonzero(~found))
            found[~found] = forbidden_among(matcher, rule, self.upper, keys[~found])
        return found


def plain_kinds(grounding: Grounding) -> PlainKinds | None:
    """Only those with so many pairs in their classes that it pays."""
    matcher, upper = grounding.matcher, grounding.upper
    kinds = [kind for kind in matcher.program.layout.kinds if _may_be_plain(grounding, kind)]
    while kinds:
        inside = np.zeros(len(upper.roots), np.bool_)
        for kind in kinds:
            inside[matcher.database.entities.of_kind(kind)] = True
        rest = Grounding(matcher, _without(grounding, inside), grounding.lower)
        lower, nodes = grounding.lower.roots, rest.settled
        own = {
            rule: pairs.apart_in(lower) for rule, pairs in upper.derivable.items() if _kind(grounding, rule) in kinds
        }
        doubtful = [rule for rule, pairs in own.items() if len(upper.holding(matcher, rule, pairs, nodes)) < len(pairs)]
        if not doubtful:
            constraints = [
                rule for rule in matcher.constraints if any(kind in matcher.queries[rule].reads for kind in kinds)
            ]
            edges = Evidence(list(by_written_rule(own).values())).ordered
            return PlainKinds(inside, edges, constraints, rest, upper.roots)
        kinds = [kind for kind in kinds if kind not in [_kind(grounding, rule) for rule in doubtful]]
    return None


def _kind(grounding: Grounding, rule: Rule) -> Kind:
    query = grounding.matcher.queries[rule]
    return query.kinds[query.head[0]]


def _may_be_plain(grounding: Grounding, kind: Kind) -> bool:
    matcher, upper = grounding.matcher, grounding.upper
    constraints = [query for rule in matcher.constraints if kind in (query := matcher.queries[rule]).reads]
    if not constraints or not all(map(keeps_apart, constraints)) or not has_many_pairs(matcher, kind, upper.roots):
        return False
    lower = grounding.lower.roots
    for rule in matcher.merging:
        forces, rests = rule.kind == "hard" and _kind(grounding, rule) == kind, kind in matcher.queries[rule].reads
        pairs = upper.derivable[rule].apart_in(lower) if forces or rests else Pairs.union([])
        if len(pairs) and (forces or len(upper.holding(matcher, rule, pairs, lower)) < len(pairs)):
            return False
    return True


def _without(grounding: Grounding, inside: Bools) -> Bound:
    upper, lower = grounding.upper, grounding.lower.roots

    def kept(pairs: Pairs) -> Pairs:
        return pairs.where(~inside[pairs.left] | (lower[pairs.left] == lower[pairs.right]))

    derivation = replace(upper.derivation, roots=np.where(inside, lower, upper.roots))
    return Bound(derivation, {rule: kept(pairs) for rule, pairs in upper.derivable.items()}, upper.unaided)
