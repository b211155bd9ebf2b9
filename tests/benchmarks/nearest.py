"""Nearest rows: time, memory, growth and recall. One size alone is `python -m tests.benchmarks.nearest ROWS`."""

import json
import random
import sys
import time
from unittest.mock import patch

import numpy as np

from lace.assist.fake_text import Vocabulary, mistyped, person_names, titles
from lace.base.budget import Budget
from lace.base.executor import LocalExecutor
from lace.similarity import nearest as search
from lace.similarity.scorer import Runtime
from tests.benchmarks.measuring import measure, show

K = 10
SAMPLE = 300
"""Queries whose exact neighbours are worked out, each against every row."""


def rows(count):
    """A name, a title and a year. Row i of the second half is row i of the first with two typing errors."""
    chance, half = random.Random(0), count // 2
    parts = zip(person_names(chance, half), titles(Vocabulary(chance, 40_000, (1, 2, 2, 3)), half), strict=True)
    texts = [f"{name} {title} {chance.randint(1900, 2020)}" for name, title in parts]
    return texts + [mistyped(chance, mistyped(chance, text)) for text in texts]


def neighbours(texts, **options):
    return search.nearest(texts, K, Runtime(Budget(), LocalExecutor()), **options)


def recall(texts, entities):
    """On a sample: the share of the exact top K that is found, and of the true pairs in it."""
    queries = np.zeros(len(texts), bool)
    queries[random.Random(0).sample(range(len(texts)), SAMPLE)] = True
    found = neighbours(texts, queries=queries)
    with patch.object(search, "EXACT_UP_TO", len(texts)):
        exact = neighbours(texts, queries=queries)
    hit = np.isin(*(one.left.astype(np.int64) << 32 | one.right for one in (exact, found)))
    return hit.mean(), hit[entities[exact.left] == entities[exact.right]].mean()


def nearest_rows(_scratch, sizes=(10_000, 100_000, 1_000_000)):
    def lines():
        for size in sizes:
            run = measure([sys.executable, "-m", "tests.benchmarks.nearest", size])
            shares = recall(rows(size), np.arange(size) % (size // 2))
            seconds = json.loads(run.output)["seconds"]
            yield [f"{size:,}", f"{seconds:.1f} s", f"{run.megabytes:,.0f} MB", *(f"{one:.1%}" for one in shares)]

    header = ["Rows", "Search", "Peak memory", "Exact top 10 found", "Its true pairs found"]
    show("Nearest rows", header, lines())


if __name__ == "__main__":
    table = rows(int(sys.argv[1]))
    started, used = time.perf_counter(), time.process_time()
    neighbours(table)
    print(json.dumps({"seconds": time.perf_counter() - started, "cpu": time.process_time() - used}))
