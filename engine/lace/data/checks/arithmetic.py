"""Arithmetic on cells that are no whole numbers."""

from __future__ import annotations

import math
from collections.abc import Iterator

from lace.data.checks.cells import Cells
from lace.data.scalars import parse_day, plain_date, plain_number
from lace.spec.diagnostics import Diagnostic, Edit, Fix
from lace.spec.edits import add_directive
from lace.spec.literals import Row, name_of, names_in
from lace.spec.names import is_number, is_whole, quoted
from lace.spec.rules import Rule
from lace.spec.schema import ColumnRef
from lace.spec.syntax import Expression, Formula, Operation, Term

_MUCH = 0.1
"""The share of a column's cells from which it is worth a warning that arithmetic cannot read them."""
_MOST_DECIMALS = 6


def not_whole(cells: Cells) -> Iterator[Diagnostic]:
    seen: set[ColumnRef] = set()
    for rule in cells.rules:
        for term in _calculated(rule):
            column = next(iter(rule.columns(term)), None)
            if column is None or column in seen:
                continue
            seen.add(column)
            sample = cells.sample(column)
            lost = [text for text in sample if not is_whole(text)]
            if len(lost) > _MUCH * len(sample):
                yield _warning(cells, term, column, lost, len(lost) / len(sample))


def _calculated(rule: Rule) -> Iterator[Term]:
    for scope in rule.scopes:
        for formula in scope.all(Formula):
            yield from (term for side in (formula.left, formula.right) for term in _operands(side))
        sums = (aggregation for aggregation in scope.aggregations if aggregation.function in ("#sum", "#sum+"))
        yield from (term for aggregation in sums for own in aggregation.contributions for term in own.values[:1])


def _operands(expression: Expression, inside: bool = False) -> list[Term]:
    if not isinstance(expression, Operation):
        return [expression] if inside else []
    return [term for own in expression.operands for term in _operands(own, inside or expression.operator != ";")]


def _warning(cells: Cells, term: Term, column: ColumnRef, lost: list[str], share: float) -> Diagnostic:
    program = cells.program
    name = program.schema.name(column)
    message = (
        f"About {share:.0%} of {program.schema.label(column)} is no whole number, such as {quoted(lost[0][:40])}. "
        "Arithmetic fails on those cells, and a sum leaves them out."
    )
    fixes = []
    for ending, call in _conversions(name, lost):
        line = f"%!column {column.table}.{name}_{ending} = {call}"
        edits = (add_directive(program.spec, line), *_rereading(cells, column, f"{name}_{ending}"))
        fixes.append(Fix(f"Add {line}", edits))
    if fixes:
        message += f" Convert them: {' or '.join(fix.title.removeprefix('Add ') for fix in fixes)}."
    return Diagnostic("odd-data", term.span, message, tuple(fixes))


def _conversions(name: str, lost: list[str]) -> list[tuple[str, str]]:
    """An ending for the new column's name, and the call that makes it. Several where the notation is ambiguous."""

    def most(texts: list[str]) -> bool:
        return 2 * len(texts) > len(lost)

    def dates(order: str) -> list[str]:
        return [text for text in lost if not math.isnan(parse_day(plain_date(text, order)))]

    if most([text for text in lost if not math.isnan(parse_day(text.lower()))]):
        return [("days", f"days({name})")]
    best = max(len(dates("dmy")), len(dates("mdy")))
    found = [
        ("days", f'days(date({name},"{way}"))')
        for way in ("dmy", "mdy")
        if len(own := dates(way)) == best and most(own)
    ]
    for mark in (".", ","):
        numbers = [number for text in lost if is_number(number := plain_number(text, mark))]
        if most(numbers) and not found:
            decimals = min(max(len(number.partition(".")[2]) for number in numbers), _MOST_DECIMALS)
            plain = name if numbers == lost and decimals else f'number({name},"{mark}")'
            found.append(("scaled", f"scale({plain},{10**decimals})") if decimals else ("number", plain))
    return found


def _rereading(cells: Cells, column: ColumnRef, new: str) -> list[Edit]:
    """Makes the atoms that name a column read the new one, where their variable is calculated with."""
    spans = []
    for rule in cells.rules:
        names = names_in([rule.source(term) for term in _calculated(rule)])
        for row in (row for scope in rule.scopes for row in scope.all(Row)):
            read = [c for c in row.cells if c.column == column and name_of(c.term) in names]
            spans += [
                own.column
                for own in row.atom.arguments
                if own.column and any(own.span.touches(c.term.span.start) for c in read)
            ]
    return [Edit(span, new) for span in dict.fromkeys(spans)]
