"""Code lenses: the runs at the top of a spec, and each rule's count above it."""

from __future__ import annotations

from collections.abc import Iterator

from lsprotocol import types

from lace.results.modes import MODES
from lace_server import runs
from lace_server.documents import Document
from lace_server.server import LaceServer

_TOP = types.Range(types.Position(0, 0), types.Position(0, 0))


def register(server: LaceServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_CODE_LENS)
    def code_lenses(params: types.CodeLensParams) -> list[types.CodeLens]:
        document = server.document(params.text_document)
        if document is None:
            return []
        lenses = [types.CodeLens(_TOP, found) for found in _top_commands(document)]
        results, analysis = document.results, document.analysis
        for followed in results.followed(analysis) if results else ():
            title = results and followed.statement.span.source is analysis.source and results.title(followed)
            if title:
                show = types.Command(
                    title, "lace.showResults", arguments=[{"uri": document.uri, "rule": followed.then.index}]
                )
                lenses.append(types.CodeLens(server.positions.range(followed.statement.span.before), show))
        return lenses


def _top_commands(document: Document) -> Iterator[types.Command]:
    if runs.is_running(document):
        yield types.Command(f"{runs.headline(document)} (cancel)", "lace.cancel", arguments=[{"uri": document.uri}])
    elif headline := runs.headline(document):
        yield types.Command(headline, "lace.showResults", arguments=[{"uri": document.uri}])
    for mode, title in MODES.items():
        label = f"Run {title}" if mode == "maximal" else title.capitalize()
        yield types.Command(label, "lace.run", arguments=[{"uri": document.uri, "mode": mode}])
