"""The public data sets, against answers from a separate evaluator."""

import csv
import random
import re
from functools import cache

import pytest
from rapidfuzz.distance import JaroWinkler

import lace
from lace import engine
from lace.base.arrays import split_keys
from lace.base.budget import Budget
from lace.data.catalog import Inputs
from lace.results.summary import summarize
from lace.spec.opening import load_spec, open_source
from tests.support.proof_checker import ProofChecker
from tests.support.shared import DATA, WORKLOADS, expected, expected_pairs, needs_data, workload_paths

pytestmark = needs_data


def fresh_case(workload, budget=None):
    spec, data, truth = workload_paths(workload)
    return engine.Engine().open(load_spec(open_source(spec)), Inputs(data, truth), budget)


case_of = cache(fresh_case)


def id_pairs(outcome):
    left, right = map(outcome.prepared.database.entities.texts, split_keys(outcome.keys))
    return sorted(tuple(sorted(pair)) for pair in zip(left, right, strict=True))


@pytest.mark.parametrize("workload", WORKLOADS)
def test_every_mode(workload):
    wanted = expected(workload)
    for mode in ("lower", "upper", "possible", "certain"):
        if wanted[mode] == "no solution":
            with pytest.raises(lace.NoSolutionError):
                engine.run(case_of(workload), mode)
            continue
        outcome = engine.run(case_of(workload), mode)
        assert id_pairs(outcome) == expected_pairs(workload, mode)
        assert summarize(outcome).to_json().items() >= wanted[mode].items()
    upper = summarize(engine.run(case_of(workload), "upper")).to_json()
    assert upper["levels"] == wanted["upper_by_level"]
    assert {str(rule["line"]): rule["merges"] for rule in upper["rules"]} == wanted["upper_by_rule_line"]


@pytest.mark.parametrize("workload", ["cora", "imdb", "music", "pokemon"])
def test_the_only_maximal_solution(workload):
    assert id_pairs(engine.run(case_of(workload))) == expected_pairs(workload, "certain")


def test_one_of_many_maximal_solutions_whatever_the_order_of_rows(tmp_path):
    spec, data, truth = workload_paths("dblp-acm")
    outcome = engine.run(case_of("dblp-acm"))
    assert (
        set(expected_pairs("dblp-acm", "certain"))
        < set(id_pairs(outcome))
        < set(expected_pairs("dblp-acm", "possible"))
    )
    assert summarize(outcome).accuracy.f1 >= 98
    for name in ("dblp.csv", "acm.csv"):
        header, *rows = (data / name).read_bytes().splitlines(keepends=True)
        random.Random(1).shuffle(rows)
        (tmp_path / name).write_bytes(b"".join([header, *rows]))
    lace.run(spec).write(tmp_path / "plain")
    lace.run(spec, data=tmp_path, truth=truth).write(tmp_path / "shuffled")
    for name in ("merges.csv", "clusters.csv"):
        assert (tmp_path / "plain" / name).read_bytes() == (tmp_path / "shuffled" / name).read_bytes()


def test_the_dirty_music_names_its_clash():
    with pytest.raises(lace.NoSolutionError) as caught:
        engine.run(case_of("music-dirty"))
    assert caught.value.clash["constraints"] == [63]
    assert 30 in caught.value.clash["rules"]
    assert "It would be satisfied by artist_credit" in str(caught.value)


def plain_aspen(a, b):
    if a == b:
        return 100 if a else None
    a, b = (
        "".join(c for c in text if c not in "’!\"#%&'()*:;<=>?@，。★、…【】《》“”‘！[]^`{|}~,\\") for text in (a, b)
    )
    a, b = (text.replace("\n", " ").lower().strip() for text in (a, b))
    if len(a) + len(b) <= 400:
        return int(100 * JaroWinkler.similarity(a, b) + 1e-9) if a and b else 0
    one, other = (set(re.findall(r"[^\W\d_]+", text)) for text in (a, b))
    return int(100 * len(one & other) / (len(one) * len(other)) ** 0.5 + 1e-9)


def plain_rows(table):
    text = table.path.read_bytes().decode("latin-1" if table.path.parent == DATA / "dblp-acm" else "utf-8")
    rows = csv.reader(text.splitlines(keepends=True), delimiter="\t" if table.path.suffix == ".tsv" else ",")
    return [dict(zip(table.names, map(str.strip, row), strict=True)) for row in list(rows)[1:] if row]


@pytest.mark.parametrize("workload", WORKLOADS)
def test_a_sample_of_proofs(workload):
    prepared = case_of(workload)
    outcome = engine.run(prepared, "upper" if workload == "music-dirty" else "maximal")
    tables = {name: plain_rows(table) for name, table in prepared.program.schema.tables.items()}
    checker = ProofChecker(prepared.program, tables, plain_aspen)
    ends = list(zip(*(side.tolist() for side in split_keys(outcome.keys)), strict=True))
    ids = [prepared.database.entities.id(entity) for entity in range(len(prepared.database.entities))]
    merged = {frozenset((ids[entity].table, ids[entity].id) for entity in pair) for pair in ends}
    deepest = outcome.levels.argsort()[-20:].tolist()
    for at in deepest + random.Random(0).sample(range(len(ends)), 80):
        assert checker.depth(outcome.explain(ends[at]).proof.to_json(), merged) == outcome.levels[at]


# A fifth above today's counts. Comparing all pairs would be thousands of times more.
@pytest.mark.parametrize(
    ("workload", "scored", "joined", "ground"),
    [
        ("dblp-acm", 17_400, 10_800, 300),
        ("cora", 8_300, 230_000, 7_500),
        ("imdb", 14_000, 241_000, 0),
        ("music", 54_000, 426_000, 750),
        ("pokemon", 52_000, 3_210_000, 110),
    ],
)
def test_the_work_stays_small(workload, scored, joined, ground):
    budget = Budget()
    engine.run(fresh_case(workload, budget))
    assert 0 < budget.work["pairs scored"] <= scored
    assert 0 < budget.work["rows joined"] <= joined
    assert budget.work["ground rules"] <= ground
