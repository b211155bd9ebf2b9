"""Runs obey the labels file, and report what they cannot obey."""

import clingo
import pytest

import lace
from lace import engine
from lace.data.entities import Id
from lace.match import chains
from lace.match.plain_kinds import plain_kinds
from lace.spec.opening import load_spec, open_source
from tests.support.helpers import pairs, write
from tests.support.labels import Answer, read_labels

HEADER = "left_table,left_id,right_table,right_id,same\n"
PEOPLE = "id,name,town\n1,Ann,York\n2,Ann,York\n3,Ann,Hull\n4,Bob,Hull\n5,Robert,Ely\n"
SPEC = '%!data "."\n%!labels "labels.csv"\n{eq(X,Y)} :- p(X,N,_), p(Y,N,_).\n'


def project(folder, answers, more=""):
    rows = "".join("p,{},p,{},{}\n".format(*answer.split()) for answer in answers)
    return write(folder, p_csv=PEOPLE, spec_lace=SPEC + more, labels_csv=HEADER + rows)


def messages(result):
    return [found.message.split("labels.csv, ")[1] for found in result.warnings if found.code == "odd-answer"]


def test_a_missing_or_empty_file_is_no_labels(tmp_path):
    spec = write(tmp_path, p_csv=PEOPLE, spec_lace=SPEC)
    assert (pairs(lace.run(spec)), lace.check(spec)) == (["1-2", "1-3", "2-3"], [])
    write(tmp_path, labels_csv="")
    assert read_labels(tmp_path / "labels.csv") == []


def test_the_last_answer_to_a_pair_wins(tmp_path):
    spec = project(tmp_path, ["1 2 no", "2 1 YES", "4 5 unsure", "1 3 no"])
    assert read_labels(tmp_path / "labels.csv")[0] == Answer(Id("p", "2"), Id("p", "1"), "yes", False)
    labels = engine.Engine().open(load_spec(open_source(spec))).labels
    assert (labels.left.tolist(), labels.right.tolist(), labels.same.tolist()) == ([1, 1], [2, 3], [True, False])
    assert len(labels.asked) == 3


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        ("maximal", ["2-3", "4-5"]),
        ("lower", []),
        ("upper", ["1-2", "1-3", "2-3", "4-5"]),
        ("possible", ["1-2", "2-3", "4-5"]),
        ("certain", ["4-5"]),
    ],
)
def test_a_no_keeps_apart_and_a_yes_is_the_strongest_merge(tmp_path, mode, expected):
    spec = project(tmp_path, ["1 3 no", "4 5 yes", "3 2 yes"])
    assert pairs(lace.run(spec, mode=mode)) == expected


def test_export_has_the_same_solutions(tmp_path):
    control = clingo.Control(["0", "--warn=none"])
    control.add(lace.export(project(tmp_path, ["1 3 no", "4 5 yes"])))
    control.ground()
    with control.solve(yield_=True) as models:
        found = {" ".join(sorted(map(str, model.symbols(shown=True)))) for model in models}
    assert found == {"", "eq(1,2)", "eq(2,3)", "eq(4,5)", "eq(1,2) eq(4,5)", "eq(2,3) eq(4,5)"}


@pytest.mark.parametrize("prefer", ["most-merges", "fewest-violations", "minimal-rejected"])
def test_preferences_obey_answers(tmp_path, prefer):
    assert pairs(lace.run(project(tmp_path, ["1 3 no", "2 3 no", "4 5 yes"]), prefer=prefer)) == ["1-2", "4-5"]


def test_an_objective_reads_a_yes_as_active(tmp_path):
    more = ":- eq(X,Y), p(X,_,T), p(Y,_,T), X != Y.\n:~ active(X,Y), not eq(X,Y), X = 4. [1,X,Y]\n"
    assert "4-5" in pairs(lace.run(project(tmp_path, ["4 5 yes", "3 5 yes"], more)))


