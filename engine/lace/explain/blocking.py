"""What keeps a pair out of every solution."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lace.base.arrays import Ints, components, factorize, pair_keys
from lace.errors import LimitError
from lace.explain.conflicts import EFFORT, Violation, minimal_core
from lace.explain.proofs import Prover
from lace.explain.witness import EntityPair
from lace.match.derivation import confined
from lace.match.ground import violations
from lace.match.grounding import Grounding
from lace.match.instances import link_matrix, literals
from lace.solve.parts import split
from lace.solve.solutions import join_parts
from lace.solve.solver import GaveUp, Solver
from lace.spec.rules import Rule

PATIENCE = 1.0
"""Seconds that the search for the fewest constraints may take."""
_SHOWN = 10


@dataclass(frozen=True)
class Blame:
    """`constraints` suffice to rule a pair out and, if it is `minimal`, no fewer of them do.

    `violations` are instances of them. `world` holds the merges that would bring the pair about and set them off,
    or is None if the pair does that by itself.
    """

    constraints: list[Rule]
    violations: list[Violation]
    world: Ints | None = None
    minimal: bool = True


def direct_blame(grounding: Grounding, constraints: Sequence[Rule], pair: EntityPair) -> Blame | None:
    found = [violation for rule in constraints for violation in _direct(grounding, rule, pair)]
    return Blame([violation.rule for violation in found], found) if found else None


def _direct(grounding: Grounding, rule: Rule, pair: EntityPair) -> Iterator[Violation]:
    """An instance that this merge breaks whatever else is chosen, if there is one."""
    matcher, lower, ends = grounding.matcher, grounding.lower.roots, (np.array(pair[:1]), np.array(pair[1:]))
    query, ours = matcher.queries[rule], literals(lower, *ends)
    found = grounding.violations_across(rule, lower, ours)
    body = link_matrix(lower, found, query.sames)
    found = found.where((body == ours).any(axis=1) & ((body == ours) | (body == 0)).all(axis=1))
    instances = grounding.instances(rule, found)
    broken = ((instances.body == ours) | (instances.body == 0)).all(axis=1) & ~instances.unless.any(axis=1)
    if broken.any():
        written = link_matrix(matcher.database.singletons(), found, query.sames)
        itself = broken & (written == pair_keys(*ends)).any(axis=1)
        yield Violation(rule, found.row(int((itself if itself.any() else broken).argmax())))


def rough_blame(grounding: Grounding, constraints: Sequence[Rule], upper: Prover, pair: EntityPair) -> Blame:
    """All the constraints, with what the shortest proof of the pair would break."""
    matcher, world = grounding.matcher, grounding.lower.roots
    needed = [pair]
    for merge in needed:
        chain = upper.chain(merge)
        links = list(pairwise(chain))
        world = components(world, np.array(chain[:-1]), np.array(chain[1:]))
        needed += {own for link in links for own in upper.witness(link).merges} - set(needed)
    world = confined(
        matcher, grounding.upper, {rule: grounding.upper.derivable[rule] for rule in matcher.hard}, world
    ).roots
    broken = ((rule, violations(matcher, rule, world, world)) for rule in constraints)
    found = [Violation(rule, instances.row(0)) for rule, instances in broken if len(instances)]
    return Blame(list(constraints), found, world, len({rule.written for rule in constraints}) == 1)


def least_blame(grounding: Grounding, pair: EntityPair) -> Blame | None:
    """None if even a first refutation takes too long."""
    budget = grounding.matcher.runtime.budget
    try:
        with budget.within(PATIENCE):
            return _from_core(grounding, pair)
    except (LimitError, GaveUp):
        budget.check()
        return None


def _from_core(grounding: Grounding, pair: EntityPair) -> Blame:
    ground, budget = grounding.ground, grounding.matcher.runtime.budget
    [part] = split(ground, budget, only=pair[0])
    program, solver = part.program, Solver(part.program, budget, guarded=True)
    wanted = part.pair(int(ground.nodes[pair[0]]), int(ground.nodes[pair[1]]))
    fixed = [*solver.same(np.array([wanted])).tolist(), *solver.step_guards.values()]
    sparing = solver.ordering(np.arange(len(program.edges))[::-1], merged=False)
    solver.enforced[:] = False
    model = solver.solve([*fixed, sparing], EFFORT)
    branches = grounding.matcher.program.branches
    written = np.array([rule.index for rule in branches])[ground.denials.rule[part.denials]]
    core = minimal_core(solver, fixed, written)
    rows = core.denials
    if core.minimal:
        solver.enforced[:] = False
        solver.enforced[rows[1:]] = True
        model = solver.solve([*fixed, sparing], EFFORT)
    assert model is not None, "without one of a minimal set of instances, or without all, the pair can be merged"
    if not core.minimal:
        rows = rows[np.argsort(~program.broken(program.classes(program.edges[model]), rows), kind="stable")]
    # Each constraint is shown once before any is shown twice.
    firsts = np.sort(factorize(written[rows])[0])
    shown = np.concatenate([rows[firsts], np.delete(rows, firsts)])[: max(len(firsts), _SHOWN if core.minimal else 0)]
    found = [Violation.of(grounding, ground.denials, row) for row in part.denials[shown]]
    world = join_parts(ground.classes, [(part.entities, program.edges[model])])
    return Blame([violation.rule for violation in found], found, world, core.minimal_rules)
