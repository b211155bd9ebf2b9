"""Commands take one object, and answer a failure with a message and `{error, message}`, never a traceback."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, cast

from lsprotocol import types

from lace_server.documents import Document
from lace_server.keeping import find_or_read
from lace_server.positions import path_of
from lace_server.protocol.answers import Failure
from lace_server.protocol.arguments import OfSpec
from lace_server.protocol.checking import mismatch
from lace_server.protocol.messages import A, Command, R
from lace_server.server import LaceServer
from lace_server.worker.process import WorkerError


def usage_error(message: str) -> WorkerError:
    return WorkerError({"error": "usage", "message": message})


def document_of(server: LaceServer, given: OfSpec) -> Document:
    document = find_or_read(server, given["uri"])
    if document is None:
        raise usage_error("That spec is neither open nor on disk. Open it and try again.")
    return document


def path_given(uri: str, argument: str = "folder") -> Path:
    path = path_of(uri)
    if path is None:
        raise usage_error(f"{argument} must be a file: URI.")
    return path


def command(server: LaceServer, message: Command[A, R]) -> Callable[[Callable[[A], Awaitable[R]]], None]:
    """With the argument `quiet`, the caller shows failures itself. An argument that is null counts as left out."""

    def register(handler: Callable[[A], Awaitable[R]]) -> None:
        async def execute(*sent: Any) -> Any:
            first = sent[0] if sent and isinstance(sent[0], dict) else {}
            given = {name: value for name, value in first.items() if value is not None}
            # pygls answers a cancelled request but lets its handler run on, so the cancel is passed along.
            request, task = server.protocol.request_being_handled, asyncio.current_task()
            if request is not None:
                request.add_done_callback(lambda done: done.cancelled() and task and task.cancel())
            try:
                if fault := mismatch(given, message.takes, message.name):
                    raise usage_error(f"The argument {fault}.")
                return await handler(cast(A, given))
            except WorkerError as error:
                if error.details["error"] != "cancelled" and not given.get("quiet"):
                    server.tell(f"Lace: {error.details['message'].splitlines()[0]}", types.MessageType.Error)
                return error.details
            except asyncio.CancelledError:
                return Failure(error="cancelled", message="The command was cancelled.")

        server.command(message.name)(execute)

    return register
