"""Results outlive their tab: a spec that has run is kept when it closes, and followed when it is renamed."""

from __future__ import annotations

import contextlib

from lace.data.files import stamp
from lace.spec.loader import UnreadableSpec, read_source
from lace_server import runs
from lace_server.documents import Document, new_key
from lace_server.positions import path_of
from lace_server.review import ReviewState
from lace_server.server import LaceServer

# Each holds its tables in the worker.
_MOST_CLOSED = 4


def close(server: LaceServer, document: Document) -> None:
    library = server.library
    document.is_open, document.version, document.read_at = False, None, None
    if server.checker.alive:
        server.spawn(server.checker.ask(lambda service: service.forget(document.uri), 0))
    if document.path is None or not (document.attempt or runs.is_running(document)):
        drop(server, document)
        return
    # Moved to the end, so that the one closed longest ago goes first.
    library.documents[document.uri] = library.documents.pop(document.uri)
    reread(server, document)
    _drop_oldest(server)


def _drop_oldest(server: LaceServer) -> None:
    for old in [kept for kept in server.library.documents.values() if not kept.is_open][:-_MOST_CLOSED]:
        drop(server, old)


def drop(server: LaceServer, document: Document) -> None:
    del server.library.documents[document.uri]
    for task in document.tasks.values():
        task.cancel()
    for worker in (server.runner, server.teacher):
        if worker.alive:
            server.spawn(worker.ask(lambda service: service.forget(document.key), 0))


def reread(server: LaceServer, document: Document) -> None:
    """A closed spec is its file. One whose file is gone keeps its text, since a rename may be on its way."""
    now = stamp(document.path) if document.path and not document.is_open else None
    if document.path and now is not None and now != document.read_at:
        document.read_at = now
        with contextlib.suppress(UnreadableSpec):
            document.text = read_source(document.path).text
            server.changed(document)


def find_or_read(server: LaceServer, uri: str) -> Document | None:
    """A panel that a reload brings back may belong to a spec that no tab shows."""
    library, path = server.library, path_of(uri)
    document = library.find(uri)
    if document is None and library.reads_files and path and path.suffix in (".lace", ".lp") and path.is_file():
        document = library.documents[uri] = Document(library, uri, "lace", "", None, is_open=False)
        _drop_oldest(server)
    if document is not None:
        reread(server, document)
    return document


def rename(server: LaceServer, old_uri: str, new_uri: str) -> None:
    """Of a spec or of a folder above it. Editors send this before or after they close the one and open the other."""
    old_path = path_of(old_uri)
    for old in list(server.library.documents.values()):
        if old_path and old.path and old.attempt and old.path.is_relative_to(old_path):
            depth = len(old.path.relative_to(old_path).parts)
            inner = old.uri.split("/")[-depth:] if depth else []
            new = find_or_read(server, "/".join([new_uri, *inner]))
            if new is not None and new is not old:
                _hand_over(server, old, new)


def _hand_over(server: LaceServer, old: Document, new: Document) -> None:
    for task in old.tasks.values():
        task.cancel()
    new.key, new.results, new.attempt, new.review = old.key, old.results, old.attempt, old.review
    old.key, old.results, old.attempt, old.review = new_key(), None, None, ReviewState()
    if not old.is_open:
        server.library.documents.pop(old.uri, None)
    runs.announce(server, new, fresh=True)
