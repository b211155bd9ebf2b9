"""Offsets in a spec to and from an editor's positions, whose columns may count UTF-8 or UTF-16 units."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import unquote, urlsplit

from lsprotocol import types

from lace.spec.diagnostics import Edit
from lace.spec.source import Source, Span

_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


def path_of(uri: str) -> Path | None:
    """None for a document that is no file, such as `untitled:`."""
    parts = urlsplit(uri)
    if parts.scheme != "file":
        return None
    path = unquote(parts.path, errors="surrogateescape")
    if parts.netloc and parts.netloc != "localhost":
        return Path(f"//{parts.netloc}{path}")
    return Path(path[1:] if os.name == "nt" and path[2:3] == ":" else path)


class Positions:
    def __init__(self, encoding: str = "utf-16") -> None:
        self._codec, self._unit = _CODECS[encoding]

    def width(self, text: str) -> int:
        return len(text) if text.isascii() else len(text.encode(self._codec, "surrogatepass")) // self._unit

    def position(self, source: Source, offset: int) -> types.Position:
        line, column = source.locate(offset)
        return types.Position(line, self.width(source.text[offset - column : offset]))

    def range(self, span: Span) -> types.Range:
        return types.Range(self.position(span.source, span.start), self.position(span.source, span.end))

    def offset(self, source: Source, position: types.Position) -> int:
        """A position past the end of a line or of the text is at that end."""
        if position.line >= len(source.line_starts):
            return len(source.text)
        line = source.line_text(position.line)
        before = line.encode(self._codec, "surrogatepass")[: position.character * self._unit]
        return source.line_starts[position.line] + len(before.decode(self._codec, "ignore"))

    def edit(self, edit: Edit) -> types.TextEdit:
        text = edit.text.replace("\r\n", "\n").replace("\n", edit.span.source.newline)
        return types.TextEdit(self.range(edit.span), text)
