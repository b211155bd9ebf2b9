"""What the commands that run a spec share: its options, its budget and Ctrl-C."""

from __future__ import annotations

import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from lace.base.budget import Budget
from lace.base.executor import DaskExecutor
from lace.cli.terminal import ProgressBar, warn
from lace.data.catalog import Inputs
from lace.engine import Engine
from lace.results.outcome import PreparedSpec
from lace.spec.loader import Spec
from lace.spec.opening import load_spec, open_source


def spec_of(options: Namespace, path: Path) -> Spec:
    return load_spec(open_source(path), dict(options.const), getattr(options, "prefer", None))


def inputs_of(options: Namespace) -> Inputs:
    return Inputs(options.data, options.truth, truth_is_sample=options.sample)


@dataclass(frozen=True)
class Session:
    engine: Engine
    prepared: PreparedSpec
    budget: Budget
    bar: ProgressBar

    def say(self, text: str) -> None:
        self.bar.clear()
        print(text, flush=True)

    def may_write(self, path: Path) -> bool:
        """Ctrl-C changes no file, even if it came too late to stop the work."""
        if self.budget.interrupted:
            self.bar.clear()
            print(f"Nothing was written to {path}, because of Ctrl-C.", file=sys.stderr)
        return not self.budget.interrupted

    def unhurried(self) -> None:
        """What has been found is reported in full, however little time is left."""
        self.prepared.spend(Budget(memory=self.prepared.budget.memory, progress=self.bar, stages=self.budget.stages))


@contextmanager
def _interruptible(budget: Budget) -> Iterator[None]:
    """The first Ctrl-C ends the search as a time limit would; a second ends the process."""

    def interrupt(_signal: int, _frame: object) -> None:
        budget.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def session(options: Namespace, searching: bool = True) -> Iterator[Session]:
    """Unless it is `searching`, the first Ctrl-C ends the command."""
    bar = ProgressBar()
    budget = Budget(options.time_limit, options.memory_limit, bar)
    with ExitStack() as stack:
        stack.callback(bar.clear)
        address = getattr(options, "scheduler", None)
        engine = Engine(stack.enter_context(closing(DaskExecutor(address))) if address else None)
        prepared = engine.open(spec_of(options, options.spec), inputs_of(options), budget)
        bar.clear()
        warn(prepared.warnings)
        if searching:
            stack.enter_context(_interruptible(budget))
        yield Session(engine, prepared, budget, bar)
