"""Ground rules for what lies between the bounds."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lace.base.arrays import Ints, argsort, concat, factorize, find, pair_keys, unique
from lace.match.counters import NEVER, Counters
from lace.match.instances import NO_STEPS, Denials, Steps, hold, link_matrix, literals
from lace.match.matcher import Matcher
from lace.match.pairs import Pairs, by_written_rule
from lace.match.query import Query
from lace.match.relation import Relation
from lace.spec.rules import Rule

_BYTES_A_LITERAL = 40
"""With the copies that sorting them makes."""


def open_variables(query: Query) -> set[str]:
    """Those on which it depends what merges an instance needs."""
    names = {name for link in [*query.sames, *query.aparts] for name in link.variables}
    for test in query.moving:
        readers = test.merges.readers if test.merges else ()
        moved = {test.binds, *(reader.binds for reader in readers)}
        names |= test.variables.union(*(reader.variables for reader in readers)) - moved
    return names


def violations(matcher: Matcher, rule: Rule, lower: Ints, upper: Ints) -> Relation:
    """The ids in the `eq` literals of each instance of a constraint that could come to hold."""
    return matcher.bindings(rule, upper, open_variables(matcher.queries[rule]), apart_roots=lower)


def _literals(
    matcher: Matcher, counters: Counters, rule: Rule, found: Relation, nodes: Ints, upper: Ints
) -> tuple[Ints, Ints]:
    """For each instance, the literals that must hold for its body to, and those that must not."""
    query = matcher.queries[rule]
    size = len(found) * _BYTES_A_LITERAL * (len(query.sames) + len(query.aparts) + 2)
    matcher.runtime.budget.reserve(size, f"Grounding line {rule.line}, with {len(found):,} instances,")
    body, unless = [link_matrix(nodes, found, query.sames)], link_matrix(nodes, found, query.aparts)
    against = [np.where(hold(upper, unless), unless, 0)]
    for test in query.moving:
        crossed = counters.literals(matcher.context(query, upper), test, found, nodes)
        (body if test.merges and test.merges.helps else against).append(np.where(crossed == NEVER, 0, crossed)[:, None])
    return np.hstack(body), np.hstack(against)


def ground_constraint(
    matcher: Matcher, counters: Counters, rule: Rule, found: Relation, lower: Ints, upper: Ints
) -> Denials:
    """One instance for each of the violations, in their order."""
    body, unless = _literals(matcher, counters, rule, found, lower, upper)
    anchor = np.maximum(body.max(axis=1), unless.max(axis=1)) >> 32
    return Denials(np.full(len(found), rule.branch), body, unless, np.arange(len(found)), anchor)


class Evidence:
    """Orders the pairs that rules derive: by the sum of the rules' strengths, and then by their ids."""

    def __init__(self, derivable: Sequence[Pairs]) -> None:
        # One is added so that a rule counts even when its score is 0.
        if len(derivable) == 1:
            self._keys, weights = derivable[0].keys, derivable[0].strength.astype(np.int64) + 1
        else:
            keys = concat((pairs.keys for pairs in derivable), np.int64)
            first, numbers = factorize(keys)
            self._keys, weights = keys[first], np.zeros(len(first), np.int64)
            np.add.at(weights, numbers, concat(pairs.strength.astype(np.int64) for pairs in derivable) + 1)
        self._order = argsort(weights.max(initial=0) - weights)

    @property
    def ordered(self) -> Ints:
        return self._keys[self._order]

    @cached_property
    def _ranks(self) -> Ints:
        ranks = np.empty(len(self._order), np.int64)
        ranks[self._order] = np.arange(len(ranks))
        return ranks

    def rank(self, left: Ints, right: Ints) -> Ints:
        return self._ranks[find(self._keys, pair_keys(left, right))[0]]


def ground_rule(
    matcher: Matcher, counters: Counters, rule: Rule, pairs: Pairs, nodes: Ints, upper: Ints
) -> tuple[Relation, Ints]:
    """The instances of a rule for some of its pairs, and the literals of their bodies."""
    query = matcher.queries[rule]
    found = matcher.bindings(rule, upper, {*query.head, *open_variables(query)}, pairs.as_bindings(query.head))
    return found, _literals(matcher, counters, rule, found, nodes, upper)[0]


def ground_steps(matcher: Matcher, counters: Counters, derivable: dict[Rule, Pairs], nodes: Ints, upper: Ints) -> Steps:
    open_pairs = {rule: apart for rule, pairs in derivable.items() if len(apart := pairs.apart_in(nodes))}
    evidence = Evidence(list(by_written_rule(open_pairs).values()))

    def steps(rule: Rule, left: Ints, right: Ints, body: Ints) -> Steps:
        matcher.runtime.budget.reserve(len(left) * 4 * _BYTES_A_LITERAL, f"Grounding line {rule.line}")
        count, head = len(left), literals(nodes, left, right)
        hard = np.full(count, rule.kind == "hard")
        return Steps(np.full(count, rule.branch), body, head, hard, evidence.rank(left, right))

    # A soft pair that needs no open merge is not grounded further, which spares most chains of eq.
    parts = [NO_STEPS]
    for rule, pairs in open_pairs.items():
        free = matcher.pairs(rule, nodes, among=pairs) if matcher.queries[rule].reads else pairs
        parts.append(steps(rule, free.left, free.right, np.zeros((len(free), 1), np.int64)))
    free_heads = unique(concat(part.head for part in parts))
    for rule, pairs in open_pairs.items():
        if rule.kind == "soft":
            pairs = pairs.where(~find(free_heads, literals(nodes, pairs.left, pairs.right))[1])
        if len(pairs):
            found, body = ground_rule(matcher, counters, rule, pairs, nodes, upper)
            left, right = (found[name] for name in matcher.queries[rule].head)
            parts.append(steps(rule, left, right, body).tidied())
    return Steps.stack(parts).tidied()
