"""Sends a document's diagnostics to the editor."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path

from lsprotocol import types

from lace.spec.checks.variables import unused_variables
from lace.spec.diagnostics import Diagnostic
from lace.spec.source import Span
from lace_server.documents import Document
from lace_server.server import LaceServer

_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "information": types.DiagnosticSeverity.Information,
}


def _docs_page() -> str:
    """The wheel carries the page; a checkout has it under docs."""
    packaged = Path(str(files("lace_server").joinpath("diagnostics.md")))
    return (packaged if packaged.exists() else packaged.parents[2] / "docs" / "diagnostics.md").as_uri()


_DOCS = _docs_page()


def shown_span(document: Document, span: Span) -> Span:
    """A fault in an included file shows on the `#include` that leads to it."""
    spec = document.analysis.spec
    while span.source is not spec.source:
        span = spec.included_at(span.source)
    return span


def convert(server: LaceServer, document: Document, found: Diagnostic) -> types.Diagnostic:
    span = shown_span(document, found.span)
    related = [(note.span, note.message) for note in found.notes] + (
        [] if span is found.span else [(found.span, "here")]
    )
    prefix = "" if span is found.span else f"{Path(found.span.source.name).name}:{found.line}: "
    return types.Diagnostic(
        server.positions.range(span),
        prefix + found.message,
        _SEVERITIES[found.severity],
        found.code,
        types.CodeDescription(f"{_DOCS}#{found.code}"),
        "lace",
        related_information=[
            types.DiagnosticRelatedInformation(server.location(at, document), text) for at, text in related
        ]
        or None,
    )


def _faded(server: LaceServer, document: Document) -> list[types.Diagnostic]:
    if not server.supports("text_document.publish_diagnostics.tag_support"):
        return []
    return [
        types.Diagnostic(
            server.positions.range(variable.span),
            f"{variable.name} is not used.",
            types.DiagnosticSeverity.Hint,
            source="lace",
            tags=[types.DiagnosticTag.Unnecessary],
        )
        for rule in document.analysis.rules
        for variable in unused_variables(rule)
    ]


def publish(server: LaceServer, document: Document) -> None:
    found = []
    if document.is_open and not document.is_silent:
        found = [convert(server, document, diagnostic) for diagnostic in document.diagnostics] + _faded(
            server, document
        )
    server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(document.uri, found, document.version))
