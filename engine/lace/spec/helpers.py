"""The helpers of a spec, and those that cannot be unfolded."""

from __future__ import annotations

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from lace.spec import limits
from lace.spec.diagnostics import Diagnostic, counted, listed
from lace.spec.directives import SimDirective
from lace.spec.loader import Spec
from lace.spec.schema import Schema, table_name
from lace.spec.syntax import Atom, Clause, Fact, Statement, atoms_of

BUILT_IN = {"eq": "eq(A,B)", "active": "active(X,Y)", "empty": "empty(V)"}


def predicates(spec: Spec) -> set[str]:
    """The names that compare by similarity."""
    return {"sim"} | {directive.name.value for directive in spec.all(SimDirective)}


def helper_clauses(spec: Spec) -> dict[str, list[Clause]]:
    """By name. A helper whose only rule does not parse has none, and so its atoms are not taken for a table's."""
    found: dict[str, list[Clause]] = {}
    for statement in spec.statements:
        first = statement.tokens[0]
        if isinstance(statement, Clause) and statement.kind == "helper":
            found.setdefault(first.text, []).append(statement)
        elif type(statement) is Statement and first.kind == "name" and any(t.text == ":-" for t in statement.tokens):
            found.setdefault(first.text, [])
    return {name: own for name, own in found.items() if name not in BUILT_IN and name not in predicates(spec)}


def faulty_helpers(spec: Spec, schema: Schema) -> tuple[set[str], list[Diagnostic]]:
    clauses = helper_clauses(spec)
    faults = [*_heads(spec, schema, clauses), *_recursion(clauses)]
    unparsed = {name for name, own in clauses.items() if not own}
    return unparsed | {name for name, _ in faults}, [found for _, found in faults]


def _heads(spec: Spec, schema: Schema, clauses: dict[str, list[Clause]]) -> Iterator[tuple[str, Diagnostic]]:
    heads = [clause.head for clause in spec.all(Clause) if clause.kind == "helper" and clause.head]
    facts = [fact.atom for fact in spec.all(Fact) if fact.atom.name in clauses] if heads else []
    first: dict[str, Atom] = {}
    for head in heads + facts:
        name, usual = head.name, first.setdefault(head.name, head)
        code, message = "outside-lace", ""
        if name not in clauses:
            message = f"No rule can define {name}, which is built in or a similarity. Choose another name."
        elif table_name(name) in schema.available and all(fact.name != name for fact in facts):
            message = f"{name} is a table, and rules cannot add rows to one. Choose another name."
        elif head.named:
            message = "A nested term is ASP, but not LACE. A helper's head lists its arguments in order."
        elif len(head.terms) != len(usual.terms):
            here = counted(len(head.terms), "argument")
            code, message = "arity", f"{name} has {here} here but {len(usual.terms)} on line {usual.span.line}."
        if message:
            yield name, Diagnostic(code, head.span, message)


def _recursion(clauses: dict[str, list[Clause]]) -> Iterator[tuple[str, Diagnostic]]:
    calls = {
        name: {atom.name: atom for clause in own for atom in atoms_of(clause.body) if atom.name in clauses}
        for name, own in clauses.items()
    }
    while True:
        try:
            order = list(TopologicalSorter(calls).static_order())
            break
        except CycleError as error:
            cycle = error.args[1][::-1]
            through = f", through {listed(cycle[1:-1], last=' and ')}" if cycle[2:] else ""
            message = f"{cycle[0]} depends on itself{through}. Recursion may pass only through eq."
            yield cycle[0], Diagnostic("outside-lace", calls.pop(cycle[0])[cycle[1]].span, message)
    depths: dict[str, int] = {}
    for name in order:
        depths[name] = 1 + max((depths[called] for called in calls.get(name, ())), default=0)
        if depths[name] > limits.NESTING:
            depths[name] = -len(order)
            message = f"Helpers may read each other at most {limits.NESTING} deep."
            yield name, Diagnostic("outside-lace", clauses[name][0].head_span, message)
