"""The questions that can be asked of one program. Each answers None when it has no solution."""

from __future__ import annotations

import random
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import combinations, pairwise

from lace.base.budget import Budget
from lace.base.unionfind import UnionFind
from lace.solve.parts import Classes, Pair, PartProgram
from lace.solve.paths import Paths, neighbours
from lace.solve.solver import Edges, Solver

_GREEDY_TRIES = 200


def pairs_of(classes: Classes) -> set[Pair]:
    members: dict[int, list[int]] = {}
    for node, root in enumerate(classes):
        members.setdefault(root, []).append(node)
    return {pair for nodes in members.values() for pair in combinations(nodes, 2)}


def _greedy(program: PartProgram, order: Sequence[Pair]) -> Edges:
    """Takes each edge that it can. In a plain program, and only there, that is what the solver would do."""
    joined: UnionFind[int] = UnionFind()
    members = [1 << node for node in range(program.size)]
    foes = neighbours(program.size, program.forbidden)
    taken = []
    for edge in order:
        one, other = joined.find(edge[0]), joined.find(edge[1])
        if not foes[one] & members[other]:
            joined.join(one, other)
            members[one] |= members[other]
            foes[one] |= foes[other]
            taken.append(edge)
    return frozenset(taken)


def _first(program: PartProgram, budget: Budget, order: Sequence[Pair]) -> Edges | None:
    return _greedy(program, order) if program.is_plain else Solver(program, budget, order).solve()


def best(program: PartProgram, budget: Budget) -> list[Pair] | None:
    """The edges of the maximal solution that favours stronger evidence."""
    edges = _first(program, budget, program.edges)
    return None if edges is None else sorted(edges)


def maximal_solutions(program: PartProgram, budget: Budget) -> Iterator[list[Pair]]:
    """Each once, the best first."""
    solver = Solver(program, budget)
    while (edges := solver.solve()) is not None:
        yield sorted(edges)
        solver.exclude_subsets(edges)


def holding(program: PartProgram, budget: Budget, pair: Pair, near: Collection[Pair] = ()) -> Edges | None:
    """A maximal solution that merges a pair, and keeps what it can of the merges in `near`."""
    order = sorted(program.edges, key=lambda edge: edge not in near)
    chain = Paths(program, budget).between(*pair)
    if chain is None:
        return None
    if program.is_plain:
        return _greedy(program, [*((min(link), max(link)) for link in pairwise(chain)), *order])
    solver = Solver(program, budget, order)
    return solver.solve([solver.same([pair])[pair]])


def _joinable(program: PartProgram, budget: Budget) -> set[Pair]:
    """The possible pairs of a plain program; of any other, those and perhaps more."""
    paths = Paths(program, budget)
    return {(one, other) for one in range(program.size) for other in paths.mates(one) if one < other}


def possible(program: PartProgram, budget: Budget) -> list[Pair] | None:
    """Every pair that some solution merges."""
    first = best(program, budget)
    if first is None:
        return None
    found = pairs_of(program.classes(first))
    unseen = _joinable(program, budget) - found
    if program.is_plain:
        return sorted(found | unseen)
    if unseen:
        solver = Solver(program, budget, sorted(program.edges, key=lambda edge: edge in found))
        same = solver.same(sorted(unseen))
        while unseen:
            solver.require_any(same[pair] for pair in sorted(unseen))
            if (edges := solver.solve()) is None:
                break
            found |= pairs_of(program.classes(edges))
            unseen -= found
    return sorted(found)


def _hard_to_lose(program: PartProgram, budget: Budget, pairs: set[Pair]) -> set[Pair]:
    """Drops the pairs that some maximal solution of a plain program is quickly seen to lack."""
    left, chance = set(pairs), random.Random(0)
    for _ in range(min(len(program.edges), _GREEDY_TRIES)):
        if not left:
            break
        budget.check()
        order = sorted(program.edges, key=lambda edge: (edge in left, chance.random()))
        left &= pairs_of(program.classes(_greedy(program, order)))
    return left


def certain(program: PartProgram, budget: Budget, among: Iterable[Pair] | None = None) -> list[Pair] | None:
    """Every pair, or each `among` some, that all maximal solutions merge.

    A solution without the pair is extended to a maximal one. If that has the pair after all, its
    subsets are excluded and the search goes on, so the maximal solutions are never all listed.
    """
    first = _first(program, budget, program.edges)
    if first is None:
        return None
    held = pairs_of(program.classes(first))
    left = held if among is None else held.intersection(among)
    contrary = sorted(program.edges, key=lambda edge: edge in held)
    proved: UnionFind[int] = UnionFind()
    if program.is_plain:
        paths = Paths(program, budget)
        left = _hard_to_lose(program, budget, {pair for pair in left if not paths.has_rival(*pair)})
        for pair in left:
            if not proved.same(*pair) and paths.are_inseparable(*pair):
                proved.join(*pair)
    doubtful = sorted(pair for pair in left if not proved.same(*pair))
    if not doubtful:
        return sorted(left)
    solver = Solver(program, budget, contrary)
    solver.exclude_subsets(first)
    same = solver.same(doubtful)
    misses = 0
    for pair in sorted(doubtful, key=lambda pair: pair not in solver.edges):
        if proved.same(*pair):
            continue
        while pair in left and (without := solver.solve([-same[pair]])) is not None:
            extended = solver.solve([solver.edges[edge] for edge in sorted(without)])
            assert extended is not None, "a solution extends to itself at least"
            left &= pairs_of(program.classes(extended))
            solver.exclude_subsets(extended)
            misses += pair in left
            if misses == 3 and pair in left:
                solver.exclude_easy_gains(sorted(_joinable(program, budget)))
        if pair in left:
            proved.join(*pair)
    return sorted(left)
