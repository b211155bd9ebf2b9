"""A worker as the server sees it. It does one call at a time, and the only way to stop a call is to kill it."""

from __future__ import annotations

import asyncio
import contextlib
import json
import sys
from collections.abc import Callable
from typing import Any

from lace_server.worker.messages import Json

OnProgress = Callable[[str, float | None], None]


class WorkerError(Exception):
    """A call failed. `details` has the keys `error` and `message`, as the command line's JSON does."""

    def __init__(self, details: Json) -> None:
        super().__init__(details["message"])
        self.details = details


class Worker:
    """Starts on demand. `generation` changes when it dies, and with it all that it knew."""

    def __init__(self) -> None:
        self.generation = 0
        self.doing: str | None = None
        self._process: asyncio.subprocess.Process | None = None
        self._turn = asyncio.Lock()

    @property
    def alive(self) -> bool:
        return self._process is not None and self._process.returncode is None

    async def call(self, method: str, params: Json, on_progress: OnProgress | None = None) -> Any:
        """Cancelling this kills the worker, once the call has begun."""
        async with self._turn:
            self.doing = method
            try:
                return await self._exchange(method, params, on_progress)
            except asyncio.CancelledError:
                self.kill()
                raise
            finally:
                self.doing = None

    async def ask(self, method: str, params: Json, patience: float) -> Any:
        """For a quick question: gives None rather than wait long, and leaves the worker alone if cancelled."""
        call = asyncio.ensure_future(self.call(method, params))
        call.add_done_callback(lambda done: done.cancelled() or done.exception())
        await asyncio.wait([call], timeout=patience)
        return call.result() if call.done() and not call.cancelled() and call.exception() is None else None

    async def _exchange(self, method: str, params: Json, on_progress: OnProgress | None) -> Any:
        process = await self._running()
        assert process.stdin is not None and process.stdout is not None
        with contextlib.suppress(ConnectionError):
            process.stdin.write(json.dumps([method, params]).encode() + b"\n")
            await process.stdin.drain()
            while (line := await process.stdout.readline()).endswith(b"\n"):
                kind, value = json.loads(line)
                if kind == "result":
                    return value
                if kind == "error":
                    raise WorkerError(value)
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
                *(sys.executable, "-P", "-m", "lace_server.worker.loop"),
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
