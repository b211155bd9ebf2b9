"""What was written against the first release, or stored with it, still works."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lace

RELEASED = Path(__file__).parent / "released"


@pytest.fixture
def first(tmp_path):
    return shutil.copytree(RELEASED / "first", tmp_path / "first")


def known_then(now, then):
    """Without the keys that have been added since."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: known_then(own, then[key]) for key, own in now.items() if key in then}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(known_then, now, then))
    return now


def tables_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.csv")}


def test_commands_and_calls_give_what_they_gave(first):
    now = json.loads(subprocess.check_output([sys.executable, RELEASED / "uses.py"], cwd=first))
    then = json.loads((first / "seen.json").read_bytes())
    assert known_then(now, then) == then
    for folder in ("out", "written"):
        assert tables_in(first / folder).items() >= tables_in(first / "stored" / "csv").items()


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_stored_results_give_their_ids_and_are_replaced_in_place(form, first):
    stored = first / "stored" / form
    assert [note for note in lace.run(first / "bookshop.lace").write(stored, previous=stored) if "kept" in note] == []
    assert (stored / "changes.csv").read_text().splitlines()[1:] == []
    assert tables_in(stored).items() >= tables_in(RELEASED / "first" / "stored" / "csv").items()
    assert list(stored.rglob("*.parquet")) == []


def test_stored_merges_are_truth(first):
    assert lace.run(first / "bookshop.lace", truth=first / "stored" / "csv" / "merges.csv").summary["f1"] == 100
