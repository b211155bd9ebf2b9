"""One module for each feature. Each has a `register` that attaches it to the server."""

from __future__ import annotations

from lace_server.features import (
    actions,
    answering,
    authoring,
    completion,
    diagnostics,
    formatting,
    hints,
    hover,
    learning,
    lenses,
    lifecycle,
    navigation,
    outline,
    panel,
    running,
    semantic_tokens,
)
from lace_server.server import LaceServer

_FEATURES = (
    *(lifecycle, diagnostics, running, panel, authoring, answering, learning),
    *(actions, completion, formatting, hints, hover, lenses, navigation, outline, semantic_tokens),
)


def create_server() -> LaceServer:
    server = LaceServer()
    for feature in _FEATURES:
        feature.register(server)
    return server
