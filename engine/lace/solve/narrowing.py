"""Drops from a part what chains alone show to be impossible. Its solutions, and the order of its edges, stay."""

from __future__ import annotations

import numpy as np

from lace.base.arrays import Bools, Ints, argsort, components, factorize, find, split_keys
from lace.base.bitsets import are_mutual
from lace.base.budget import Budget
from lace.match.instances import hold, stacked, tidy
from lace.solve.parts import PartProgram
from lace.solve.paths import Paths


def narrowed(program: PartProgram, budget: Budget) -> PartProgram:
    while not program.is_plain:
        before, program = program, _once(program, budget)
        if (len(before.heads), len(before.forbidden)) == (len(program.heads), len(program.forbidden)):
            break
    return program


def _once(program: PartProgram, budget: Budget) -> PartProgram:
    reach = Paths(program.size, _derivable(program), program.forbidden, budget).in_reach

    def possible(literals: Ints) -> Bools:
        budget.check()
        return are_mutual(reach, literals)

    able, allowed = possible(program.bodies).all(axis=1), possible(program.heads)
    # A hard rule whose merge is impossible forbids its own body.
    forcing = program.bodies[able & program.hard & ~allowed]
    live = possible(program.denied).all(axis=1) | program.forbidding
    unless = program.unless[live]
    denied = stacked([program.denied[live], forcing])
    unless = stacked([tidy(np.where(possible(unless), unless, 0)), np.zeros((len(forcing), 1), np.int64)])
    rows = np.flatnonzero(able & allowed)
    # An edge keeps its place even if the step that gave it that place is gone.
    first, numbers = factorize(program.heads)
    rows = rows[argsort(first[numbers[rows]])]
    return PartProgram(
        program.size, program.real, program.heads[rows], program.bodies[rows], program.hard[rows], denied, unless
    )


def _derivable(program: PartProgram) -> Ints:
    """The edges that steps reach when they take no forbidden one."""
    waiting = ~find(np.sort(program.forbidden), program.heads)[1]
    taken, classes = np.zeros(len(waiting), np.bool_), np.arange(program.size, dtype=np.int32)
    while (able := waiting & hold(classes, program.bodies).all(axis=1)).any():
        taken, waiting = taken | able, waiting & ~able
        classes = components(classes, *split_keys(program.heads[able]))
    return program.heads[taken]
