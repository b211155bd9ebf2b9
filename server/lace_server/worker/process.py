"""A worker as the server sees it. It does one call at a time, and the only way to stop a call is to kill it."""

from __future__ import annotations

import asyncio
import contextlib
import json
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar, cast

from lace_server.protocol.answers import (
    Failure,
)
from lace_server.worker.messages import PackedDiagnostic

if TYPE_CHECKING:
    from lace_server.worker.service import Service

R = TypeVar("R")
# Such as `lambda service: service.forget(uri)`. mypy checks it against `Service`, which the server never imports.
Call = Callable[["Service"], R]
OnProgress = Callable[[str, float | None], None]


class WorkerError(Exception):
    """A call failed. `details` is as the command line's JSON."""

    def __init__(self, details: Failure, diagnostics: Sequence[PackedDiagnostic] = ()) -> None:
        super().__init__(details["message"])
        self.details = details
        self.diagnostics = diagnostics


@dataclass(frozen=True)
class _Recorder:
    """Stands in for `Service` and its parts, and gives each call back as the line to send."""

    _names: tuple[str, ...] = ()

    def __getattr__(self, name: str) -> _Recorder:
        return _Recorder((*self._names, name))

    def __call__(self, *positional: object, **named: object) -> object:
        return ".".join(self._names), positional, named


class Worker:
    """Starts on demand. `generation` changes when it dies, and with it all that it knew.

    It connects to no database server but those that are `allowed` at the time of a call.
    """

    def __init__(self, allowed: list[str]) -> None:
        self.allowed = allowed
        self.generation = 0
        self.doing: str | None = None
        self._process: asyncio.subprocess.Process | None = None
        self._turn = asyncio.Lock()

    @property
    def alive(self) -> bool:
        return self._process is not None and self._process.returncode is None

    async def call(
        self, call: Call[R], on_progress: OnProgress | None = None, on_start: Callable[[], None] | None = None
    ) -> R:
        """Cancelling this kills the worker, once the call has begun."""
        line: Any = call(cast("Service", _Recorder()))
        async with self._turn:
            self.doing = line[0]
            try:
                if on_start is not None:
                    on_start()
                return cast(R, await self._exchange(line, on_progress))
            except asyncio.CancelledError:
                self.kill()
                raise
            finally:
                self.doing = None

    async def ask(self, question: Call[R], patience: float) -> R | None:
        """For a quick question: gives None rather than wait long, and leaves the worker alone if cancelled."""
        call = asyncio.ensure_future(self.call(question))
        call.add_done_callback(lambda done: done.cancelled() or done.exception())
        await asyncio.wait([call], timeout=patience)
        return call.result() if call.done() and not call.cancelled() and call.exception() is None else None

    async def _exchange(self, request: object, on_progress: OnProgress | None) -> Any:
        process = await self._running()
        assert process.stdin is not None and process.stdout is not None
        with contextlib.suppress(ConnectionError):
            process.stdin.write(json.dumps([request, self.allowed]).encode() + b"\n")
            await process.stdin.drain()
            while (line := await process.stdout.readline()).endswith(b"\n"):
                kind, value = json.loads(line)
                if kind == "result":
                    return value
                if kind == "error":
                    raise WorkerError(*value)
                if on_progress is not None:
                    on_progress(*value)
        self.kill()
        message = "The Lace worker stopped unexpectedly, perhaps for lack of memory. Run again to start a new one."
        raise WorkerError({"error": "crashed", "message": message})

    async def _running(self) -> asyncio.subprocess.Process:
        if self._process is None or not self.alive:
            self.kill()
            # -P keeps a module in the user's folder from standing in for one of ours.
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "lace_server.worker.loop", str(os.getpid())),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                limit=1 << 28,
            )
        return self._process

    def kill(self) -> None:
        if self._process is not None:
            with contextlib.suppress(ProcessLookupError, RuntimeError):
                self._process.kill()
            self._process = None
            self.generation += 1
