"""Specs and diagnostics as JSON, to cross between the server and a worker."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypedDict

from lace.spec.diagnostics import Diagnostic, Edit, Fix, Note
from lace.spec.loader import Spec, UnreadableSpec, load
from lace.spec.source import Source, Span

LABELS = '%!labels "labels.csv"'
"""What a spec that names no file for answers is given."""

Json = dict[str, Any]
PackedSpan = tuple[str, int, int]


class PackedSpec(TypedDict):
    text: str
    path: str | None
    folder: str | None
    included: dict[str, str]


class PackedDiagnostic(TypedDict):
    code: str
    span: PackedSpan
    message: str
    fixes: list[tuple[str, list[tuple[PackedSpan, str]]]]
    notes: list[tuple[PackedSpan, str]]


def _key(source: Source) -> str:
    return os.path.realpath(source.path) if source.path else ""


def pack_spec(spec: Spec) -> PackedSpec:
    """With the text of every included file, so that both sides read exactly the same."""
    path, folder = spec.source.path, spec.folder
    texts = {_key(source): source.text for source in spec.sources[1:]}
    return {
        "text": spec.source.text,
        "path": str(path) if path else None,
        "folder": str(folder) if folder else None,
        "included": texts,
    }


def unpack_spec(packed: PackedSpec, source: Source | None = None) -> Spec:
    def read(path: Path) -> Source:
        if os.path.realpath(path) not in packed["included"]:
            raise UnreadableSpec("it cannot be read")
        return Source(packed["included"][os.path.realpath(path)], path)

    source = source or Source(packed["text"], Path(packed["path"]) if packed["path"] else None)
    return load(source, folder=Path(packed["folder"]) if packed["folder"] else None, read=read)


def pack_diagnostic(found: Diagnostic) -> PackedDiagnostic:
    def span(where: Span) -> PackedSpan:
        return _key(where.source), where.start, where.end

    return {
        "code": found.code,
        "span": span(found.span),
        "message": found.message,
        "fixes": [(fix.title, [(span(edit.span), edit.text) for edit in fix.edits]) for fix in found.fixes],
        "notes": [(span(note.span), note.message) for note in found.notes],
    }


def unpack_diagnostics(packed: Sequence[PackedDiagnostic], spec: Spec) -> list[Diagnostic]:
    sources = {_key(source): source for source in spec.sources}

    def span(where: PackedSpan) -> Span:
        return sources[where[0]].span(where[1], where[2])

    return [
        Diagnostic(
            found["code"],
            span(found["span"]),
            found["message"],
            tuple(Fix(title, tuple(Edit(span(at), text) for at, text in edits)) for title, edits in found["fixes"]),
            tuple(Note(span(at), message) for at, message in found["notes"]),
        )
        for found in packed
    ]
