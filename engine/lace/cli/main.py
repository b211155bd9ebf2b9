"""The entry point: picks the command, and turns every error into a message and an exit status."""

from __future__ import annotations

import io
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from lace.base.collector import starting_up
from lace.cli.arguments import build_parser
from lace.cli.terminal import print_json, warn
from lace.errors import LaceError, LimitError, NoSolutionError, SpecError, describe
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
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    options = build_parser().parse_args(arguments)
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
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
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
        print_json(details)
    return _STATUS[details["error"]]
