"""The public data sets and their right answers, which are not part of this repository."""

import gzip
import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("LACE_DATA", ROOT.parent / "shared" / "data"))
SHARED = DATA.parent
WORKLOADS = ["dblp-acm", "cora", "imdb", "music", "music-dirty", "pokemon"]

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason=f"the public data sets are not in {DATA}; set LACE_DATA")


def expected(workload):
    return json.loads((SHARED / "expected" / "expected.json").read_text())[workload]


def expected_pairs(workload, mode):
    with gzip.open(SHARED / "expected" / f"{workload}.{mode}.tsv.gz", "rt", encoding="utf-8") as file:
        return sorted(tuple(sorted(line.rstrip("\n").split("\t"))) for line in file)


def data_paths(name):
    """The data, and the truth unless that is a column."""
    truth = DATA / name / "truth"
    return DATA / name, truth if truth.is_dir() else None


def workload_paths(workload):
    """The spec, the data and the truth."""
    return SHARED / "specs" / f"{workload.removesuffix('-dirty')}.lace", *data_paths(workload)
