"""Why there is no solution: a minimal clash among the ground rules of the full data."""

from __future__ import annotations

import numpy as np

from lace.base.arrays import components, factorize, split_keys
from lace.errors import NoSolutionError
from lace.explain.conflicts import Violation, minimal_core
from lace.explain.nodes import Node
from lace.explain.proofs import Prover
from lace.explain.witness import EntityPair, Witness, equation, ids_of, on_lines, place_of
from lace.match.grounding import Grounding
from lace.match.instances import literals
from lace.solve.parts import split
from lace.solve.solver import Solver
from lace.spec.diagnostics import Diagnostic, Note, listed
from lace.spec.edits import switch_kind
from lace.spec.names import printable
from lace.spec.rules import Rule

_CANDIDATES = 200


def no_solution(grounding: Grounding, anchor: int | None) -> NoSolutionError:
    """`anchor` is an entity of a part that has no solution, or None when the bounds alone show a clash."""
    matcher = grounding.matcher
    prover = Prover(matcher, grounding.lower)

    def prove(pair: EntityPair) -> Node:
        if prover.holds(pair):
            return prover.prove(pair)
        return Node("merge", equation(matcher, pair), merge=ids_of(matcher, pair))

    violations, forced, minimal = (
        ([_simplest(grounding, prover)], [], True) if anchor is None else _in_part(grounding, anchor)
    )
    trees = [violation.node(grounding, prove) for violation in violations]
    for witness, pair in forced:
        trees.append(Node("note", "A hard rule forces this merge", (witness.node(pair, None, prove),)))
    places = {node.place for tree in trees for node in tree.walk() if node.kind == "rule"}
    hard = [rule for rule in matcher.program.rules if rule.kind == "hard" and place_of(rule) in places]
    constraints = list(dict.fromkeys(violation.rule.written for violation in violations))
    rows = list(dict.fromkeys(node.text for tree in trees for node in tree.walk() if node.kind == "row"))
    summary = f"No solution: {on_lines('constraint', constraints)} cannot hold"
    summary += f" together with {on_lines('hard rule', hard)}." if hard else " on this data."
    others = sum(int(grounding.instances(rule).broken.sum()) for rule in grounding.violations)
    clash = {
        "summary": summary,
        "constraints": [rule.line for rule in constraints],
        "rules": [rule.line for rule in hard],
        "reasons": [tree.to_json() for tree in trees],
    }
    # A symmetric constraint is broken twice over by one pair.
    more = ["This is the simplest of several clashes."] if others > 2 else []
    more += [] if minimal else ["This clash may not be minimal, and only one instance of each rule in it is shown."]
    message = "\n\n".join([printable(summary), *map(str, trees), *more])
    detail = f"{summary} Rows: {listed(rows, 6, last='; ')}."
    return NoSolutionError(message, clash, _diagnostics(constraints, hard, detail))


def _diagnostics(constraints: list[Rule], hard: list[Rule], message: str) -> list[Diagnostic]:
    found = []
    for rule in constraints + hard:
        notes = tuple(
            Note(other.clause.head_span, "part of the clash") for other in constraints + hard if other is not rule
        )
        fix = switch_kind(rule)
        span = rule.clause.head_span if rule.head else rule.span
        found.append(Diagnostic("no-solution", span, message, (fix,) if fix else (), notes))
    return found


def _simplest(grounding: Grounding, prover: Prover) -> Violation:
    """Among the instances that the bounds alone break, one whose merges have the shortest proofs."""

    def effort(violation: Violation) -> tuple[int, int]:
        ids = violation.ids
        pairs = [(ids[same.left], ids[same.right]) for same in grounding.matcher.queries[violation.rule].sames]
        merges = [pair for pair in pairs if pair[0] != pair[1]]
        return sum(map(prover.level, merges)), sum(len(prover.chain(pair)) for pair in merges)

    instances = map(grounding.instances, grounding.violations)
    options = [Violation.of(grounding, own, at) for own in instances for at in np.flatnonzero(own.broken)[:_CANDIDATES]]
    return min(options, key=effort)


def _in_part(grounding: Grounding, anchor: int) -> tuple[list[Violation], list[tuple[Witness, EntityPair]], bool]:
    ground, matcher = grounding.ground, grounding.matcher
    budget, rules = matcher.runtime.budget, matcher.program.branches
    [part] = split(ground, budget, only=anchor)
    solver = Solver(part.program, budget, guarded=True)
    written = np.array([rule.index for rule in rules])[ground.denials.rule[part.denials]]
    core = minimal_core(solver, [], written, list(solver.step_guards.values()))
    rows, guards = part.denials[core.denials], set(core.guards)
    steps = np.array([part.steps[at] for at, guard in solver.step_guards.items() if guard in guards], np.int64)
    if not core.minimal:
        rows, steps = rows[factorize(ground.denials.rule[rows])[0]], steps[factorize(ground.steps.rule[steps] + 1)[0]]
    violations = [Violation.of(grounding, ground.denials, row) for row in rows]
    forced = []
    for step in (step for step in steps if ground.steps.rule[step] >= 0):
        rule = rules[ground.steps.rule[step]]
        pairs = grounding.upper.derivable[rule]
        pairs = pairs.where(literals(ground.nodes, pairs.left, pairs.right) == ground.steps.head[step])
        roots = components(ground.classes, *split_keys(grounding.counters.underlying(ground.steps.body[step])))
        ends = zip(pairs.left.tolist(), pairs.right.tolist(), strict=True)
        forced.append(next((found, pair) for pair in ends if (found := Witness.of_pair(matcher, rule, roots, pair))))
    return violations, forced, core.minimal
