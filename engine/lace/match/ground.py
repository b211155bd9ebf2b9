"""Ground rules for what lies between the bounds.

A node is a class that every solution of interest holds whole, named by its least entity. A literal
is the key of a pair of nodes, and 0 where it is decided in the instance's favour.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lace.base.arrays import Bools, Ints, argsort, concat, factorize, find, pack, pair_keys, split_keys, unique
from lace.match.matcher import Matcher
from lace.match.pairs import Pairs
from lace.match.query import Apart, Same
from lace.match.relation import Relation
from lace.spec.rules import Rule


def literals(nodes: Ints, left: Ints, right: Ints) -> Ints:
    left, right = nodes[left], nodes[right]
    return np.where(left == right, 0, pair_keys(left, right))


def contracted(nodes: Ints, keys: Ints) -> Ints:
    """Literals over coarser nodes."""
    return literals(nodes, *split_keys(keys))


def hold(roots: Ints, keys: Ints) -> Bools:
    left, right = split_keys(keys)
    return np.asarray(roots[left] == roots[right])


def all_hold(roots: Ints, matrix: Ints) -> Bools:
    """For each row, whether all its literals do."""
    return np.asarray(hold(roots, matrix).all(axis=1))


def tidy(matrix: Ints) -> Ints:
    """Each row's literals in falling order and once each, so that equal sets are equal rows."""
    if matrix.shape[1] > 1:
        matrix = -np.sort(-matrix, axis=1)
        matrix[:, 1:][matrix[:, 1:] == matrix[:, :-1]] = 0
        matrix = -np.sort(-matrix, axis=1)
    return matrix


def link_matrix(nodes: Ints, relation: Relation, links: Sequence[Same | Apart]) -> Ints:
    columns = [literals(nodes, relation[link.left], relation[link.right]) for link in links]
    return np.stack(columns or [np.zeros(len(relation), np.int64)], axis=1)


