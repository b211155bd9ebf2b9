"""Where independent pieces of work run: on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

from lace.budget import Budget
from lace.errors import LaceError, UsageError

T = TypeVar("T")
R = TypeVar("R")


class Executor(Protocol):
    @property
    def width(self) -> int:
        """How many tasks can run at once."""

    def map(self, function: Callable[[T, Budget], R], tasks: Sequence[T], budget: Budget) -> Iterator[R]:
        """The results, in the order of the tasks. The function is pure, so a task may be run again."""


class LocalExecutor:
    """Threads do, since numpy, rapidfuzz and clingo let go of the interpreter while they work."""

    def __init__(self, width: int | None = None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.width = width or min(cores or 1, 8)

    def map(self, function: Callable[[T, Budget], R], tasks: Sequence[T], budget: Budget) -> Iterator[R]:
        if self.width == 1 or len(tasks) < 2:
            yield from (function(task, budget) for task in tasks)
            return
        with ThreadPoolExecutor(self.width) as pool:
            try:
                yield from pool.map(lambda task: function(task, budget), tasks)
            except KeyboardInterrupt:
                budget.interrupted = True
                raise


class DaskExecutor:
    """Dask runs the tasks of a lost worker again on the others."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise UsageError("A scheduler needs Dask. Install Lace with its extra: lace-er[dask].") from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UsageError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
        # More tasks than threads, so that a lost worker costs little.
        self.width = 2 * max(sum(self._client.nthreads().values()), 1)

    def map(self, function: Callable[[T, Budget], R], tasks: Sequence[T], budget: Budget) -> Iterator[R]:
        from distributed import KilledWorker

        futures = [self._client.submit(function, task, budget, pure=False) for task in tasks]
        try:
            for future in futures:
                while not future.done():
                    budget.check()
                    time.sleep(0.01)
                yield future.result()
        except (KilledWorker, OSError, ImportError) as error:
            raise LaceError(f"The cluster could not finish a task: {error}") from None
        finally:
            self._client.cancel(futures)

    def close(self) -> None:
        self._client.close()
