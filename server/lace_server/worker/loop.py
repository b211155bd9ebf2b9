"""The worker's process: a line of JSON in for each call, and lines of progress and one answer out."""

from __future__ import annotations

import contextlib
import json
import os
import sys
import threading
import time
import traceback
from operator import attrgetter
from typing import Any

from lace.base import process
from lace.base.collector import starting_up
from lace.data.databases.postgres import ACCESS
from lace_server.processes import is_alive

_PROGRESS_EVERY = 0.1
_WATCH_EVERY = 0.2


def _end_with(server: int) -> None:
    """However the server ends, no work may go on."""
    while is_alive(server):
        time.sleep(_WATCH_EVERY)
    os._exit(0)


def serve(server: int) -> None:
    threading.Thread(target=_end_with, args=(server,), daemon=True).start()
    out = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    last_progress, writing = 0.0, threading.Lock()

    def send(kind: str, value: Any) -> None:
        with writing, contextlib.suppress(ConnectionError):
            out.write(json.dumps([kind, value]).encode() + b"\n")
            out.flush()

    def progress(message: str, share: float | None) -> None:
        nonlocal last_progress
        if time.monotonic() - last_progress > _PROGRESS_EVERY:
            last_progress = time.monotonic()
            send("progress", [message, share])

    process.set_up()
    with starting_up():
        from lace_server.worker.service import Service, failure

    service = Service(progress)
    if hasattr(os, "nice"):
        # When cores are short, keystrokes go first.
        os.nice(5)
    # Input is read only between calls: on Windows, loading a library waits for a pending read of stdin.
    for line in sys.stdin.buffer:
        (method, positional, named), ACCESS.allowed = json.loads(line)
        try:
            send("result", attrgetter(method)(service)(*positional, **named))
        except Exception as error:
            details, diagnostics = failure(error)
            if details["error"] == "internal":
                traceback.print_exc()
            send("error", [details, diagnostics])
    os._exit(0)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
