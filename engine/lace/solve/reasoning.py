"""The questions that can be asked of one part's program.

Each is a generator of ever better findings, so that a limit leaves what was known by then. The last is the answer,
and a program with no solution gives none.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from lace.base.arrays import Bools, Groups, Ints, concat, find, pair_keys, unique
from lace.base.bitsets import keys_of
from lace.base.budget import Budget
from lace.match.instances import hold
from lace.solve.narrowing import narrowed
from lace.solve.parts import PartProgram
from lace.solve.paths import Paths
from lace.solve.solver import LEVELS, GaveUp, Solver

PATIENCE = 5_000
"""Conflicts after which deciding edges in a fixed order is given up for a search in whatever order suits."""


Findings = Iterator[Callable[[], Ints]]
"""Each gives keys of pairs of nodes when it is called. Most are never looked at."""


def spanning(classes: Ints) -> Ints:
    """Pairs that give these classes."""
    moved = np.flatnonzero(classes != np.arange(len(classes)))
    return pair_keys(classes[moved], moved)


def pairs_of(classes: Ints) -> Ints:
    """All that these classes merge, in order."""
    return np.sort(concat((pair_keys(*chunk) for chunk in Groups.of(classes, len(classes)).pairs()), np.int64))


def paths_of(program: PartProgram, budget: Budget) -> Paths:
    return Paths(program.size, program.edges, program.forbidden, budget)


def first_in_order(solver: Solver, order: Ints, assumptions: Sequence[int] = ()) -> Iterator[Bools]:
    """Models, of which the last has each edge in turn if any model has it along with those before.

    Deciding the edges in that order finds it at once, but can make a refutation very long. Then the edges are
    asked for one by one, and the solver is free in how it answers.
    """
    model, fixed = solver.solve(assumptions), list(assumptions)
    if model is None:
        return
    yield model
    for block in (order[begin : begin + LEVELS] for begin in range(0, len(order), LEVELS)):
        if not model[block].all():
            try:
                better = solver.solve([*fixed, solver.ordering(block)], PATIENCE)
                assert better is not None, "there is a model with these edges fixed"
                yield (model := better)
            except GaveUp:
                for model in _one_by_one(solver, model, block, fixed):  # noqa: B020 - each replaces the last
                    yield model
        fixed += _as_in(solver, model, block)


def _as_in(solver: Solver, model: Bools, edges: Ints) -> list[int]:
    return list(np.where(model[edges], solver.edges[edges], -solver.edges[edges]).tolist())


def _one_by_one(solver: Solver, model: Bools, order: Ints, fixed: list[int]) -> Iterator[Bools]:
    for at, edge in enumerate(order.tolist()):
        if not model[edge]:
            better = solver.solve([*fixed, *_as_in(solver, model, order[:at]), int(solver.edges[edge])])
            if better is not None:
                yield (model := better)


def extended(solver: Solver, model: Bools, assumptions: Sequence[int] = ()) -> Bools:
    """A maximal model that has the edges of this one."""
    greedy = solver.ordering(np.arange(len(model)), strict=False)
    larger = solver.solve([*solver.edges[model].tolist(), *assumptions, greedy])
    assert larger is not None, "a solution extends to itself at least"
    return larger


def _classes_in_order(program: PartProgram, budget: Budget, order: Ints | None = None, pair: int = 0) -> Iterator[Ints]:
    """The classes of `first_in_order`. `order` holds edges, and `pair` is a literal that must hold."""
    program = narrowed(program, budget)
    edges, paths = program.edges, paths_of(program, budget)
    order = edges if order is None else order[find(np.sort(edges), order)[1]]
    chain = paths.between(pair >> 32, pair & 0xFFFFFFFF) if pair else []
    if chain is not None and program.is_plain:
        links = np.array([min(link) << 32 | max(link) for link in pairwise(chain)], np.int64)
        yield paths.greedy(np.concatenate([links, order]))
    elif chain is not None:
        solver, sorter = Solver(program, budget), np.argsort(edges)
        places = sorter[np.searchsorted(edges, order, sorter=sorter)]
        for model in first_in_order(solver, places, solver.same(np.array([pair])).tolist()):
            yield program.classes(edges[model])


def default_classes(program: PartProgram, budget: Budget) -> Ints | None:
    return last(_classes_in_order(program, budget))


def last(items: Iterator[Ints]) -> Ints | None:
    return next(iter(deque(items, 1)), None)


def best(program: PartProgram, budget: Budget) -> Findings:
    """The maximal solution that favours stronger evidence."""
    return (partial(spanning, classes) for classes in _classes_in_order(program, budget))


def holding(program: PartProgram, budget: Budget, pair: int, near: Bools | None = None) -> Ints | None:
    """The classes of a maximal solution that merges a pair, and keeps what it can of the edges marked `near`."""
    order = program.edges if near is None else np.concatenate([program.edges[near], program.edges[~near]])
    return last(_classes_in_order(program, budget, order, pair))


def is_possible(program: PartProgram, budget: Budget, pair: int) -> bool:
    return next(_classes_in_order(program, budget, pair=pair), None) is not None


def maximal_solutions(program: PartProgram, budget: Budget) -> Iterator[Ints]:
    """The pairs that give each, once, the best first."""
    program = narrowed(program, budget)
    solver, every = Solver(program, budget), np.arange(len(program.edges))
    models = deque(first_in_order(solver, every), 1)
    model = models.pop() if models else None
    while model is not None:
        yield program.edges[model]
        solver.exclude_subsets(model)
        try:
            model = solver.solve([solver.ordering(every)], PATIENCE // 10)
        except GaveUp:
            model = solver.solve()
            model = None if model is None else extended(solver, model)


def possible(program: PartProgram, budget: Budget) -> Findings:
    """Every pair that some solution merges."""
    program = narrowed(program, budget)
    paths, mates = paths_of(program, budget), [0] * program.size
    if program.is_plain:
        yield partial(keys_of, mates)
        paths.all_mates(mates)
        return
    solver = Solver(program, budget)
    if (model := solver.solve()) is None:
        return
    seen = [pairs_of(program.classes(program.edges[extended(solver, model)]))]
    yield lambda: unique(concat(seen))
    paths.all_mates(mates)
    unseen = keys_of(mates[: program.real] + [0] * (program.size - program.real))
    unseen = unseen[~find(seen[0], unseen)[1]]
    atoms = solver.same(unseen)
    while len(unseen):
        solver.require_any(atoms.tolist())
        if (model := solver.solve()) is None:
            return
        merged = hold(program.classes(program.edges[extended(solver, model)]), unseen)
        seen.append(unseen[merged])
        unseen, atoms = unseen[~merged], atoms[~merged]
