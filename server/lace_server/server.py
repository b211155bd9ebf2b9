"""The state that all features share."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Callable, Coroutine, Iterable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from lsprotocol import types
from pygls.exceptions import JsonRpcInvalidRequest
from pygls.lsp.server import LanguageServer
from pygls.protocol import LanguageServerProtocol

from lace import __version__
from lace.data.outlines import Slow
from lace.results.modes import Mode
from lace.spec.diagnostics import Edit
from lace.spec.source import Span
from lace_server.documents import Document, Library
from lace_server.markdown import in_a_message
from lace_server.positions import Positions, path_of
from lace_server.protocol.messages import A, Notification
from lace_server.worker.process import Worker, WorkerError

_log = logging.getLogger("lace")
_ECHO_LOOKS = 150
_MOST_OUTLINES = 500


@dataclass
class Settings:
    """`has_panel` is true when the client draws the results panel."""

    live_mode: str = "auto"
    inlay_hints: bool = True
    has_panel: bool = False


class LaceProtocol(LanguageServerProtocol):
    @property
    def is_shut_down(self) -> bool:
        return self._shutdown

    def handle_message(self, message: Any) -> None:
        # pygls would leave the request unanswered.
        if self.is_shut_down and hasattr(message, "id") and hasattr(message, "method"):
            self._send_response(message.id, None, JsonRpcInvalidRequest("The server is shut down.").to_response_error())
        else:
            super().handle_message(message)

    @property
    def request_being_handled(self) -> Future[Any] | None:
        """Cancelled when the client cancels the request."""
        return None if self.msg_id is None else self._request_futures.get(self.msg_id)


class LaceServer(LanguageServer):
    """`runner` does runs and answers questions about them. `checker` reads cells, so that never waits for a run.

    `teacher` chooses questions, learns and tunes.

    `earlier_runs` are the specs that had results when the editor last closed, which run again once they are met.
    """

    protocol: LaceProtocol

    def __init__(self) -> None:
        # pygls splits lines on more than editors do, so it must not apply partial edits.
        super().__init__("lace", __version__, types.TextDocumentSyncKind.Full, protocol_cls=LaceProtocol)
        self.exit_status = 0
        self.earlier_runs: dict[str, Mode] = {}
        self.client_name = ""
        self.library = Library()
        self.positions = Positions()
        self.settings = Settings()
        self.allowed_servers: list[str] = []
        self.runner = Worker(self.allowed_servers)
        self.checker = Worker(self.allowed_servers)
        self.teacher = Worker(self.allowed_servers)
        self.on_run: list[Callable[[Document], None]] = []
        self.on_change: list[Callable[[Document], None]] = []
        self._background: set[asyncio.Task[Any]] = set()

    def document(self, identifier: types.TextDocumentIdentifier) -> Document | None:
        """None for one that is not open, or that is no LACE spec."""
        found = self.library.find(identifier.uri)
        return None if found is None or found.is_silent else found

    def cursor(self, params: Any) -> tuple[Document, int] | None:
        document = self.document(params.text_document)
        return (document, self.positions.offset(document.analysis.source, params.position)) if document else None

    def supports(self, capability: str) -> bool:
        """`capability` is a dotted path into what the client said that it can do."""
        found: object = self.client_capabilities
        for name in capability.split("."):
            found = getattr(found, name, None)
        return bool(found)

    def location(self, span: Span, home: Document) -> types.Location:
        return types.Location(self.library.uri_of(span.source, home), self.positions.range(span))

    def workspace_edit(self, edits: Iterable[Edit], home: Document) -> types.WorkspaceEdit:
        changes: dict[str, list[types.TextEdit]] = {}
        for edit in edits:
            changes.setdefault(self.library.uri_of(edit.span.source, home), []).append(self.positions.edit(edit))
        return types.WorkspaceEdit(changes=changes)

    async def apply(self, edits: Iterable[Edit], home: Document, label: str) -> bool:
        if not self.supports("workspace.apply_edit"):
            raise WorkerError({"error": "unsupported", "message": "This editor takes no edits from a server."})
        params = types.ApplyWorkspaceEditParams(self.workspace_edit(edits, home), label)
        before, applied = home.text, (await self.workspace_apply_edit_async(params)).applied
        # Editors send the new text a moment after they say that it is applied.
        for _ in range(_ECHO_LOOKS if applied and params.edit.changes else 0):
            if home.text == before:
                await asyncio.sleep(0.02)
        return applied

    async def show(self, params: types.ShowDocumentParams) -> None:
        """An editor that cannot be asked to open a file is told where to look."""
        if self.supports("window.show_document.support"):
            await self.window_show_document_async(params)
        else:
            line = f", line {params.selection.start.line + 1}" if params.selection else ""
            self.tell(f"Lace: see {path_of(params.uri) or params.uri}{line}.")

    def spawn(self, work: Coroutine[Any, Any, Any]) -> asyncio.Task[Any]:
        """Runs in the background, with any failure logged."""
        task = asyncio.ensure_future(work)
        self._background.add(task)
        task.add_done_callback(self._finished)
        return task

    def _finished(self, task: asyncio.Task[Any]) -> None:
        self._background.discard(task)
        if not task.cancelled() and task.exception() is not None:
            _log.error("A background task failed", exc_info=task.exception())

    def changed(self, document: Document) -> None:
        document.invalidate()
        for listener in self.on_change:
            listener(document)

    def take_outlines(self, document: Document, outlines: Slow) -> None:
        known = self.library.outlines
        if any(known.get(name) != own for name, own in outlines.items()):
            self.library.outlines = dict([*known.items()][-_MOST_OUTLINES:]) | outlines
            self.changed(document)

    def tell(self, message: str, kind: types.MessageType = types.MessageType.Info) -> None:
        self.window_show_message(types.ShowMessageParams(kind, in_a_message(message)))

    def log(self, message: str) -> None:
        self.window_log_message(types.LogMessageParams(types.MessageType.Warning, message))

    def notify_panel(self, message: Notification[A], params: A) -> None:
        if self.settings.has_panel:
            self.protocol.notify(message.name, params)

    def refresh_lenses(self) -> None:
        if self.supports("workspace.code_lens.refresh_support"):
            self.workspace_code_lens_refresh(None)

    def stop_workers(self) -> None:
        self.runner.kill()
        self.checker.kill()
        self.teacher.kill()
