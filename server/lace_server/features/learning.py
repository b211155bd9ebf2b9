"""Learning, tuning and estimating. A change to the spec is only ever offered, and waits for the user."""

from __future__ import annotations

import asyncio
import difflib
from itertools import accumulate

from lsprotocol import types

from lace.spec.diagnostics import Edit, counted
from lace.spec.source import Source
from lace_server import runs
from lace_server.commands import command, document_of, usage_error
from lace_server.documents import Document
from lace_server.markdown import in_a_message
from lace_server.progress import call_with_progress
from lace_server.protocol import arguments, messages
from lace_server.protocol.answers import Proposed, TuneReport
from lace_server.review import Proposal
from lace_server.server import LaceServer
from lace_server.worker.messages import pack_spec
from lace_server.worker.process import WorkerError

_ANSWERS_AT_ONCE = 10
"""Lace catches up after so many answers, or else in a pause."""
_PAUSE_SECONDS = 4


def register(server: LaceServer) -> None:
    @command(server, messages.LEARN)
    async def learn(given: arguments.OfSpec) -> None:
        runs.require_trust(server)
        document = document_of(server, given)
        while earlier := _under_way(document):
            await asyncio.wait([earlier])
        document.review.lessons += 1
        task = _start(server, document, 0)
        await asyncio.wait([task])
        if task.cancelled():
            return
        if document.review.failure:
            raise usage_error(document.review.failure)
        if document.review.offer(document.analysis):
            _show(server, document)
        else:
            server.tell("Lace has nothing new to learn: the rules would stay as they are.")

    @command(server, messages.TUNE)
    async def tune(given: arguments.OfSpec) -> TuneReport:
        runs.require_trust(server)
        document = document_of(server, given)
        spec = pack_spec(document.analysis.spec)
        task = document.tasks["tune"] = asyncio.ensure_future(
            call_with_progress(
                server, server.teacher, "Lace: tuning", lambda service: service.teaching.tune(document.key, spec)
            )
        )
        answer = await task
        before, after = answer["report"]["before"], answer["report"]["after"]
        if not answer["changes"]:
            server.tell(
                " ".join([f"Lace found no better thresholds; F1 is {before['whole']:.2f}.", *answer["verdicts"]])
            )
        elif document.text != spec["text"]:
            server.tell("The spec was edited during the tuning, so the thresholds were not changed. Tune it again.")
        else:
            title = (
                f"Changing {counted(answer['changes'], 'threshold')} takes F1 from {before['whole']:.2f} to "
                f"{after['whole']:.2f}; on the clusters not tuned on, from {before['held_out']:.2f} to "
                f"{after['held_out']:.2f}."
            )
            document.review.proposal = Proposal(title, answer["verdicts"], spec["text"], answer["text"])
            _show(server, document)
        return answer["report"]

    @command(server, messages.PROPOSAL)
    async def proposal(given: arguments.OfSpec) -> Proposed:
        document = document_of(server, given)
        offer = document.review.offer(document.analysis)
        return {"text": offer.text if offer else document.text}

    @command(server, messages.SETTLE)
    async def settle(given: arguments.Settle) -> None:
        await _settle(server, document_of(server, given), given["accept"])

    def ran(document: Document) -> None:
        review, succeeded = document.review, document.attempt and not document.attempt.failure
        if succeeded and review.answers["drawn"] and not review.unestimated and server.settings.has_panel:
            _start(server, document, _PAUSE_SECONDS if review.unlearned else 0)

    server.on_run.append(ran)


def note_answer(server: LaceServer, document: Document, drawn: bool) -> None:
    review = document.review
    review.unestimated += drawn
    review.lessons += not drawn
    if not drawn:
        # It changes the merges, and the next estimate comes only after Lace has learned from it.
        review.estimate = review.estimated = None
    _start(server, document, 0 if max(review.unlearned, review.unestimated) >= _ANSWERS_AT_ONCE else _PAUSE_SECONDS)


def _under_way(document: Document) -> asyncio.Task[object] | None:
    """The task that is learning or estimating, and not just waiting for a pause."""
    task = document.tasks.get("learn")
    return task if task and not task.done() and document.review.busy else None


