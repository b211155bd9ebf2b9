"""The outline of a spec, and what can be folded."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from lsprotocol import types

from lace.spec.diagnostics import counted
from lace.spec.directives import SimDirective, TableDirective
from lace.spec.source import Span
from lace.spec.syntax import ConstantDefinition, Fact
from lace.spec.wording import Wording
from lace_server.analysis import Analysis
from lace_server.server import LaceServer


def register(server: LaceServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
    def symbols(params: types.DocumentSymbolParams) -> list[types.DocumentSymbol] | list[types.SymbolInformation]:
        document = server.document(params.text_document)
        if document is None:
            return []
        own = [entry for entry in _entries(document.analysis) if entry[3].source is document.analysis.source]
        own.sort(key=lambda entry: entry[3].start)
        if not server.supports("text_document.document_symbol.hierarchical_document_symbol_support"):
            return [
                types.SymbolInformation(server.location(whole, document), name, kind) for name, _, kind, whole, _ in own
            ]
        return [
            types.DocumentSymbol(name, kind, server.positions.range(whole), server.positions.range(head), detail)
            for name, detail, kind, whole, head in own
        ]

    @server.feature(types.TEXT_DOCUMENT_FOLDING_RANGE)
    def folding(params: types.FoldingRangeParams) -> list[types.FoldingRange]:
        document = server.document(params.text_document)
        if document is None:
            return []
        analysis = document.analysis
        spans: list[tuple[Span, types.FoldingRangeKind | None]] = [(s.span, None) for s in analysis.statements]
        spans += [(facts[0].span.to(facts[-1].span), None) for facts in _fact_runs(analysis) if len(facts) > 1]
        spans += [(span, types.FoldingRangeKind.Comment) for span in _comment_runs(analysis)]
        lines = [(span.line - 1, span.after.line - 1, kind) for span, kind in spans]
        return [types.FoldingRange(first, last, kind=kind) for first, last, kind in lines if last > first]


def _fact_runs(analysis: Analysis) -> Iterator[list[Fact]]:
    for name, run in groupby(analysis.statements, lambda s: s.atom.name if isinstance(s, Fact) else None):
        if name is not None:
            yield [statement for statement in run if isinstance(statement, Fact)]


def _comment_runs(analysis: Analysis) -> list[Span]:
    """Comments on lines of their own, one right after another."""
    runs: list[Span] = []
    source = analysis.source
    for span in (source.span(token.start, token.end) for token in analysis.spec.tokens if token.is_comment):
        if not source.text[span.start - span.column + 1 : span.start].strip():
            follows = runs and runs[-1].after.line + 1 == span.line
            runs.append(runs.pop().to(span) if follows else span)
    return runs


def _entries(analysis: Analysis) -> Iterator[tuple[str, str | None, types.SymbolKind, Span, Span]]:
    """The name, detail, kind, whole range and range to select of each."""
    spec = analysis.spec
    for table in spec.all(TableDirective):
        yield table.table.value, "table", types.SymbolKind.Struct, table.span, table.table.span
    for sim in spec.all(SimDirective):
        yield sim.name.value, sim.measure.value, types.SymbolKind.Operator, sim.span, sim.name.span
    for constant in spec.all(ConstantDefinition):
        yield (
            constant.name.text,
            constant.value.span.text,
            types.SymbolKind.Constant,
            constant.span,
            constant.name,
        )
    for facts in _fact_runs(analysis):
        whole = facts[0].span.to(facts[-1].span)
        yield (
            facts[0].atom.name,
            counted(len(facts), "fact"),
            types.SymbolKind.Array,
            whole,
            facts[0].atom.name_span,
        )
    for rule in analysis.written:
        tables = ", ".join(dict.fromkeys(row.table for row in rule.rows[:2]))
        name = f"{rule.kind}{' rule' if rule.head else ''}{f': {tables}' if tables else ''}"
        name = rule.clause.head_span.text if rule.kind == "helper" else name
        kinds = {"helper": types.SymbolKind.Method, "constraint": types.SymbolKind.Event}
        detail = ", ".join(Wording(analysis.program, rule).conditions()) if rule.resolved else None
        yield (
            name,
            detail,
            kinds.get(rule.kind, types.SymbolKind.Function),
            rule.span,
            rule.clause.head_span,
        )
