"""Specs and diagnostics as JSON, to cross between the server and a worker."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lace.spec.diagnostics import Diagnostic, Edit, Fix, Note
from lace.spec.loader import Spec, UnreadableSpec, load
from lace.spec.source import Source, Span

Json = dict[str, Any]


def _key(source: Source) -> str:
    return os.path.realpath(source.path) if source.path else ""


def pack_spec(spec: Spec) -> Json:
    """With the text of every included file, so that both sides read exactly the same."""
    path, folder = spec.source.path, spec.folder
    texts = {_key(source): source.text for source in spec.sources[1:]}
    return {
        "text": spec.source.text,
        "path": path and str(path),
        "folder": folder and str(folder),
        "included": texts,
    }


def unpack_spec(packed: Mapping[str, Any], source: Source | None = None) -> Spec:
    def read(path: Path) -> Source:
        if os.path.realpath(path) not in packed["included"]:
            raise UnreadableSpec("it cannot be read")
        return Source(packed["included"][os.path.realpath(path)], path)

    source = source or Source(packed["text"], packed["path"] and Path(packed["path"]))
    return load(source, folder=packed["folder"] and Path(packed["folder"]), read=read)


def pack_diagnostic(found: Diagnostic) -> Json:
    def span(where: Span) -> list[Any]:
        return [_key(where.source), where.start, where.end]

    return {
        "code": found.code,
        "span": span(found.span),
        "message": found.message,
        "fixes": [[fix.title, [[span(edit.span), edit.text] for edit in fix.edits]] for fix in found.fixes],
        "notes": [[span(note.span), note.message] for note in found.notes],
    }


def unpack_diagnostics(packed: list[Json], spec: Spec) -> list[Diagnostic]:
    sources = {_key(source): source for source in spec.sources}

    def span(where: list[Any]) -> Span:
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