def test_explanations_name_the_line_of_the_answer(tmp_path):
    result = lace.run(project(tmp_path, ["1 3 no", "4 5 yes"]))
    assert "the answer on line 3 of labels.csv is yes" in str(result.explain(4, 5))
    assert result.explain(1, 3).summary.endswith("blocked by the answer no on line 2 of labels.csv.")
    assert "labels" not in str(result.explain(1, 4))


def test_ids_keep_their_table(tmp_path):
    spec = write(
        tmp_path,
        a_csv="id,name\n1,x\n2,y\n",
        b_csv="id,name\n1,z\n2,y\n",
        labels_csv=HEADER + "b,1,a,1,yes\na,2,b,2,no\n",
        spec_lace='%!data "."\n%!labels "labels.csv"\n%!table a key=id\n%!table b key=id\n{eq(X,Y)} :- a(X,N), b(Y,N).',
    )
    result = lace.run(spec)
    assert result.merges.to_numpy().tolist() == [["a", "1", "b", "1", 1, "2"]]
    assert sorted(result.resolved) == ["a", "b"]


@pytest.mark.parametrize(
    ("answers", "more", "expected", "message"),
    [
        (["1 9 yes"], "", 3, 'line 2: this answer is left out, as p has no id "9"'),
        (["1 1 no"], "", 3, "line 2: this answer is left out, as both ids name one record"),
        (["1 2 perhaps"], "", 3, 'line 2: same is "perhaps"'),
        (["1 2 yes", "2 3 yes", "1 3 no"], "", 1, "line 4: this no clashes with a chain"),
        (["1 3 no", "1 2 no"], 'eq(X,Y) :- p(X,_,"York"), p(Y,_,"York").', 1, "line 3: hard rules merge"),
        (["1 3 no", "1 2 no"], ':- p(X,_,"York"), p(Y,_,"York"), not eq(X,Y).', 1, "line 3: the constraints leave"),
    ],
)
def test_what_cannot_be_obeyed_is_reported(tmp_path, answers, more, expected, message):
    result = lace.run(project(tmp_path, answers, more))
    assert len(result.merges) == expected
    assert [found[: len(message)] for found in messages(result)] == [message]


def test_a_yes_that_a_constraint_blocks_is_noted(tmp_path):
    result = lace.run(project(tmp_path, ["4 5 yes"], ":- eq(X,Y), p(X,_,A), p(Y,_,B), A != B."))
    assert pairs(result) == ["1-2"]
    assert "line 2: this yes is not obeyed" in result.summary["notes"][0]


def test_a_file_with_another_header_is_an_error(tmp_path):
    spec = write(tmp_path, p_csv=PEOPLE, spec_lace=SPEC, labels_csv="a,b\n1,2\n")
    [found] = lace.check(spec)
    assert (found.code, found.line, "the header lacks left_table" in found.message) == ("bad-data", 2, True)


def test_a_warm_engine_follows_the_file_and_keeps_its_tables(tmp_path):
    warm, stores = engine.Engine(), set()
    for answers in (["1 3 no"], ["1 2 no"], [], ["4 5 yes", "1 2 no"], ["3 4 yes", "1 2 no"], ["1 3 no"]):
        spec = load_spec(open_source(project(tmp_path, answers) if not stores else tmp_path / "spec.lace"))
        write(tmp_path, labels_csv=HEADER + "".join("p,{},p,{},{}\n".format(*own.split()) for own in answers))
        ours, cold = (engine.run(own.open(spec)).merges.roots.tolist() for own in (warm, engine.Engine()))
        assert ours == cold
        stores.add(warm.store)
    assert len(stores) == 1


def test_answers_leave_a_large_kind_plain(tmp_path, monkeypatch):
    monkeypatch.setattr(chains, "FEW_PAIRS", 0)
    spec = project(tmp_path, ["1 3 no", "2 3 yes"])
    assert plain_kinds(engine.Engine().open(load_spec(open_source(spec))).grounding) is not None
    result = lace.run(spec)
    assert (pairs(result), result.explain(1, 3).status) == (["2-3"], "blocked")
