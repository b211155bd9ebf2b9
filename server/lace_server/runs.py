"""Runs a document's text as it is in the editor, and keeps what came of it."""

from __future__ import annotations

import asyncio
import contextlib
import time

from lace.results.modes import MODES, Mode
from lace.spec.diagnostics import counted
from lace_server.analysis import Analysis
from lace_server.connecting import ask_to_connect
from lace_server.documents import Attempt, Document, Findings
from lace_server.progress import call_with_progress
from lace_server.protocol import arguments, messages
from lace_server.protocol.answers import (
    Failure,
    Summary,
)
from lace_server.publishing import publish
from lace_server.results import Results
from lace_server.server import LaceServer
from lace_server.worker.messages import pack_spec, unpack_diagnostics
from lace_server.worker.process import Call, R, WorkerError

CANCELLED: Failure = {"error": "cancelled", "message": "The run was cancelled."}


def require_trust(server: LaceServer) -> None:
    if not server.library.reads_files:
        raise WorkerError({"error": "untrusted", "message": "Lace reads no data until this workspace is trusted."})


def is_running(document: Document) -> bool:
    return "run" in document.tasks and not document.tasks["run"].done()


def headline(document: Document) -> str:
    """The state of a document's results, in a few words."""
    results, attempt = document.results, document.attempt
    if is_running(document):
        return "Waiting for other work…" if document.queued else "Running…"
    if attempt and attempt.failure and attempt.meaning == document.analysis.meaning:
        return {"no-solution": "No solution", "limit": "Too large to run"}.get(
            attempt.failure["error"], "The run failed"
        )
    if results is None:
        return ""
    text = f"{MODES[results.mode].capitalize()}: {counted(results.summary['merges'], 'merge')}{results.change(None)}"
    text += f" · F1 {results.summary['f1']:.2f}" if "f1" in results.summary else ""
    return f"{text} (stale)" if results.is_stale(document.analysis) else text


def announce(server: LaceServer, document: Document, fresh: bool = False) -> None:
    """`fresh` tells the panel that there are new results to fetch."""
    server.refresh_lenses()
    state: arguments.Status = {
        "uri": document.uri,
        "text": headline(document),
        "running": is_running(document),
        "fresh": fresh,
        "mode": document.results.mode if document.results else None,
    }
    server.notify_panel(messages.STATUS, state)


async def run(server: LaceServer, document: Document, mode: Mode) -> Summary:
    """Gives the JSON of `lace run`, or raises WorkerError. A run of older text gives way to this one."""
    require_trust(server)
    if document.analysis.outdated:
        server.changed(document)
    await ask_to_connect(server, document)
    if document.analysis.catalog.listing.waiting:
        spec = pack_spec(document.analysis.spec)
        server.take_outlines(
            document, await asyncio.shield(server.checker.call(lambda service: service.outlines(spec)))
        )
    while is_running(document):
        earlier = document.tasks["run"]
        if earlier.get_name() != str(document.version):
            earlier.cancel()
        await asyncio.wait([earlier])
    document.queued = server.runner.doing is not None
    task = document.tasks["run"] = asyncio.create_task(_run(server, document, mode), name=str(document.version))
    announce(server, document)
    try:
        return await task
    except asyncio.CancelledError:
        caller = asyncio.current_task()
        if caller is not None and caller.cancelling():
            raise
        raise WorkerError(CANCELLED) from None
    finally:
        if document.uri in server.library.documents:
            publish(server, document)
            announce(server, document, fresh=True)
            for listener in server.on_run:
                listener(document)


def _earlier_indexes(document: Document, analysis: Analysis) -> list[int | None]:
    results = document.results
    followed = {id(found.statement): found.then.index for found in results.followed(analysis)} if results else {}
    return [followed.get(id(rule.clause)) for rule in analysis.program.rules]


async def _run(server: LaceServer, document: Document, mode: Mode) -> Summary:
    analysis, started = document.analysis, time.monotonic()
    spec, earlier = pack_spec(analysis.spec), _earlier_indexes(document, analysis)

    def begin() -> None:
        nonlocal started
        started = time.monotonic()
        if document.queued:
            document.queued = False
            announce(server, document)

    try:
        answer = await call_with_progress(
            server,
            server.runner,
            f"Lace: {MODES[mode]}",
            lambda service: service.run(document.key, spec, mode, earlier),
            begin,
        )
    except WorkerError as error:
        found = unpack_diagnostics(error.diagnostics, analysis.spec)
        document.from_run = Findings(
            analysis, [d for d in found if d.severity == "error" and d not in analysis.diagnostics]
        )
        # Errors in the text say nothing about how long a run takes.
        seconds = document.attempt.seconds if document.attempt and error.details["error"] == "invalid" else None
        document.attempt = Attempt(analysis.meaning, mode, seconds or time.monotonic() - started, error.details)
        raise
    changes = {(view, index): count for view, index, count in answer["changes"]}
    document.results = Results(
        analysis, mode, answer["summary"], changes, server.runner.generation, answer["reductions"]
    )
    document.review.answers = answer["answers"]
    document.attempt = Attempt(analysis.meaning, mode, answer["seconds"])
    document.from_run = Findings(analysis, unpack_diagnostics(answer["diagnostics"], analysis.spec))
    return answer["summary"]


def holds_details(server: LaceServer, results: Results) -> bool:
    return server.runner.alive and results.generation == server.runner.generation


async def ask(server: LaceServer, document: Document, question: Call[R], exact: bool = False) -> R:
    """Asks about the details of the results, after a new run if the worker no longer holds them.

    With `exact` they are those of the text as it is now, unless that has errors.
    """
    while is_running(document):
        await asyncio.wait([document.tasks["run"]])
    results, now = document.results, document.analysis
    usable = results is not None and holds_details(server, results)
    if results and usable and exact and not now.has_errors:
        usable = results.analysis.source.text == now.source.text and not results.is_stale(now) and not now.outdated
    if not usable:
        await run(server, document, results.mode if results else "maximal")
    return await asyncio.shield(server.runner.call(question))


def run_soon(server: LaceServer, document: Document, mode: Mode | None = None) -> None:
    """What goes wrong shows in the lens and the diagnostics, not in a message."""

    async def quietly() -> None:
        with contextlib.suppress(WorkerError):
            await run(server, document, mode or (document.attempt.mode if document.attempt else "maximal"))

    server.spawn(quietly())
