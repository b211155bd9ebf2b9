"""Go to definition, references, highlights and rename."""

from __future__ import annotations

import re
from pathlib import Path

from lsprotocol import types
from pygls.exceptions import JsonRpcException

from lace.data.files import TableFile
from lace.spec.diagnostics import Edit
from lace.spec.directives import TableDirective, TruthFile, Word
from lace.spec.schema import GIVEN
from lace.spec.syntax import Constant, Fact, Include
from lace_server.analysis import Analysis
from lace_server.documents import Document
from lace_server.server import LaceServer
from lace_server.symbols import Mention, mention_at, mentions, mentions_of

_REQUEST_FAILED = -32803


def register(server: LaceServer) -> None:
    def fellows(params: object) -> tuple[Document, Mention, list[Mention]] | None:
        place = server.cursor(params)
        here = mention_at(place[0].analysis, place[1]) if place else None
        return (place[0], here, mentions_of(place[0].analysis, here.symbol)) if place and here else None

    @server.feature(types.TEXT_DOCUMENT_DEFINITION)
    def definition(params: types.DefinitionParams) -> types.Location | None:
        found, place = fellows(params), server.cursor(params)
        if found is None:
            return _linked_file(place[0].analysis, place[1]) if place else None
        document, here, every = found
        table = here.symbol.column.table if here.symbol.column else here.symbol.name
        defining = next((mention for mention in every if mention.defines), None)
        schema = document.analysis.program.schema.tables.get(table) if here.symbol.sort != "variable" else None
        if defining is None and schema is not None and schema.path is not None:
            return _in_file(schema.path, schema.header_line)
        if defining is None and schema is not None:
            facts = [fact for fact in document.analysis.spec.all(Fact) if fact.atom.name == table]
            return server.location(facts[0].atom.name_span, document) if facts else None
        return server.location(defining.span, document) if defining else None

    @server.feature(types.TEXT_DOCUMENT_REFERENCES)
    def references(params: types.ReferenceParams) -> list[types.Location]:
        if (found := fellows(params)) is None:
            return []
        return [
            server.location(m.span, found[0]) for m in found[2] if params.context.include_declaration or not m.defines
        ]

    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT)
    def highlights(params: types.DocumentHighlightParams) -> list[types.DocumentHighlight]:
        if (found := fellows(params)) is None:
            return []
        if found[1].symbol.sort == "builtin":
            return []
        own = [mention for mention in found[2] if mention.span.source is found[0].analysis.source]
        return [types.DocumentHighlight(server.positions.range(mention.span)) for mention in own]

    @server.feature(types.TEXT_DOCUMENT_PREPARE_RENAME)
    def prepare_rename(params: types.PrepareRenameParams) -> types.Range | None:
        found = fellows(params)
        return server.positions.range(found[1].span) if found and _is_ours(found[0].analysis, found[2]) else None

    @server.feature(types.TEXT_DOCUMENT_RENAME)
    def rename(params: types.RenameParams) -> types.WorkspaceEdit | None:
        found = fellows(params)
        if found is None or not _is_ours(found[0].analysis, found[2]):
            return None
        if objection := _objection(found[0].analysis, found[1], params.new_name):
            raise JsonRpcException(objection, _REQUEST_FAILED)
        return server.workspace_edit((Edit(mention.span, params.new_name) for mention in found[2]), found[0])


def _in_file(path: Path, line: int) -> types.Location | None:
    start = types.Position(max(line - 1, 0), 0)
    return types.Location(path.absolute().as_uri(), types.Range(start, start)) if TableFile(path).has_lines else None


def _linked_file(analysis: Analysis, offset: int) -> types.Location | None:
    spec = analysis.spec
    written: list[Word | Constant] = [
        *(include.path for include in spec.all(Include)),
        *(directive.file for directive in spec.all(TableDirective) if directive.file),
        *(directive.path for directive in spec.all(TruthFile) if directive.path),
    ]
    here = [spec.path_of(word) for word in written if word.span.source is spec.source and word.span.touches(offset)]
    return _in_file(here[0], 1) if here and here[0].is_file() else None


def _is_ours(analysis: Analysis, every: list[Mention]) -> bool:
    """Only what the spec itself names can be renamed; a table's name or a header belongs to its file."""
    symbol = every[0].symbol
    given = symbol.sort == "similarity" and analysis.program.measures[symbol.name] == GIVEN
    return any(mention.defines for mention in every) and not given


def _objection(analysis: Analysis, here: Mention, name: str) -> str | None:
    symbol = here.symbol
    if symbol.sort == "variable":
        if not re.fullmatch(r"_*[A-Z][A-Za-z0-9_']*", name):
            return "A variable starts with a capital letter, and holds only letters, digits and _."
        taken = set(symbol.rule.occurrences if symbol.rule else ())
    else:
        if not re.fullmatch(r"[a-z][A-Za-z0-9_]*", name):
            return "This name starts with a small letter, and holds only letters, digits and _."
        taken = {"not", "eq", "active", "empty", "sim"} | analysis.program.schema.available
        taken |= analysis.helpers.keys() | analysis.program.measures.keys()
        taken |= {mention.symbol.name for mention in mentions(analysis) if mention.symbol.sort == symbol.sort}
        if symbol.column is not None:
            taken = {"not", *analysis.program.schema.tables[symbol.column.table].names}
        elif symbol.sort == "constant":
            # A plain constant of that name would silently take on the value.
            terms = (term for rule in analysis.program.written for term in rule.clause.terms)
            taken |= {term.span.text for term in terms if isinstance(term, Constant)}
    return f"{name} is already in use here." if name in taken - {symbol.name} else None
