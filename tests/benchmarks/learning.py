"""What learning costs, and what a learned spec leaves to the coordinator of a cluster."""

import re
import time
from contextlib import ExitStack
from pathlib import Path

import psutil

import lace
from tests.benchmarks.measuring import LACE, measure, milliseconds, show
from tests.support.cluster import Cluster

ANSWERS = 30


def _drafted(folder, rows):
    measure([*LACE, "generate", folder, "--rows", rows])
    return folder / "draft.lace", measure([*LACE, "init", folder, "-o", folder / "draft.lace"])


def learning_speed(scratch):
    def rows():
        spec, drafted = _drafted(scratch, 100_000)
        yield "`lace init`", drafted.time, round(drafted.megabytes)
        truth = (line for path in (scratch / "truth").iterdir() for line in path.read_text().splitlines())
        true, labeller, times = {frozenset(line.split(",")) for line in truth}, lace.label(spec), []
        [question] = labeller.next()
        for _ in range(ANSWERS):
            start = time.perf_counter()
            labeller.answer(question, {question.left.id, question.right.id} in true)
            [question] = labeller.next()
            times.append(time.perf_counter() - start)
        learned = measure([*LACE, "learn", spec])
        yield f"`lace learn`, with {ANSWERS} answers", learned.time, round(learned.megabytes)
        yield "The next question: median / 95th percentile", f"{' / '.join(milliseconds(times))} ms", "–"

    show("Learning on 100,000 generated rows", ["Work", "Seconds", "MB"], rows())


def coordinator(scratch, rows=1_000_000):
    """The spec is drafted on 100,000 rows. A worker's time counts from when it is ready."""
    spec, _ = _drafted(scratch / "small", 100_000)
    measure([*LACE, "generate", scratch / "large", "--rows", rows])
    with ExitStack() as stack:
        cluster = Cluster(scratch, stack)
        others = [psutil.Process(own.pid) for own in (*map(cluster.add_worker, "ab"), cluster.scheduler)]
        cluster.wait()
        before = [sum(own.cpu_times()[:2]) for own in others]
        options = ["--data", scratch / "large", "--scheduler", cluster.address]
        found = measure([*LACE, "run", spec, *options], limit=1800)
        assert found.status == 0
        seconds = [found.cpu, *(sum(own.cpu_times()[:2]) - then for own, then in zip(others, before, strict=True))]
        megabytes = [found.megabytes, *map(_peak, others)]
    names = ["Coordinator", "First worker", "Second worker", "Scheduler"]
    lines = (
        [name, round(cpu), f"{cpu / sum(seconds):.0%}", round(peak), f"{peak / sum(megabytes):.0%}"]
        for name, cpu, peak in zip(names, seconds, megabytes, strict=True)
    )
    header = ["Process", "CPU seconds", "Share of the time", "MB", "Share of the memory"]
    show(f"A learned spec on {rows:,} rows with Dask, in {found.seconds:.0f} seconds", header, lines)


def _peak(process):
    """In megabytes, on Linux."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) * 1024 / 1e6
