"""Why a pair is not merged: it is underivable, possible in another solution, or blocked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from lace.base.arrays import Ints, factorize, find, pair_keys, split_keys
from lace.base.budget import Budget
from lace.explain.conflicts import Violation, minimal_core
from lace.explain.near_miss import nearest_rules
from lace.explain.nodes import Explanation, Node, Status
from lace.explain.proofs import Prover
from lace.explain.witness import EntityPair, equation, ids_of
from lace.match.instances import link_matrix, literals
from lace.match.pairs import Merges
from lace.solve import reasoning
from lace.solve.parts import Pair, Part, PartProgram, split
from lace.solve.search import Search
from lace.solve.solutions import join_parts
from lace.solve.solver import Edges, Solver
from lace.spec.diagnostics import counted, listed

_SHOWN = 10
_LARGE_PART = 200


class WhyNot:
    """For one result. What a possible pair would cost is measured against it."""

    def __init__(self, search: Search, merges: Merges) -> None:
        self.search = search
        self.grounding = search.grounding
        self.matcher = search.grounding.matcher
        self.merges = merges

    @cached_property
    def _upper_prover(self) -> Prover:
        return Prover(self.matcher, self.grounding.upper.derivation)

    def _answer(self, pair: EntityPair, status: Status, why: str, reasons: list[Node]) -> Explanation:
        summary = f"Not merged: {equation(self.matcher, pair, 'and')}. {why}"
        return Explanation(*ids_of(self.matcher, pair), status, summary, reasons=tuple(reasons))

    def explain(self, pair: EntityPair) -> Explanation:
        entities, upper = self.matcher.database.entities, self.grounding.upper.roots
        if entities.kind(pair[0]) is not entities.kind(pair[1]):
            return self._answer(pair, "underivable", "They are different kinds of entity.", [])
        if upper[pair[0]] != upper[pair[1]]:
            why = "No rule derives this merge, even with every other merge made."
            return self._answer(pair, "underivable", why, nearest_rules(self.matcher, upper, pair))
        if self.search.maximal().undecided:
            self.search.budget.check()
        if self.search.ground.nodes[pair[0]] == self.search.ground.nodes[pair[1]]:
            return self._answer(pair, "possible", "Every maximal solution has this merge.", [])
        place = self.search.part_of(*pair)
        if place is not None:
            part, nodes = place
            held = self._held(part)
            edges = reasoning.holding(part.program, self.search.budget, nodes, held)
            if edges is not None:
                return self._possible(pair, part, held, reasoning.pairs_of(part.program.classes(edges)))
        return self._blocked(pair)

    def _held(self, part: Part) -> set[Pair]:
        """The pairs of a part's nodes that the result merges."""
        local = Merges(self.merges.roots[part.entities]).keys(self.search.budget)
        left, right = split_keys(local)
        held = self.merges.holds(part.nodes[left], part.nodes[right])
        return set(zip(left[held].tolist(), right[held].tolist(), strict=True))

    def _merges_between(self, part: Part, pairs: set[Pair]) -> list[EntityPair]:
        nodes, pairs = self.search.ground.classes, {pair for pair in pairs if pair[1] < len(part.entities)}
        members = {node: np.flatnonzero(nodes == part.nodes[node]).tolist() for pair in pairs for node in pair}
        return sorted((min(a, b), max(a, b)) for one, other in pairs for a in members[one] for b in members[other])

    def _possible(self, pair: EntityPair, part: Part, held: set[Pair], other: set[Pair]) -> Explanation:
        lost, gained = self._merges_between(part, held - other), self._merges_between(part, other - held)
        why = f"Another maximal solution has this merge, at the cost of {counted(len(lost), 'merge')} of this one."
        why = why if lost else "A maximal solution has this merge, but the result of this mode leaves it out."
        reasons = [self._list(title, found) for title, found in [("Give up", lost), ("Gain", gained)] if found]
        give_up = tuple(ids_of(self.matcher, merge) for merge in lost)
        return replace(self._answer(pair, "possible", why, reasons), give_up=give_up)

    def _list(self, title: str, pairs: list[EntityPair]) -> Node:
        items = [Node("merge", equation(self.matcher, p), merge=ids_of(self.matcher, p)) for p in pairs[:_SHOWN]]
        more = [Node("note", f"and {len(pairs) - _SHOWN:,} more")] if len(pairs) > _SHOWN else []
        return Node("note", f"{title} {counted(len(pairs), 'merge')}", (*items, *more))

    def _blocked(self, pair: EntityPair) -> Explanation:
        violations, prover = list(self._direct(pair)), self._upper_prover
        direct = bool(violations)
        if not direct:
            violations, world = self._core(pair)
            prover = Prover(self.matcher, self.grounding.derive(Merges(world)))

        def prove(merge: EntityPair) -> Node:
            return (prover if prover.holds(merge) else self._upper_prover).prove(merge)

        reasons = [violation.node(self.grounding, prove) for violation in violations[:_SHOWN]]
        ids = frozenset(ids_of(self.matcher, pair))
        if not any(node.merge and frozenset(node.merge) == ids for reason in reasons for node in reason.walk()):
            reasons.append(Node("note", "The merge would come about like this", (prove(pair),)))
        if not direct and not find(self.grounding.upper.derived, pair_keys(*_arrays(pair)))[1][0]:
            nearest = tuple(nearest_rules(self.matcher, self.grounding.upper.roots, pair))
            reasons += [Node("note", "No rule derives it directly", nearest)] if nearest else []
        lines = sorted({violation.rule.line for violation in violations})
        blame = f"the constraint{'s on lines' if lines[1:] else ' on line'} {listed(map(str, lines), last=' and ')}"
        why = f"It is blocked by {blame}" + ("." if direct else ", through merges that come with it.")
        return replace(self._answer(pair, "blocked", why, reasons), constraints=tuple(lines))

    def _direct(self, pair: EntityPair) -> Iterator[Violation]:
        """For each constraint, an instance that this merge breaks whatever else is chosen."""
        ends, lower = _arrays(pair), self.grounding.lower.roots
        for rule in self.matcher.constraints:
            found = self.grounding.violations_across(rule, lower, literals(lower, *ends))
            instances = self.grounding.instances(rule, found)
            ours = instances.body == literals(lower, *ends)
            broken = ours.any(axis=1) & (ours | (instances.body == 0)).all(axis=1) & ~instances.unless.any(axis=1)
            if broken.any():
                written = link_matrix(self.matcher.database.singletons(), found, self.matcher.queries[rule].sames)
                itself = broken & (written == pair_keys(*ends)).any(axis=1)
                yield Violation(rule, found.row(int((itself if itself.any() else broken).argmax())))

    def _core(self, pair: EntityPair) -> tuple[list[Violation], Ints]:
        """Instances of constraints that together rule the pair out, and the least merges that would bring it."""
        ground = self.grounding.ground
        [part] = split(ground, only=pair[0])
        nodes = part.pair(int(ground.nodes[pair[0]]), int(ground.nodes[pair[1]]))
        if part.program.is_plain and part.program.size > _LARGE_PART:
            return self._nearby(part, nodes), ground.classes
        denials, edges = _minimal(part.program, self.search.budget, nodes)
        found = [Violation.of(self.grounding, ground.denials, row) for row in part.denials[denials]]
        return found, join_parts(ground.classes, [(part.entities, sorted(edges))])

    def _nearby(self, part: Part, pair: Pair) -> list[Violation]:
        """An instance of each constraint at work in a part too large to search for the fewest that suffice."""
        denials = self.grounding.ground.denials
        far = [set(pair).isdisjoint(denial.body[0]) for denial in part.program.denials]
        rows = part.denials[np.argsort(far, kind="stable")]
        return [Violation.of(self.grounding, denials, row) for row in rows[factorize(denials.rule[rows])[0]]]


def _arrays(pair: EntityPair) -> tuple[Ints, Ints]:
    return np.array(pair[:1]), np.array(pair[1:])


def _minimal(program: PartProgram, budget: Budget, pair: Pair) -> tuple[list[int], Edges]:
    solver = Solver(program, budget, program.edges[::-1], eager=False, guarded=True)
    fixed = [solver.same([pair])[pair], *solver.step_guards.values()]
    core = minimal_core(solver, fixed, solver.denial_guards)
    return [solver.denial_guards.index(guard) for guard in core], solver.solve([*fixed, *core[1:]]) or frozenset()
