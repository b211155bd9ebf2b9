"""Minimal sets of ground rules that cannot hold together, and how one broken constraint reads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lace.explain.near_miss import nearest_rules
from lace.explain.nodes import Node
from lace.explain.witness import EntityPair, Witness, equation, ids_of, place_of
from lace.match.grounding import Grounding
from lace.match.instances import Denials
from lace.solve.solver import Solver
from lace.spec.rules import Rule


def minimal_core(solver: Solver, fixed: Sequence[int], guards: Sequence[int]) -> list[int]:
    """Guards that cannot all hold beside the fixed assumptions, though any fewer of them can."""
    solved = solver.solve([*fixed, *guards])
    assert solved is None, "only a conflict has a core"
    blamed = set(solver.core)
    core = [guard for guard in guards if guard in blamed]
    for guard in reversed(core.copy()):
        rest = [other for other in core if other != guard]
        if guard in core and solver.solve([*fixed, *rest]) is None:
            core = [other for other in rest if other in solver.core]
    return core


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
