"""Sets of unordered pairs of entities."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lace.base.arrays import Bools, Groups, Ints, concat, factorize, find, pair_keys, split_keys
from lace.base.budget import Budget
from lace.match.relation import Relation, Strengths
from lace.spec.rules import Rule


@dataclass(frozen=True, eq=False)
class Pairs:
    """Distinct pairs that one rule derives, in order, the lesser entity on the left."""

    left: Ints
    right: Ints
    strength: Strengths

    @classmethod
    def of(cls, left: Ints, right: Ints, strength: Strengths) -> Pairs:
        relation = Relation({"pair": pair_keys(left, right)}, strength).distinct()
        order = np.argsort(relation["pair"], kind="stable")
        return cls(*split_keys(relation["pair"][order]), relation.strength[order])

    @classmethod
    def union(cls, parts: Iterable[Pairs]) -> Pairs:
        filled = [part for part in parts if len(part)]
        if len(filled) == 1:
            return filled[0]
        strength = concat((part.strength for part in filled), np.uint8)
        return cls.of(concat(part.left for part in filled), concat(part.right for part in filled), strength)

    def __len__(self) -> int:
        return len(self.left)

    @cached_property
    def keys(self) -> Ints:
        return pair_keys(self.left, self.right)

    @property
    def nbytes(self) -> int:
        return 17 * len(self)

    def moved(self, by: Mapping[str, int]) -> Pairs:
        """With the entities numbered further on, by the one step that is given."""
        [step] = by.values()
        return Pairs(self.left + step, self.right + step, self.strength)

    def where(self, keep: Bools) -> Pairs:
        return self if keep.all() else Pairs(self.left[keep], self.right[keep], self.strength[keep])

    def apart_in(self, roots: Ints) -> Pairs:
        return self.where(roots[self.left] != roots[self.right])

    def as_bindings(self, head: tuple[str, ...]) -> Relation:
        """Both ways round, since a rule may derive only one."""
        return Relation.of({head[0]: concat([self.left, self.right]), head[1]: concat([self.right, self.left])})


def by_written_rule(found: Mapping[Rule, Pairs]) -> dict[Rule, Pairs]:
    """Puts the pairs of each rule's branches together."""
    parts: dict[Rule, list[Pairs]] = {}
    for branch, pairs in found.items():
        parts.setdefault(branch.written, []).append(pairs)
    return {rule: Pairs.union(own) for rule, own in parts.items()}


@dataclass(frozen=True, eq=False)
class Merges:
    """The pairs inside the classes that `roots` names or, where `only` is given, just those among them."""

    roots: Ints
    only: Ints | None = None

    def holds(self, left: Ints, right: Ints) -> Bools:
        if self.only is None:
            return np.asarray(self.roots[left] == self.roots[right])
        return np.asarray(find(self.only, pair_keys(left, right))[1] | (left == right))

    def has(self, left: int, right: int) -> bool:
        return bool(self.holds(np.array([left]), np.array([right]))[0])

    def count(self, among: slice = slice(None), owner: Ints | None = None) -> int:
        """The merges in a range of entities; with `owner`, only those between different owners."""
        if self.only is not None:
            left, right = split_keys(self.only)
            start, stop, _ = among.indices(len(self.roots))
            counted = (left >= start) & (left < stop)
            return int(np.count_nonzero(counted if owner is None else counted & (owner[left] != owner[right])))
        roots = self.roots[among]
        if owner is None:
            return _pairs_in(np.bincount(roots))
        alike = np.unique(roots.astype(np.int64) << 32 | owner[among], return_counts=True)[1]
        return _pairs_in(np.bincount(roots)) - _pairs_in(alike)

    def within(self, roots: Ints) -> Merges:
        """Those of these merges that a finer partition holds."""
        if self.only is None:
            return Merges(roots)
        left, right = split_keys(self.only)
        return Merges(roots, self.only[roots[left] == roots[right]])

    def keys(self, budget: Budget) -> Ints:
        """Every merge, in order. A large class has very many, so most callers only count."""
        if self.only is not None:
            return self.only
        budget.reserve(self.count() * 48, f"A list of {self.count():,} merges")
        merged = np.flatnonzero((np.bincount(self.roots) > 1)[self.roots])
        first, classes = factorize(self.roots[merged])
        chunks = Groups.of(classes, len(first)).pairs()
        return np.sort(concat((pair_keys(merged[one], merged[other]) for one, other in chunks), np.int64))


def pairs_across(roots: Ints, classes: Ints, budget: Budget) -> Ints:
    """For pairs of classes, given as keys of their roots, every pair of a member of each. In order."""
    members, (one, other) = Groups.of(roots, len(roots)), split_keys(classes)
    count = int((members.counts[one] * members.counts[other]).sum())
    budget.reserve(count * 48, f"A list of {count:,} pairs")
    chunks = (
        pair_keys(left[at], right) for pair, left in members.match(one) for at, right in members.match(other[pair])
    )
    return np.sort(concat(chunks, np.int64))


def _pairs_in(sizes: Ints) -> int:
    return (int(sizes @ sizes) - int(sizes.sum())) // 2
