"""Leads the solver to maximal models, and to the first in an order of edges.

clingo's domain heuristic can decide edges in order, each as merged. That goes well for edges whose steps already
apply. An edge that is decided before anything derives it sends the solver astray, so those are asked for one by one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from lace.base.arrays import Bools, Ints, find, unique
from lace.match.instances import contracted
from lace.solve.solver import LEVELS, GaveUp, Solver

PATIENCE = 5_000
"""Conflicts after which a fixed order is given up for whatever order suits the solver."""
_CONFLICTS_AN_EDGE = 10
_ASKED_ALONE = 50
"""Edges that are asked for one by one after that, before a fixed order is tried again."""


def first_in_order(solver: Solver, order: Ints) -> Iterator[Bools]:
    """Models, of which the last has each edge in turn if any model has it along with those before.

    The solver is left with those edges fixed.
    """
    program, model = solver.program, solver.solve()
    taken, alone = np.zeros(len(program.edges), np.bool_), 0
    while model is not None:
        model = program.within(program.classes(program.edges[model]))
        yield model
        held = order[: _leading(model[order])]
        taken[held], order = True, order[len(held) :]
        solver.fix(solver.edges[held])
        classes = program.classes(program.edges[taken])
        dead = find(unique(contracted(classes, program.forbidden)), contracted(classes, program.edges[order]))[1]
        order = order[~dead]
        if not len(order):
            return
        run = order[: 0 if alone else min(_leading(program.applicable(classes)[order]), LEVELS)]
        try:
            if len(run) > 1:
                model = solver.solve([solver.ordering(run)], PATIENCE + _CONFLICTS_AN_EDGE * len(run))
            else:
                run, alone = order[:1], max(alone - 1, 0)
                better = model if model[run[0]] else solver.solve(solver.edges[run].tolist())
                model = model if better is None else better
        except GaveUp:
            alone = _ASKED_ALONE
            continue
        assert model is not None, "there is a model with the edges fixed so far"
        solver.fix(np.where(model[run], solver.edges[run], -solver.edges[run]))
        taken[run], order = model[run], order[len(run) :]


def _leading(marked: Bools) -> int:
    return len(marked) if marked.all() else int(marked.argmin())


def extended(solver: Solver, model: Bools, assumptions: Sequence[int] = ()) -> Bools:
    """A maximal model that has the edges of this one."""
    program, tried = solver.program, model.copy()
    while len(fresh := np.flatnonzero(program.applicable(program.classes(program.edges[model])) & ~tried)):
        # Free edges are the most, and always share one switch.
        greedy = solver.ordering(
            np.flatnonzero(~program.dependent) if not program.dependent[fresh].any() else fresh, strict=False
        )
        larger = solver.solve([*solver.edges[model].tolist(), *assumptions, greedy])
        assert larger is not None, "a solution extends to itself at least"
        tried[fresh] = True
        model = larger
        tried |= model
    return model


def next_maximal(solver: Solver) -> Bools | None:
    """If it comes easily, the first in the order of evidence."""
    edges = np.arange(len(solver.edges))
    try:
        if not solver.program.dependent.any() or len(edges) < _ASKED_ALONE:
            return solver.solve([solver.ordering(edges)], PATIENCE // 10)
    except GaveUp:
        pass
    model = solver.solve()
    return None if model is None else extended(solver, model)
