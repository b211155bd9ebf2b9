"""Long work in a worker, with progress in the editor and a cancel that stops it."""

from __future__ import annotations

import asyncio
import contextlib
import uuid
from collections.abc import Callable

from lsprotocol import types
from pygls.exceptions import JsonRpcException

from lace_server.server import LaceServer
from lace_server.worker.process import Call, R, Worker


async def call_with_progress(
    server: LaceServer, worker: Worker, title: str, call: Call[R], on_start: Callable[[], None] | None = None
) -> R:
    """The editor's cancel button cancels the calling task."""
    progress, token = server.work_done_progress, str(uuid.uuid4())
    task = asyncio.current_task()
    shown = False
    if server.supports("window.work_done_progress"):
        with contextlib.suppress(JsonRpcException, TimeoutError):
            await asyncio.wait_for(asyncio.shield(progress.create_async(token)), 1)
            shown = True

    def report(message: str, share: float | None) -> None:
        percentage = None if share is None else round(100 * share)
        progress.report(token, types.WorkDoneProgressReport(cancellable=True, message=message, percentage=percentage))

    if not shown:
        return await worker.call(call, None, on_start)
    waiting = "Waiting for other work" if worker.doing else None
    progress.begin(token, types.WorkDoneProgressBegin(title, cancellable=True, message=waiting))
    progress.tokens[token].add_done_callback(lambda _cancelled: task and task.cancel())
    try:
        return await worker.call(call, report, on_start)
    finally:
        progress.end(token, types.WorkDoneProgressEnd())
