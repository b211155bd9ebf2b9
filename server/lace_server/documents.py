"""The open specs, and closed ones whose results are kept."""

from __future__ import annotations

import asyncio
import os
import uuid
from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path

from lace.data.files import Stamp
from lace.data.outlines import Slow
from lace.results.modes import Mode
from lace.spec.checks import arrange
from lace.spec.diagnostics import Diagnostic
from lace.spec.loader import UnreadableSpec, load, read_source
from lace.spec.source import Source
from lace_server.analysis import Analysis
from lace_server.positions import path_of
from lace_server.protocol.answers import (
    Failure,
)
from lace_server.results import Results
from lace_server.review import ReviewState
from lace_server.tracking import shifted


@dataclass(frozen=True)
class Findings:
    """Diagnostics from a worker, and the version that they are about."""

    analysis: Analysis
    diagnostics: list[Diagnostic]

    def now(self, analysis: Analysis) -> list[Diagnostic]:
        if analysis is self.analysis:
            return self.diagnostics
        return shifted(self.diagnostics, self.analysis.source, analysis.source)


@dataclass(frozen=True)
class Attempt:
    """The last run that came to an end, with results or without."""

    meaning: Hashable
    mode: Mode
    seconds: float
    failure: Failure | None = None


def new_key() -> str:
    return uuid.uuid4().hex


@dataclass(eq=False)
class Document:
    """`key` names it to the runner, under any URI. `read_at` stamps the file that a closed one's text is from."""

    library: Library
    uri: str
    language: str
    text: str
    version: int | None
    is_open: bool = True
    key: str = field(default_factory=new_key)
    read_at: Stamp | None = None
    queued: bool = False
    checker_generation: int = 0
    results: Results | None = None
    attempt: Attempt | None = None
    from_data: Findings | None = None
    from_run: Findings | None = None
    review: ReviewState = field(default_factory=ReviewState)
    tasks: dict[str, asyncio.Task[object]] = field(default_factory=dict)
    _analysis: Analysis | None = None

    @property
    def path(self) -> Path | None:
        return path_of(self.uri)

    @property
    def analysis(self) -> Analysis:
        if self._analysis is None:
            library = self.library
            spec = load(Source(self.text, self.path), folder=library.folder, read=library.read)
            self._analysis = Analysis(spec, library.reads_files, library.outlines)
        return self._analysis

    def invalidate(self) -> None:
        self._analysis = None

    @property
    def is_silent(self) -> bool:
        """An `.lp` file may be any ASP program, and is then none of our business."""
        ours = self.language == "lace" and not self.uri.endswith(".lp")
        return not (ours or self.uri.endswith(".lace") or self.analysis.is_lace)

    @property
    def diagnostics(self) -> list[Diagnostic]:
        analysis = self.analysis
        found = [*analysis.diagnostics, *(self.from_data.now(analysis) if self.from_data else ())]
        if self.from_run and self.from_run.analysis.meaning == analysis.meaning:
            found += self.from_run.now(analysis)
        return arrange(analysis.program, found)


class Library:
    """`folder` anchors the paths of untitled documents. Without `reads_files`, only open documents are read.

    `outlines` are the headers and lists of tables that a worker has read, since they take too long to read here.
    """

    def __init__(self) -> None:
        self.documents: dict[str, Document] = {}
        self.folder: Path | None = None
        self.reads_files = True
        self.outlines: Slow = {}

    def find(self, uri: str) -> Document | None:
        """Editors spell one file's URI in several ways."""
        path = path_of(uri)
        return self.documents.get(uri) or (self.at(path) if path else None)

    def at(self, path: Path) -> Document | None:
        real = os.path.normcase(os.path.realpath(path))
        return next(
            (d for d in self.documents.values() if d.path and os.path.normcase(os.path.realpath(d.path)) == real),
            None,
        )

    def read(self, path: Path) -> Source:
        document = self.at(path)
        if document is not None and document.is_open:
            return Source(document.text, path)
        if not self.reads_files:
            raise UnreadableSpec("no files are read until the workspace is trusted")
        return read_source(path)

    def uri_of(self, source: Source, home: Document) -> str:
        if source.path is None or source.path == home.path:
            return home.uri
        document = self.at(source.path)
        return document.uri if document else source.path.absolute().as_uri()

    def including(self, document: Document) -> list[Document]:
        real = Path(os.path.realpath(document.path)) if document.path else None
        return [
            other for other in self.documents.values() if other is not document and real in other.analysis.spec.included
        ]
