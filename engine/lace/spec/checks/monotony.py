"""Whatever would let a merge undo a merge."""

from __future__ import annotations

from collections.abc import Iterator

from lace.spec.body import lineage
from lace.spec.diagnostics import Diagnostic, Note
from lace.spec.literals import Negation
from lace.spec.program import Program
from lace.spec.rules import Rule
from lace.spec.trends import NoTrend, trend_of


def absence_of_merges(program: Program) -> Iterator[Diagnostic]:
    for rule, scope in program.scopes():
        for negation in scope.all(Negation):
            links = [link for option in negation.options for inner in option.scopes for link in inner.links]
            if links:
                message = (
                    f"{negation.atom.name} reads eq on line {links[0].span.line}, so it cannot be negated: "
                    "a merge cannot rest on the absence of another. In a constraint, write not eq itself."
                )
                yield Diagnostic("outside-lace", negation.span, message, notes=(Note(links[0].span, "read here"),))
        for link in scope.links if rule.head or scope is not rule else ():
            if link.atom.negated:
                atom = lineage(scope.via[id(link)])[0].atom
                message = (
                    f"{atom.name} reads not eq on line {link.span.line}, so only a constraint can use it, outside "
                    "aggregates: a merge cannot rest on the absence of another."
                )
                yield Diagnostic("outside-lace", atom.span, message, notes=(Note(link.span, "read here"),))


def moving_aggregates(program: Program) -> Iterator[Diagnostic]:
    for rule, scope in program.scopes():
        moving = [aggregation for aggregation in scope.aggregations if aggregation.reads_eq]
        if scope is not rule and moving:
            message = "An aggregate that reads eq cannot be used inside another aggregate, or under not."
            yield Diagnostic("outside-lace", moving[0].span, message)
        elif moving and rule.resolved:
            try:
                yield from _trends(rule)
            except NoTrend as error:
                yield error.diagnostic


def _trends(rule: Rule) -> Iterator[Diagnostic]:
    read: set[int] = set()
    for aggregation in (own for own in rule.aggregations if own.reads_eq):
        trend, where = trend_of(rule, aggregation), f"{aggregation.function} on line {aggregation.span.line}"
        for test in trend.readers:
            if id(test) in read:
                message = "This reads two aggregates that both read eq. Put their elements into one #sum."
                yield Diagnostic("outside-lace", test.span, message)
            elif rule.head and not trend.helps and test.operator != "=":
                message = (
                    f"The {where} reads eq, and more merges could make this false. A merge cannot undo a merge. "
                    "Compare it from the other side, or say this in a constraint."
                )
                yield Diagnostic("outside-lace", test.span, message, notes=(Note(aggregation.span, "reads eq"),))
            read.add(id(test))
