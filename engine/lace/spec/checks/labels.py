"""Labels that do not fit their rule. Published specs have such, so they only warn."""

from __future__ import annotations

from collections.abc import Iterator

from lace.spec.diagnostics import Diagnostic, counted, misspelt
from lace.spec.program import Program


def bad_label(program: Program) -> Iterator[Diagnostic]:
    for rule in program.written:
        label = rule.label
        if label is None:
            continue
        if label.text is None:
            message = 'A label needs its text in double quotes: %!trace_rule {"text % and %", X, Y}.'
            yield Diagnostic("bad-label", label.span, message)
        elif label.text.count("%") != len(label.variables):
            message = (
                f"This label has {counted(label.text.count('%'), 'place')} marked % "
                f"but {counted(len(label.variables), 'variable')}. Give one variable for each %."
            )
            yield Diagnostic("bad-label", label.span, message)
        for span in label.variables:
            if span.text not in rule.occurrences:
                message = f"The rule below has no variable {span.text}."
                yield misspelt("bad-label", span, message, rule.occurrences)
