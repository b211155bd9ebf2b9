"""Commands that write specs: draft one for some tables, and link a data folder."""

from __future__ import annotations

import os
from itertools import count
from pathlib import Path

from lsprotocol import types

from lace.base.atomic_files import write_text
from lace.data.files import spec_beside, table_files
from lace.errors import DataError
from lace.spec.diagnostics import Edit
from lace.spec.directives import DataDirective
from lace.spec.edits import add_directive
from lace.spec.names import quoted
from lace.spec.resolve import table_atoms
from lace.spec.schema import table_name
from lace_server import runs
from lace_server.commands import command, document_of, path_given, usage_error
from lace_server.documents import Document
from lace_server.progress import call_with_progress
from lace_server.protocol import arguments, messages
from lace_server.protocol.answers import (
    Drafted,
)
from lace_server.server import LaceServer

_FOLDERS_SEARCHED = 200


def register(server: LaceServer) -> None:
    @command(server, messages.INIT)
    async def init(given: arguments.OfFolder) -> Drafted:
        source = path_given(given["folder"])
        folder = spec_beside(source).parent
        names = (folder / f"spec{f'-{number}' if number > 1 else ''}.lace" for number in count(1))
        path = next(name for name in names if not name.exists())
        await _draft(server, source, path)
        await server.show(types.ShowDocumentParams(path.as_uri(), take_focus=True))
        return {"uri": path.as_uri()}

    @command(server, messages.SPEC_FOR)
    async def spec_for(given: arguments.OfSource) -> Drafted:
        """The one that was drafted before, with all that it has learned since, or else a new one."""
        source = path_given(given["source"], "source")
        path = spec_beside(source)
        if not path.exists():
            await _draft(server, source, path)
        return {"uri": path.as_uri()}

    @command(server, messages.LINK_DATA)
    async def link_data(given: arguments.LinkData) -> None:
        document = document_of(server, given)
        if "folder" in given:
            runs.require_trust(server)
            await server.apply([link_edit(document, path_given(given["folder"]))], document, "Link a data folder")
        elif server.settings.has_panel:
            server.notify_panel(messages.PICK_FOLDER, arguments.OfSpec(uri=document.uri))
        else:
            await server.apply([add_directive(document.analysis.spec, '%!data "data"')], document, "Link a data folder")


async def _draft(server: LaceServer, source: Path, path: Path) -> None:
    runs.require_trust(server)
    text = await call_with_progress(
        server,
        server.teacher,
        "Lace: drafting a spec",
        lambda service: service.teaching.draft(str(source), str(path.parent)),
    )
    try:
        write_text(path, text)
    except DataError as error:
        raise usage_error(str(error)) from None


def link_edit(document: Document, folder: Path) -> Edit:
    """Points the spec's only `%!data` at a folder, or adds one."""
    spec = document.analysis.spec
    home = document.path.parent if document.path else spec.folder
    try:
        written = quoted(Path(os.path.relpath(folder, home) if home and document.path else folder).as_posix())
    except ValueError:  # Another drive on Windows.
        written = quoted(folder.as_posix())
    existing = spec.all(DataDirective)
    return Edit(existing[0].path.span, written) if len(existing) == 1 else add_directive(spec, f"%!data {written}")


def likely_folders(document: Document) -> list[Path]:
    """Folders near the spec that hold all the tables which it lacks."""
    analysis = document.analysis
    wanted = {table_name(atom.name) for atom in table_atoms(analysis.spec)} - analysis.program.schema.available
    home = document.path.parent if document.path else analysis.spec.folder
    waiting, found = [home, home.parent] if home and wanted else [], []
    for folder in waiting:
        try:
            if wanted <= {file.name for file in table_files(folder)}:
                found.append(folder)
            inner = sorted(path for path in folder.iterdir() if path.is_dir() and not path.name.startswith("."))
        except (DataError, OSError):
            continue
        waiting += [path for path in inner if path not in waiting][: max(_FOLDERS_SEARCHED - len(waiting), 0)]
    return [folder for folder in found if folder.name not in ("truth", "resolved")][:3]
