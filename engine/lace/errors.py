"""The exceptions that Lace raises. Each carries a message fit to show a user."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from lace.spec.diagnostics import Diagnostic


class LaceError(Exception):
    """The base of every error that Lace raises on purpose."""


class SpecError(LaceError):
    """The spec or its data has errors. `diagnostics` lists them with any warnings."""

    def __init__(self, diagnostics: Sequence[Diagnostic]) -> None:
        self.diagnostics = list(diagnostics)
        super().__init__("\n".join(str(found) for found in diagnostics if found.severity == "error"))


class DataError(LaceError):
    """A file could not be read or written. The message gives the file, the line if any, and the cause."""


class UsageError(LaceError, ValueError):
    """An argument makes no sense, such as an unknown mode or an id that is not in the data."""


class NoSolutionError(LaceError):
    """The hard rules and the constraints clash. `clash` holds the explanation as JSON values."""

    def __init__(self, message: str, clash: dict[str, Any], diagnostics: Sequence[Diagnostic]) -> None:
        super().__init__(message)
        self.clash = clash
        self.diagnostics = list(diagnostics)


class LimitError(LaceError):
    """A time or memory limit ended the work."""


class TimeUp(LimitError):
    """The time limit passed, or the user interrupted."""


def describe(error: Exception) -> dict[str, Any]:
    """A failure as JSON: its sort under `error`, its `message`, and what else it carries."""
    sorts = {UsageError: "usage", NoSolutionError: "no-solution", LimitError: "limit", LaceError: "invalid"}
    sort = next((name for kind, name in sorts.items() if isinstance(error, kind)), "internal")
    message = f"Lace failed, which is a bug: {error!r}" if sort == "internal" else str(error)
    details: dict[str, Any] = {"error": sort, "message": message}
    if isinstance(error, SpecError | NoSolutionError):
        details["diagnostics"] = [found.to_json() for found in error.diagnostics]
    if isinstance(error, NoSolutionError):
        details["clash"] = error.clash
    return details
