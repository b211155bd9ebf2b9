"""The time and memory that a run may take, and where it reports progress."""

from __future__ import annotations

import os
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache

from lace.errors import LimitError, TimeUp

Progress = Callable[[str, float | None], None]
"""Called with what is going on and, where known, the share of it that is done."""

_LOOK_EVERY = 0.1
"""Seconds between looks at the memory in use."""


@cache
def default_memory_limit() -> int:
    """Half of the machine, or of the container where that is smaller."""
    import psutil

    total = psutil.virtual_memory().total
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        if os.path.exists(path):
            with open(path, encoding="ascii") as file:
                text = file.read().strip()
            total = min(total, int(text)) if text.isdigit() else total
    return total // 2


@dataclass
class Budget:
    """Long loops call `check`, and large allocations `reserve`. It also keeps counts of the work done."""

    seconds: float | None = None
    memory: int | None = None
    progress: Progress | None = None
    interrupted: bool = False
    work: Counter[str] = field(default_factory=Counter)
    stages: dict[str, float] = field(default_factory=dict)
    started: float = field(default_factory=time.monotonic)
    _looked: float = field(default_factory=time.monotonic)

    @property
    def remaining(self) -> float | None:
        return None if self.seconds is None else max(self.started + self.seconds - time.monotonic(), 0)

    @property
    def expired(self) -> bool:
        return self.interrupted or self.remaining == 0

    def check(self) -> None:
        if self.expired:
            raise TimeUp("Interrupted." if self.interrupted else f"The time limit of {self.seconds:g} s passed.")
        # What no step reserves, such as the solver's own memory, shows here.
        if (now := time.monotonic()) > self._looked + _LOOK_EVERY:
            self._looked = now
            self._fit(0, "The work")

    def reserve(self, size: int, what: str) -> None:
        """Refuses a step that needs `size` more bytes than are left under the limit."""
        if size >= 1 << 20:
            self.check()
            self._fit(size, what)

    def _fit(self, size: int, what: str) -> None:
        import psutil

        limit = self.memory or default_memory_limit()
        if psutil.Process().memory_info().rss + size > limit:
            raise LimitError(f"{what} would not fit in the memory limit of {limit / 2**20:,.0f} MB.")

    def report(self, message: str, share: float | None = None) -> None:
        self.check()
        if self.progress is not None:
            self.progress(message, share)

    def __reduce__(self) -> tuple[type[Budget], tuple[float | None, int | None]]:
        """Another machine has another clock, and nobody to report to."""
        return Budget, (self.remaining, self.memory)

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """A tighter limit, for work that is welcome but was not asked for."""
        before, soon = self.seconds, time.monotonic() - self.started + seconds
        self.seconds = soon if before is None else min(before, soon)
        try:
            yield
        finally:
            self.seconds = before

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        start = time.monotonic()
        try:
            yield
        finally:
            self.stages[name] = self.stages.get(name, 0.0) + time.monotonic() - start
