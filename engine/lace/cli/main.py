"""The entry point: picks the command, and turns every error into a message and an exit status."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from lace.base import process
from lace.base.collector import starting_up
from lace.cli.arguments import build_parser
from lace.cli.streams import guarded
from lace.cli.terminal import print_json, warn
from lace.errors import DataError, LaceError, LimitError, NoSolutionError, SpecError, describe
from lace.spec.names import printable

_MODULES = {
    "run": "run",
    **dict.fromkeys(["check", "explain", "status", "export"], "ask"),
    **dict.fromkeys(["init", "learn"], "learn"),
    **dict.fromkeys(["label", "estimate"], "label"),
    **dict.fromkeys(["fmt", "tune", "generate", "completion"], "author"),
}
_STATUS = {"invalid": 1, "usage": 2, "no-solution": 3, "limit": 4}
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    process.set_up()
    with guarded():
        return _run(build_parser().parse_args(arguments))


def _run(options: Namespace) -> int:
    try:
        with starting_up():
            module = import_module(f"lace.cli.{_MODULES[options.command]}")
        status: int = getattr(module, options.command)(options)
        sys.stdout.flush()
    except LaceError as error:
        return _fail(options, error)
    except MemoryError:
        return _fail(options, LimitError("The machine ran out of memory."))
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return _INTERRUPTED
    return status


def _fail(options: Namespace, error: LaceError) -> int:
    details = describe(error)
    if isinstance(error, NoSolutionError):
        print(f"{error}\n", file=sys.stderr)
        for found in error.diagnostics:
            where = f"{found.span.source.name}:{found.line}:{found.column}"
            line = printable(found.span.source.line_text(found.line - 1))
            print(f"{where}: error[no-solution]: part of the clash\n    {line}", file=sys.stderr)
    elif isinstance(error, SpecError):
        warn(error.diagnostics)
    else:
        print(f"lace: {printable(str(error))}", file=sys.stderr)
    if getattr(options, "json", False):
        with suppress(DataError):
            print_json(details)
            sys.stdout.flush()
    return _STATUS[details["error"]]
