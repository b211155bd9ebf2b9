"""Start and end, settings, and the opening and changing of documents and of the files behind them."""

from __future__ import annotations

import asyncio
import contextlib
import os

import psutil
from lsprotocol import types

from lace.results.modes import MODES
from lace.spec.source import Source
from lace_server import keeping
from lace_server.documents import Document
from lace_server.positions import Positions, path_of
from lace_server.processes import is_alive
from lace_server.server import LaceServer

_POLL_SECONDS = 0.5


def register(server: LaceServer) -> None:
    library = server.library

    @server.feature(types.INITIALIZE)
    def initialize(params: types.InitializeParams) -> None:
        encoding = server.workspace.position_encoding
        server.positions = Positions(getattr(encoding, "value", encoding) or "utf-16")
        roots = [folder.uri for folder in params.workspace_folders or ()] + [params.root_uri or ""]
        library.folder = path_of(roots[0])
        server.client_name = params.client_info.name if params.client_info else ""
        options = params.initialization_options if isinstance(params.initialization_options, dict) else {}
        library.reads_files = options.get("trusted") is not False
        server.settings.has_panel = options.get("panel") is True
        if isinstance(earlier := options.get("earlierRuns"), dict):
            server.earlier_runs = {uri: mode for uri, given in earlier.items() for mode in MODES if mode == given}
        _configure(server, options)

    @server.feature(types.INITIALIZED)
    def initialized(_params: types.InitializedParams) -> None:
        server.spawn(_watch(server))

    @server.feature(types.WORKSPACE_DID_CHANGE_CONFIGURATION)
    def configure(params: types.DidChangeConfigurationParams) -> None:
        if isinstance(params.settings, dict) and isinstance(params.settings.get("lace"), dict):
            _configure(server, params.settings["lace"])
            if server.supports("workspace.inlay_hint.refresh_support"):
                server.workspace_inlay_hint_refresh(None)

    def spread(document: Document) -> None:
        for other in library.including(document):
            server.changed(other)

    @server.feature(types.TEXT_DOCUMENT_DID_OPEN)
    def opened(params: types.DidOpenTextDocumentParams) -> None:
        item = params.text_document
        document = library.find(item.uri)
        if document is None or document.is_open:
            document = Document(library, item.uri, item.language_id, item.text, item.version)
        else:
            del library.documents[document.uri]
            document.uri, document.language, document.is_open = item.uri, item.language_id, True
            document.text, document.version = item.text, item.version
        library.documents[item.uri] = document
        server.changed(document)
        spread(document)

    @server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
    def edited(params: types.DidChangeTextDocumentParams) -> None:
        document = library.find(params.text_document.uri)
        if document is None:
            return
        for change in params.content_changes:
            document.text = _applied(server, document.text, change)
        document.version = params.text_document.version
        server.changed(document)
        spread(document)

    @server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
    def closed(params: types.DidCloseTextDocumentParams) -> None:
        document = library.find(params.text_document.uri)
        if document is None:
            return
        keeping.close(server, document)
        server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(document.uri, []))
        spread(document)

    everything = types.FileOperationFilter(types.FileOperationPattern("**/*"), "file")

    @server.feature(types.WORKSPACE_DID_RENAME_FILES, types.FileOperationRegistrationOptions([everything]))
    def renamed(params: types.RenameFilesParams) -> None:
        for file in params.files:
            keeping.rename(server, file.old_uri, file.new_uri)

    @server.feature(types.EXIT)
    def leave(_params: None) -> None:
        server.exit_status = 0 if server.protocol.is_shut_down else 1

    @server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
    def files_changed(_params: types.DidChangeWatchedFilesParams) -> None:
        _refresh_outdated(server)

    @server.feature(types.SHUTDOWN)
    def shutdown(_params: None) -> None:
        server.stop_workers()


def _applied(server: LaceServer, text: str, change: types.TextDocumentContentChangeEvent) -> str:
    """We ask for whole texts, but some clients send ranges all the same."""
    if not isinstance(change, types.TextDocumentContentChangePartial):
        return change.text
    start, end = (server.positions.offset(Source(text), at) for at in (change.range.start, change.range.end))
    return text[:start] + change.text + text[end:]


def _configure(server: LaceServer, options: dict[str, object]) -> None:
    if options.get("liveMode") in ("auto", "on", "off"):
        server.settings.live_mode = str(options["liveMode"])
    if isinstance(options.get("inlayHints"), bool):
        server.settings.inlay_hints = bool(options["inlayHints"])


def _refresh_outdated(server: LaceServer) -> None:
    for document in server.library.documents.values():
        keeping.reread(server, document)
        if document.analysis.outdated:
            server.changed(document)


async def _watch(server: LaceServer) -> None:
    """Polls, since editors do not watch data outside the workspace, and some watch nothing."""
    # An editor in another container has a process id that means nothing here.
    editor = server.process_id if server.process_id and psutil.pid_exists(server.process_id) else None
    with contextlib.suppress(asyncio.CancelledError):
        while editor is None or is_alive(editor):
            await asyncio.sleep(_POLL_SECONDS)
            _refresh_outdated(server)
    # Only the end of the event loop cancels this, and that would wait for ever on a worker that is half started.
    server.stop_workers()
    os._exit(server.exit_status)
