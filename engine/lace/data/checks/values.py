"""Cells that do not hold what the spec takes them for."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator

import numpy as np

from lace.base.arrays import unique
from lace.data.checks.cells import Cells
from lace.data.checks.joins import never_empty_or_meant
from lace.data.functions import FUNCTIONS
from lace.data.pool import EMPTY
from lace.data.scalars import parse_day, parse_number, parse_place
from lace.data.table import Table
from lace.spec.diagnostics import Diagnostic, Fix, listed
from lace.spec.directives import Call, ColumnDirective, CombineDirective, GoldenDirective, TruthColumn, Word
from lace.spec.edits import add_literal, add_table_option
from lace.spec.functions import CHOICES
from lace.spec.literals import name_of
from lace.spec.names import is_number, quoted
from lace.spec.rules import Rule
from lace.spec.schema import ColumnRef, table_name
from lace.spec.syntax import Constant, Term

# `NA` and `None` are left out: they are also Namibia and an answer.
_NULL_SPELLINGS = ("NULL", "null", "N/A", "n/a", "#N/A", "\\N", "NaN", "nan", "<NA>", "(null)")
# In a column of few values these may be values too, such as the sign of a blood group.
_NULL_SIGNS = ("-", "?")
_FEW_VALUES = 12
# How a spreadsheet shows, and then saves, a whole number of twelve digits or more.
_ROUNDED = re.compile(r"[1-9](?:[.,][0-9]{1,5})?E\+(?:1[1-9]|[2-9][0-9])")
_CONVERSIONS = {
    "days": 'Say how the dates are written: days(date({0},"dmy")), or "mdy".',
    "scale": 'Say how the numbers are written, as in scale(number({0},","),100).',
    "date": "Is the order of day and month right? A year needs four digits.",
    "number": "Is the decimal mark right?",
}
_SCALES = {"date": ("date", parse_day), "numeric": ("number", parse_number)}


def odd_data(cells: Cells) -> Iterator[Diagnostic]:
    for table in cells.tables.values():
        for warning in table.grid.warnings:
            yield Diagnostic("odd-data", table.source.span, warning)


def null_spellings(table: Table, position: int) -> Iterator[tuple[str, int]]:
    """The usual ways to write a missing value that fill much of a column, and their counts."""
    codes = table.values(position).codes
    spellings = (*_NULL_SPELLINGS, *_NULL_SIGNS)
    for text, code in zip(spellings, table.pool.lookup(spellings).tolist(), strict=True):
        count = int(np.count_nonzero(codes == code)) if code else 0
        if count >= max(2, len(codes) // 50) and (text in _NULL_SPELLINGS or len(unique(codes)) > _FEW_VALUES):
            yield text, count


def _is_used(rule: Rule, variable: str) -> bool:
    return len(rule.occurrences[variable]) > 1


def null_text(cells: Cells) -> Iterator[Diagnostic]:
    program = cells.program
    spelt_out = {term.value for rule in program.written for term in rule.clause.terms if isinstance(term, Constant)}
    for column, cell in cells.first_uses(_is_used).items():
        table = cells.tables[column.table]
        for text, count in null_spellings(table, column.position):
            option = f"null({program.schema.name(column)})={quoted(text)}".replace("\\\\", "\\")
            message = (
                f"{program.schema.label(column)} holds {text} in {count:,} of {len(table):,} rows. "
                f"It counts as a value, so those rows match each other. If it means missing, add {option}."
            )
            fix = Fix(f"Read {text} as empty", (add_table_option(program.spec, column.table, option),))
            if text not in spelt_out:
                yield Diagnostic("null-text", cell.term.span, message, (fix,))


def _is_matched_exactly(rule: Rule, variable: str) -> bool:
    return len(rule.all_cells[variable]) > 1 or variable in map(name_of, rule.id_terms)


def rounded_numbers(cells: Cells) -> Iterator[Diagnostic]:
    for column, cell in cells.first_uses(_is_matched_exactly).items():
        if rounded := next(filter(_ROUNDED.fullmatch, cells.sample(column)), None):
            message = (
                f"{cells.program.schema.label(column)} holds {rounded}. A spreadsheet seems to have rounded long "
                "numbers, so different ones now match. Export the column again, as text."
            )
            yield Diagnostic("odd-data", cell.term.span, message)


def _compared(cells: Cells, measures: Collection[str]) -> dict[tuple[ColumnRef, str], Term]:
    """Where each column is first compared by each of some measures."""
    uses = [
        (column, cells.program.measures[similar.predicate], term)
        for rule in cells.rules
        for scope in rule.scopes
        for similar in scope.similars
        for term in (similar.left, similar.right)
        for column in rule.columns(term)
    ]
    return {(column, measure): term for column, measure, term in reversed(uses) if measure in measures}


def no_places(cells: Cells) -> Iterator[Diagnostic]:
    for (column, measure), term in _compared(cells, ["metres"]).items():
        sample = cells.sample(column)
        lost = [text for text in sample if math.isnan(parse_place(text)[0])]
        if 2 * len(lost) > len(sample):
            message = (
                f"The measure {measure} cannot read about {len(lost) / len(sample):.0%} of "
                f"{cells.program.schema.label(column)}, such as {quoted(lost[0][:40])}, and those cells are near "
                'nothing. A place is a latitude and a longitude in degrees, as in "51.48,-3.18".'
            )
            yield Diagnostic("odd-data", term.span, message)


def unreadable(cells: Cells) -> Iterator[Diagnostic]:
    program = cells.program
    for (column, measure), term in _compared(cells, _SCALES).items():
        function, parse = _SCALES[measure]
        sample = cells.sample(column)
        lost = [text for text in sample if math.isnan(parse(text.lower()))]
        converted = {way: FUNCTIONS[function]([lost], [way]) for way in CHOICES[function]}
        saved = {way: sum(not math.isnan(parse(text)) for text in texts) for way, texts in converted.items()}
        best = max(saved.values())
        # Dirty data has some cells that are no number or date in any notation.
        if len(lost) * 2 > len(sample) or best * 20 > len(sample):
            name = program.schema.name(column)
            calls = listed((f'{function}({name},"{way}")' for way in saved if saved[way] == best), last=" or ")
            advice = f"Compare a column made with %!column {column.table}.NAME = {calls}."
            message = (
                f"The measure {measure} cannot read about {len(lost) / len(sample):.0%} of "
                f"{program.schema.label(column)}, such as {quoted(lost[0][:40])}, and scores those cells 0. "
                f"{advice if best else 'Choose another measure.'}"
            )
            yield Diagnostic("odd-data", term.span, message)


def emptied(cells: Cells) -> Iterator[Diagnostic]:
    """A conversion gives an empty cell for what it cannot read, which is silent when that is most of a column."""
    for directive in cells.program.spec.all(ColumnDirective):
        if (table := cells.tables.get(table_name(directive.table.value))) is None:
            continue
        for call in (own for own in _calls(directive.value) if own.function in _CONVERSIONS):
            name, sample = _sample_of(cells, table, call.arguments[0])
            lost = [text for text, made in zip(sample, _applied(call, sample), strict=True) if not made]
            if 2 * len(lost) > len(sample):
                # `date` and `number` pass on what they cannot read, so it is they that need mending.
                advice = _CONVERSIONS[[own.function for own in _calls(call) if own.function in _CONVERSIONS][-1]]
                message = (
                    f"{call.function} cannot read about {len(lost) / len(sample):.0%} of {name}, such as "
                    f"{quoted(lost[0][:40])}, and gives empty cells. {advice.format(name)}"
                )
                yield Diagnostic("odd-data", directive.column.span, message)


def _calls(value: Call | Word) -> Iterator[Call]:
    if isinstance(value, Call):
        yield value
        yield from (own for argument in value.arguments for own in _calls(argument))


def _applied(call: Call, sample: list[str]) -> list[str]:
    return list(FUNCTIONS[call.function]([sample], [word.value for word in call.words("setting")]))


def _sample_of(cells: Cells, table: Table, value: Call | Word) -> tuple[str, list[str]]:
    """The column that an expression reads, and some of its values. None where it reads several, or a table."""
    if isinstance(value, Word):
        position = None if value.is_quoted else table.schema.find(value.value)
        return value.value, [] if position is None else cells.sample(ColumnRef(table.schema.name, position))
    if value.function not in FUNCTIONS or len(value.given("cell")) != 1:
        return "", []
    name, sample = _sample_of(cells, table, value.given("cell")[0])
    return name, list(filter(None, map(str.strip, _applied(value, sample))))


def truth_in_rules(cells: Cells) -> Iterator[Diagnostic]:
    for directive in cells.program.spec.all(TruthColumn):
        uses = cells.first_uses(_is_used)
        name = table_name(directive.table.value)
        position = cells.tables[name].schema.find(directive.column.value) if name in cells.tables else None
        if position is not None and (cell := uses.get(ColumnRef(name, position))):
            label = cells.program.schema.label(cell.column)
            message = f"{label} is the truth, so a rule that reads it makes the accuracy look better than it is."
            yield Diagnostic("odd-data", cell.term.span, message)


def empty_above_numbers(cells: Cells) -> Iterator[Diagnostic]:
    for rule in cells.rules:
        for name, uses in rule.cells.items():
            tests = [(sign, test) for sign, own, test in rule.tests_of(uses[0].term) if is_number(own.value)]
            owner = rule.owner(name)
            if not tests or owner is None or any(sign not in (">", ">=") for sign, _ in tests):
                continue
            if name not in never_empty_or_meant(rule) and all((cells[use.column] == EMPTY).any() for use in uses):
                own = owner[1].name
                message = (
                    f"{cells.program.schema.label(uses[0].column)} has empty cells. They count as above every "
                    f"number, and so pass this test. Add not empty({own})."
                )
                fix = Fix(f"Add not empty({own})", (add_literal(owner[0], f"not empty({own})"),))
                yield Diagnostic("odd-data", tests[0][1].span, message, (fix,))


def unordered(cells: Cells) -> Iterator[Diagnostic]:
    """`newest` and `oldest` need dates or numbers."""
    spec = cells.program.spec
    sources = {own.name.value: [word.value for word in own.sources] for own in spec.all(CombineDirective)}
    for directive in (own for own in spec.all(GoldenDirective) if own.way in ("newest", "oldest")):
        for name in map(table_name, sources.get(directive.table.value, [directive.table.value])):
            by = directive.by
            position = cells.tables[name].schema.find(by.value) if by and name in cells.tables else None
            sample = [] if position is None else cells.sample(ColumnRef(name, position))
            if by and (
                lost := [text for text in sample if not is_number(text) and math.isnan(parse_day(text.lower()))]
            ):
                message = (
                    f"{name}.{by.value} holds {quoted(lost[0][:40])}, which is no plain date or number, so that row "
                    f'comes last. Choose by a column made with %!column {name}.NAME = date({by.value},"dmy"), or "mdy".'
                )
                yield Diagnostic("odd-data", by.span, message)
