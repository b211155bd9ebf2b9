"""`--scheduler`, against a real Dask scheduler and worker processes on loopback."""

import gc
from collections import Counter
from contextlib import ExitStack, closing

import numpy as np
import pytest

from lace.assist.generate import generate
from lace.base import executor
from lace.base.budget import Budget
from lace.base.memo import Memo
from lace.similarity import nearest, scorer
from lace.similarity.registry import MEASURES
from tests.benchmarks.loose import veto_spec
from tests.support.cluster import Cluster
from tests.support.helpers import lace_command

# Large enough to be shared out, and with parts that only a solver decides.
RULES = """
{eq(X,Y)} :- artist(id(X), name(A)), artist(id(Y), name(B)), sim(A,B,S), S >= 93.
:- eq(X,Y), artist(id(X), city(A)), artist(id(Y), city(B)), A != B, not empty(A), not empty(B).
"""


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:
        yield Cluster(tmp_path, stack)


@pytest.fixture
def spec(tmp_path):
    generate(tmp_path / "data", 30_000, 0.3, 0)
    path = tmp_path / "data" / "spec.lace"
    path.write_text(path.read_text() + RULES)
    return path


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.csv")}


def test_the_same_bytes_though_a_worker_is_killed(cluster, spec, tmp_path, capsys):
    doomed = cluster.add_worker("doomed", "psutil.Process().kill()")
    cluster.add_worker("steady")
    cluster.wait()
    for mode in ("maximal", "possible"):
        here = lace_command(capsys, "run", spec, "--mode", mode, "--out", tmp_path / "here")
        there = lace_command(
            capsys, "run", spec, "--mode", mode, "--out", tmp_path / "there", "--scheduler", cluster.address
        )
        assert here[:2] == there[:2] and here[0] == 0
        assert files(tmp_path / "here") == files(tmp_path / "there") != {}
    assert doomed.poll() is not None and cluster.tasks_of("doomed")
    assert cluster.tasks_of("steady") >= {"_do_share", "_reply_to_batch"}


def test_a_cluster_that_cannot_work_is_a_message(cluster, spec, capsys):
    status, _, said = lace_command(capsys, "run", spec, "--scheduler", cluster.address)
    assert status == 2 and "has no workers" in said
    cluster.add_worker("wrecker", f"psutil.Process({cluster.scheduler.pid}).kill()")
    cluster.wait()
    status, _, said = lace_command(capsys, "run", spec, "--scheduler", cluster.address)
    assert status == 1 and "The cluster could not finish a task" in said
    status, _, said = lace_command(capsys, "run", spec, "--scheduler", "nonsense://")
    assert status == 2 and "Cannot reach a Dask scheduler" in said


def test_losing_the_last_worker_is_a_message(cluster, spec, capsys, monkeypatch):
    monkeypatch.setattr(executor, "WORKER_PATIENCE", 1)
    cluster.add_worker("doomed", "psutil.Process().kill()")
    cluster.wait()
    status, _, said = lace_command(capsys, "run", spec, "--scheduler", cluster.address)
    assert status == 1 and "has had no worker" in said and "Traceback" not in said


def test_nearest_rows_and_weighted_scores_run_there_on_texts_that_are_sent_once(cluster, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(scorer, "_WORTH_SHARING", 2_000)
    monkeypatch.setattr(nearest, "_RECENT", Memo())
    spec = veto_spec(tmp_path / "veto", 3_000)
    cluster.add_worker("only")
    cluster.wait()
    there = lace_command(capsys, "run", spec, "--out", tmp_path / "there", "--scheduler", cluster.address)
    monkeypatch.setattr(nearest, "_RECENT", Memo())
    assert lace_command(capsys, "run", spec, "--out", tmp_path / "here")[:2] == there[:2] and there[0] == 0
    assert files(tmp_path / "here") == files(tmp_path / "there")
    started = Counter((tmp_path / "only.log").read_text().split())
    assert started["_do_share"] and started["_score_part"]
    assert 2 * started["_itself"] <= started["_do_share"] + started["_score_part"] + 2 * started["_reply_to_batch"]


def test_texts_are_sent_once_though_measures_take_turns_and_are_dropped_with_their_owner(cluster):
    cluster.add_worker("only")
    cluster.wait()
    texts, pairs = np.array(["abcd", "abce"], object), [(np.array([0]), np.array([1]), 0)]
    cells = [scorer._Cells(MEASURES[name], texts) for name in ("levenshtein", "containment")]
    with closing(executor.DaskExecutor(cluster.address)) as there:
        scores = [next(there.map(scorer._score_part, own, pairs, Budget()))[0] for own in cells * 2]
        assert scores == [75, 0, 75, 0]
        assert (cluster.folder / "only.log").read_text().split().count("_itself") == 2
        del cells[0]
        gc.collect()
        assert len(there._sent) == 1