def _start(server: LaceServer, document: Document, pause: float) -> asyncio.Task[object]:
    """Work that has begun goes on, and then takes in what has come since."""
    if not _under_way(document):
        if "learn" in document.tasks:
            document.tasks["learn"].cancel()
        document.tasks["learn"] = server.spawn(_catch_up(server, document, pause))
    return document.tasks["learn"]


async def _catch_up(server: LaceServer, document: Document, pause: float) -> None:
    review = document.review
    await asyncio.sleep(pause)
    wants_estimate = review.answers["drawn"] and review.estimated != document.analysis.meaning
    if not (review.unlearned or wants_estimate):
        review.unestimated = 0
        return
    review.busy, review.failure = "learning" if review.unlearned else "estimating", None
    runs.announce(server, document)
    try:
        await (_learn if review.unlearned else _estimate)(server, document)
    except WorkerError as error:
        review.failure = error.details["message"].splitlines()[0]
    finally:
        review.busy = None
        runs.announce(server, document)
    if review.failure is None:
        document.tasks["learn"] = server.spawn(_catch_up(server, document, _PAUSE_SECONDS))


async def _learn(server: LaceServer, document: Document) -> None:
    review, spec = document.review, pack_spec(document.analysis.spec)
    review.learned, answers = review.lessons, review.answers["taught"]
    learned = await call_with_progress(
        server, server.teacher, "Lace: learning", lambda service: service.teaching.learn(document.key, spec)
    )
    review.settling, review.proposal = learned["settling"], None
    if learned["text"] != spec["text"] and review.learned > review.dismissed:
        title = f"Lace has learned new rules from {counted(answers, 'answer') if answers else 'the data'}."
        review.proposal = Proposal(title, learned["notes"], spec["text"], learned["text"])


async def _estimate(server: LaceServer, document: Document) -> None:
    review, analysis = document.review, document.analysis
    spec, counted_in = pack_spec(analysis.spec), review.unestimated
    try:
        found = await call_with_progress(
            server, server.teacher, "Lace: estimating", lambda service: service.teaching.estimate(document.key, spec)
        )
    finally:
        review.unestimated -= counted_in
    if not review.unlearned:
        review.estimate, review.estimated = found, analysis.meaning


def _show(server: LaceServer, document: Document) -> None:
    runs.announce(server, document)
    if server.settings.has_panel:
        server.notify_panel(messages.SHOW_DIFF, arguments.OfSpec(uri=document.uri))
    elif document.review.proposal is not None:
        server.spawn(_offer_in_a_message(server, document, document.review.proposal))


async def _offer_in_a_message(server: LaceServer, document: Document, proposal: Proposal) -> None:
    message = " ".join([proposal.title, *proposal.notes])
    if not server.supports("workspace.apply_edit"):
        server.tell(message)
        return
    actions = [types.MessageActionItem("Apply")]
    params = types.ShowMessageRequestParams(types.MessageType.Info, in_a_message(message), actions)
    if await server.window_show_message_request_async(params) is not None:
        try:
            await _settle(server, document, True)
        except WorkerError as error:
            server.tell(error.details["message"])


async def _settle(server: LaceServer, document: Document, accept: bool) -> None:
    review = document.review
    offer, review.proposal = review.offer(document.analysis), None
    if not accept:
        review.dismissed = review.lessons
    elif offer is None:
        raise usage_error("The spec has been edited since that change was offered, so it was left as it is.")
    else:
        if review.busy == "learning":
            # What it is learning is a change to the text that this replaces, and could never be offered.
            review.lessons += 1
        await server.apply(_edits(document.analysis.source, offer.text), document, "Accept Lace's change")
        runs.run_soon(server, document)
    runs.announce(server, document)


def _edits(source: Source, text: str) -> list[Edit]:
    """Line by line, so that the cursor and the lenses stay where nothing has changed."""
    old, new = source.text.splitlines(keepends=True), text.splitlines(keepends=True)
    starts = [0, *accumulate(map(len, old))]
    return [
        Edit(source.span(starts[first], starts[last]), "".join(new[start:end]))
        for change, first, last, start, end in difflib.SequenceMatcher(None, old, new, autojunk=False).get_opcodes()
        if change != "equal"
    ]
