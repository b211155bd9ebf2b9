"""Answers survive crashes, other writers, spreadsheets and rows that move."""

import csv
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import lace
from lace.data.label_writing import add_rows, id_cell, remove_rows
from lace.data.labels import REQUIRED
from tests.support.helpers import pairs, write
from tests.support.labels import read_labels

SPEC = '%!data "."\n%!labels "labels.csv"\n%!table p key={}\n{{eq(X,Y)}} :- p({}(X),name(N)), p({}(Y),name(N)).\n'
HEADER = ",".join(REQUIRED)


def row(left, right, same="yes"):
    return dict(zip(REQUIRED, ["p", str(left), "p", str(right), same], strict=True))


def answered(path):
    return [(own.left.id, own.right.id, own.same) for own in read_labels(path)]


def project(folder, table, key="id"):
    return write(folder, p_csv=table, spec_lace=SPEC.format(key, key, key))


@pytest.mark.parametrize("text", ["007", "1e5", "3-1", "=x", "+1", "@a", "'a", "1.50", "123456789012", "MAR1", "True"])
def test_an_id_that_a_spreadsheet_would_change_is_guarded(tmp_path, text):
    spec = project(tmp_path, f"id,name\n{text},Ann\nb,Bob\n")
    lace.label(spec).answer((text, "b"), True)
    assert f"'{text}," in (tmp_path / "labels.csv").read_text()
    assert pairs(lace.run(spec)) == [f"{text}-b"]


def test_plain_ids_stay_bare():
    plain = ["0", "12", "a10", "rec-3-org", "Åsa", "3fa85f64-5717-4562-b3fc-2c963f66afa6"]
    assert list(map(id_cell, plain)) == plain


def test_an_id_that_was_changed_all_the_same_is_found_by_its_record(tmp_path):
    spec, path = project(tmp_path, "id,name\n007,Ann\n7,Cy\nb,Bob\n"), tmp_path / "labels.csv"
    lace.label(spec).answer(("007", "b"), "yes")
    path.write_text(path.read_text().replace("'007", "7"))
    assert pairs(lace.run(spec)) == ["007-b"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_a_file_from_a_spreadsheet_keeps_its_form_and_its_columns(tmp_path, encoding):
    path = tmp_path / "labels.csv"
    before = 'sep=;\r\nNote;Same;Left Table;left_id;right_table;right_id\r\n"café; 2";no;p;1;p;2\r\n'
    path.write_bytes(before.encode(encoding))
    add_rows(path, [row(3, 4)])
    assert path.read_bytes() == f"{before};yes;p;3;p;4\r\n".encode(encoding)
    add_rows(path, [row("東", 4)])
    assert answered(path) == [("1", "2", "no"), ("3", "4", "yes"), ("東", "4", "yes")]


def test_undo_brings_back_the_earlier_answer_and_spares_those_of_others(tmp_path):
    path = tmp_path / "labels.csv"
    add_rows(path, [row(1, 2, "no"), row(1, 2), row(3, 4)])
    assert [remove_rows(path, [row(1, 2)]), remove_rows(path, [row(1, 2)])] == [1, 0]
    assert answered(path) == [("1", "2", "no"), ("3", "4", "yes")]


def test_writers_at_the_same_time_lose_nothing(tmp_path):
    path = tmp_path / "labels.csv"
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: add_rows(path, [row(number, "x")]), range(24)))
    assert sorted(int(left) for left, _, _ in answered(path)) == list(range(24))


def test_a_failed_write_leaves_the_file_as_it_was(tmp_path, monkeypatch):
    path = tmp_path / "labels.csv"
    add_rows(path, [row(1, 2)])

    def full(_descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(lace.DataError, match="nothing was written: no space left"):
        add_rows(path, [row(3, 4)])
    assert answered(path) == [("1", "2", "yes")]


def test_a_file_that_cannot_be_understood_is_not_overwritten(tmp_path):
    path = tmp_path / "labels.csv"
    path.write_text("name,town\nAnn,York\n")
    with pytest.raises(lace.DataError, match="the header lacks"):
        add_rows(path, [row(1, 2)])
    assert path.read_text() == "name,town\nAnn,York\n"


@pytest.mark.parametrize("held_by", ["a lock", "a mark"])
def test_answers_wait_beside_a_file_that_is_in_use(tmp_path, monkeypatch, held_by):
    spec, path = project(tmp_path, "id,name\n1,A\n2,B\n3,C\n4,D\n"), tmp_path / "labels.csv"
    add_rows(path, [row(1, 2)])
    mark, replace = tmp_path / ".~lock.labels.csv#", os.replace

    def locked(source, target):
        if Path(target).name == path.name:
            raise PermissionError
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", locked) if held_by == "a lock" else mark.touch()
        assert add_rows(path, [row(3, 4)]).name == "labels.waiting.csv"
    result = lace.run(spec)
    assert (pairs(result), list(result.resolved)) == (["1-2", "3-4"], ["p"])
    mark.unlink(missing_ok=True)
    add_rows(path, [row(1, 3, "no")])
    assert [own[1] for own in csv.reader(path.read_text().splitlines())] == ["left_id", "1", "3", "1"]
    assert not (tmp_path / "labels.waiting.csv").exists()


def test_answers_follow_rows_that_have_moved(tmp_path):
    spec = project(tmp_path, "name,town\nAnn,York\nAnna,York\nBob,Hull\nBob,Hull\nCy,Ely\n", "row")
    labeller = lace.label(spec)
    for pair, same in (((1, 2), True), ((3, 4), False), ((1, 5), False)):
        labeller.answer(pair, same)
    write(tmp_path, p_csv="town,name\nHull,Bob\nEly,Cyril\nYork,Anna\nHull,Bob\nYork,Ann\n")
    result = lace.run(spec)
    assert pairs(result) == ["3-5"]
    [warning] = result.warnings
    assert "line 4: this answer is left out, as the record that was row 5 of p has been changed" in warning.message
