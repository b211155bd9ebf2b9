"""The commands behind the results panel. Those that show something also work in an editor without one."""

from __future__ import annotations

import tempfile
from pathlib import Path

from lsprotocol import types

from lace.base.atomic_files import write_text
from lace.data.files import TableFile
from lace.results.pages import Causes, Page
from lace.spec.diagnostics import Edit
from lace.spec.wording import Wording
from lace_server import runs
from lace_server.commands import command, document_of, path_given, usage_error
from lace_server.documents import Document
from lace_server.protocol import arguments, messages
from lace_server.protocol.answers import (
    Exported,
    Items,
    Overview,
)
from lace_server.server import LaceServer


def register(server: LaceServer) -> None:
    @command(server, messages.OVERVIEW)
    async def overview(given: arguments.OfSpec) -> Overview:
        return _overview(server, document_of(server, given))

    @command(server, messages.BROWSE)
    async def browse(given: arguments.Browse) -> Page:
        document = document_of(server, given)
        exact = "scored" in given
        return await runs.ask(server, document, lambda service: service.browse(document.key, given), exact)

    @command(server, messages.ABOUT)
    async def about(given: arguments.About) -> Items:
        document, ids, rows = document_of(server, given), given["ids"], given.get("rows", 0)
        return {"items": await runs.ask(server, document, lambda own: own.about(document.key, ids, rows), exact=True)}

    @command(server, messages.CAUSES)
    async def causes(given: arguments.OfView) -> Causes:
        document, view = document_of(server, given), given.get("view", "missed")
        return await runs.ask(server, document, lambda service: service.causes(document.key, view))

    @command(server, messages.MOVE_BOUND)
    async def move_bound(given: arguments.MoveBound) -> None:
        document, edit = document_of(server, given), given["edit"]
        if document.results is None or document.results.analysis.source.text != document.text:
            raise usage_error("The spec has been edited since it ran. Run it again, and then choose the change.")
        span = document.analysis.source.span(edit["start"], edit["end"])
        await server.apply([Edit(span, edit["text"])], document, edit["title"])
        runs.run_soon(server, document)

    @command(server, messages.EXPORT)
    async def export(given: arguments.Export) -> Exported:
        document, folder = document_of(server, given), str(path_given(given["folder"]))
        if document.analysis.has_errors:
            raise usage_error("Nothing was exported, since the spec has errors. Mend them and export again.")
        notes = await runs.ask(server, document, lambda service: service.export(document.key, folder), exact=True)
        if not server.settings.has_panel:
            server.tell(" ".join([f"Lace wrote the results to {folder}.", *notes]))
        return {"folder": folder, "notes": notes}

    @command(server, messages.REVEAL)
    async def reveal(given: arguments.Reveal) -> None:
        location = _location(server, given)
        await server.show(types.ShowDocumentParams(location.uri, take_focus=True, selection=location.range))

    @command(server, messages.SHOW_RESULTS)
    async def show_results(given: arguments.Focus) -> None:
        document = document_of(server, given)
        if server.settings.has_panel:
            server.notify_panel(
                messages.SHOW, arguments.Focus(uri=document.uri, rule=given.get("rule"), scored=given.get("scored"))
            )
        else:
            server.tell(f"{runs.headline(document) or 'No results yet'}. Hover a rule to see its merges.")

    @command(server, messages.SHOW_PROOF)
    async def show_proof(given: arguments.OfPair) -> None:
        document, left, right = document_of(server, given), given["left"], given["right"]
        if server.settings.has_panel:
            server.notify_panel(messages.SHOW, arguments.Focus(uri=document.uri, left=left, right=right))
            return
        html = await runs.ask(server, document, lambda service: service.explain_as_html(document.key, left, right))
        page = Path(tempfile.mkdtemp(prefix="lace-"), "explanation.html")
        write_text(page, html)
        await server.show(types.ShowDocumentParams(page.as_uri(), external=True))


def _overview(server: LaceServer, document: Document) -> Overview:
    results, attempt, now = document.results, document.attempt, document.analysis
    found: Overview = {
        "headline": runs.headline(document),
        "running": runs.is_running(document),
        "review": document.review.to_json(now),
    }
    if attempt and attempt.failure and attempt.meaning == now.meaning:
        found["failure"] = attempt.failure
    if results is not None:
        program = results.analysis.program
        found |= {"summary": results.summary, "stale": results.is_stale(now), "reductions": results.reductions}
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


def _location(server: LaceServer, given: arguments.Reveal) -> types.Location:
    """Of a rule, wherever it has moved since the run, or of a row."""
    document, line = document_of(server, given), given.get("line", 1)
    file, results = given.get("file") or None, document.results
    if given.get("rule"):
        failed = document.attempt is not None and document.attempt.failure is not None
        span = results.span_now(document.analysis, file, line) if results and not failed else None
        if span is not None:
            return server.location(span.before, document)
    position = types.Position(max(line - 1, 0), 0)
    if file is None or Path(file) in (document.path, results and results.analysis.source.path):
        return types.Location(document.uri, types.Range(position, position))
    if not TableFile(Path(file)).has_lines:
        raise usage_error(
            f"This is row {line:,} of {Path(file).name}, which is not a text file and cannot be opened there."
        )
    return types.Location(Path(file).absolute().as_uri(), types.Range(position, position))
