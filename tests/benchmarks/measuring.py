"""Times whole processes, and prints tables."""

import json
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass

LACE = [sys.executable, "-m", "lace"]
# A child's peak memory starts at its parent's, so the parent must be a small process.
_LAUNCHER = """
import json, resource, subprocess, sys, threading, time
start = time.perf_counter()
process = subprocess.Popen(sys.argv[2:], stderr=subprocess.DEVNULL)
timer = threading.Timer(float(sys.argv[1]), process.kill)
timer.start()
status = process.wait()
seconds = time.perf_counter() - start
timer.cancel()
used = resource.getrusage(resource.RUSAGE_CHILDREN)
json.dump([seconds, used.ru_maxrss, status if status >= 0 else None, used.ru_utime + used.ru_stime], sys.stderr)
"""


@dataclass(frozen=True)
class Measured:
    """`status` is None when the process was stopped at the limit."""

    seconds: float
    megabytes: float
    status: int | None
    output: str
    cpu: float

    @property
    def json(self):
        return json.loads(self.output)

    @property
    def time(self):
        return f"{self.seconds:.2f}" if self.status is not None else f"> {self.seconds:.0f}"


def measure(command, repeats=1, limit=600):
    """The run of median time. Its peak memory is the kernel's own count, so this needs a POSIX system."""
    runs = sorted((_once(list(map(str, command)), limit) for _ in range(repeats)), key=lambda run: run.seconds)
    return runs[len(runs) // 2]


def _once(command, limit):
    launcher = [sys.executable, "-S", "-c", _LAUNCHER, str(limit)]
    done = subprocess.run([*launcher, *command], capture_output=True, encoding="utf-8", check=True)
    seconds, peak, status, cpu = json.loads(done.stderr)
    return Measured(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3 / 1.024), status, done.stdout, cpu)


def run_spec(spec, *options, repeats=1):
    return measure([*LACE, "run", spec, "--json", "--stats", *options], repeats)


async def clock_async(work):
    start = time.perf_counter()
    return await work, time.perf_counter() - start


def milliseconds(times):
    """The median and the 95th percentile."""
    ordered = sorted(times)
    return [f"{1000 * value:.0f}" for value in (statistics.median(ordered), ordered[int(0.95 * len(ordered))])]


def show(title, header, rows):
    """A Markdown table, each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(f'{cell:,}' if isinstance(cell, int) else str(cell) for cell in row)} |", flush=True)
