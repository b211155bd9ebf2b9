"""Formats a whole spec, as `lace fmt` does."""

from __future__ import annotations

from lsprotocol import types

from lace.spec.formatting import format_source
from lace_server.server import LaceServer


def register(server: LaceServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_FORMATTING)
    def formatting(params: types.DocumentFormattingParams) -> list[types.TextEdit]:
        document = server.document(params.text_document)
        if document is None:
            return []
        source = document.analysis.source
        text = format_source(source)
        return (
            []
            if text == source.text
            else [types.TextEdit(server.positions.range(source.span(0, len(source.text))), text)]
        )
