"""Similarity literals that every pair, or none, satisfies."""

from __future__ import annotations

from collections.abc import Iterator

from lace.spec.diagnostics import Diagnostic
from lace.spec.literals import Similar, name_of
from lace.spec.names import is_number
from lace.spec.program import Program
from lace.spec.rules import Rule
from lace.spec.schema import GIVEN
from lace.spec.syntax import Constant


def no_threshold(program: Program) -> Iterator[Diagnostic]:
    for rule, scope in program.scopes():
        for similar in scope.similars:
            # Given scores may list only the pairs that count, and then need no threshold.
            if program.measures[similar.predicate] != GIVEN or similar.score is not None:
                yield from _never_compared(program, rule, similar)
            constants = [constant for _, constant, _ in scope.tests_of(similar.score)]
            for constant in [similar.score] if isinstance(similar.score, Constant) else constants:
                if not is_number(constant.value):
                    message = f"{constant.span.text} is not a number. Define it with #const, or write 0 to 100."
                elif similar.distance:
                    continue
                elif not 0 <= float(constant.value) <= 100 or 0 < float(constant.value) < 1:
                    message = f"Scores are whole numbers from 0 to 100, so {constant.value} tells no pairs apart."
                else:
                    continue
                yield Diagnostic("no-threshold", constant.span, message)


def _never_compared(program: Program, rule: Rule, similar: Similar) -> Iterator[Diagnostic]:
    name = name_of(similar.score)
    if similar.score is None and similar.predicate not in program.floors and program.schema.complete:
        message = (
            f"No rule gives {similar.predicate} a threshold, so any two values that are not empty count as similar. "
            f"Write {similar.predicate}(A,B,S), S >= 90."
        )
        yield Diagnostic("no-threshold", similar.atom.span, message)
    elif similar.score is not None and name and len(rule.occurrences[name]) == 1 and not similar.atom.negated:
        own = similar.score.span.text
        example = f"{own} <= 100" if similar.distance else f"{own} >= 90"
        message = f"The score {own} is never compared, so every pair passes. Add a threshold such as {example}."
        yield Diagnostic("no-threshold", similar.score.span, message)
