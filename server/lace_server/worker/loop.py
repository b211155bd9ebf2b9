"""The worker's process: a line of JSON in for each call, and lines of progress and one answer out."""

from __future__ import annotations

import json
import os
import queue
import sys
import threading
import time
import traceback
from typing import Any, BinaryIO

from lace.base.collector import starting_up

_PROGRESS_EVERY = 0.1


def _read_calls(stream: BinaryIO, calls: queue.Queue[bytes]) -> None:
    for line in stream:
        calls.put(line)
    # The input closes when the server ends, however it does, and then no work may go on.
    os._exit(0)


def serve() -> None:
    out = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    last_progress, writing = 0.0, threading.Lock()

    def send(kind: str, value: Any) -> None:
        with writing:
            out.write(json.dumps([kind, value]).encode() + b"\n")
            out.flush()

    def progress(message: str, share: float | None) -> None:
        nonlocal last_progress
        if time.monotonic() - last_progress > _PROGRESS_EVERY:
            last_progress = time.monotonic()
            send("progress", [message, share])

    with starting_up():
        from lace_server.worker.service import Service, failure

    service = Service(progress)
    if hasattr(os, "nice"):
        # When cores are short, keystrokes go first.
        os.nice(5)
    calls: queue.Queue[bytes] = queue.Queue()
    # Started after the imports: on Windows, loading a library waits for a pending read of stdin.
    threading.Thread(target=_read_calls, args=(sys.stdin.buffer, calls), daemon=True).start()
    while True:
        method, positional, named = json.loads(calls.get())
        try:
            send("result", getattr(service, method)(*positional, **named))
        except Exception as error:
            details, diagnostics = failure(error)
            if details["error"] == "internal":
                traceback.print_exc()
            send("error", [details, diagnostics])


if __name__ == "__main__":
    serve()
