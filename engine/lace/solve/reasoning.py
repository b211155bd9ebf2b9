"""The questions that can be asked of one part's program.

Each is a generator of ever better findings, so that a limit leaves what was known by then. The last is the answer,
and a program with no solution gives none.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from lace.base.arrays import Groups, Ints, concat, find, pair_keys, unique
from lace.base.bitsets import keys_of
from lace.base.budget import Budget
from lace.match.instances import hold
from lace.solve.narrowing import narrowed
from lace.solve.ordering import extended, first_in_order, next_maximal
from lace.solve.parts import PartProgram
from lace.solve.paths import Paths
from lace.solve.solver import Solver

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


def _classes_in_order(program: PartProgram, budget: Budget, near: Ints | None = None, pair: int = 0) -> Iterator[Ints]:
    """The classes of ever better solutions that have the literal `pair`. The last is maximal.

    It takes all edges in their order or, given some that are `near`, those in order and then any others.
    """
    program = narrowed(program, budget)
    edges, paths = program.edges, paths_of(program, budget)
    wanted = np.ones(len(edges), np.bool_) if near is None else find(np.sort(near), edges)[1]
    chain = paths.between(pair >> 32, pair & 0xFFFFFFFF) if pair else []
    if chain is not None and program.is_plain:
        links = np.array([min(link) << 32 | max(link) for link in pairwise(chain)], np.int64)
        yield paths.greedy(np.concatenate([links, edges[wanted], edges[~wanted]]))
    elif chain is not None:
        solver, model = Solver(program, budget), None
        solver.fix(solver.same(np.array([pair])))
        for model in first_in_order(solver, np.flatnonzero(wanted)):
            yield program.classes(edges[model])
        if model is not None and near is not None:
            yield program.classes(edges[extended(solver, model)])


def default_classes(program: PartProgram, budget: Budget) -> Ints | None:
    return last(_classes_in_order(program, budget))


def last(items: Iterator[Ints]) -> Ints | None:
    return next(iter(deque(items, 1)), None)


def best(program: PartProgram, budget: Budget) -> Findings:
    """The maximal solution that favours stronger evidence."""
    return (partial(spanning, classes) for classes in _classes_in_order(program, budget))


def holding(program: PartProgram, budget: Budget, pair: int, near: Ints) -> Ints | None:
    """The classes of a maximal solution that merges a pair, and keeps what it can of the edges that are `near`."""
    return last(_classes_in_order(program, budget, near, pair))


def is_possible(program: PartProgram, budget: Budget, pair: int) -> bool:
    return next(_classes_in_order(program, budget, pair=pair), None) is not None


def maximal_solutions(program: PartProgram, budget: Budget) -> Iterator[Ints]:
    """The pairs that give each, once, the best first."""
    classes = default_classes(program, budget)
    if classes is None:
        return
    yield spanning(classes)
    program = narrowed(program, budget)
    solver, model = Solver(program, budget), program.within(classes)
    while True:
        solver.exclude_subsets(model)
        if (found := next_maximal(solver)) is None:
            return
        yield program.edges[model := found]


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
