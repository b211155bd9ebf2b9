"""The links that hold each cluster together, and where it would break first."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lace.base.arrays import Bools, Groups, Ints, components, concat, factorize, find, marks, split_keys, unique
from lace.match.pairs import Pairs
from lace.results.bridges import narrow_bridge
from lace.results.outcome import Outcome
from lace.similarity.measure import Floats
from lace.spec.rules import Rule

_HARD, _ANSWERED = 2, 4


@dataclass(frozen=True)
class Cut:
    """A cluster as two sides, the smaller first. `crossing` are the links between them, the weakest first."""

    smaller: Ints
    larger: Ints
    crossing: Ints
    forced: bool


def _sureness(rule: Rule, pairs: Pairs) -> Floats:
    """Strengths of two rules do not compare, so a link counts by the share of its rule's that are no stronger."""
    share = np.searchsorted(np.sort(pairs.strength), pairs.strength, "right") / max(len(pairs), 1)
    return np.asarray(share + (_ANSWERED if rule.is_answer else _HARD if rule.kind == "hard" else 0))


class Links:
    """The merges that rules and answers produced, each as sure as its best reason."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.roots = outcome.merges.roots
        produced = outcome.produced_by_all
        keys = concat((pairs.keys for pairs in produced.values()), np.int64)
        sureness = concat((_sureness(rule, pairs) for rule, pairs in produced.items()), np.float64)
        first, numbers = factorize(keys)
        self.keys, self.sureness = keys[first], np.zeros(len(first))
        np.maximum.at(self.sureness, numbers, sureness)
        hard = concat((pairs.keys for rule, pairs in produced.items() if rule.kind == "hard"), np.int64)
        self._hard = find(unique(hard), self.keys)[1]
        self._by_cluster = Groups.of(self.roots[self.keys >> 32], len(self.roots))

    @cached_property
    def _needed(self) -> Bools:
        """The surest links that still tie every cluster: a maximum spanning forest."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import minimum_spanning_tree

        order = np.argsort(-self.sureness, kind="stable")
        ends = split_keys(self.keys[order])
        graph = coo_array((np.arange(1.0, len(order) + 1), ends), shape=(len(self.roots),) * 2)
        return marks(len(order), order[minimum_spanning_tree(graph).data.astype(np.int64) - 1])

    @cached_property
    def weakest(self) -> Floats:
        """By the root of each cluster, how sure the weakest link that it needs is."""
        found = np.full(len(self.roots), np.inf)
        np.minimum.at(found, self.roots[self.keys[self._needed] >> 32], self.sureness[self._needed])
        return found

    def inside(self, root: int) -> Ints:
        """A cluster's links: first those that it needs, then the surest."""
        own = self._by_cluster.members(root)
        return np.asarray(self.keys[own[np.lexsort((-self.sureness[own], ~self._needed[own]))]])

    def cut(self, root: int) -> Cut | None:
        """Between two dense groups with few links across, or else at the weakest link that the cluster needs."""
        own = self._by_cluster.members(root)
        if not len(own):
            return None
        left, right = split_keys(self.keys[own])
        members = unique(concat([left, right]))
        one, other = np.searchsorted(members, left), np.searchsorted(members, right)
        kept = self._needed[own]
        kept[np.flatnonzero(kept)[self.sureness[own][kept].argmin()]] = False
        narrow = narrow_bridge(left, right)
        if narrow is not None and (self.sureness[own][narrow.links] < _HARD).all():
            kept = ~narrow.links
        parts = components(np.arange(len(members), dtype=np.int32), one[kept], other[kept])
        side = parts != np.bincount(parts).argmax()
        crossing = own[side[one] != side[other]]
        crossing = crossing[np.argsort(self.sureness[crossing], kind="stable")]
        return Cut(members[side], members[~side], self.keys[crossing], bool(self._hard[crossing].any()))

    def ties_of(self, leaving: Ints) -> Ints:
        """Every pair that a rule could merge between some records and the rest of their cluster, the surest first."""
        derived = self.outcome.prepared.grounding.upper.derived
        left, right = split_keys(derived)
        out, inside = marks(len(self.roots), leaving), self.roots == self.roots[leaving[0]]
        ties = derived[inside[left] & inside[right] & (out[left] != out[right])]
        at, made = find(self.keys, ties)
        return np.asarray(ties[np.argsort(-np.where(made, self.sureness[at], 0), kind="stable")])

    def are_forced(self, keys: Ints) -> bool:
        return bool(find(self.keys[self._hard], keys)[1].any())
