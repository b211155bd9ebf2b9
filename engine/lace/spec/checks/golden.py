"""`%!golden` and `%!combine` must be about merged tables and their columns, and say one thing of each."""

from __future__ import annotations

from collections.abc import Iterator

from lace.spec.diagnostics import Diagnostic, listed, misspelt
from lace.spec.directives import CombineDirective, GoldenDirective, Word
from lace.spec.names import identifier
from lace.spec.program import Program
from lace.spec.schema import table_name


def combined_sources(program: Program) -> Iterator[Diagnostic]:
    taken = set(program.schema.available)
    for directive in program.spec.all(CombineDirective):
        name, seen = table_name(directive.name.value), set[str]()
        if name in taken:
            yield Diagnostic(
                "bad-directive", directive.name.span, f"There is a table {name} already. Choose another name."
            )
        taken.add(name)
        kinds = {key.table: program.layout.kind_of(key) for key in program.layout.keys}
        for word in directive.sources if program.schema.complete else ():
            own, first = table_name(word.value), table_name(directive.sources[0].value)
            if own not in kinds:
                yield misspelt("unknown-table", word.span, _not_merged(own, program), kinds)
            elif own in seen or kinds[own] is not kinds.get(first, kinds[own]):
                cause = "is listed twice" if own in seen else f"is not of one kind with {first}: no rule merges the two"
                yield Diagnostic("bad-directive", word.span, f"{own} {cause}.")
            seen.add(own)


def _not_merged(name: str, program: Program) -> str:
    merged = listed(sorted({key.table for key in program.layout.keys}))
    return f"No rule merges a table {name}. Merged: {merged or 'none'}."


def golden_columns(program: Program) -> Iterator[Diagnostic]:
    merged = {key.table: [key.table] for key in program.layout.keys}
    for combined in program.spec.all(CombineDirective):
        merged[table_name(combined.name.value)] = [table_name(word.value) for word in combined.sources]
    seen: dict[tuple[str, str], Word] = {}
    for directive in program.spec.all(GoldenDirective) if program.schema.complete else ():
        table = table_name(directive.table.value)
        if table not in merged:
            yield misspelt("unknown-table", directive.table.span, _not_merged(table, program), merged)
            continue
        schemas = [program.schema.tables[name] for name in merged[table] if name in program.schema.tables]
        names = list(dict.fromkeys(name for schema in schemas for name in schema.names))
        for word in [*directive.columns, *filter(None, [directive.by])] if len(schemas) == len(merged[table]) else ():
            found = [(schema, at) for schema in schemas if (at := schema.find(word.value)) is not None]
            if not found:
                yield misspelt(
                    "unknown-column", word.span, f"{table} has no column {word.value}. Columns: {listed(names)}.", names
                )
            elif word is not directive.by and all(
                at >= own.arity or (own.name, at) in program.layout.keys for own, at in found
            ):
                yield Diagnostic(
                    "bad-directive",
                    word.span,
                    f"{word.value} is a key or a derived column, and has no value to choose.",
                )
        for word in directive.order if directive.way == "source" and directive.by is None else ():
            if table_name(word.value) not in merged[table] or len(merged[table]) == 1:
                advice = 'For the values of a column, write source(COLUMN,"first","second").'
                yield Diagnostic(
                    "bad-directive", word.span, f"{word.value} is no source in a %!combine {table}. {advice}"
                )
        for word in directive.columns or [directive.table]:
            first = seen.setdefault((table, identifier(word.value) if directive.columns else ""), word)
            if first is not word:
                yield Diagnostic(
                    "bad-directive", word.span, f"Line {first.span.line} already says how to choose {word.value}."
                )
