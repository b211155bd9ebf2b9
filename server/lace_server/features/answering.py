"""Commands that ask questions and write to the labels file."""

from __future__ import annotations

import asyncio

from lace.spec.diagnostics import Edit
from lace.spec.edits import add_directive
from lace.spec.syntax import Clause
from lace.spec.tokens import joined, tokenize
from lace_server import runs
from lace_server.commands import command, document_of, usage_error
from lace_server.documents import Document
from lace_server.features.learning import note_answer
from lace_server.progress import call_with_progress
from lace_server.protocol import arguments, messages
from lace_server.protocol.answers import Asked, Decided, Tally
from lace_server.server import LaceServer
from lace_server.worker.messages import LABELS, pack_spec
from lace_server.worker.process import Call

_MOST_QUESTIONS = 50
Rows = list[dict[str, str]]


def register(server: LaceServer) -> None:
    @command(server, messages.QUESTIONS)
    async def questions(given: arguments.Ask) -> Asked:
        runs.require_trust(server)
        document = document_of(server, given)
        spec, count = pack_spec(document.analysis.spec), min(max(given["count"], 0), _MOST_QUESTIONS)
        return await call_with_progress(
            server,
            server.teacher,
            "Lace: choosing questions",
            lambda service: service.teaching.questions(document.key, spec, count, given.get("estimate", False)),
        )

    @command(server, messages.ANSWER)
    async def answer(given: arguments.Answer) -> Decided:
        document = document_of(server, given)
        decided = await _add(server, document, [given["row"] | {"same": given["same"]}])
        note_answer(server, document, drawn="seed" in given["row"])
        return decided

    @command(server, messages.DECIDE)
    async def decide(given: arguments.Decide) -> Decided:
        document, left, right, merge = document_of(server, given), given["left"], given["right"], given["merge"]
        rows = await runs.ask(server, document, lambda service: service.decision(document.key, left, right, merge))
        body = await runs.ask(server, document, lambda service: service.pair_body(document.key, left, right))
        if edits := _contradicting(document, body, merge):
            await server.apply(edits, document, "Decide a merge")
        return await _add(server, document, rows)

    @command(server, messages.SPLIT)
    async def split(given: arguments.Split) -> Decided:
        document, name, alone = document_of(server, given), given["id"], given.get("alone", False)
        rows = await runs.ask(server, document, lambda service: service.split(document.key, name, alone))
        return await _add(server, document, rows)

    @command(server, messages.RETRACT)
    async def retract(given: arguments.Retract) -> None:
        document, rows = document_of(server, given), given["rows"]
        path = await _labels_path(server, document)
        await _write(server, document, lambda service: service.teaching.remove(path, rows))
        if "learn" in document.tasks and rows:
            note_answer(server, document, drawn="seed" in rows[0])


async def _labels_path(server: LaceServer, document: Document) -> str:
    runs.require_trust(server)
    if document.analysis.catalog.labels is None:
        if document.path is None:
            raise usage_error("Save the spec first, so that the answers have a folder to go to.")
        await server.apply([add_directive(document.analysis.spec, LABELS)], document, "Name a file for answers")
    if document.analysis.catalog.labels is None:
        raise usage_error(f"The spec names no file for answers. Add the line {LABELS} to it.")
    return str(document.analysis.catalog.labels)


async def _add(server: LaceServer, document: Document, rows: Rows) -> Decided:
    path = await _labels_path(server, document)
    await _write(server, document, lambda service: service.teaching.add(path, rows))
    return {"rows": rows}


async def _write(server: LaceServer, document: Document, change: Call[Tally]) -> None:
    """The checker writes, since it waits for no run and is never killed to cancel one."""
    document.review.answers = await asyncio.shield(server.checker.call(change))
    server.changed(document)


def _contradicting(document: Document, body: str, merge: bool) -> list[Edit]:
    """Removes a hard rule or a constraint for just this pair, which would overrule the answer."""
    opposite = joined(tokenize(f":- eq(X,Y), {body}." if merge else f"eq(X,Y) :- {body}."))
    clauses = (own for own in document.analysis.statements if isinstance(own, Clause))
    return [Edit(own.span, "") for own in clauses if joined(own.tokens) == opposite]
