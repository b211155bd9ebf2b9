"""Minimal sets of ground rules that cannot hold together, and how one broken constraint reads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lace.base.arrays import Bools, Ints, marks, unique
from lace.explain.near_miss import nearest_rules
from lace.explain.nodes import Node
from lace.explain.witness import EntityPair, Witness, equation, ids_of, place_of
from lace.match.grounding import Grounding
from lace.match.instances import Denials
from lace.solve.solver import GaveUp, Solver
from lace.spec.rules import Rule

EFFORT = 3_000
"""Conflicts that one question about a core may take."""
_QUESTIONS = 150


@dataclass(frozen=True)
class Core:
    """Denials and guards of hard steps that cannot all hold. If it is `minimal`, any fewer of them can, and if
    it has `minimal_rules`, that is so at least for the constraints that the denials come from.
    """

    denials: Ints
    guards: list[int]
    minimal: bool
    minimal_rules: bool


def minimal_core(solver: Solver, fixed: Sequence[int], rules: Ints, guards: Sequence[int] = ()) -> Core:
    """`rules` numbers the constraint of each denial. All together must leave no model beside the fixed assumptions."""
    kept, assumed, sure = np.ones(len(rules), np.bool_), list(guards), True

    def refutes(denials: Bools, atoms: list[int]) -> bool:
        nonlocal sure
        solver.enforced = denials.copy()
        try:
            return solver.solve([*fixed, *atoms], EFFORT) is None
        except GaveUp:
            sure = False
            return False

    for rule in unique(rules)[::-1].tolist() if rules.min(initial=0) != rules.max(initial=0) else ():
        if refutes(kept & (rules != rule), assumed):
            kept &= rules != rule
    sure_of_rules = sure
    if refutes(kept, assumed):
        kept, assumed = (
            marks(len(rules), np.array(solver.core[0], np.int64)),
            [a for a in assumed if a in solver.core[1]],
        )
    sure &= int(kept.sum()) + len(assumed) <= _QUESTIONS
    for row in np.flatnonzero(kept)[::-1].tolist():
        if sure and kept[row] and refutes(kept & (np.arange(len(rules)) != row), assumed):
            kept = marks(len(rules), np.array(solver.core[0], np.int64))
    for guard in assumed[::-1]:
        if sure and refutes(kept, rest := [other for other in assumed if other != guard]):
            assumed = rest
    return Core(np.flatnonzero(kept), assumed, sure, sure_of_rules)


@dataclass(frozen=True)
class Violation:
    """An instance of a constraint, by the ids in its `eq` literals."""

    rule: Rule
    ids: dict[str, int]

    @classmethod
    def of(cls, grounding: Grounding, denials: Denials, at: int) -> Violation:
        rule = grounding.matcher.program.branches[denials.rule[at]]
        return cls(rule, grounding.violations[rule].row(int(denials.row[at])))

    def witness(self, grounding: Grounding) -> Witness:
        found = Witness.find(grounding.matcher, self.rule, grounding.upper.roots, self.ids, grounding.lower.roots)
        assert found is not None, "each violation was found under these very classes"
        return found

    def node(self, grounding: Grounding, prove: Callable[[EntityPair], Node]) -> Node:
        """Its rows, the merges that set it off, and any merges that would have satisfied it."""
        witness = self.witness(grounding)
        aparts = witness.context.query.aparts
        wanted = [(witness.binding[apart.left], witness.binding[apart.right]) for apart in aparts]
        children = [*witness.leaves(), *map(prove, witness.merges)]
        children += [_needed(grounding, pair) for pair in wanted if 0 not in pair]
        text = witness.sentence(f"The constraint on line {self.rule.line} forbids this")
        return Node("constraint", text, tuple(children), place=place_of(self.rule))


def _needed(grounding: Grounding, pair: EntityPair) -> Node:
    matcher, upper = grounding.matcher, grounding.upper.roots
    text = f"It would be satisfied by {equation(matcher, pair)}"
    if upper[pair[0]] == upper[pair[1]]:
        return Node("merge", f"{text}, but that merge cannot be made with the rest", merge=ids_of(matcher, pair))
    nearest = tuple(nearest_rules(matcher, upper, pair)[:1])
    return Node("merge", f"{text}, but no rule derives that merge", nearest, ids_of(matcher, pair))
