"""Runs asprin on one program after another. asprin is written as a command, so it gets this process.

Each line of input is JSON for [path, models]; each line of output is JSON for the optimal
models. Every program has a model, so none means an error, which is then on stderr.
"""

from __future__ import annotations

import contextlib
import io
import json
import os
import queue
import sys
import threading
from itertools import pairwise

# On Windows an import blocks while another thread reads the input, so these come before that thread starts.
from asprin.src.main.main import main
from asprin.src.utils import printer


def _solve(path: str, models: int) -> list[str]:
    out = io.StringIO()
    # asprin counts its messages, and drops repeats, across calls.
    printer.Printer.messages, printer.Printer.last = 0, ""
    with contextlib.redirect_stdout(out), contextlib.suppress(SystemExit):
        main([str(models), path, "--quiet=1", "--heuristic=Domain", "--warn=none"])
    lines = out.getvalue().splitlines()
    optimal = [model for model, verdict in pairwise(lines) if verdict.startswith("OPTIMUM FOUND")]
    sys.stderr.flush()
    return optimal


def _read_jobs(jobs: queue.Queue[str]) -> None:
    for line in sys.stdin:
        jobs.put(line)
    # The input closes when the parent ends, however it does, and then no search may go on.
    os._exit(0)


def serve() -> None:
    jobs: queue.Queue[str] = queue.Queue()
    threading.Thread(target=_read_jobs, args=(jobs,), daemon=True).start()
    while True:
        answer = _solve(*json.loads(jobs.get()))
        sys.stdout.write(json.dumps(answer) + "\n")
        sys.stdout.flush()


if __name__ == "__main__":
    serve()
