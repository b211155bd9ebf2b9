"""The questions that can be asked of one puzzle. Each answers None when it has no solution."""

from __future__ import annotations

import random
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import combinations, pairwise

from lace.base.budget import Budget
from lace.base.unionfind import UnionFind
from lace.solve.parts import Classes, Pair, Puzzle
from lace.solve.paths import Paths, neighbours
from lace.solve.solver import Edges, Solver

_GREEDY_TRIES = 200


def pairs_of(classes: Classes) -> set[Pair]:
    members: dict[int, list[int]] = {}
    for node, root in enumerate(classes):
        members.setdefault(root, []).append(node)
    return {pair for nodes in members.values() for pair in combinations(nodes, 2)}


def _greedy(puzzle: Puzzle, order: Sequence[Pair]) -> Edges:
    """Takes each edge that it can. In a plain puzzle, and only there, that is what the solver would do."""
    joined: UnionFind[int] = UnionFind()
    members = [1 << node for node in range(puzzle.size)]
    foes = neighbours(puzzle.size, puzzle.forbidden)
    taken = []
    for edge in order:
        one, other = joined.find(edge[0]), joined.find(edge[1])
        if not foes[one] & members[other]:
            joined.join(one, other)
            members[one] |= members[other]
            foes[one] |= foes[other]
            taken.append(edge)
    return frozenset(taken)


def _first(puzzle: Puzzle, budget: Budget, order: Sequence[Pair]) -> Edges | None:
    return _greedy(puzzle, order) if puzzle.is_plain else Solver(puzzle, budget, order).solve()


def best(puzzle: Puzzle, budget: Budget) -> list[Pair] | None:
    """The edges of the maximal solution that favours stronger evidence."""
    edges = _first(puzzle, budget, puzzle.edges)
    return None if edges is None else sorted(edges)


def maximal_solutions(puzzle: Puzzle, budget: Budget) -> Iterator[list[Pair]]:
    """Each once, the best first."""
    solver = Solver(puzzle, budget)
    while (edges := solver.solve()) is not None:
        yield sorted(edges)
        solver.exclude_subsets(edges)


def holding(puzzle: Puzzle, budget: Budget, pair: Pair, near: Collection[Pair] = ()) -> Edges | None:
    """A maximal solution that merges a pair, and keeps what it can of the merges in `near`."""
    order = sorted(puzzle.edges, key=lambda edge: edge not in near)
    chain = Paths(puzzle, budget).between(*pair)
    if chain is None:
        return None
    if puzzle.is_plain:
        return _greedy(puzzle, [*((min(link), max(link)) for link in pairwise(chain)), *order])
    solver = Solver(puzzle, budget, order)
    return solver.solve([solver.same([pair])[pair]])


def _joinable(puzzle: Puzzle, budget: Budget) -> set[Pair]:
    """The possible pairs of a plain puzzle; of any other, those and perhaps more."""
    paths = Paths(puzzle, budget)
    return {(one, other) for one in range(puzzle.size) for other in paths.mates(one) if one < other}


def possible(puzzle: Puzzle, budget: Budget) -> list[Pair] | None:
    """Every pair that some solution merges."""
    first = best(puzzle, budget)
    if first is None:
        return None
    found = pairs_of(puzzle.classes(first))
    unseen = _joinable(puzzle, budget) - found
    if puzzle.is_plain:
        return sorted(found | unseen)
    if unseen:
        solver = Solver(puzzle, budget, sorted(puzzle.edges, key=lambda edge: edge in found))
        same = solver.same(sorted(unseen))
        while unseen:
            solver.require_any(same[pair] for pair in sorted(unseen))
            if (edges := solver.solve()) is None:
                break
            found |= pairs_of(puzzle.classes(edges))
            unseen -= found
    return sorted(found)


def _hard_to_lose(puzzle: Puzzle, budget: Budget, pairs: set[Pair]) -> set[Pair]:
    """Drops the pairs that some maximal solution of a plain puzzle is quickly seen to lack."""
    left, chance = set(pairs), random.Random(0)
    for _ in range(min(len(puzzle.edges), _GREEDY_TRIES)):
        if not left:
            break
        budget.check()
        order = sorted(puzzle.edges, key=lambda edge: (edge in left, chance.random()))
        left &= pairs_of(puzzle.classes(_greedy(puzzle, order)))
    return left


def certain(puzzle: Puzzle, budget: Budget, among: Iterable[Pair] | None = None) -> list[Pair] | None:
    """Every pair, or each `among` some, that all maximal solutions merge.

    A solution without the pair is extended to a maximal one. If that has the pair after all, its
    subsets are excluded and the search goes on, so the maximal solutions are never all listed.
    """
    first = _first(puzzle, budget, puzzle.edges)
    if first is None:
        return None
    held = pairs_of(puzzle.classes(first))
    left = held if among is None else held.intersection(among)
    contrary = sorted(puzzle.edges, key=lambda edge: edge in held)
    proved: UnionFind[int] = UnionFind()
    if puzzle.is_plain:
        paths = Paths(puzzle, budget)
        left = _hard_to_lose(puzzle, budget, {pair for pair in left if not paths.has_rival(*pair)})
        for pair in left:
            if not proved.same(*pair) and paths.are_inseparable(*pair):
                proved.join(*pair)
    doubtful = sorted(pair for pair in left if not proved.same(*pair))
    if not doubtful:
        return sorted(left)
    solver = Solver(puzzle, budget, contrary)
    solver.exclude_subsets(first)
    same = solver.same(doubtful)
    misses = 0
    for pair in sorted(doubtful, key=lambda pair: pair not in solver.edges):
        if proved.same(*pair):
            continue
        while pair in left and (without := solver.solve([-same[pair]])) is not None:
            extended = solver.solve([solver.edges[edge] for edge in sorted(without)])
            assert extended is not None, "a solution extends to itself at least"
            left &= pairs_of(puzzle.classes(extended))
            solver.exclude_subsets(extended)
            misses += pair in left
            if misses == 3 and pair in left:
                solver.exclude_easy_gains(sorted(_joinable(puzzle, budget)))
        if pair in left:
            proved.join(*pair)
    return sorted(left)
