"""The commands `lace.run`, `lace.cancel` and `lace.explain`, and live mode."""

from __future__ import annotations

import asyncio

from lace_server import runs
from lace_server.commands import command, document_of
from lace_server.documents import Document
from lace_server.protocol import arguments, messages
from lace_server.protocol.answers import (
    Explanation,
    Summary,
)
from lace_server.server import LaceServer
from lace_server.worker.messages import pack_spec

LIVE_UNDER_SECONDS = 2
_PAUSE_SECONDS = 0.5


def register(server: LaceServer) -> None:
    @command(server, messages.RUN)
    async def run(given: arguments.Run) -> Summary:
        document = document_of(server, given)
        if document.analysis.catalog.servers and server.library.reads_files:
            for worker in (own for own in (server.checker, server.teacher) if own.alive):
                server.spawn(worker.call(lambda service: service.reconnect()))
            await server.runner.call(lambda service: service.reconnect())
        return await runs.run(server, document, given.get("mode", "maximal"))

    @command(server, messages.CANCEL)
    async def cancel(given: arguments.OfSpec) -> None:
        for name, task in document_of(server, given).tasks.items():
            if name in ("run", "live", "tune", "learn"):
                task.cancel()

    @command(server, messages.EXPLAIN)
    async def explain(given: arguments.Explain) -> Explanation:
        document, left, right = document_of(server, given), given["left"], given["right"]
        others, unaided = given.get("others", 0), given.get("unaided", False)
        if given.get("forced"):
            runs.require_trust(server)
            spec = pack_spec(document.analysis.spec)
            return await asyncio.shield(
                server.runner.call(lambda service: service.explain_forced(document.key, spec, left, right, others))
            )
        return await runs.ask(
            server, document, lambda service: service.explain(document.key, left, right, others, unaided), exact=True
        )

    def changed(document: Document) -> None:
        if document.uri in server.earlier_runs and not document.analysis.has_errors:
            runs.run_soon(server, document, server.earlier_runs.pop(document.uri))
        elif document.attempt is not None:
            if "live" in document.tasks:
                document.tasks["live"].cancel()
            document.tasks["live"] = server.spawn(_after_a_pause(server, document))

    server.on_change.append(changed)


def is_live(server: LaceServer, document: Document) -> bool:
    """Live mode starts with the first run that the user asks for."""
    mode, attempt = server.settings.live_mode, document.attempt
    return (
        document.is_open
        and attempt is not None
        and (mode == "on" or (mode == "auto" and attempt.seconds < LIVE_UNDER_SECONDS))
    )


async def _after_a_pause(server: LaceServer, document: Document) -> None:
    await asyncio.sleep(_PAUSE_SECONDS / 5)
    runs.announce(server, document)
    await asyncio.sleep(_PAUSE_SECONDS)
    # A short run is left to finish, since killing it would also lose the warm tables.
    if runs.is_running(document):
        await asyncio.wait([document.tasks["run"]], timeout=LIVE_UNDER_SECONDS)
    attempt, analysis = document.attempt, document.analysis
    if attempt and is_live(server, document) and attempt.meaning != analysis.meaning and not analysis.has_errors:
        runs.run_soon(server, document)
