"""Applies rules round by round until nothing new follows. The rounds are the levels."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lace.base.arrays import CHUNK, Bools, Ints, components, concat, find, marks, split_keys, unique
from lace.match.matcher import Matcher
from lace.match.pairs import Pairs
from lace.spec.rules import Rule

Round = dict[Rule, Pairs]


@dataclass(frozen=True, eq=False)
class Derivation:
    """`rounds[n - 1]` holds the merges of level n that each rule produced."""

    rules: Sequence[Rule]
    start: Ints
    rounds: list[Round]
    roots: Ints

    def stages(self) -> Iterator[Ints]:
        """The classes after each round."""
        roots = self.start
        for produced in self.rounds:
            roots = _advance(roots, produced)
            yield roots

    def roots_at(self, level: int) -> Ints:
        steps = [pairs for produced in self.rounds[:level] for pairs in produced.values()]
        return components(self.start, concat(p.left for p in steps), concat(p.right for p in steps))

    def levels(self, left: Ints, right: Ints) -> Ints:
        """The first round that holds each pair, and 0 where none does."""
        levels = np.zeros(len(left), np.int32)
        waiting = np.arange(len(left))
        for level, roots in enumerate(self.stages(), 1):
            held = roots[left[waiting]] == roots[right[waiting]]
            levels[waiting[held]] = level
            waiting = waiting[~held]
        return levels

    @cached_property
    def produced(self) -> dict[Rule, Pairs]:
        rules = dict.fromkeys(rule for produced in self.rounds for rule in produced)
        return {rule: Pairs.union(step[rule] for step in self.rounds if rule in step) for rule in rules}


@dataclass(frozen=True, eq=False)
class Bound:
    """A derivation that nothing held back, with every pair that each rule derives under its result.

    `unaided` holds those that it derives under no merges.
    """

    derivation: Derivation
    derivable: dict[Rule, Pairs]
    unaided: dict[Rule, Pairs]

    @property
    def roots(self) -> Ints:
        return self.derivation.roots

    @cached_property
    def derived(self) -> Ints:
        """The keys of the pairs of different ids that any rule derives."""
        keys = unique(concat((pairs.keys for pairs in self.derivable.values()), np.int64))
        return keys[np.not_equal(*split_keys(keys))]

    def holding(self, matcher: Matcher, rule: Rule, pairs: Pairs, roots: Ints) -> Pairs:
        """Those of a rule's derivable pairs that it derives under finer classes.

        Where the kinds that it reads have all of their merges, or none, that is known without matching.
        """
        spans = [matcher.database.entities.of_kind(kind) for kind in matcher.queries[rule].reads]
        if all(np.array_equal(roots[span], self.roots[span]) for span in spans):
            return pairs
        if all(np.array_equal(roots[span], self.derivation.start[span]) for span in spans):
            return self.unaided[rule].where(find(pairs.keys, self.unaided[rule].keys)[1])
        return matcher.pairs(rule, roots, among=pairs)


def _advance(roots: Ints, produced: Round) -> Ints:
    return components(roots, concat(p.left for p in produced.values()), concat(p.right for p in produced.values()))


def _run(
    matcher: Matcher, rules: Sequence[Rule], start: Ints, derive: Callable[[Rule, Ints, Bools | None], Pairs]
) -> Derivation:
    roots, changed = start, None
    rounds: list[Round] = []
    awake = rules
    while True:
        matcher.runtime.budget.check()
        produced = {rule: pairs for rule in awake if len(pairs := derive(rule, roots, changed).apart_in(roots))}
        if not produced:
            return Derivation(rules, start, rounds, roots)
        rounds.append(produced)
        before, roots = roots, _advance(roots, produced)
        changed = marks(len(roots), roots[roots != before])
        awake = [rule for rule in rules if matcher.queries[rule].reads]


def _is_woken(matcher: Matcher, rule: Rule, changed: Bools | None) -> bool:
    entities = matcher.database.entities
    return changed is None or any(changed[entities.of_kind(kind)].any() for kind in matcher.queries[rule].reads)


def bound(matcher: Matcher, rules: Sequence[Rule]) -> Bound:
    """The lower bound for the hard rules, and the upper bound for all."""
    found: dict[Rule, list[Pairs]] = {rule: [] for rule in rules}
    unaided: dict[Rule, Pairs] = {}

    def derive(rule: Rule, roots: Ints, changed: Bools | None) -> Pairs:
        if not _is_woken(matcher, rule, changed):
            return Pairs.union([])
        share = rules.index(rule) / len(rules) if changed is None else None
        matcher.runtime.budget.report(f"Matching the rule on line {rule.line}", share)
        pairs, kept = matcher.pairs(rule, roots, changed), found[rule]
        kept.append(pairs)
        unaided.setdefault(rule, pairs)
        # A growing class gives the same pairs again round after round.
        if sum(map(len, kept[1:])) > len(kept[0]) + CHUNK:
            kept[:] = [Pairs.union(kept)]
        return pairs

    derivation = _run(matcher, rules, matcher.database.singletons(), derive)
    return Bound(derivation, {rule: Pairs.union(parts) for rule, parts in found.items()}, unaided)


def confined(matcher: Matcher, upper: Bound, allowed: Mapping[Rule, Pairs], start: Ints | None = None) -> Derivation:
    """The derivation in which each rule may make only some of the merges that it makes in the upper bound."""
    waiting = dict(allowed)

    def derive(rule: Rule, roots: Ints, changed: Bools | None) -> Pairs:
        waiting[rule] = waiting[rule].apart_in(roots)
        if not len(waiting[rule]) or not _is_woken(matcher, rule, changed):
            return Pairs.union([])
        return upper.holding(matcher, rule, waiting[rule], roots)

    return _run(matcher, list(allowed), matcher.database.singletons() if start is None else start, derive)
