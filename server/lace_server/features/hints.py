"""Inlay hints and signature help: which column each argument of an atom is."""

from __future__ import annotations

from collections.abc import Iterator

from lsprotocol import types

from lace.spec.literals import Row
from lace.spec.syntax import Argument
from lace_server.analysis import Analysis
from lace_server.cursor import cursor_at, helper_arguments, schema_of
from lace_server.hovers.names import BUILT_IN
from lace_server.server import LaceServer


def register(server: LaceServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_INLAY_HINT)
    def inlay_hints(params: types.InlayHintParams) -> list[types.InlayHint]:
        document = server.document(params.text_document)
        if document is None or not server.settings.inlay_hints:
            return []
        source = document.analysis.source
        start, end = (server.positions.offset(source, at) for at in (params.range.start, params.range.end))
        return [
            types.InlayHint(
                server.positions.position(source, argument.span.start),
                f"{name}:",
                types.InlayHintKind.Parameter,
            )
            for argument, name in _named_arguments(document.analysis)
            if start <= argument.span.start <= end
        ]

    @server.feature(types.TEXT_DOCUMENT_SIGNATURE_HELP, types.SignatureHelpOptions(trigger_characters=["(", ","]))
    def signature_help(params: types.SignatureHelpParams) -> types.SignatureHelp | None:
        place = server.cursor(params)
        return _signature(place[0].analysis, place[1]) if place else None


def _named_arguments(analysis: Analysis) -> Iterator[tuple[Argument, str]]:
    """Neither `_` nor a variable that is already named after its column needs a hint."""
    for row in (row for rule in analysis.written for scope in rule.scopes for row in scope.all(Row)):
        table = analysis.program.schema.tables.get(row.table)
        if table is not None and table.has_header and not row.atom.named:
            for argument, name in zip(row.atom.arguments, table.names[: table.arity], strict=False):
                if argument.span.text.lower().rstrip("0123456789'") not in ("_", name, name.replace("_", "")):
                    yield argument, name


def _signature(analysis: Analysis, offset: int) -> types.SignatureHelp | None:
    cursor = cursor_at(analysis, offset)
    if not cursor.calls or (cursor.inside and cursor.inside.is_comment):
        return None
    call, about = cursor.calls[0], None
    active: int | None = call.argument
    if call.name in BUILT_IN:
        usage, about = BUILT_IN[call.name]
        names = usage[len(call.name) + 1 : -1].split(",")
    elif call.name in analysis.program.measures:
        names, about = (
            ["A", "B", "Score"],
            "Score runs from 0 to 100. Compare it with a threshold: Score >= 90.",
        )
    elif call.name in analysis.helpers:
        names = helper_arguments(analysis.helpers[call.name][0])
    elif (schema := schema_of(analysis, call.name)) is not None:
        names = list(schema.names if call.named else schema.names[: schema.arity])
        if call.named:
            active = schema.find(cursor.calls[1].name) if len(cursor.calls) > 1 else None
    else:
        return None
    parameters, start = [], len(call.name) + 1
    for name in names:
        parameters.append(types.ParameterInformation((start, start + len(name))))
        start += len(name) + 2
    signature = types.SignatureInformation(f"{call.name}({', '.join(names)})", about, parameters)
    # An index past the end marks no parameter.
    return types.SignatureHelp([signature], 0, len(names) if active is None else active)
