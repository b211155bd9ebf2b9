"""Variables that nothing binds, or that look like typing slips."""

from __future__ import annotations

from collections.abc import Iterator

from lace.spec.diagnostics import Diagnostic, Fix, nearest, replacing
from lace.spec.program import Program
from lace.spec.rules import Empty, Link, Row, Rule, Similar, name_of
from lace.spec.syntax import Comparison, Constant, Term, Variable


def bound_variables(rule: Rule) -> set[str]:
    """Table atoms bind; so do `=`, `eq` and a score, once their other arguments are bound."""
    bound = {name_of(term) for row in rule.rows for term in row.atom.terms}
    bound |= {name_of(similar.score) for similar in rule.similars if not similar.atom.negated}
    bound = (bound | set(rule.aliases)) - {""}
    sides = [(link.left, link.right) for link in rule.links if not link.atom.negated]
    for _ in sides if rule.occurrences.keys() - bound else ():
        for left, right in sides:
            if any(isinstance(term, Constant) or term.name in bound for term in (left, right)):
                bound |= {name_of(left), name_of(right)} - {""}
    return bound


def unsafe_variable(program: Program) -> Iterator[Diagnostic]:
    for rule in program.rules:
        if len(rule.body) < len(rule.clause.body):
            continue
        bound = bound_variables(rule)
        for name, places in rule.occurrences.items():
            if name not in bound:
                message = f"Nothing gives {name} a value. Use it in a table atom that is not negated."
                fixes = _renames(rule, places[0], bound) if len(places) == 1 else ()
                yield Diagnostic("unsafe-variable", places[0].span, message, fixes)
        for term in _needing_values(rule):
            if isinstance(term, Variable) and term.anonymous:
                yield Diagnostic("unsafe-variable", term.span, "_ has no value here. Use a variable from a table atom.")


def _needing_values(rule: Rule) -> Iterator[Term]:
    if rule.head is not None:
        yield from (rule.head.left, rule.head.right)
    for literal in rule.body:
        if isinstance(literal, Similar | Comparison):
            yield from (literal.left, literal.right)
        elif isinstance(literal, Empty):
            yield literal.term
        elif isinstance(literal, Link) and all(term.span.text == "_" for term in literal.atom.terms):
            yield literal.left


def lone_variable(program: Program) -> Iterator[Diagnostic]:
    for rule in program.rules:
        for literal in rule.body:
            if isinstance(literal, Row | Empty):
                continue
            for term in (literal.left, literal.right):
                if isinstance(term, Variable) and len(rule.occurrences.get(term.name, ())) == 1:
                    fixes = _renames(rule, term, set(rule.cells))
                    hint = f" Did you mean {fixes[0].edits[0].text}?" if fixes else ""
                    if isinstance(literal, Link):
                        fixes += (replacing("Change to _", term.span, "_"),)
                    yield Diagnostic("lone-variable", term.span, f"{term.name} occurs only here.{hint}", fixes)


def _renames(rule: Rule, variable: Variable, known: set[str]) -> tuple[Fix, ...]:
    # The variable that was meant is usually left unused by the slip.
    unused = [name for name in known if len(rule.occurrences.get(name, ())) == 1]
    best = nearest(variable.name, unused, 0.3) or nearest(variable.name, known)
    return (replacing(f"Change to {best}", variable.span, best),) if best else ()


def unused_variables(rule: Rule) -> list[Variable]:
    """Named variables that stand in one column and nowhere else. They are harmless."""
    shown = {span.text for span in rule.label.variables} if rule.label else set()
    return [
        places[0]
        for name, places in rule.occurrences.items()
        if len(places) == 1 and name in rule.cells and name not in shown
    ]
