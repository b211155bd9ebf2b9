"""The tables that `%!nearest` defines. The search itself has tests of its own."""

import pandas as pd
import pytest

import lace
from lace import engine
from lace.similarity import nearest
from lace.spec.loader import load, read_source
from lace.spec.source import Source
from tests.support.helpers import pairs, write

DATA = """
%!table a columns="id,name,town"
%!table b columns="id,title"
%!table c columns="id,names"
%!column c.name = split(names,";")
a(1,"Heron Mill","Ely"). a(2,"Heron Mill","Ely"). a(3,"Quartz","Bay"). a(4,"",""). a(10,"Heron Mill","Ely").
b(1,"Quartz Bay"). b(2,"Heron Mill Ely").
c(1,"Quartz;Bay").
"""
RULE = "{eq(X,Y)} :- near(X,Y,S,_), S >= 80.\n"


def found(directive):
    database = engine.Engine().open(load(Source(f"{DATA}%!nearest near = {directive}\n"))).database
    made = {name: table for name, table in database.tables.items() if table.schema.is_made}
    rows = {name: [" ".join(t.cell(row, at) for at in range(4)) for row in range(len(t))] for name, t in made.items()}
    return {name: sorted(row for row in own if " 100 " in row) for name, own in rows.items()}


def test_ties_go_to_the_first_id_and_a_row_is_not_its_own_neighbour():
    assert found("a(name,town) k=1") == {"near": ["1 2 100 1", "10 1 100 1", "2 1 100 1"]}
    assert found("b(title) -> b(title)") == {"near": []}


def test_a_row_is_not_its_own_neighbour_by_other_columns():
    assert found("c(name) -> c(names)") == {"near": []}


def test_rows_of_one_table_in_another():
    assert found("b(title) -> a(name,town) k=2") == {"near": ["1 3 100 1", "2 1 100 1", "2 2 100 2"]}


def test_pooled_tables_have_a_member_for_each_ordered_pair():
    assert found("b(title), a(name,town) k=1") == {
        "near_a_a": ["1 2 100 1", "10 1 100 1", "2 1 100 1"],
        "near_a_b": ["3 1 100 1"],
        "near_b_a": ["1 3 100 1", "2 1 100 1"],
        "near_b_b": [],
    }
    assert found("b(title), c(name) k=1 across") == {"near_b_c": ["1 1 100 1"], "near_c_b": ["1 1 100 1"]}


def test_ids_belong_to_the_real_tables_and_the_made_one_is_not_resolved():
    result = lace.run(f"{DATA}%!nearest near = b(title) -> c(name)\n{RULE}")
    assert result.merges.iloc[:, :4].values.tolist() == [["b", "1", "c", "1"]]
    assert sorted(result.resolved) == ["a", "b", "c"] and result.warnings == []
    assert "near" in str(result.explain("b:1", "c:1"))


def test_the_order_of_rows_does_not_matter():
    frame = pd.DataFrame({"id": [3, 1, 2, 2], "name": ["Otter"] * 4})
    spec = f"%!nearest near = t(name) k=1\n{RULE}:- eq(X,Y), t(X,_), t(Y,_), X = 2, Y = 3.\n"
    assert [pairs(lace.run(spec, tables={"t": t})) for t in (frame, frame[::-1])] == [["1-2"], ["1-2"]]


def test_a_search_is_made_by_a_run_and_again_only_when_its_input_changes(tmp_path, monkeypatch):
    searches, search, warm = [], nearest.nearest, engine.Engine()
    monkeypatch.setattr(engine, "nearest", lambda *given, **named: searches.append(1) or search(*given, **named))
    write(tmp_path, t_csv="id,name\n1,Otter Lane\n2,Otter Lane\n3,Otter Lane\n4,Otter Lane Yard\n")

    def merges(text):
        spec = load(read_source(write(tmp_path, spec_lace=f'%!data "."\n{text}')))
        before = len(searches)
        assert warm.check(spec).diagnostics == [] and len(searches) == before
        return len(engine.run(warm.open(spec)).keys), len(searches)

    near = "%!nearest near = t(k) k=1\n%!column t.k = lower(name)\n"
    rule = RULE.replace("80", "100")
    assert merges(near + rule) == (3, 1)
    assert merges(f"%!column t.other = digits(name)\n{near}{RULE.replace('80', '1')}") == (6, 1)
    assert merges(near.replace("lower(name)", "word(name,1)") + rule) == (6, 2)
    second = "{eq(X,Y)} :- near(X,Y,100,2).\n"
    assert merges(near + second) == (0, 3)
    assert merges(near.replace("k=1", "k=2") + second) == (3, 4)


@pytest.mark.parametrize(
    ("directive", "place", "said"),
    [
        ("near = a(nmae)", "nmae", "Did you mean name?"),
        ("near = a(name) -> d(name)", "d", "There is no table d"),
        ("near = a(name) k=0", "0", "from 1 to 1000"),
        ("near = a(name) across", "a", "two tables or more"),
        ("near = a(name), a(town)", "a", "listed twice"),
        ("b = a(name)", "b", "already the name"),
        ('near = e(name)\n%!table e columns="name"\ne("x").', "e", "key=row"),
        ("near = a(name)\n%!column near.k = lower(score)", "near", "only rules can read it"),
    ],
)
def test_faults_have_a_place_and_a_cause(directive, place, said):
    [fault] = lace.check(f"{DATA}%!nearest {directive}\n")
    assert (fault.span.text, fault.severity) == (place, "error") and said in fault.message


def test_without_data_the_searched_table_is_the_one_asked_for():
    with pytest.raises(lace.SpecError, match="no data for the table shop"):
        lace.run(f"%!nearest near = shop(name)\n{RULE}")


def test_an_atom_of_pooled_tables_keeps_equal_ids_apart():
    result = lace.run(f"{DATA}%!nearest near = a(name,town), b(title), c(name) k=3 across\n{RULE}")
    clusters = (result.clusters.table + result.clusters.id).groupby(result.clusters.cluster).agg(sorted)
    assert sorted(clusters) == [["a1", "a10", "a2", "b2"], ["a3", "b1", "c1"], ["a4"]]
    assert sorted(result.resolved) == ["a", "b", "c"] and result.warnings == []
