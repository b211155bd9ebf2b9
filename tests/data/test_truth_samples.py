"""Truth that judges only some pairs, and truth in the layouts that Lace writes."""

import json
import signal

import pytest

import lace
from lace.assist.tune import Tuner
from tests.support.helpers import lace_command, write

PEOPLE = "id,name,group\n1,Ann,A\n2,Ann,A\n3,Bob,\n4,Bob,\n5,Cyril,B\n6,Cyrill,C\n7,Di,\n8,Di,\n9,Ed,D\n"
RULE = "{eq(X,Y)} :- p(X,A,_), p(Y,B,_), sim(A,B,S), S >= 90.\n"
NAMED = "left_table,left_id,right_table,right_id"


def project(folder, truth, directive='%!truth "truth.csv"'):
    return write(folder, p_csv=PEOPLE, truth_csv=truth, spec_lace=f'%!data "."\n{directive}\n{RULE}')


def figures(result):
    return [result.summary.get(name) for name in ("precision", "recall", "unjudged")]


@pytest.mark.parametrize("mode", ["maximal", "possible"])
@pytest.mark.parametrize(
    ("truth", "directive", "expected"),
    [
        ("a,b,match\n1,2,yes\n5,6,no\n3,4,unsure\n7,8,\n", '%!truth "truth.csv"', [50, 100, 2]),
        ("a,b,match\n1,2,yes\n5,6,\n", '%!truth "truth.csv"', [25, 100, None]),
        ("a,b\n1,2\n1,9\n", '%!truth "truth.csv" sample', [100, 50, 3]),
        ("id,cluster\n1,A\n2,A\n5,B\n6,C\n", '%!truth "truth.csv" sample', [50, 100, 2]),
        ("", "%!truth p.group sample", [50, 100, 2]),
        (f"{NAMED},same\np,1,p,2,no\np,2,p,1,yes\np,5,p,6,no\np,3,p,4,unsure\n", '%!truth "truth.csv"', [50, 100, 2]),
        (f"{NAMED},level,rules\np,1,p,2,1,3\np,1,p,99,1,3\n", '%!truth "truth.csv"', [25, 50, None]),
    ],
)
def test_merges_that_a_sample_does_not_judge_are_counted_apart(tmp_path, truth, directive, expected, mode):
    assert figures(lace.run(project(tmp_path, truth, directive), mode=mode)) == expected


def test_the_flag_and_the_argument_make_any_truth_a_sample(tmp_path, capsys):
    spec = project(tmp_path, "id,cluster\n1,A\n2,A\n9,B\n")
    assert "3 of the 9 ids of p" in lace.run(spec).summary["notes"][0]
    assert figures(lace.run(spec, sample=True)) == [100, 100, 3]
    assert "F1 100.00 on the sample, with 3 merges unjudged" in lace_command(capsys, "run", spec, "--sample")[1]


def test_the_merges_of_a_run_are_valid_truth_where_tables_share_ids(tmp_path):
    rules = '%!data "."\n%!table a key=id\n%!table b key=id\n{eq(X,Y)} :- a(X,N), b(Y,N).'
    spec = write(tmp_path, a_csv="id,name\n1,x\n=2,y\n", b_csv="id,name\n=2,x\n1,y\n", spec_lace=rules)
    lace.run(spec).write(tmp_path / "out")
    assert figures(lace.run(spec, truth=tmp_path / "out" / "merges.csv")) == [100, 100, None]


def test_tune_aims_at_what_was_judged(tmp_path, capsys):
    spec = project(tmp_path, "a,b,match\n1,2,yes\n5,6,yes\n7,9,no\n")
    found = json.loads(lace_command(capsys, "tune", spec, "--json")[1])
    assert (found["before"]["whole"], found["changes"], found["unjudged"]) == (100, [], {"before": 2, "after": 2})
    with pytest.raises(lace.UsageError, match="no pair that differs"):
        lace.tune(project(tmp_path, "a,b\n1,2\n"), sample=True)


def test_tune_on_the_labels_file_does_not_obey_it_or_read_the_drawn_answers(tmp_path):
    labels = f"{NAMED},same,purpose\np,1,p,2,yes,\np,5,p,6,no,\np,3,p,4,no,estimate\n"
    spec = project(tmp_path, labels, '%!truth "truth.csv"\n%!labels "truth.csv"')
    assert lace.tune(spec)["before"]["whole"] == 66.67
    assert "says nothing of the rules" in lace.run(spec).summary["notes"][0]


def test_ctrl_c_leaves_the_spec_alone(tmp_path, capsys, monkeypatch):
    spec = project(tmp_path, "a,b\n1,2\n3,4\n7,8\n")
    before, tuned = spec.read_text(), lace.tune(spec)["text"]
    with monkeypatch.context() as patch:
        patch.setattr(Tuner, "_verdicts", lambda _self: signal.raise_signal(signal.SIGINT) or [])
        errors = lace_command(capsys, "tune", spec, "--write")[2]
    assert (spec.read_text(), "because of Ctrl-C" in errors) == (before, True)
    lace.tune(spec, write=True)
    assert spec.read_text() == tuned != before


@pytest.mark.parametrize(("shared", "named"), [(1, "only the merge 1 = 60"), (2, "only 2 merges, such as 1 = 60")])
def test_the_note_on_a_large_cluster_names_its_bridge(tmp_path, shared, named):
    phones = {end: f"555-{n}" for n in range(shared) for end in (1 + n, 60 - n)}
    rows = "".join(f"{n},{'Orbex' if n <= 35 else 'Tandem'},{phones.get(n, '')}\n" for n in range(1, 61))
    rules = '%!data "."\n{eq(X,Y)} :- t(X,N,_), t(Y,N,_).\n{eq(X,Y)} :- t(X,_,P), t(Y,_,P), not empty(P).'
    [note] = lace.run(write(tmp_path, t_csv=f"id,name,phone\n{rows}", spec_lace=rules)).summary["notes"]
    assert f"two groups, of 35 and 25, tied by {named}, from the rule on line 3, on phone" in note
