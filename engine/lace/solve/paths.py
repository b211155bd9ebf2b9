"""Chains of edges on which no two nodes are forbidden to merge.

Any solution that merges a pair holds such a chain between the two. In a plain program the chain is
itself a solution. The search is exact, and far quicker here than a solver that must prove that there
is none. Sets of nodes are the bits of an integer.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import reduce
from operator import or_

from lace.base.budget import Budget
from lace.solve.parts import Pair, PartProgram


def neighbours(size: int, pairs: Iterable[Pair]) -> list[int]:
    found = [0] * size
    for one, other in pairs:
        found[one] |= 1 << other
        found[other] |= 1 << one
    return found


def _members(nodes: int) -> Iterator[int]:
    while nodes:
        node = nodes.bit_length() - 1
        nodes ^= 1 << node
        yield node


class Paths:
    def __init__(self, program: PartProgram, budget: Budget) -> None:
        self.budget = budget
        self.everyone = (1 << program.size) - 1
        self.near = neighbours(program.size, set(program.edges) - program.forbidden)
        self.foes = neighbours(program.size, program.forbidden)

    def mates(self, start: int, without: int = 0) -> Iterator[int]:
        """The start, and every node that a chain from it reaches, if that may not use the set `without`."""
        reached = fresh = 1 << start
        while fresh:
            fresh = self._neighbours(fresh) & ~(self.foes[start] | reached | without)
            reached |= fresh
        return (node for node in _members(reached) if self.between(start, node, without))

    def are_inseparable(self, one: int, other: int) -> bool:
        """Whether an edge joins two nodes whose classes can never be foes, so that taking it is always a gain."""
        if not self.near[one] >> other & 1:
            return False
        theirs = sum(1 << node for node in self.mates(other, 1 << one))
        return not any(self.foes[node] & theirs for node in self.mates(one, 1 << other))

    def has_rival(self, one: int, other: int) -> bool:
        """Whether an edge joins one of two nodes to a foe of the other."""
        return bool(self.near[one] & self.foes[other] or self.near[other] & self.foes[one])

    def between(self, start: int, end: int, without: int = 0) -> list[int] | None:
        """Where a shortest chain holds two foes, it is tried without one of them, and without all its foes."""
        waiting = [self.everyone & ~(self.foes[start] | self.foes[end] | without)]
        while waiting:
            self.budget.check()
            allowed = waiting.pop()
            chain = self._shortest(start, end, allowed)
            if chain is not None:
                held = sum(1 << node for node in chain)
                clashing = next((node for node in chain if self.foes[node] & held), None)
                if clashing is None:
                    return chain
                waiting += [allowed & ~(1 << clashing), allowed & ~self.foes[clashing]]
        return None

    def _neighbours(self, nodes: int) -> int:
        return reduce(or_, map(self.near.__getitem__, _members(nodes)), 0)

    def _shortest(self, start: int, end: int, allowed: int) -> list[int] | None:
        layers = [1 << start & allowed]
        while not layers[-1] >> end & 1:
            allowed &= ~layers[-1]
            onward = self._neighbours(layers[-1])
            if not onward & allowed:
                return None
            layers.append(onward & allowed)
        chain = [end]
        for layer in reversed(layers[:-1]):
            chain.append(next(_members(layer & self.near[chain[-1]])))
        return chain
