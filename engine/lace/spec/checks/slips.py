"""What is valid and has a meaning, but hardly the one that was meant."""

from __future__ import annotations

import re
from collections.abc import Iterator

from lace.spec.diagnostics import Diagnostic, Edit, Fix, replacing
from lace.spec.directive_parser import parse_directive
from lace.spec.directives import Directive, Label
from lace.spec.edits import add_literal, fresh_variable
from lace.spec.program import Program
from lace.spec.rules import name_of
from lace.spec.source import Source

_SPACED = re.compile(r"%[ \t]*![ \t]*")


def compared_with_itself(program: Program) -> Iterator[Diagnostic]:
    for similar in (similar for rule in program.rules for similar in rule.similars):
        name = name_of(similar.left)
        if name and name == name_of(similar.right):
            message = f"This compares {name} with itself, which always scores 100. Give each side its own variable."
            yield Diagnostic("likely-slip", similar.right.span, message)


def shared_score(program: Program) -> Iterator[Diagnostic]:
    for rule in program.rules:
        seen = set()
        for similar in rule.similars:
            name = name_of(similar.score)
            if similar.score is None or not name or similar.atom.negated:
                continue
            if name in seen:
                other = fresh_variable(rule, name)
                tests = [f"{other} {sign} {constant.span.text}" for sign, constant, _ in rule.score_tests(similar)]
                edits = (Edit(similar.score.span, other), add_literal(rule, ", ".join(tests)))
                fixes = (Fix(f"Give this score its own variable, {other}", edits),) if tests else ()
                message = f"{name} is already a score, so the two scores must be exactly equal. Use another variable."
                yield Diagnostic("likely-slip", similar.score.span, message, fixes)
            seen.add(name)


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
