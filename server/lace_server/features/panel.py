"""The commands behind the results panel. Those that show something also work in an editor without one."""

from __future__ import annotations

import asyncio
import tempfile
from pathlib import Path
from typing import Any, get_args

from lsprotocol import types

from lace.base.atomic_files import write_text
from lace.data.files import TableFile
from lace.results.modes import View
from lace.spec.diagnostics import Edit
from lace.spec.syntax import Clause
from lace.spec.tokens import joined, tokenize
from lace.spec.wording import Wording
from lace_server import runs
from lace_server.commands import Arguments, command, usage_error
from lace_server.documents import Document
from lace_server.positions import path_of
from lace_server.server import LaceServer
from lace_server.worker.messages import Json


def register(server: LaceServer) -> None:
    async def ask(document: Document, method: str, params: Json) -> Any:
        await runs.current_results(server, document, exact=False)
        return await asyncio.shield(server.runner.call(method, {"uri": document.uri, **params}))

    def pair_of(arguments: Arguments) -> Json:
        return {"left": arguments.text("left"), "right": arguments.text("right")}

    @command(server, "lace.overview")
    async def overview(arguments: Arguments) -> Json:
        return _overview(server, arguments.document)

    @command(server, "lace.browse")
    async def browse(arguments: Arguments) -> Json:
        view = arguments.text("view", "clusters")
        if view not in get_args(View):
            raise usage_error(f"There is no view {view}.")
        numbers = {
            "rule": arguments.number("rule"),
            "level": arguments.number("level"),
            "page": arguments.number("page") or 0,
        }
        chosen = {
            "view": view,
            "text": arguments.text("text", ""),
            "kind": arguments.text("kind", "") or None,
        }
        return dict(await ask(arguments.document, "browse", chosen | numbers))

    @command(server, "lace.export")
    async def export(arguments: Arguments) -> Json:
        folder = path_of(arguments.text("folder"))
        if folder is None:
            raise usage_error("folder must be a file: URI.")
        skipped = await ask(arguments.document, "export", {"folder": str(folder)})
        server.tell(" ".join([f"Lace wrote the results to {folder}.", *skipped]))
        return {"folder": str(folder)}

    @command(server, "lace.decide")
    async def decide(arguments: Arguments) -> Json:
        body = await ask(arguments.document, "pair_body", pair_of(arguments))
        edits = _decision(arguments.document, body, arguments.given.get("merge") is True)
        edit = server.workspace_edit(edits, arguments.document)
        answer = await server.workspace_apply_edit_async(types.ApplyWorkspaceEditParams(edit, "Decide a merge"))
        return {"applied": answer.applied}

    @command(server, "lace.reveal")
    async def reveal(arguments: Arguments) -> None:
        location = _location(server, arguments)
        await server.window_show_document_async(
            types.ShowDocumentParams(location.uri, take_focus=True, selection=location.range)
        )

    @command(server, "lace.showResults")
    async def show_results(arguments: Arguments) -> None:
        if server.settings.has_panel:
            server.notify_panel("lace/show", {"uri": arguments.document.uri, "rule": arguments.number("rule")})
        else:
            server.tell(f"{runs.headline(arguments.document) or 'No results yet'}. Hover a rule to see its merges.")

    @command(server, "lace.showProof")
    async def show_proof(arguments: Arguments) -> None:
        if server.settings.has_panel:
            server.notify_panel("lace/show", {"uri": arguments.document.uri, **pair_of(arguments)})
            return
        page = Path(tempfile.mkdtemp(prefix="lace-"), "explanation.html")
        write_text(page, (await ask(arguments.document, "explain", pair_of(arguments) | {"html": True}))["html"])
        await server.window_show_document_async(types.ShowDocumentParams(page.as_uri(), external=True))


def _overview(server: LaceServer, document: Document) -> Json:
    results, attempt, now = document.results, document.attempt, document.analysis
    found: Json = {"headline": runs.headline(document), "running": runs.is_running(document)}
    if attempt and attempt.failure and attempt.meaning == now.meaning:
        found["failure"] = attempt.failure
    if results is not None:
        program = results.analysis.program
        found |= {"summary": results.summary, "stale": results.is_stale(now)}
        found["detailed"] = runs.holds_details(server, results)
        found["changes"] = {view: count for (view, rule), count in results.changes.items() if rule is None}
        found["rules"] = [
            {
                "index": rule.index,
                "line": rule.line,
                "kind": rule.kind,
                "text": Wording(program, rule).general(),
            }
            for rule in program.rules
        ]
    return found


def _decision(document: Document, body: str, merge: bool) -> list[Edit]:
    """Adds the rule or the constraint for one pair, and takes away its opposite."""
    always, never = f"eq(X,Y) :- {body}.", f":- eq(X,Y), {body}."
    wanted, opposite = (always, never) if merge else (never, always)
    analysis = document.analysis
    written = {joined(s.tokens): s for s in analysis.statements if isinstance(s, Clause)}
    if joined(tokenize(wanted)) in written:
        return []
    if (earlier := written.get(joined(tokenize(opposite)))) is not None:
        return [Edit(earlier.span, wanted)]
    end = analysis.source.span(len(document.text), len(document.text))
    gap = "\n" if document.text.endswith(("\n", "\r")) else "\n\n"
    return [Edit(end, f"{gap}% Decided for one pair.\n{wanted}\n")]


def _location(server: LaceServer, arguments: Arguments) -> types.Location:
    """Of a rule, wherever it has moved since the run, or of a row."""
    document, line = arguments.document, arguments.number("line") or 1
    file, results = arguments.text("file", "") or None, document.results
    if arguments.given.get("rule"):
        failed = document.attempt is not None and document.attempt.failure is not None
        span = results.span_now(document.analysis, file, line) if results and not failed else None
        if span is not None:
            return server.location(span.before, document)
    position = types.Position(max(line - 1, 0), 0)
    if file is None or Path(file) == document.path:
        return types.Location(document.uri, types.Range(position, position))
    if not TableFile(Path(file)).has_lines:
        raise usage_error(
            f"This is row {line:,} of {Path(file).name}, which is not a text file and cannot be opened there."
        )
    return types.Location(Path(file).absolute().as_uri(), types.Range(position, position))
