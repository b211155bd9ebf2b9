"""The commands `lace.run`, `lace.cancel` and `lace.explain`, and live mode."""

from __future__ import annotations

import asyncio
import contextlib

from lace.results.modes import MODES
from lace.spec.diagnostics import listed
from lace_server import runs
from lace_server.commands import Arguments, command, usage_error
from lace_server.documents import Document
from lace_server.server import LaceServer
from lace_server.worker.messages import Json
from lace_server.worker.process import WorkerError

LIVE_UNDER_SECONDS = 2
_PAUSE_SECONDS = 0.5


def register(server: LaceServer) -> None:
    @command(server, "lace.run")
    async def run(arguments: Arguments) -> Json:
        mode = next((mode for mode in MODES if mode == arguments.text("mode", "maximal")), None)
        if mode is None:
            raise usage_error(f"mode must be one of {listed(MODES)}.")
        return await runs.run(server, arguments.document, mode)

    @command(server, "lace.cancel")
    async def cancel(arguments: Arguments) -> None:
        for name in ("run", "live", "tune"):
            if name in arguments.document.tasks:
                arguments.document.tasks[name].cancel()

    @command(server, "lace.explain")
    async def explain(arguments: Arguments) -> Json:
        pair = {
            "left": arguments.text("left"),
            "right": arguments.text("right"),
            "others": arguments.number("others") or 0,
        }
        await runs.current_results(server, arguments.document, exact=True)
        return dict(await asyncio.shield(server.runner.call("explain", {"uri": arguments.document.uri, **pair})))

    def changed(document: Document) -> None:
        if document.attempt is not None:
            if "live" in document.tasks:
                document.tasks["live"].cancel()
            document.tasks["live"] = server.spawn(_after_a_pause(server, document))

    server.on_change.append(changed)


def is_live(server: LaceServer, document: Document) -> bool:
    """Live mode starts with the first run that the user asks for."""
    mode, attempt = server.settings.live_mode, document.attempt
    return attempt is not None and (mode == "on" or (mode == "auto" and attempt.seconds < LIVE_UNDER_SECONDS))


async def _after_a_pause(server: LaceServer, document: Document) -> None:
    await asyncio.sleep(_PAUSE_SECONDS / 5)
    runs.announce(server, document)
    await asyncio.sleep(_PAUSE_SECONDS)
    # A short run is left to finish, since killing it would also lose the warm tables.
    if runs.is_running(document):
        await asyncio.wait([document.tasks["run"]], timeout=LIVE_UNDER_SECONDS)
    attempt, analysis = document.attempt, document.analysis
    if attempt and is_live(server, document) and attempt.meaning != analysis.meaning and not analysis.has_errors:
        server.spawn(_run_quietly(server, document))


async def _run_quietly(server: LaceServer, document: Document) -> None:
    """What goes wrong shows in the lens and the diagnostics, not in a message."""
    with contextlib.suppress(WorkerError):
        await runs.run(server, document, document.attempt.mode if document.attempt else "maximal")
