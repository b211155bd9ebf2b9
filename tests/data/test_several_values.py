"""Cells that hold several values: lists, and the parts of `split`."""

import numpy as np
import pandas as pd
import pytest

import lace
from lace import engine
from lace.spec.loader import load, read_source
from tests.support.helpers import pairs, write

SHARED = "eq(X,Y) :- t(id(X), k(K)), t(id(Y), k(K)), not empty(K).\n"
TAGS = [["a-1", " b-2 "], ["b-2"], [], None, ["", None], ["c1", "N/A"], ["N/A"]]


@pytest.mark.parametrize("form", ["jsonl", "parquet", "lists", "arrays", "tuples"])
@pytest.mark.parametrize(("call", "merged"), [("tags", ["0-1"]), ("digits(tags)", ["0-1", "0-5", "1-5"])])
def test_a_rule_reads_each_value_of_a_list(tmp_path, form, call, merged):
    shape = {"arrays": lambda tags: np.array(tags, object), "tuples": tuple}.get(form, list)
    frame = pd.DataFrame({"id": range(len(TAGS)), "tags": [None if tags is None else shape(tags) for tags in TAGS]})
    if form == "jsonl":
        frame.to_json(tmp_path / "t.jsonl", orient="records", lines=True)
    elif form == "parquet":
        frame.to_parquet(tmp_path / "t.parquet")
    given = {"data": tmp_path} if form in ("jsonl", "parquet") else {"tables": {"t": frame}}
    result = lace.run(f'%!table t null(tags)="N/A"\n%!column t.k = {call}\n{SHARED}', **given)
    assert pairs(result) == merged
    assert result.resolved["t"].tags[0] == '["a-1", " b-2 "]'


def test_text_that_looks_like_a_list_is_one_value(tmp_path):
    write(tmp_path, t_jsonl='{"id":1,"k":["a"]}\n{"id":2,"k":"[\\"a\\"]"}\n{"id":3,"k":"a"}\n')
    assert pairs(lace.run(SHARED, data=tmp_path)) == ["1-3"]


def test_an_atom_sees_each_combination_and_an_empty_cell_for_none(tmp_path):
    spec = f'%!data "."\n%!column t.k = split(a,";")\n%!column t.m = split(b,"/")\n{SHARED}'
    write(tmp_path, t_csv="id,a,b\n1,p; q;p;,x/y\n2,;,z\n", spec_lace=spec)
    database = engine.Engine().open(load(read_source(tmp_path / "spec.lace"))).database
    rows, columns = database.read("t", [(0, False), (3, False), (4, False), (3, False)])
    assert rows.tolist() == [0, 0, 0, 0, 1]
    entries = list(map("".join, zip(*map(database.pool.decode, columns), strict=True)))
    assert entries == ["1pxp", "1pyp", "1qxq", "1qyq", "2z"]


def test_a_table_without_rows_can_be_split(tmp_path):
    spec = f'%!data "."\n%!column t.k = extract(lower(split(a,";")),"x")\n{SHARED}'
    assert pairs(lace.run(write(tmp_path, t_csv="id,a\n", spec_lace=spec))) == []


SONGS = """
%!data "."
%!ref song.by -> singer
eq(X,Y) :- singer(X,N), singer(Y,N).
eq(X,Y) :- song(id(X), title(T), by(A)), song(id(Y), title(T), by(B)), eq(A,B).
"""


@pytest.mark.parametrize(
    ("files", "directive", "cells"),
    [
        (
            {"song_csv": "id,title,ids\ns1,Ebb,9;1\ns2,Ebb,2\ns3,Flow,3;2;1\ns4,Ebb,3; 8\n"},
            '%!column song.by = split(ids,";")',
            ["9;1", "3;1", "3; 8"],
        ),
        (
            {
                "song_jsonl": '{"id":"s1","title":"Ebb","by":["9","1"]}\n{"id":"s2","title":"Ebb","by":"2"}\n'
                '{"id":"s3","title":"Flow","by":["3","2","1"]}\n'
            },
            "",
            ['["9", "1"]', '["3", "1"]'],
        ),
    ],
)
def test_a_list_of_references_is_followed_and_resolved(tmp_path, files, directive, cells):
    result = lace.run(write(tmp_path, singer_csv="id,name\n1,Io\n2,Io\n3,Bo\n", spec_lace=SONGS + directive, **files))
    assert pairs(result) == ["1-2", "s1-s2"]
    assert result.resolved["song"].iloc[:, 2].tolist() == cells


@pytest.mark.parametrize("spec", [f"%!table t key=k\n{SHARED}", "eq(X,Y) :- t(I,X), t(I,Y).\n"])
def test_a_key_has_one_value(spec):
    found = lace.check(spec, tables={"t": pd.DataFrame({"id": [1, 2], "k": [["a", "b"], ["c"]]})})
    assert ["t.k holds several values" in own.message for own in found if own.severity == "error"] == [True]


def test_word_weights_come_from_the_values():
    spec = "%!sim sim = tfidf\n{eq(X,Y)} :- t(X,A), t(Y,B), sim(A,B,S), S >= 10.\n"
    names = [["red fox", "red hen", "red ant"], ["red owl"]]
    listed = pd.DataFrame({"id": [1, 2], "name": names})
    scores = [str(lace.run(spec, tables={"t": t}).explain("1", "2")) for t in (listed, listed.explode("name"))]
    assert "score" in scores[0] and scores[0].rpartition("score")[2] == scores[1].rpartition("score")[2]
