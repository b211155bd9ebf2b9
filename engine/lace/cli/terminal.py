"""How diagnostics, tables and progress look in a terminal."""

from __future__ import annotations

import json
import shlex
import shutil
import sys
import time
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lace.base.budget import Budget
from lace.spec.diagnostics import Diagnostic
from lace.spec.names import printable
from lace.spec.source import Span

_CONTEXT = 160


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def pasteable(path: Path) -> str:
    """As one word of a command that the user may copy."""
    word = shlex.quote(path.as_posix())
    # cmd.exe knows only double quotes.
    return f'"{path}"' if sys.platform == "win32" and word != path.as_posix() else word


def text_width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def _excerpt(span: Span) -> list[str]:
    line = printable(span.source.line_text(span.line - 1))
    start = span.column - 1
    skipped = max(start - _CONTEXT // 2, 0) if len(line) > _CONTEXT else 0
    line, start = line[skipped : skipped + _CONTEXT], start - skipped
    marked = max(text_width(line[start : start + span.end - span.start]), 1)
    return [f"    {line}", f"    {' ' * text_width(line[:start])}{'^' * marked}"] if span.end > span.start else []


def diagnostic_text(found: Diagnostic) -> str:
    lines = [printable(str(found)), *_excerpt(found.span)]
    lines += [f"    {n.span.source.name}:{n.span.line}:{n.span.column}: note: {n.message}" for n in found.notes]
    return "\n".join(lines)


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    for found in diagnostics:
        print(diagnostic_text(found), file=sys.stderr)


def table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """The first `left` columns are text; the others are figures, and align right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = (
        [cell.ljust(widths[at]) if at < left else cell.rjust(widths[at]) for at, cell in enumerate(row)] for row in rows
    )
    return "\n".join("  ".join(row).rstrip() for row in aligned)


class ProgressBar:
    """One line on stderr, drawn only on a terminal and only once the work has proved slow."""

    def __init__(self) -> None:
        self._next = time.monotonic() + 0.3 if sys.stderr.isatty() else float("inf")
        self._drawn = 0

    def __call__(self, message: str, share: float | None) -> None:
        if time.monotonic() >= self._next:
            self._next = time.monotonic() + 0.08
            done = round(20 * (share or 0))
            bar = "" if share is None else f"[{'#' * done}{'.' * (20 - done)}] "
            self._draw(f"{bar}{message}"[: shutil.get_terminal_size().columns - 1])

    def _draw(self, text: str) -> None:
        sys.stderr.write(f"\r{text.ljust(self._drawn)}\r")
        sys.stderr.flush()
        self._drawn = len(text)

    def clear(self) -> None:
        if self._drawn:
            self._draw("")


@contextmanager
def with_progress() -> Iterator[Budget]:
    bar = ProgressBar()
    try:
        yield Budget(progress=bar)
    finally:
        bar.clear()
