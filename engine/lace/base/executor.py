"""Where independent pieces of work run: on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import logging
import os
import time
import warnings
import weakref
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from itertools import islice
from typing import Protocol, TypeVar

from lace.base.budget import Budget
from lace.errors import LaceError, UsageError

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

WORKER_PATIENCE = 10


class Executor(Protocol):
    @property
    def width(self) -> int:
        """How many tasks can run at once."""

    def map(self, function: Callable[[S, T, Budget], R], shared: S, tasks: Sequence[T], budget: Budget) -> Iterator[R]:
        """The results, in the order of the tasks. The function is pure, so a task may be run again.

        What is `shared` reaches each worker once, however many calls have it, and stays there while it lives here.
        """


class LocalExecutor:
    """Threads do, since numpy, rapidfuzz and clingo let go of the interpreter while they work."""

    def __init__(self, width: int | None = None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.width = width or min(cores or 1, 8)

    def map(self, function: Callable[[S, T, Budget], R], shared: S, tasks: Sequence[T], budget: Budget) -> Iterator[R]:
        if self.width == 1 or len(tasks) < 2:
            yield from (function(shared, task, budget) for task in tasks)
            return
        with ThreadPoolExecutor(self.width) as pool:
            try:
                # Only a few ahead of the caller, so that results do not pile up.
                futures = (pool.submit(function, shared, task, budget) for task in tasks)
                started = deque(islice(futures, 2 * self.width))
                while started:
                    yield started.popleft().result()
                    started.extend(islice(futures, 1))
            except KeyboardInterrupt:
                budget.interrupted = True
                raise


def _itself(value: S) -> S:
    """As a task, it makes a value that Dask hands from worker to worker, and can make again."""
    return value


class DaskExecutor:
    """Dask runs the tasks of a lost worker again on the others."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise UsageError("A scheduler needs Dask. Install Lace with its extra: lace-er[dask].") from None
        # Dask logs a lost connection with its tracebacks. It is reported here instead, once.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UsageError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
        self._address, self._seen = address, time.monotonic()
        self._looked = self._seen
        self._sent: dict[int, object] = {}
        # More tasks than threads, so that a lost worker costs little.
        self.width = 2 * sum(self._client.nthreads().values())
        if not self.width:
            self.close()
            raise UsageError(f"The Dask scheduler at {address} has no workers. Start one: dask worker {address}")

    def map(self, function: Callable[[S, T, Budget], R], shared: S, tasks: Sequence[T], budget: Budget) -> Iterator[R]:
        from distributed import KilledWorker

        with warnings.catch_warnings():
            # Dask would have the data scattered, but what is scattered dies with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            if id(shared) not in self._sent:
                self._sent[id(shared)] = self._client.submit(_itself, shared, pure=False)
                weakref.finalize(shared, self._sent.pop, id(shared), None)
            sent = self._sent[id(shared)]
            futures = [self._client.submit(function, sent, task, budget, pure=False) for task in tasks]
        try:
            for done, future in enumerate(futures):
                while not future.done():
                    self._watch()
                    budget.report("Waiting for the cluster", done / len(futures))
                    time.sleep(0.01)
                yield future.result()
        except (KilledWorker, CancelledError, OSError, ImportError) as error:
            raise LaceError(f"The cluster could not finish a task: {error}") from None
        finally:
            for future in futures:
                future.release()

    def _watch(self) -> None:
        """Tasks would wait for ever for a worker. A worker that is being restarted is back within seconds."""
        now = time.monotonic()
        if now > self._looked + 1:
            # Time spent outside the cluster is no time spent waiting.
            self._seen, self._looked = now if now > self._looked + 2 else self._seen, now
            if self._client.status == "running" and self._client.nthreads():
                self._seen = now
            elif now > self._seen + WORKER_PATIENCE:
                raise LaceError(f"The Dask cluster at {self._address} has had no worker for {WORKER_PATIENCE} s.")

    def close(self) -> None:
        self._sent.clear()
        self._client.close()
