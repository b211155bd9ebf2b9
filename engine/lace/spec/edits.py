"""Changes to a spec's text that fixes and editor actions share."""

from __future__ import annotations

import re

from lace.spec.diagnostics import Edit, Fix, replacing
from lace.spec.directives import RuleNote, Strength, TableDirective
from lace.spec.loader import Spec
from lace.spec.rules import Rule
from lace.spec.schema import table_name
from lace.spec.source import Span
from lace.spec.syntax import Constant, ConstantDefinition


def add_directive(spec: Spec, line: str) -> Edit:
    """Puts a directive after the last one about the data, or at the top."""
    own = [
        directive
        for directive in spec.directives
        if directive.span.source is spec.source and not isinstance(directive, RuleNote)
    ]
    if own:
        return Edit(own[-1].span.after, f"\n{line}")
    start = int(spec.source.text.startswith("\ufeff"))
    return Edit(spec.source.span(start, start), f"{line}\n")


def add_table_option(spec: Spec, table: str, option: str) -> Edit:
    for directive in spec.all(TableDirective):
        if table_name(directive.table.value) == table:
            return Edit(directive.end, f" {option}")
    return add_directive(spec, f"%!table {table} {option}")


def add_literal(rule: Rule, literal: str) -> Edit:
    last = next(token for token in reversed(rule.clause.tokens) if token.text != ".")
    return Edit(rule.span.source.span(last.end, last.end), f", {literal}")


def removal(spec: Spec, rule: Rule) -> list[Edit]:
    """With the rule's `%!strength`, which would otherwise speak of the next statement."""
    notes = [own.span for own in spec.all(Strength) if rule.strength and own.variable.span == rule.strength.span]
    return [Edit(rule.span, ""), *(Edit(span, "") for span in notes if span.end <= rule.span.start)]


def allow(rule: Rule, code: str) -> Fix:
    title = f"Allow {code} in this rule"
    indent = rule.span.source.line_text(rule.line - 1)[: rule.span.column - 1].lstrip("\ufeff")
    if indent.strip():
        return replacing(title, rule.span.before, f"\n%!allow {code}\n")
    return replacing(title, rule.span.before, f"%!allow {code}\n{indent}")


def switch_kind(rule: Rule) -> Fix | None:
    """Makes a hard rule soft, or a soft one hard."""
    if rule.head is None:
        return None
    head = f"eq({rule.head.left.span.text},{rule.head.right.span.text})"
    if rule.kind == "hard":
        return replacing("Make this rule soft (may merge)", rule.clause.head_span, f"{{{head}}}")
    return replacing("Make this rule hard (must merge)", rule.clause.head_span, head)


def fresh_variable(rule: Rule, base: str) -> str:
    stem = base.rstrip("0123456789'")
    return next(f"{stem}{n}" for n in range(2, len(rule.occurrences) + 3) if f"{stem}{n}" not in rule.occurrences)


def written_number(spec: Spec, constant: Constant) -> Span | None:
    """Where a whole number stands in this file, in place or in its `#const`. None for one that a caller overrides."""
    defined = {own.name.text: own.value for own in spec.all(ConstantDefinition)}
    span = defined.get(constant.span.text, constant).span
    is_ours = span.text == constant.value and span.source is spec.source
    return span if is_ours and re.fullmatch(r"-?\d+", span.text) else None
