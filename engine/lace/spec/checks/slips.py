"""What is valid and has a meaning, but hardly the one that was meant."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import combinations

from lace.spec.diagnostics import Diagnostic, Edit, Fix, replacing
from lace.spec.directive_parser import parse_directive
from lace.spec.directives import Directive, Label
from lace.spec.edits import add_literal, fresh_variable
from lace.spec.helpers import BUILT_IN
from lace.spec.literals import name_of
from lace.spec.program import Program
from lace.spec.source import Source
from lace.spec.syntax import Constant, Fact

_SPACED = re.compile(r"%[ \t]*![ \t]*")


def compared_with_itself(program: Program) -> Iterator[Diagnostic]:
    for similar in (similar for rule in program.written for scope in rule.scopes for similar in scope.similars):
        name = name_of(similar.left)
        if name and name == name_of(similar.right):
            message = f"This compares {name} with itself, which always scores 100. Give each side its own variable."
            yield Diagnostic("likely-slip", similar.right.span, message)


def shared_score(program: Program) -> Iterator[Diagnostic]:
    for rule in program.written:
        seen = set()
        for similar in rule.similars:
            name = name_of(similar.score)
            if similar.score is None or not name or similar.atom.negated:
                continue
            if name in seen:
                other = fresh_variable(rule, name)
                tests = [f"{other} {sign} {constant.span.text}" for sign, constant, _ in rule.tests_of(similar.score)]
                edits = (Edit(similar.score.span, other), add_literal(rule, ", ".join(tests)))
                fixes = (Fix(f"Give this score its own variable, {other}", edits),) if tests else ()
                message = f"{name} is already a score, so the two scores must be exactly equal. Use another variable."
                yield Diagnostic("likely-slip", similar.score.span, message, fixes)
            seen.add(name)


def unused_helper(program: Program) -> Iterator[Diagnostic]:
    """Often a misspelt eq."""
    statements = program.spec.statements if program.helpers else []
    read = {token.text for statement in statements if not isinstance(statement, Fact) for token in statement.tokens[1:]}
    read |= {*program.schema.available, *program.measures, *BUILT_IN}
    for head in (rule.clause.head for rule in program.helpers):
        if head is not None and head.name not in read:
            message = f"No rule reads the helper {head.name}, so this has no effect. To merge, the head is eq."
            yield Diagnostic("likely-slip", head.name_span, message)


def repeated_tuple(program: Program) -> Iterator[Diagnostic]:
    """An aggregate is over a set of tuples, so `#sum{20 : a; 20 : b}` is 20 when both hold."""
    for aggregation in (own for rule in program.written for own in rule.aggregations):
        bare = [own for own in aggregation.contributions if len(own.values) == 1]
        for one, other in combinations(bare, 2) if aggregation.function in ("#sum", "#sum+", "#count") else ():
            fixed = {term.value for own in (one, other) for term in own.values if isinstance(term, Constant)}
            both_fixed = all(isinstance(own.values[0], Constant) for own in (one, other))
            if len(fixed) == 1 if both_fixed else aggregation.function != "#count":
                term = other.values[0]
                message = (
                    f"Equal tuples count once, so this adds nothing when {one.values[0].span.text} is the same. "
                    f"Give each element a name of its own, as in {term.span.text},phone."
                )
                edits = tuple(Edit(own.values[0].span.after, f",{at}") for at, own in enumerate(bare, 1))
                yield Diagnostic("likely-slip", term.span, message, (Fix("Number the elements", edits),))
                break


def spaced_directive(program: Program) -> Iterator[Diagnostic]:
    for token in program.spec.tokens:
        opening = _SPACED.match(token.text) if token.kind == "comment" else None
        if opening is None or opening[0] == "%!":
            continue
        closed = Source(f"%!{token.text[opening.end() :].rstrip()}")
        found = parse_directive(closed.span(0, len(closed.text)))
        if isinstance(found, Directive) and not (isinstance(found, Label) and opening[0].startswith("%!")):
            span = program.spec.source.span(token.start, token.start + opening.end())
            message = "The space makes this a plain comment. A directive starts with %! and its name, with no space."
            yield Diagnostic("likely-slip", span, message, (replacing("Remove the space", span, "%!"),))
