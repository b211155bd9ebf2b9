"""Commands take one object, and answer a failure with a message and `{error, message}`, never a traceback."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from lsprotocol import types

from lace_server.documents import Document
from lace_server.server import LaceServer
from lace_server.worker.messages import Json
from lace_server.worker.process import WorkerError


def usage_error(message: str) -> WorkerError:
    return WorkerError({"error": "usage", "message": message})


@dataclass(frozen=True)
class Arguments:
    server: LaceServer
    given: Json

    def text(self, name: str, default: str | None = None) -> str:
        value = self.given.get(name)
        if value is None and default is None:
            raise usage_error(f"The command needs the argument {name}.")
        return str(default if value is None else value)

    def number(self, name: str) -> int | None:
        value = self.given.get(name)
        if value is not None and not isinstance(value, int):
            raise usage_error(f"The argument {name} must be a whole number.")
        return value

    @property
    def document(self) -> Document:
        document = self.server.library.find(self.text("uri"))
        if document is None:
            raise usage_error("That spec is not open. Open it and try again.")
        return document


Handler = Callable[[Arguments], Awaitable[Any]]


def command(server: LaceServer, name: str) -> Callable[[Handler], Handler]:
    """With the argument `quiet`, the caller shows failures itself."""

    def register(handler: Handler) -> Handler:
        async def execute(*given: Any) -> Any:
            arguments = Arguments(server, given[0] if given and isinstance(given[0], dict) else {})
            # pygls answers a cancelled request but lets its handler run on, so the cancel is passed along.
            request, task = server.protocol.request_being_handled, asyncio.current_task()
            if request is not None:
                request.add_done_callback(lambda done: done.cancelled() and task and task.cancel())
            try:
                return await handler(arguments)
            except WorkerError as error:
                if error.details["error"] != "cancelled" and not arguments.given.get("quiet"):
                    server.tell(f"Lace: {error.details['message'].splitlines()[0]}", types.MessageType.Error)
                return error.details
            except asyncio.CancelledError:
                return {"error": "cancelled", "message": "The command was cancelled."}

        server.command(name)(execute)
        return handler

    return register
