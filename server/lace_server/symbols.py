"""Every place where a name is written: variables, constants, tables, columns, helpers and similarities."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from lace.spec import directives
from lace.spec.directives import Word
from lace.spec.rules import Rule
from lace.spec.schema import ColumnRef, table_name
from lace.spec.source import Span
from lace.spec.syntax import Atom, Clause, Constant, ConstantDefinition, Fact, FactPattern, atoms_of, terms_of
from lace_server.analysis import Analysis

Sort = Literal["variable", "constant", "table", "column", "similarity", "helper", "builtin"]


@dataclass(frozen=True)
class Symbol:
    """A variable is one symbol within its `rule`, and a column is known by its `column`."""

    sort: Sort
    name: str
    rule: Rule | None = None
    column: ColumnRef | None = None


@dataclass(frozen=True)
class Mention:
    symbol: Symbol
    span: Span
    defines: bool = False


def mention_at(analysis: Analysis, offset: int) -> Mention | None:
    here = [m for m in mentions(analysis) if m.span.source is analysis.source and m.span.touches(offset)]
    return max(here, key=lambda mention: mention.span.start, default=None)


def mentions_of(analysis: Analysis, symbol: Symbol) -> list[Mention]:
    return [mention for mention in mentions(analysis) if mention.symbol == symbol]


@lru_cache(maxsize=4)
def mentions(analysis: Analysis) -> list[Mention]:
    found = [*_in_statements(analysis), *_in_directives(analysis)]
    for rule in analysis.program.written:
        noted = [*(rule.label.variables if rule.label else ()), *([rule.strength.span] if rule.strength else ())]
        for name, places in ((name, places) for name, places in rule.occurrences.items() if not places[0].hidden):
            symbol = Symbol("variable", name, rule)
            binder = rule.cells[name][0].term if name in rule.cells else places[0]
            found += [Mention(symbol, place.span, place is binder) for place in places]
            found += [Mention(symbol, span) for span in noted if span.text == name]
    return sorted(dict.fromkeys(found), key=lambda mention: mention.span.start)


def _in_statements(analysis: Analysis) -> Iterator[Mention]:
    helpers = analysis.helpers
    for statement in [*analysis.spec.statements, *analysis.spec.patterns]:
        heads, atoms, terms = [], [], []
        if isinstance(statement, Clause):
            heads, atoms, terms = [statement.head] if statement.head else [], atoms_of(statement.body), statement.terms
        elif isinstance(statement, Fact):
            heads, terms = [statement.atom], statement.atom.terms
        elif isinstance(statement, FactPattern):
            terms = statement.terms
        elif isinstance(statement, ConstantDefinition):
            yield Mention(Symbol("constant", statement.name.text), statement.name, True)
            terms = terms_of(statement.value)
        for atom in [*heads, *atoms]:
            if atom.name in helpers:
                yield Mention(Symbol("helper", atom.name), atom.name_span, any(atom is head for head in heads))
            else:
                yield from _in_atom(analysis, atom)
        for term in terms:
            if isinstance(term, Constant) and term.symbolic and term.span.text in analysis.spec.constants:
                yield Mention(Symbol("constant", term.span.text), term.span)


def _in_atom(analysis: Analysis, atom: Atom) -> Iterator[Mention]:
    if atom.name in ("eq", "active", "empty"):
        yield Mention(Symbol("builtin", atom.name), atom.name_span)
    elif atom.name in analysis.program.measures:
        yield Mention(Symbol("similarity", atom.name), atom.name_span)
    else:
        yield Mention(Symbol("table", table_name(atom.name)), atom.name_span)
        for argument in atom.arguments:
            yield from (
                _column(analysis, atom.name, Word(argument.column.text, argument.column)) if argument.column else ()
            )


def _column(analysis: Analysis, table: str, word: Word, defines: bool = False) -> Iterator[Mention]:
    schema = analysis.program.schema.tables.get(table_name(table))
    position = schema.find(word.value) if schema else None
    if schema is not None and position is not None:
        yield Mention(
            Symbol("column", schema.names[position], column=ColumnRef(schema.name, position)),
            word.span,
            defines,
        )


def _in_directives(analysis: Analysis) -> Iterator[Mention]:
    for directive in analysis.spec.directives:
        for word in directives.tables_of(directive):
            yield Mention(Symbol("table", table_name(word.value)), word.span)
        match directive:
            case directives.SimDirective(name=name):
                yield Mention(Symbol("similarity", name.value), name.span, True)
            case directives.TableDirective(table=table, options=options, column_nulls=nulls):
                for word in [*([options["key"]] if "key" in options else []), *(own.column for own in nulls)]:
                    yield from _column(analysis, table.value, word)
            case directives.NearestDirective(name=name):
                yield Mention(Symbol("table", table_name(name.value)), name.span, True)
                for side in directive.sides:
                    yield from (own for word in side.columns for own in _column(analysis, side.table.value, word))
            case directives.RefDirective(table=table, column=word) | directives.TruthColumn(table=table, column=word):
                yield from _column(analysis, table.value, word)
            case directives.GoldenDirective(table=table, columns=columns, by=by):
                for word in [*columns, *([by] if by else [])]:
                    yield from _column(analysis, table.value, word)
            case directives.ColumnDirective(table=table, column=word, value=value):
                yield from _column(analysis, table.value, word, defines=True)
                for source in directives.columns_of(value):
                    yield from _column(analysis, table.value, source)
