"""The default solution of a plain kind, with constraints checked only on classes that are about to be joined.

Taking each edge in turn would ask the constraints about a few pairs at a time. So a run of edges is taken at once: the
constraints are asked about all pairs that the run could bring together, and the run is then played through in order.
A run is as long as it can be while those pairs stay few.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from lace.base.arrays import (
    CHUNK,
    Bools,
    Groups,
    Ints,
    components,
    concat,
    expand,
    factorize,
    find,
    marks,
    pair_keys,
    split_keys,
)
from lace.base.budget import Budget

Forbids = Callable[[Ints], Bools]
"""For keys of pairs of entities, whether a constraint keeps the two apart."""

SPARE_PAIRS = 30_000
"""A run may always ask about this many pairs: asking about fewer would hardly be quicker."""
_FIRST_WINDOW = 1 << 14
_SAMPLES = (0, 1, 4, 32)
"""Two classes are checked on this many of their pairs at a time. One foe settles it, and most have many."""


def greedy(roots: Ints, edges: Ints, forbids: Forbids, budget: Budget) -> Iterator[Ints]:
    """The classes after each run of edges. Each is a solution, and the last is the default one."""
    begin, width = 0, _FIRST_WINDOW
    waiting, checked = edges[:0], np.zeros(0, np.int64)
    while begin < len(edges) or len(waiting):
        budget.report("Choosing among the open merges", begin / max(len(edges), 1))
        fresh = edges[begin : begin + max(width - len(waiting), 0)]
        waiting, checked = concat([waiting, fresh]), concat([checked, np.zeros(len(fresh), np.int64)])
        begin += len(fresh)
        classes = _Classes(roots, forbids, budget)
        waiting, checked = classes.joinable(waiting, checked)
        taken = classes.affordable(waiting)
        roots = classes.joined(waiting[:taken])
        width = min(2 * width, 4 * CHUNK) if taken == len(waiting) else max(width // 2, _FIRST_WINDOW)
        waiting, checked = waiting[taken:], checked[taken:]
        yield roots


class _Classes:
    def __init__(self, roots: Ints, forbids: Forbids, budget: Budget) -> None:
        self.roots = roots
        self.forbids = forbids
        self.budget = budget
        self.members = Groups.of(roots, len(roots))
        self.sizes = self.members.counts

    def joinable(self, edges: Ints, checked: Ints) -> tuple[Ints, Ints]:
        """The first edge between each two classes that are no foes, as a pair of their roots, and their joint size.

        An edge that was `checked` at that size is not checked again.
        """
        left, right = (self.roots[side] for side in split_keys(edges))
        keys = pair_keys(left, right)
        first = np.flatnonzero(left != right)
        first = first[np.sort(factorize(keys[first])[0])]
        keys, sizes = keys[first], self.sizes[left[first]] + self.sizes[right[first]]
        allowed = sizes == checked[first]
        allowed[~allowed] = ~self.are_foes(keys[~allowed])
        return keys[allowed], sizes[allowed]

    def are_foes(self, keys: Ints) -> Bools:
        (one, other), members = split_keys(keys), self.members
        counts, foes = self.sizes[one] * self.sizes[other], np.zeros(len(keys), np.bool_)
        for start, stop in zip(_SAMPLES, [*_SAMPLES[1:], int(counts.max(initial=0))], strict=True):
            wanted = np.where(foes, 0, np.clip(counts, start, max(stop, start)) - start)
            for pair, nth in expand(np.full(len(keys), start), wanted):
                self.budget.check()
                a, b = one[pair], other[pair]
                # Along diagonals, so that the first few pairs have different members on both sides.
                turn, place = np.divmod(nth, self.sizes[a])
                left = members.order[members.starts[a] + place]
                right = members.order[members.starts[b] + (turn + place) % self.sizes[b]]
                foes[pair[self.forbids(pair_keys(left, right))]] = True
        return foes

    def _components(self, edges: Ints) -> tuple[Ints, Ints]:
        """The classes that edges touch, and for each the first of those that the edges would join it to."""
        ends = concat(split_keys(edges))
        first, numbers = factorize(ends)
        return ends[first], components(np.arange(len(first)), *np.split(numbers, 2))

    def affordable(self, edges: Ints) -> int:
        """How many of the first edges bring together few pairs besides their own."""
        count = len(edges)
        while count > 1:
            nodes, labels = self._components(edges[:count])
            sizes = self.sizes[nodes].astype(np.float64)
            own = float((self.sizes[edges[:count] >> 32] * self.sizes[edges[:count] & 0xFFFFFFFF]).sum())
            together = (np.square(np.bincount(labels, sizes)).sum() - np.square(sizes).sum()) / 2
            if together - own <= max(own, SPARE_PAIRS):
                break
            count = count * 2 // 3
        return count

    def joined(self, edges: Ints) -> Ints:
        """The roots once each of these edges is taken that can be. None is between two foes."""
        nodes, labels = self._components(edges)
        keys = concat((pair_keys(nodes[a], nodes[b]) for a, b in Groups.of(labels, len(labels)).pairs()), np.int64)
        keys = keys[~find(np.sort(edges), keys)[1]]
        foes = keys[self.are_foes(keys)]
        torn = marks(len(nodes), labels[np.searchsorted(nodes, foes >> 32)])
        doubtful = torn[labels[np.searchsorted(nodes, edges >> 32)]]
        return components(self.roots, *split_keys(concat([edges[~doubtful], _in_turn(edges[doubtful], foes)])))


def _in_turn(edges: Ints, forbidden: Ints) -> Ints:
    """Those of the edges that are taken."""
    foes: dict[int, set[int]] = {}
    for one, other in zip(*(side.tolist() for side in split_keys(forbidden)), strict=True):
        foes.setdefault(one, set()).add(other)
        foes.setdefault(other, set()).add(one)
    classes: dict[int, tuple[set[int], set[int]]] = {}
    taken = []
    for edge in edges.tolist():
        ends = [classes.setdefault(node, ({node}, foes.get(node, set()))) for node in (edge >> 32, edge & 0xFFFFFFFF)]
        small, large = sorted(ends, key=lambda own: len(own[0]))
        if small is not large and large[1].isdisjoint(small[0]):
            taken.append(edge)
            large[0].update(small[0])
            large[1].update(small[1])
            classes |= dict.fromkeys(small[0], large)
    return np.array(taken, np.int64)
