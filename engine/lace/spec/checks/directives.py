"""Directives must name tables, columns and measures that exist, and must not contradict each other."""

from __future__ import annotations

from collections.abc import Iterator

from lace.spec.diagnostics import Diagnostic, Note, listed, misspelt
from lace.spec.directives import (
    ColumnDirective,
    LabelsDirective,
    NearestDirective,
    RefDirective,
    SimDirective,
    TableDirective,
    TruthColumn,
    TruthFile,
    Word,
    columns_of,
    lookup_tables,
)
from lace.spec.names import identifier
from lace.spec.program import Program
from lace.spec.schema import GIVEN, MEASURES, table_name
from lace.spec.syntax import Fact


def known_names(program: Program) -> Iterator[Diagnostic]:
    for directive in program.spec.directives:
        match directive:
            case TableDirective(table=table, options=options, column_nulls=nulls):
                key = [options["key"]] if "key" in options else []
                yield from _known(program, table, key + [null.column for null in nulls])
            case NearestDirective():
                for side in directive.sides:
                    yield from _known(program, side.table, list(side.columns))
            case RefDirective(table=table, column=column, target=target):
                yield from _known(program, table, [column])
                yield from _known(program, target, [])
            case ColumnDirective(table=table, column=column, value=value):
                yield from _known(program, table, list(columns_of(value)))
                for word in lookup_tables(value):
                    yield from _lookup_table(program, word)
                schema = program.schema.tables.get(table_name(table.value))
                if schema is not None and identifier(column.value) in schema.names[: schema.arity]:
                    message = f"{schema.name} already has a column {column.value}. Choose another name."
                    yield Diagnostic("bad-directive", column.span, message)
            case TruthColumn(table=table, column=column):
                yield from _known(program, table, [column])
            case TruthFile(left=left, right=right) if left and right:
                yield from _known(program, left, [])
                yield from _known(program, right, [])


def _lookup_table(program: Program, table: Word) -> Iterator[Diagnostic]:
    yield from _known(program, table, [])
    schema = program.schema.tables.get(table_name(table.value))
    if schema is not None and schema.arity not in (1, 2):
        message = (
            f"{schema.name} has {schema.arity} columns. A table to look up in has two, a text and what replaces it, "
            "or one, of texts to remove."
        )
        yield Diagnostic("bad-directive", table.span, message)


def _known(program: Program, table: Word, columns: list[Word]) -> Iterator[Diagnostic]:
    available = program.schema.available
    schema = program.schema.tables.get(table_name(table.value))
    if program.schema.complete and table_name(table.value) not in available:
        message = f"There is no table {table.value}. Tables: {listed(sorted(available)) or 'none'}."
        yield misspelt("unknown-table", table.span, message, available)
    for column in columns:
        if schema is not None and schema.find(column.value) is None:
            message = f"{schema.name} has no column {column.value} so far. Columns: {listed(schema.names)}."
            yield misspelt("unknown-column", column.span, message, schema.names)


def no_repeats(program: Program) -> Iterator[Diagnostic]:
    seen: dict[str, Word] = {}
    for directive in program.spec.directives:
        match directive:
            case TableDirective(table=word):
                subject = f"%!table {table_name(word.value)}"
            case RefDirective(table=table, column=word):
                subject = f"%!ref {table_name(table.value)}.{identifier(word.value)}"
            case ColumnDirective(table=table, column=word):
                subject = f"%!column {table_name(table.value)}.{identifier(word.value)}"
            case SimDirective(name=word):
                subject = f"%!sim {word.value}"
            case NearestDirective(name=word):
                subject = f"%!nearest {table_name(word.value)}"
            case LabelsDirective(path=word):
                subject = "%!labels"
            case _:
                continue
        first = seen.setdefault(subject, word)
        if first is not word:
            message = f"{subject} is already on line {first.span.line}. Say it all in one directive."
            yield Diagnostic("bad-directive", word.span, message, notes=(Note(first.span, "first here"),))


def known_measures(program: Program) -> Iterator[Diagnostic]:
    stated = {fact.atom.name for fact in program.spec.all(Fact)}
    for directive in program.spec.all(SimDirective):
        name, measure = directive.name.value, directive.measure
        if measure.value not in MEASURES:
            message = f"There is no measure {measure.value}. Measures: {listed(MEASURES)}."
            yield misspelt("unknown-measure", measure.span, message, MEASURES)
        elif measure.value != GIVEN and name in stated:
            message = f"{name} also has scores as facts. Write %!sim {name} = given, or remove the facts."
            yield Diagnostic("bad-directive", measure.span, message)
        elif measure.value == GIVEN and program.schema.complete and table_name(name) not in program.schema.available:
            message = f"There is no table and no fact named {name} to give the scores."
            yield Diagnostic("unknown-table", directive.name.span, message)
    for name, given in program.measures.items():
        table = program.schema.tables.get(table_name(name))
        if given == GIVEN and table is not None and table.arity not in (2, 3):
            for similar in (s for s in program.similars if s.predicate == name):
                message = f"Given scores have two values and a score, but {name} has {table.arity} columns."
                yield Diagnostic("arity", similar.atom.name_span, message)
                break
