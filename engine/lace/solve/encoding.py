"""Atoms for "these two nodes are in one class", made only when something reads them.

An atom stands for each edge, a pair that a rule merges. Two nodes are in one class when chosen edges lead from one
to the other. That is encoded from one node at a time, and only as far as that node's foes let it reach.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np
from clingo import Backend

from lace.base.arrays import Bools, Ints, find, split_keys, unique
from lace.base.bitsets import members, spread
from lace.base.budget import Budget
from lace.solve.paths import Paths

SMALL_CLASS = 24
"""Up to this many nodes, transitivity is also stated outright. It adds nothing, but makes refutations far shorter."""

_FEW_COLOURS = 64
_RULE_BYTES = 300


class Encoding:
    """`paths` has the edges, and the foes that may be taken for granted. `classes` are those of all edges together."""

    def __init__(self, backend: Backend, edges: Ints, paths: Paths, classes: Ints, budget: Budget) -> None:
        self.paths = paths
        self.classes = classes
        self.budget = budget
        self.never, self.always = backend.add_atom(), backend.add_atom()
        backend.add_rule([self.always])
        self.edges = np.array([backend.add_atom() for _ in range(len(edges))], np.int64)
        self.sources = np.zeros(paths.size, np.bool_)
        self._order = np.argsort(edges)
        self._keys = edges[self._order]
        self._arcs: list[list[tuple[int, int]]] = [[] for _ in range(paths.size)]
        for one, other, atom in zip(*(side.tolist() for side in split_keys(edges)), self.edges.tolist(), strict=True):
            self._arcs[one].append((other, atom))
            self._arcs[other].append((one, atom))
        self._same: list[dict[int, int]] = [{} for _ in range(paths.size)]
        self._touched: dict[int, dict[int, int]] = {}
        """For a set of twins, an atom for each node that is true if the node is merged with one of them."""

    def are_edges(self, keys: Ints) -> Bools:
        return find(self._keys, keys.ravel())[1].reshape(keys.shape)

    def edge_atoms(self, keys: Ints) -> Ints:
        return self.edges[self._order[find(self._keys, keys.ravel())[0]]].reshape(keys.shape)

    def are_known(self, keys: Ints) -> Bools:
        """Whether an atom for each needs no further rules."""
        left, right = split_keys(keys)
        return np.asarray(
            (keys == 0) | self.sources[left] | self.sources[right] | (self.classes[left] != self.classes[right])
        )

    def same(self, backend: Backend, keys: Ints) -> Ints:
        """An atom for each literal, in an array of any shape. The literal 0 always holds."""
        distinct = unique(keys.ravel())
        lacking = distinct[~self.are_known(distinct)]
        left, right = split_keys(lacking)
        degrees = np.bincount(np.concatenate([left, right]), minlength=self.paths.size)
        for one, other in zip(left.tolist(), right.tolist(), strict=True):
            if not self.sources[one] and not self.sources[other]:
                self._add_class_or_source(backend, one if degrees[one] >= degrees[other] else other)
        ends = zip(*(side.tolist() for side in split_keys(distinct)), strict=True)
        atoms = [self.always if one == other else self._same[one].get(other, self.never) for one, other in ends]
        return np.array(atoms, np.int64)[find(distinct, keys.ravel())[0]].reshape(keys.shape)

    def _add_class_or_source(self, backend: Backend, node: int) -> None:
        nodes = np.flatnonzero(self.classes == self.classes[node]).tolist()
        for source in nodes if len(nodes) <= SMALL_CLASS else [node]:
            self._add_source(backend, source)
        for three in combinations(nodes, 3) if len(nodes) <= SMALL_CLASS else ():
            a, b, c = (self._same[one].get(other, self.never) for one, other in combinations(three, 2))
            for one, other, third in ((a, b, c), (a, c, b), (b, c, a)):
                if self.never not in (one, other):
                    backend.add_rule([], [one, other, -third])

    def _add_source(self, backend: Backend, source: int) -> None:
        """An earlier source has the atom for its pair with this one already, or has shown that there is none."""
        same, foes = self._same[source], self.paths.foes[source]
        reached = list(members(self.paths.in_reach[source]))
        self._count(sum(len(self._arcs[node]) for node in reached))
        fresh = {node: backend.add_atom() for node in reached if node != source and not self.sources[node]}
        for node, atom in fresh.items():
            same[node] = self._same[node][source] = atom
        for node in (node for node in reached if node == source or node in same):
            before = [] if node == source else [same[node]]
            for onward, edge in self._arcs[node]:
                if onward in fresh:
                    backend.add_rule([fresh[onward]], [edge, *before])
                elif onward != source and (onward not in same or foes >> onward & 1):
                    backend.add_rule([], [edge, *before])
        self.sources[source] = True

    def keep_apart(self, backend: Backend, node: int) -> None:
        """Keeps a node and all its twins from their foes, with one atom for each node that they can reach."""
        twins, foes = self.paths.twins[node], self.paths.foes[node]
        if twins in self._touched:
            return
        reached = list(members(spread(self.paths.near, twins, ~foes)))
        self._count(sum(len(self._arcs[own]) for own in reached))
        touched = self._touched[twins] = {
            own: self.always if twins >> own & 1 else backend.add_atom() for own in reached
        }
        backend.add_rule([atom for atom in touched.values() if atom != self.always], choice=True)
        for own, atom in touched.items():
            for onward, edge in self._arcs[own]:
                if touched.get(onward) != self.always:
                    backend.add_rule([], [edge, atom, -touched.get(onward, self.never)])

    def colour(self, backend: Backend, needed: Ints) -> None:
        """Says again, of the large classes that have few sets of twins with foes, what follows from those foes.

        Each such set is a colour, and a class has no two that are foes. A `needed` merge then rules out others at
        once, where the solver would otherwise try every path for it.
        """
        needed = unique(needed[needed != 0])
        sizes = np.bincount(self.classes)
        for root in unique(self.classes[needed >> 32]).tolist():
            nodes = np.flatnonzero(self.classes == root).tolist()
            colours = {self.paths.twins[node]: node for node in nodes if self.paths.foes[node]}
            if sizes[root] > SMALL_CLASS and len(colours) <= _FEW_COLOURS:
                self._colour_class(backend, colours, needed[self.classes[needed >> 32] == root])

    def _colour_class(self, backend: Backend, colours: dict[int, int], needed: Ints) -> None:
        rules: list[list[int]] = []
        ends = list(
            zip(*(side.tolist() for side in split_keys(needed)), self.same(backend, needed).tolist(), strict=True)
        )
        for twins, node in colours.items():
            self.keep_apart(backend, node)
            touched = self._touched[twins]
            for source in members(twins):
                rules += [
                    [atom, -touched.get(other, self.never), self.always] for other, atom in self._same[source].items()
                ]
            for one, other, atom in ends:
                own = [touched.get(end, self.never) for end in (one, other)]
                rules += [[atom, own[0], -own[1]], [atom, own[1], -own[0]]]
        for one, other in combinations(colours, 2):
            if self.paths.foes[colours[one]] & other:
                ours, theirs = self._touched[one], self._touched[other]
                rules += [[ours[node], theirs[node], self.always] for node in ours.keys() & theirs.keys()]
        self.add_rules(backend, None, np.array(rules, np.int64).reshape(-1, 3))

    def _count(self, rules: int) -> None:
        self.budget.check()
        self.budget.reserve(_RULE_BYTES * rules, "The solver's program")
        self.budget.work["solver rules"] += rules

    def add_rules(self, backend: Backend, heads: Ints | None, bodies: Ints, choice: Bools | None = None) -> None:
        """Rules or, without heads, constraints. Those that can never apply are left out."""
        able = ~((bodies == self.never) | (bodies == -self.always)).any(axis=1)
        bodies = np.where((bodies == self.always) | (bodies == -self.never), 0, bodies)[able]
        own_heads = [[]] * len(bodies) if heads is None else heads[able, None].tolist()
        choices = [False] * len(bodies) if choice is None else choice[able].tolist()
        for begin in range(0, len(bodies), 1 << 14):
            rows = bodies[begin : begin + (1 << 14)].tolist()
            self._count(len(rows))
            for at, row in enumerate(rows, begin):
                backend.add_rule(own_heads[at], list(filter(None, row)), choices[at])