@dataclass(frozen=True, eq=False)
class _Instances:
    """Arrays with a row for each instance. `rule` is the index of the rule that it comes from."""

    rule: Ints
    body: Ints

    def __len__(self) -> int:
        return len(self.rule)

    def take(self, rows: Ints | Bools) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def stack(cls, parts: Sequence[Self]) -> Self:
        return cls(*(_stacked([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def _once_by(self, *arrays: NDArray[Any]) -> Self:
        columns = [column for array in arrays for column in array.reshape(len(self), -1).T] if len(self) else []
        numbered = [factorize(column.astype(np.int64))[1] for column in columns if column.any()]
        return self.take(factorize(pack(numbered, len(self)))[0])


def _stacked(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    if arrays[0].ndim == 2:
        width = max(array.shape[1] for array in arrays)
        arrays = [np.pad(array, ((0, 0), (0, width - array.shape[1]))) for array in arrays]
    return np.concatenate(arrays)


@dataclass(frozen=True, eq=False)
class Steps(_Instances):
    """Instances of rules. `rank` places the head in the order of evidence, strongest first."""

    head: Ints
    hard: Bools
    rank: Ints

    def tidied(self) -> Steps:
        """Without the instances that say nothing, or that a simpler one implies."""
        steps = replace(self, body=tidy(self.body))
        steps = steps.take((steps.head != 0) & (steps.body != steps.head[:, None]).all(axis=1))
        first, heads = factorize(steps.head)
        best = np.full(len(first), np.iinfo(np.int64).max)
        np.minimum.at(best, heads, steps.rank)
        free = steps.body[:, 0] == 0
        implied = ~free & ~steps.hard & find(unique(steps.head[free]), steps.head)[1]
        steps = replace(steps, rank=best[heads]).take(~implied)
        return steps._once_by(steps.head, steps.hard, steps.body)


@dataclass(frozen=True, eq=False)
class Denials(_Instances):
    """Instances of constraints: broken when all of `body` is merged and none of `unless`.

    `row` is the binding that it comes from, and `anchor` an entity of the part that it is in.
    """

    unless: Ints
    row: Ints
    anchor: Ints

    def tidied(self) -> Denials:
        denials = replace(self, body=tidy(self.body), unless=tidy(self.unless))
        return denials._once_by(denials.body, denials.unless, denials.rule)

    def over(self, nodes: Ints) -> Denials:
        """The instances over coarser nodes, without those that these satisfy."""
        met = ((self.unless != 0) & hold(nodes, self.unless)).any(axis=1)
        left = self.take(~met)
        return replace(left, body=contracted(nodes, left.body), unless=contracted(nodes, left.unless)).tidied()

    @property
    def broken(self) -> Bools:
        """Those that no choice can save."""
        return np.asarray(~self.body.any(axis=1) & ~self.unless.any(axis=1))


@dataclass(frozen=True, eq=False)
class Ground:
    nodes: Ints
    steps: Steps
    denials: Denials


def _zeros(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)


NO_STEPS = Steps(_zeros(0), _zeros(0, 1), _zeros(0), np.zeros(0, np.bool_), _zeros(0))
NO_DENIALS = Denials(_zeros(0), _zeros(0, 1), _zeros(0, 1), _zeros(0), _zeros(0))


def link_variables(links: Sequence[Same | Apart]) -> set[str]:
    return {name for link in links for name in link.variables}


def violations(matcher: Matcher, rule: Rule, lower: Ints, upper: Ints) -> Relation:
    """The ids in the `eq` literals of each instance of a constraint that could come to hold."""
    query = matcher.queries[rule]
    return matcher.bindings(rule, upper, link_variables([*query.sames, *query.aparts]), apart_roots=lower)


def ground_constraint(matcher: Matcher, rule: Rule, found: Relation, lower: Ints, upper: Ints) -> Denials:
    """One instance for each of the violations, in their order."""
    query = matcher.queries[rule]
    body, unless = link_matrix(lower, found, query.sames), link_matrix(lower, found, query.aparts)
    unless = np.where(hold(upper, unless), unless, 0)
    anchor = np.maximum(body.max(axis=1), unless.max(axis=1)) >> 32
    return Denials(np.full(len(found), rule.index), body, unless, np.arange(len(found)), anchor)


class Evidence:
    """Orders the pairs that rules derive: by the sum of the rules' strengths, and then by their ids."""

    def __init__(self, derivable: Sequence[Pairs]) -> None:
        keys = concat((pairs.keys for pairs in derivable), np.int64)
        first, numbers = factorize(keys)
        # One is added so that a rule counts even when its score is 0.
        strengths = concat((pairs.strength for pairs in derivable), np.uint8) + 1.0
        weights = np.bincount(numbers, strengths, len(first)).astype(np.int64)
        self._keys = keys[first]
        self._ranks = np.argsort(argsort(weights.max(initial=0) - weights))

    def rank(self, left: Ints, right: Ints) -> Ints:
        return self._ranks[find(self._keys, pair_keys(left, right))[0]]


def ground_rule(matcher: Matcher, rule: Rule, pairs: Pairs, nodes: Ints, upper: Ints) -> tuple[Relation, Ints]:
    """The instances of a rule for some of its pairs, and the literals of their bodies."""
    query = matcher.queries[rule]
    found = matcher.bindings(rule, upper, {*query.head, *link_variables(query.sames)}, pairs.as_bindings(query.head))
    return found, link_matrix(nodes, found, query.sames)


def ground_steps(matcher: Matcher, derivable: dict[Rule, Pairs], nodes: Ints, upper: Ints) -> Steps:
    open_pairs = {rule: apart for rule, pairs in derivable.items() if len(apart := pairs.apart_in(nodes))}
    evidence = Evidence(list(open_pairs.values()))

    def steps(rule: Rule, left: Ints, right: Ints, body: Ints) -> Steps:
        count, head = len(left), literals(nodes, left, right)
        hard = np.full(count, rule.kind == "hard")
        return Steps(np.full(count, rule.index), body, head, hard, evidence.rank(left, right))

    # A soft pair that needs no open merge is not grounded further, which spares most chains of eq.
    parts = [NO_STEPS]
    for rule, pairs in open_pairs.items():
        free = matcher.pairs(rule, nodes, among=pairs) if matcher.queries[rule].sames else pairs
        parts.append(steps(rule, free.left, free.right, _zeros(len(free), 1)))
    free_heads = unique(concat(part.head for part in parts))
    for rule, pairs in open_pairs.items():
        if rule.kind == "soft":
            pairs = pairs.where(~find(free_heads, literals(nodes, pairs.left, pairs.right))[1])
        if len(pairs):
            found, body = ground_rule(matcher, rule, pairs, nodes, upper)
            left, right = (found[name] for name in matcher.queries[rule].head)
            parts.append(steps(rule, left, right, body).tidied())
    return Steps.stack(parts).tidied()
