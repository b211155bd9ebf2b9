"""Asks before Lace first connects to a database server, since a spec may come from anywhere."""

from __future__ import annotations

from lsprotocol import types

from lace.data.databases.postgres import settings_of
from lace.errors import DataError
from lace_server.documents import Document
from lace_server.markdown import in_a_message
from lace_server.server import LaceServer
from lace_server.worker.process import WorkerError

_CONNECT = types.MessageActionItem("Connect")


async def ask_to_connect(server: LaceServer, document: Document) -> None:
    for url in (url for url in document.analysis.catalog.servers if url not in server.allowed_servers):
        try:
            settings_of(url)
        except DataError:
            continue  # The spec has that error, and nothing will connect.
        question = f"This spec reads the database {url}. Connect to it, with any password in your environment?"
        params = types.ShowMessageRequestParams(types.MessageType.Warning, in_a_message(question), [_CONNECT])
        if await server.window_show_message_request_async(params) is None:
            raise WorkerError({"error": "untrusted", "message": f"Lace did not connect to {url}."})
        server.allowed_servers.append(url)
        server.changed(document)
