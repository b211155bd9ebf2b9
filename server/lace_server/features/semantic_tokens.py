"""Colours that the grammar alone cannot give: ids apart from compared values, scores and plain variables."""

from __future__ import annotations

from lsprotocol import types

from lace.spec.literals import name_of
from lace_server.server import LaceServer
from lace_server.symbols import Symbol, mentions

# Standard types, picked so that the usual themes give each its own colour.
_TYPES = {
    "id": "typeParameter",
    "compared": "string",
    "score": "number",
    "variable": "variable",
    "constant": "enumMember",
    "table": "function",
    "helper": "method",
    "column": "property",
    "similarity": "macro",
    "builtin": "keyword",
}
_LEGEND = types.SemanticTokensLegend(list(_TYPES.values()), [])


def _role(symbol: Symbol) -> str:
    rule = symbol.rule
    if rule is None:
        return symbol.sort
    if symbol.name in map(name_of, rule.id_terms):
        return "id"
    similars = [similar for scope in rule.scopes for similar in scope.similars]
    if any(symbol.name in (name_of(similar.left), name_of(similar.right)) for similar in similars):
        return "compared"
    return "score" if any(symbol.name == name_of(similar.score) for similar in similars) else "variable"


def register(server: LaceServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, _LEGEND)
    def semantic_tokens(params: types.SemanticTokensParams) -> types.SemanticTokens:
        document = server.document(params.text_document)
        data: list[int] = []
        last = types.Position(0, 0)
        for mention in mentions(document.analysis) if document else ():
            if document and mention.span.source is document.analysis.source:
                at = server.positions.position(mention.span.source, mention.span.start)
                step = at.character - (last.character if at.line == last.line else 0)
                data += [
                    at.line - last.line,
                    step,
                    server.positions.width(mention.span.text),
                    list(_TYPES).index(_role(mention.symbol)),
                    0,
                ]
                last = at
        return types.SemanticTokens(data)
