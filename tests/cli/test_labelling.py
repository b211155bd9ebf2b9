"""`lace label` and `lace estimate`, and the same from Python."""

import csv
import io
import json
import shlex

import numpy as np
import openpyxl
import pytest

import lace
from lace.assist import labelling
from lace.base.arrays import pair_keys, split_keys
from lace.cli.dialogue import question_text
from lace.cli.terminal import text_width
from lace.data.labels import PAIR
from tests.support.helpers import lace_command, pairs, write
from tests.support.labels import read_labels

SPEC = '%!data "."\n%!labels "labels.csv"\n{eq(X,Y)} :- p(X,N,_), p(Y,N,_).\n'


class Neighbours:
    """Stands in for the learner: the candidates are ids 1 and 2, 3 and 4, and so on."""

    def __init__(self, prepared):
        left = np.arange(1, len(prepared.database.entities) - 1, 2)
        self.keys = pair_keys(left, left + 1)

    def candidates(self):
        return self.keys, np.full(len(self.keys), 0.5)

    def next(self, count, labels, answered):
        keys = np.setdiff1d(self.keys, [*labels.asked, *answered])[:count].astype(np.int64)
        return list(zip(*(side.tolist() for side in split_keys(keys)), strict=True))


@pytest.fixture(autouse=True)
def neighbours(monkeypatch):
    monkeypatch.setattr(labelling, "_questions", Neighbours)


@pytest.fixture
def spec(tmp_path):
    table = "id,name,town\n1,Ann,York\n2,Ann,=1+1\n3,Bob,Hull\n4,Robert,Hull\n5,Cy,Ely\n6,Di\x1b[2J,Ely\n"
    return write(tmp_path, p_csv=table, spec_lace=SPEC)


def answers(spec):
    return [f"{own.left.id}-{own.right.id} {own.same}" for own in read_labels(spec.with_name("labels.csv"))]


def test_next_prints_only_json_and_writes_nothing(spec, capsys):
    status, out, _ = lace_command(capsys, "label", spec, "--next", 2, "--json")
    assert (status, json.loads(out)) == (0, [dict(zip(PAIR, own, strict=True)) for own in ("p1p2", "p3p4")])
    assert not spec.with_name("labels.csv").exists()


def test_the_dialogue_takes_a_key_for_each_answer_and_undoes(spec, capsys, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("z\ny\nn\nz\nz\nn\nwhat\nY\nu\n"))
    status, out, _ = lace_command(capsys, "label", spec)
    assert (status, answers(spec)) == (0, ["1-2 no", "3-4 yes", "5-6 unsure"])
    assert "name  Bob      ≠ Robert" in out and "nothing more to ask" in out and "\x1b" not in out
    assert pairs(lace.run(spec)) == ["3-4"]


def test_an_answer_that_is_taken_back_after_a_sheet_is_asked_again(spec, tmp_path_factory):
    labeller, sheet = lace.label(spec), tmp_path_factory.mktemp("sheets") / "questions.csv"
    [first] = labeller.next()
    labeller.answer(first, "no")
    labeller.write_sheet(sheet)
    labeller.read_sheet(sheet)
    assert labeller.next() != [first]
    assert [labeller.undo()] == labeller.next() == [first]


def test_the_next_command_can_be_pasted(spec, capsys, monkeypatch):
    monkeypatch.chdir(spec.parent)
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    out = lace_command(capsys, "label", spec.rename("my spec.lace"))[1]
    assert shlex.split(out.splitlines()[-1]) == ["Next:", "lace", "learn", "my spec.lace"]


def test_records_come_with_their_related_rows_and_fit_the_screen(tmp_path):
    spec = write(
        tmp_path,
        author_csv=f"id,name\n1,{'東京 ' * 40}\n2,Bo\n",
        book_csv="id,title,author_id\n7,Dune,1\n8,Emma,2\n",
        spec_lace='%!data "."\n%!labels "labels.csv"\n{eq(X,Y)} :- author(X,N), author(Y,N).\n'
        "{eq(X,Y)} :- book(X,T,A), book(Y,T,B), eq(A,B).",
    )
    authors, books = lace.label(spec).next(2)
    assert (authors.left.fields["← book.author_id"], books.right.fields["author_id →"]) == ("Dune", "Bo")
    assert max(map(text_width, question_text(authors, 60, False).split("\n"))) < 60


