"""Cells that do not hold what the spec takes them for."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np

from lace.base.arrays import unique
from lace.data.checks.cells import Cells
from lace.data.functions import FUNCTIONS
from lace.data.scalars import parse_day, parse_number
from lace.data.table import Table
from lace.spec.diagnostics import Diagnostic, Fix, listed
from lace.spec.edits import add_table_option
from lace.spec.functions import CHOICES
from lace.spec.literals import name_of
from lace.spec.names import quoted
from lace.spec.rules import Rule
from lace.spec.syntax import Constant

# `NA` and `None` are left out: they are also Namibia and an answer.
_NULL_SPELLINGS = ("NULL", "null", "N/A", "n/a", "#N/A", "\\N", "NaN", "nan", "<NA>", "(null)")
# In a column of few values these may be values too, such as the sign of a blood group.
_NULL_SIGNS = ("-", "?")
_FEW_VALUES = 12
# How a spreadsheet shows, and then saves, a whole number of twelve digits or more.
_ROUNDED = re.compile(r"[1-9](?:[.,][0-9]{1,5})?E\+(?:1[1-9]|[2-9][0-9])")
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


def null_text(cells: Cells) -> Iterator[Diagnostic]:
    program = cells.program
    spelt_out = {term.value for rule in program.written for term in rule.clause.terms if isinstance(term, Constant)}
    for column, cell in cells.first_uses(lambda rule, name: len(rule.occurrences[name]) > 1).items():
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


def unreadable(cells: Cells) -> Iterator[Diagnostic]:
    program = cells.program
    uses = [
        (column, program.measures[similar.predicate], term)
        for rule in cells.rules
        for scope in rule.scopes
        for similar in scope.similars
        for term in (similar.left, similar.right)
        for column in rule.columns(term)
    ]
    firsts = {(column, measure): term for column, measure, term in reversed(uses) if measure in _SCALES}
    for (column, measure), term in firsts.items():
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
