"""Diagnostics as you type: those from the text at once, and those from the cells when the checker has them."""

from __future__ import annotations

import asyncio

from lace_server.documents import Document, Findings
from lace_server.publishing import publish
from lace_server.server import LaceServer
from lace_server.worker.messages import pack_spec, unpack_diagnostics
from lace_server.worker.process import WorkerError

# Just long enough to read keystrokes that have piled up, so that only the last is analysed.
_SETTLE_SECONDS = 0.002
_CELLS_AFTER_SECONDS = 0.15
_PATIENCE = 3


def register(server: LaceServer) -> None:
    def changed(document: Document) -> None:
        if "diagnose" in document.tasks:
            document.tasks["diagnose"].cancel()
        document.tasks["diagnose"] = server.spawn(_diagnose(server, document))

    server.on_change.append(changed)


async def _diagnose(server: LaceServer, document: Document) -> None:
    await asyncio.sleep(_SETTLE_SECONDS)
    publish(server, document)
    catalog = document.analysis.catalog
    if (
        not document.is_open
        or document.is_silent
        or not server.library.reads_files
        or not (catalog.sources or catalog.listing.waiting)
        or not {*catalog.servers} <= {*server.allowed_servers}
    ):
        document.from_data = None
        return
    await asyncio.sleep(_CELLS_AFTER_SECONDS if document.from_data else 0)
    # Once begun, a check is left to finish: it may be reading large files that the next one needs.
    while "cells" in document.tasks and not document.tasks["cells"].done():
        await asyncio.wait([document.tasks["cells"]])
    document.tasks["cells"] = server.spawn(_check_cells(server, document))


async def check_again_if_lost(server: LaceServer, document: Document) -> None:
    """A checker that has died took the document's tables with it."""
    checker = server.checker
    if document.from_data and not (checker.alive and checker.generation == document.checker_generation):
        if document.tasks["cells"].done():
            document.tasks["cells"] = server.spawn(_check_cells(server, document))
        await asyncio.wait([document.tasks["cells"]], timeout=_PATIENCE)


async def _check_cells(server: LaceServer, document: Document) -> None:
    analysis = document.analysis
    spec = pack_spec(analysis.spec)
    try:
        answer = await asyncio.shield(server.checker.call(lambda service: service.check(document.uri, spec)))
    except WorkerError as error:
        server.log(f"The data of {document.uri} could not be checked: {error}")
        return
    found = unpack_diagnostics(answer["diagnostics"], analysis.spec)
    document.checker_generation = server.checker.generation
    before = document.diagnostics
    document.from_data = Findings(analysis, [d for d in found if d not in analysis.diagnostics])
    if document.analysis is analysis and document.diagnostics != before:
        publish(server, document)
    server.take_outlines(document, answer["outlines"])