@pytest.mark.parametrize("name", ["questions.xlsx", "questions.csv"])
def test_questions_go_to_a_spreadsheet_and_come_back(spec, capsys, tmp_path_factory, name):
    sheet = tmp_path_factory.mktemp("desk") / name
    assert lace_command(capsys, "label", spec, "--sheet", sheet)[0] == 0
    if name.endswith("csv"):
        rows = list(csv.reader(sheet.read_text("utf-8-sig").splitlines()))
        assert rows[1][:5] == ["", "Ann", "Ann", "York", "'=1+1"]
        filled = zip(rows, ["same", "No", "yes", ""], ["note", "twins", "", ""], strict=True)
        sheet.write_text("\n".join(";".join([same, *row[1:], note]) for row, same, note in filled), "cp1252", "replace")
    else:
        book = openpyxl.load_workbook(sheet)
        assert (book.active["E2"].value, book.active["E2"].data_type) == ("=1+1", "s")
        for cell, text in {"A2": "No", "A3": "yes", "L1": "note", "L2": "twins"}.items():
            book.active[cell] = text
        book.save(sheet)
    assert lace_command(capsys, "label", spec, "--sheet", sheet)[0] == 1
    assert "2 answers added" in lace_command(capsys, "label", spec, "--read", sheet)[1]
    assert "0 answers added" in lace_command(capsys, "label", spec, "--read", sheet)[1]
    assert answers(spec) == ["1-2 no", "3-4 yes"]
    text = spec.with_name("labels.csv").read_text()
    assert "twins" in text and "York" not in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["label", "--json"], "give --next N"),
        (["label", "--seed", 1], "give --estimate"),
        (["label", "--read", "a.csv", "--next", 1], "does not go with"),
        (["label", "--sheet", "a.pdf"], ".xlsx or .csv"),
        (["estimate"], "no randomly drawn answers"),
    ],
)
def test_wrong_usage_is_explained(spec, capsys, arguments, message):
    status, _, errors = lace_command(capsys, arguments[0], spec, *arguments[1:])
    assert (status, message in errors) == (2, True)


def test_a_spec_without_a_labels_file_is_told_to_name_one(spec):
    with pytest.raises(lace.UsageError, match="Add the line %!labels"):
        lace.label(SPEC.replace("%!labels", "%"), data=spec.parent)


def twins(folder, count):
    """Rows 2n-1 and 2n have one name unless n is a multiple of 4, and one town."""
    rows = (f"{2 * n - own},name{n}{'x' * own * (n % 4 == 0)},town{n}\n" for n in range(1, count + 1) for own in (1, 0))
    return write(folder, p_csv="id,name,town\n" + "".join(rows), spec_lace=SPEC)


def is_true(left_id):
    return (int(left_id) + 1) // 2 % 5 != 0


def judge(spec, count=100, **options):
    labeller = lace.label(spec, estimate=True, **options)
    for question in labeller.next(count):
        labeller.answer(question, is_true(question.left.id))


def precision_of(spec):
    return 100 * lace.run(spec).merges.left_id.map(is_true).mean()


def test_the_estimate_holds_the_truth_although_runs_obey_its_answers(tmp_path):
    spec = twins(tmp_path, 400)
    judge(spec)
    found = lace.estimate(spec)
    assert (found.used, found.unanswered, found.current) == (100, 0, True)
    assert found.precision.low < precision_of(spec) < found.precision.high < found.precision.low + 20
    assert found.precision_without_sample.low < 80 < found.precision_without_sample.high
    recall = precision_of(spec) * found.merges / 320
    assert found.recall.low < recall < found.recall.high < 100
    assert all(own.for_estimate for own in read_labels(tmp_path / "labels.csv"))


def test_a_sample_of_everything_is_exact(tmp_path):
    spec = twins(tmp_path, 20)
    judge(spec)
    found = lace.estimate(spec).to_json()
    assert found["precision"] == found["recall"] == {"value": 100, "low": 100, "high": 100}
    assert found["precision_without_sample"] == {"value": 80, "low": 80, "high": 80}


def test_after_a_change_the_estimate_says_what_it_lacks_and_asks_only_that(tmp_path):
    spec = twins(tmp_path, 400)
    spec.write_text(SPEC.replace("_).", "_), X <= 200."))
    judge(spec)
    spec.write_text(SPEC)
    stale = lace.estimate(spec)
    assert not stale.current and "have changed since the draw" in stale.notes[0]
    assert stale.precision.low < precision_of(spec) < stale.precision.high
    judge(spec, stale.unanswered)
    assert (lace.estimate(spec).current, stale.unanswered < 100) == (True, True)


def test_answers_to_drawn_questions_count_whoever_writes_them(tmp_path, capsys):
    spec = twins(tmp_path, 100)
    questions = json.loads(lace_command(capsys, "label", spec, "--estimate", "--seed", 7, "--next", 30, "--json")[1])
    with (tmp_path / "labels.csv").open("a", newline="") as file:
        csv.writer(file).writerows([*(own[name] for name in PAIR), "yes"] for own in questions)
    found = json.loads(lace_command(capsys, "estimate", spec, "--json")[1])
    assert (found["seed"], found["used"], found["unanswered"], found["current"]) == (7, 30, 70, True)
    assert "Recall sees the merges and the 25 likeliest" in lace_command(capsys, "estimate", spec)[1]


def test_answers_that_were_chosen_are_no_part_of_the_sample(tmp_path):
    spec = twins(tmp_path, 100)
    labeller = lace.label(spec)
    for question in labeller.next(20):
        labeller.answer(question, "yes")
    judge(spec, 10)
    assert lace.estimate(spec).used == 10
    with pytest.raises(lace.UsageError, match="Only drawn questions"):
        lace.label(spec, estimate=True).answer((1, 2), "no")
