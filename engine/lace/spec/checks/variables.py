"""Variables that nothing binds, or that look like typing slips."""

from __future__ import annotations

from collections.abc import Iterator

from lace.spec.binding import bound_variables
from lace.spec.body import Body
from lace.spec.diagnostics import Diagnostic, Fix, nearest, replacing
from lace.spec.literals import (
    Aggregation,
    Empty,
    Link,
    Negation,
    Similar,
    as_written,
    name_of,
    names_in,
)
from lace.spec.program import Program
from lace.spec.rules import Rule
from lace.spec.syntax import Comparison, Formula, Term, Variable


def _unbound(body: Body, terms: list[Term], given: frozenset[str]) -> Iterator[tuple[Variable, set[str]]]:
    """The variables without a value in a body and in those inside it, and what is bound around each."""
    bound = bound_variables(body, given)
    places = [
        term for term in [*terms, *(term for own in body.body for term in own.terms)] if isinstance(term, Variable)
    ]
    lacking = {term.name: term for term in reversed(places) if term.name not in bound and not term.anonymous}
    # What only waits for another variable is not to blame, unless they wait for each other.
    computed = body.measured | body.assignments.keys()
    for name in sorted(lacking.keys() - computed or lacking):
        yield lacking[name], bound
    for own in (own for aggregation in body.aggregations for own in aggregation.contributions):
        yield from _unbound(own.condition, own.values, frozenset(bound | lacking.keys()))
    for option in (option for negation in body.all(Negation) for option in negation.options):
        yield from _unbound(option, [], frozenset(bound | lacking.keys()))


def unsafe_variable(program: Program) -> Iterator[Diagnostic]:
    found = [diagnostic for rule in program.written for diagnostic in _unsafe_as_written(rule)]
    yield from found
    for branch in () if found else program.branches:
        if branch.unfolded_from and branch.resolved:
            yield from _unsafe_through_helpers(branch)


def _unsafe_as_written(rule: Rule) -> Iterator[Diagnostic]:
    if len(rule.body) < len(rule.clause.body) or (not rule.resolved and rule.scopes[1:]):
        return
    head = rule.clause.head.terms if rule.clause.head else rule.clause.cost
    inside = names_in([term for literal in rule.body for term in literal.terms])
    # A helper may leave it to its callers to bind the variables of its head.
    given = names_in(head) & inside if rule.kind == "helper" else set()
    given |= set() if rule.resolved else {name for row in rule.rows for name in names_in(row.atom.terms)}
    for variable, bound in _unbound(rule, head, frozenset(given) | _free_ids(rule)):
        if not variable.hidden:
            message = f"Nothing gives {variable.name} a value. Use it in a table atom that is not negated."
            fixes = _renames(rule, variable, bound) if len(rule.occurrences[variable.name]) == 1 else ()
            yield Diagnostic("unsafe-variable", variable.span, message, fixes)
    for term in [*head, *(term for scope in rule.scopes for term in _needing_values(scope))]:
        if isinstance(term, Variable) and term.anonymous:
            yield Diagnostic("unsafe-variable", term.span, "_ has no value here. Use a variable from a table atom.")


def _free_ids(rule: Rule) -> frozenset[str]:
    """In a weak constraint, `eq` alone binds its ids."""
    links = [link for link in rule.links if rule.kind == "weak" and not link.atom.negated]
    return frozenset(names_in([term for link in links for term in link.terms]))


def _unsafe_through_helpers(branch: Rule) -> Iterator[Diagnostic]:
    for variable, _ in _unbound(branch, branch.head.terms if branch.head else branch.clause.cost, _free_ids(branch)):
        uses = [use for scope in branch.scopes for use in scope.uses if variable.name in names_in(use.terms)]
        for use in uses[:1]:
            term = use.atom.terms[[name_of(own) for own in use.terms].index(variable.name)]
            message = (
                f"Nothing gives {term.span.text} a value, and {use.atom.name} on line {use.definition.line} only "
                "tests it. Use it in a table atom that is not negated."
            )
            yield Diagnostic("unsafe-variable", term.span, message)
        if not uses:
            message = f"Nothing gives {as_written(variable.name)} a value where line {branch.line} uses this."
            yield Diagnostic("unsafe-variable", variable.span, message)


def _needing_values(body: Body) -> Iterator[Term]:
    for literal in body.body:
        if isinstance(literal, Similar):
            yield from (literal.left, literal.right)
        elif isinstance(literal, Comparison | Formula | Empty):
            yield from literal.terms
        elif isinstance(literal, Aggregation):
            yield from (term for own in literal.contributions for term in own.values)
        elif isinstance(literal, Link) and all(term.span.text == "_" for term in literal.atom.terms):
            yield literal.left


def lone_variable(program: Program) -> Iterator[Diagnostic]:
    for rule in program.written:
        for literal in (literal for scope in rule.scopes for literal in scope.body):
            for term in literal.terms[:2] if isinstance(literal, Link | Similar | Comparison) else ():
                if not isinstance(term, Variable) or term.hidden or term.name == name_of(rule.strength):
                    continue
                if len(rule.occurrences.get(term.name, ())) == 1:
                    fixes = _renames(rule, term, set(rule.cells))
                    hint = f" Did you mean {fixes[0].edits[0].text}?" if fixes else ""
                    if isinstance(literal, Link):
                        fixes += (replacing("Change to _", term.span, "_"),)
                    yield Diagnostic("lone-variable", term.span, f"{term.name} occurs only here.{hint}", fixes)


def _renames(rule: Rule, variable: Variable, known: set[str]) -> tuple[Fix, ...]:
    known = {name for name in known if "#" not in name}
    # The variable that was meant is usually left unused by the slip.
    unused = [name for name in known if len(rule.occurrences.get(name, ())) == 1]
    best = nearest(variable.name, unused, 0.3) or nearest(variable.name, known)
    return (replacing(f"Change to {best}", variable.span, best),) if best else ()


def unused_variables(rule: Rule) -> list[Variable]:
    """Named variables that stand in one column and nowhere else. They are harmless."""
    shown = {span.text for span in rule.label.variables} if rule.label else set()
    shown.add(name_of(rule.strength))
    return [
        places[0]
        for name, places in rule.occurrences.items()
        if len(places) == 1 and name in rule.cells and name not in shown
    ]
