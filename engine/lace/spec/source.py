"""Spec text, and ranges in it."""

from __future__ import annotations

import re
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

# Only these end a line for editors; str.splitlines also splits on form feed and U+2028.
_LINE_END = re.compile(r"\r\n|\n|\r")


@dataclass(eq=False)
class Source:
    """The text of one spec file. `path` is None for text that has no file."""

    text: str
    path: Path | None = None

    @property
    def name(self) -> str:
        return "<spec>" if self.path is None else str(self.path)

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(end.end() for end in _LINE_END.finditer(self.text))]

    @cached_property
    def newline(self) -> str:
        """The line end that edits to this text must use."""
        first = _LINE_END.search(self.text)
        return first.group() if first else "\n"

    def locate(self, offset: int) -> tuple[int, int]:
        """The line and column of an offset, both from 0, in code points."""
        line = bisect_right(self.line_starts, offset) - 1
        return line, offset - self.line_starts[line]

    def line_text(self, line: int) -> str:
        starts = self.line_starts
        end = starts[line + 1] if line + 1 < len(starts) else len(self.text)
        return self.text[starts[line] : end].rstrip("\r\n")

    def span(self, start: int, end: int) -> Span:
        return Span(self, start, end)


@dataclass(slots=True, unsafe_hash=True)
class Span:
    """A half-open range of code points. Never changed; not frozen because specs make thousands."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        """Counted from 1."""
        return self.source.locate(self.start)[0] + 1

    @property
    def column(self) -> int:
        """Counted from 1."""
        return self.source.locate(self.start)[1] + 1

    @property
    def before(self) -> Span:
        return Span(self.source, self.start, self.start)

    @property
    def after(self) -> Span:
        return Span(self.source, self.end, self.end)

    def to(self, other: Span) -> Span:
        return Span(self.source, self.start, other.end)

    def touches(self, offset: int) -> bool:
        """Whether a cursor at this offset is in the range or at either edge."""
        return self.start <= offset <= self.end
