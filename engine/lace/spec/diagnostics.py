"""What is wrong with a spec, where, and how to fix it."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from lace.spec.source import Span

Severity = Literal["error", "warning", "information"]

SEVERITIES: dict[str, Severity] = {
    "syntax": "error",
    "arity": "error",
    "sim-safety": "error",
    "unsafe-variable": "error",
    "unknown-table": "error",
    "unknown-column": "error",
    "unknown-measure": "error",
    "bad-directive": "error",
    "bad-data": "error",
    "outside-lace": "error",
    "no-solution": "error",
    "null-join": "warning",
    "unlinked-id": "warning",
    "shared-ids": "warning",
    "no-threshold": "warning",
    "lone-variable": "warning",
    "likely-slip": "warning",
    "costly-rule": "warning",
    "bad-label": "warning",
    "null-text": "warning",
    "odd-data": "warning",
    "odd-answer": "warning",
    "literal-id-join": "information",
}


@dataclass(frozen=True)
class Edit:
    """Replaces a span. A line feed in `text` stands for the file's own line end."""

    span: Span
    text: str


@dataclass(frozen=True)
class Fix:
    title: str
    edits: tuple[Edit, ...]


@dataclass(frozen=True)
class Note:
    """Another place that takes part in a diagnostic."""

    span: Span
    message: str


@dataclass(frozen=True)
class Diagnostic:
    code: str
    span: Span
    message: str
    fixes: tuple[Fix, ...] = ()
    notes: tuple[Note, ...] = ()

    @property
    def severity(self) -> Severity:
        return SEVERITIES[self.code]

    @property
    def line(self) -> int:
        return self.span.line

    @property
    def column(self) -> int:
        return self.span.column

    def to_json(self) -> dict[str, str | int]:
        end_line, end_column = self.span.source.locate(self.span.end)
        return {
            "file": self.span.source.name,
            "code": self.code,
            "severity": self.severity,
            "line": self.line,
            "column": self.column,
            "end_line": end_line + 1,
            "end_column": end_column + 1,
            "message": self.message,
        }

    def __str__(self) -> str:
        where = f"{self.span.source.name}:{self.line}:{self.column}"
        return f"{where}: {self.severity}[{self.code}]: {self.message}"


def replacing(title: str, span: Span, text: str) -> Fix:
    return Fix(title, (Edit(span, text),))


def apply_edits(text: str, edits: Iterable[Edit]) -> str:
    for edit in sorted(edits, key=lambda edit: edit.span.start, reverse=True):
        new = edit.text.replace("\n", edit.span.source.newline)
        text = text[: edit.span.start] + new + text[edit.span.end :]
    return text


def nearest(name: str, known: Iterable[str], cutoff: float = 0.5) -> str | None:
    """The known name that `name` is most likely a slip for."""
    close = difflib.get_close_matches(name, sorted(set(known) - {name}), n=1, cutoff=cutoff)
    return close[0] if close else None


def misspelt(code: str, span: Span, message: str, known: Iterable[str], meant: str | None = None) -> Diagnostic:
    """A diagnostic for an unknown name, offering the one that is surely `meant`, or else the nearest known one."""
    best = meant or nearest(span.text, known)
    if best is None:
        return Diagnostic(code, span, message)
    return Diagnostic(code, span, f"{message} Did you mean {best}?", (replacing(f"Change to {best}", span, best),))


def listed(items: Iterable[str], most: int = 24, last: str = ", ") -> str:
    """Items as prose, cut short when there are many."""
    names = list(items)
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return last.join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else "".join(names)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
