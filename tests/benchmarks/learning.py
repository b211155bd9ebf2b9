"""What learning costs, and what a learned spec leaves to the coordinator of a cluster."""

import time

import psutil

import lace
from tests.benchmarks.measuring import LACE, measure, milliseconds, show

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


def coordinator(scratch):
    """The spec is drafted on a tenth of the rows."""
    from distributed import LocalCluster

    spec, _ = _drafted(scratch / "small", 100_000)
    measure([*LACE, "generate", scratch / "large", "--rows", 1_000_000])
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        options = ["--data", scratch / "large", "--scheduler", cluster.scheduler_address]
        found = measure([*LACE, "run", spec, *options], limit=1800)
        assert found.status == 0
        workers = psutil.Process().children(recursive=True)
        cpu = sum(sum(own.cpu_times()[:2]) for own in workers)
    row = [found.time, round(found.cpu), round(cpu), f"{found.cpu / (found.cpu + cpu):.0%}", round(found.megabytes)]
    header = ["Seconds", "Coordinator, CPU s", "Workers, CPU s", "Coordinator's share", "Coordinator, MB"]
    show("A learned spec on a million rows, with Dask", header, [row])
