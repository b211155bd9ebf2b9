"""The asprin subprocess, as the engine sees it."""

from __future__ import annotations

import contextlib
import json
import queue
import re
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from types import TracebackType

import numpy as np

from lace.base.arrays import Ints
from lace.base.budget import Budget
from lace.errors import LaceError


class AsprinError(Exception):
    """asprin refused the preference; the message is its own."""


class Asprin:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._folder = tempfile.TemporaryDirectory(prefix="lace-", ignore_cleanup_errors=True)
        self._log = Path(self._folder.name, "errors.txt")
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                # -P and -m keep a module in the user's folder from standing in for one of ours.
                [sys.executable, "-P", "-X", "utf8", "-m", "lace.solve.asprin_runner"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=self._folder.name,
                text=True,
            )
        self._answers: queue.Queue[str] = queue.Queue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        for line in self._process.stdout or ():
            self._answers.put(line)
        self._answers.put("")

    def optimal(self, program: str, most: int) -> list[Ints]:
        """Up to `most` optimal models, as the pairs in their `joined` atoms."""
        assert self._process.stdin is not None
        Path(self._folder.name, "part.lp").write_text(program, encoding="utf-8")
        with contextlib.suppress(OSError):  # If it has died, its output ends too.
            self._process.stdin.write(json.dumps(["part.lp", most]) + "\n")
            self._process.stdin.flush()
        while True:
            try:
                line = self._answers.get(timeout=0.05)
                break
            except queue.Empty:
                self.budget.check()
                self.budget.reserve(self._memory(), "asprin")
        self.budget.check()
        if not line.endswith("\n"):
            raise LaceError(
                f"The solver asprin stopped without an answer (exit status {self._process.wait()}). "
                "It may have run out of memory, or been ended from outside."
            )
        models = json.loads(line)
        if not models:
            raise AsprinError(_first_error(self._log.read_text("utf-8", "replace") or "it gave no answer"))
        pairs = (re.findall(r"joined\((\d+),(\d+)\)", model) for model in models)
        return [np.array([int(one) << 32 | int(other) for one, other in own], np.int64) for own in pairs]

    def _memory(self) -> int:
        import psutil

        try:
            return psutil.Process(self._process.pid).memory_info().rss
        except psutil.Error:
            return 0

    def __enter__(self) -> Asprin:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        self._process.kill()
        self._reader.join()
        with contextlib.suppress(OSError):
            self._process.communicate()
        self._folder.cleanup()


def _first_error(output: str) -> str:
    """Without the places in our generated file, which mean nothing to the user."""
    unsafe = re.findall(r"note: '(\w+)' is unsafe", output)
    if unsafe:
        return f"nothing gives {unsafe[0]} a value. In an element with a body after :, that body must bind it"
    found = re.search(r"error: (.*)", output, re.IGNORECASE)
    return (found[1] if found else output).strip().rstrip(".")
