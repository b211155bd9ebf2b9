"""Chains of edges on which no two nodes are foes, that is, forbidden to merge.

Any solution that merges a pair holds such a chain between the two. In a plain program the chain is
itself a solution. The search is exact, and far quicker here than a solver that must prove that there
is none. Sets of nodes are the bits of an integer.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lace.base.arrays import Ints, split_keys
from lace.base.bitsets import graph_of, members, spread, union_over
from lace.base.budget import Budget

_FIRST_CHUNK = 2048


class Paths:
    def __init__(self, size: int, edges: Ints, forbidden: Ints, budget: Budget) -> None:
        budget.reserve(size * size // 2, f"The graph of a part of {size:,} ids")
        self.budget = budget
        self.size = size
        self.everyone = (1 << size) - 1
        self.foes = graph_of(size, forbidden)
        self.near = [near & ~foes for near, foes in zip(graph_of(size, edges), self.foes, strict=True)]

    @cached_property
    def twins(self) -> list[int]:
        """For each node, those with the very same foes."""
        alike: dict[int, int] = {}
        for node, foes in enumerate(self.foes):
            alike[foes] = alike.get(foes, 0) | 1 << node
        return [alike[foes] for foes in self.foes]

    @cached_property
    def in_reach(self) -> list[int]:
        """For each node, all that it reaches without passing a foe of its own. It can merge with no others."""
        found = [0] * self.size
        for node in range(self.size):
            if not found[node]:
                self.budget.check()
                reached = spread(self.near, 1 << node, ~self.foes[node])
                for twin in members(reached & self.twins[node]):
                    found[twin] = reached
        return found

    def greedy(self, order: Ints) -> Ints:
        """The classes once each edge is taken that can be. In a plain program the solver would do just that."""
        above, inside, foes = list(range(self.size)), [1 << node for node in range(self.size)], self.foes.copy()

        def root(node: int) -> int:
            while above[node] != node:
                above[node] = node = above[above[node]]
            return node

        begin, length = 0, _FIRST_CHUNK
        classes = np.arange(self.size, dtype=np.int32)
        while begin < len(order):
            self.budget.check()
            left, right = (classes[side] for side in split_keys(order[begin : begin + length]))
            for ends in zip(left[left != right].tolist(), right[left != right].tolist(), strict=True):
                one, other = sorted(map(root, ends))
                if not foes[one] & inside[other]:
                    above[other] = one
                    inside[one] |= inside[other]
                    foes[one] |= foes[other]
            classes = np.array(list(map(root, range(self.size))), np.int32)
            begin, length = begin + length, min(2 * length, 1 << 18)
        return classes

    def add_mates(self, start: int, found: list[int], wanted: int, without: int = 0) -> None:
        """Finds each `wanted` node that a chain from the start reaches, if it may not use the set `without`.

        `found` has for each node those known to be its mates. A chain is grown into a class, and adds all its pairs.
        """
        waiting = [self.everyone & ~(self.foes[start] | without)]
        while waiting and (missing := wanted & ~found[start]):
            self.budget.check()
            allowed = waiting.pop()
            chain = self._shortest(start, missing, allowed)
            if chain is None:
                continue
            if branches := self._branches(chain, allowed):
                waiting += branches
                continue
            grown = self._grown(sum(1 << node for node in chain), ~without)
            for node in members(grown):
                found[node] |= grown
            waiting.append(allowed)

    def mates(self, start: int, without: int = 0) -> int:
        """The start, and every node that a chain from it reaches."""
        found = [0] * self.size
        self.add_mates(start, found, self.in_reach[start], without)
        return found[start]

    def all_mates(self, found: list[int]) -> None:
        """Completes `found`. Twins that edges join have the same mates, so one search does for them all.

        The most hemmed in go first: their searches are short, and leave little for the others to look for.
        """
        groups, unsettled = [], self.everyone
        while unsettled:
            node = next(members(unsettled))
            groups.append((node, spread(self.near, 1 << node, self.twins[node])))
            unsettled &= ~groups[-1][1]
        unsettled = self.everyone
        for node, group in sorted(groups, key=lambda own: (-self.foes[own[0]].bit_count(), own[1].bit_count())):
            self.add_mates(node, found, self.in_reach[node] & unsettled)
            unsettled &= ~group

    def are_inseparable(self, one: int, other: int) -> bool:
        """Whether an edge joins two nodes whose classes can never be foes, so that taking it is always a gain."""
        if not self.near[one] >> other & 1:
            return False
        return not union_over(self.foes, self.mates(one, 1 << other)) & self.mates(other, 1 << one)

    def rivals(self) -> Iterator[int]:
        """For each node, the others that are a foe of one of its neighbours."""
        for near in self.near:
            self.budget.check()
            yield union_over(self.foes, near & self._with_foes)

    @cached_property
    def _with_foes(self) -> int:
        return sum(1 << node for node, foes in enumerate(self.foes) if foes)

    def between(self, start: int, end: int) -> list[int] | None:
        waiting = [self.everyone & ~(self.foes[start] | self.foes[end])]
        while waiting:
            self.budget.check()
            allowed = waiting.pop()
            chain = self._shortest(start, 1 << end, allowed)
            if chain is not None:
                if not (branches := self._branches(chain, allowed)):
                    return chain
                waiting += branches
        return None

    def _branches(self, chain: list[int], allowed: int) -> list[int]:
        """Where a chain holds two foes, it is tried without one and its twins, and without all its foes."""
        held = sum(1 << node for node in chain)
        clashing = next((node for node in reversed(chain) if self.foes[node] & held), None)
        return [] if clashing is None else [allowed & ~self.twins[clashing], allowed & ~self.foes[clashing]]

    def _grown(self, nodes: int, allowed: int) -> int:
        allowed &= ~union_over(self.foes, nodes)
        onward = union_over(self.near, nodes)
        while options := onward & allowed & ~nodes:
            node = options.bit_length() - 1
            nodes, onward, allowed = nodes | 1 << node, onward | self.near[node], allowed & ~self.foes[node]
        return nodes

    def _shortest(self, start: int, ends: int, allowed: int) -> list[int] | None:
        """From the nearest of some ends back to the start."""
        layers = [1 << start & allowed]
        while not layers[-1] & ends:
            allowed &= ~layers[-1]
            onward = union_over(self.near, layers[-1]) & allowed
            if not onward or not ends & allowed:
                return None
            layers.append(onward)
        chain = [next(members(layers[-1] & ends))]
        for layer in reversed(layers[:-1]):
            chain.append(next(members(layer & self.near[chain[-1]])))
        return chain
