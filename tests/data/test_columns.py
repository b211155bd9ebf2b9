"""The functions of `%!column`, and nulls for one column."""

import subprocess
import sys

import pandas as pd
import pytest

import lace
from lace import engine
from lace.data import functions
from lace.spec.functions import FUNCTIONS
from lace.spec.loader import load, read_source
from tests.support.helpers import pairs, write

TABLES = """
short("St.","Street"). short("N","North"). short("&","and"). short("Pty Ltd",""). short("Pty","Proprietary").
filler("the"). filler("S.A.").
"""
SAME = "eq(X,Y) :- t(id(X), k(K)), t(id(Y), k(K)), not empty(K).\n"


def derived(tmp_path, call, cell):
    pd.DataFrame({"id": [1], "c": [cell], "blank": [""]}).to_csv(tmp_path / "t.csv", index=False)
    spec = write(tmp_path, spec_lace=f'%!data "."\n%!column t.k = {call}\n{TABLES}')
    checked = engine.Engine().check(load(read_source(spec)))
    assert all("gives empty cells" in found.message for found in checked.diagnostics)
    return checked.tables["t"].cell(0, 3)


@pytest.mark.parametrize(
    ("call", "cell", "value"),
    [
        ("fold(c)", "GROẞE Straße", "grosse strasse"),
        ("fold(c)", "ＡＢ１２ ｶﾞｽ ㎒", "ab12 ガス mhz"),
        (r'replace(c,"\s+","")', "QX1  9ZZ", "QX19ZZ"),
        (r'replace(c,"\\s+","")', "QX1  9ZZ", "QX19ZZ"),
        (r'replace(c,"(\pL+), (\pL+)","\2 \1")', "Núñez, Inés", "Inés Núñez"),
        (r'replace(c,"\\\\|%|\"","/")', 'a\\b%c"d', "a/b/c/d"),
        ('replace(c,"^","x")', "", ""),
        ('replace(c,"(a+)+b","")', "a" * 60, "a" * 60),
        (r'extract(c,"\d+")', "é\nbox 12, 34", "12"),
        (r'extract(c,"(?i)no\. (\d+)(\w)")', "NO. 7b", "7"),
        ('extract(c,"(?P<x>b)|c")', "ac", ""),
        ('extract(c,"^b")', "ab", ""),
        (r'extract(c,"\b\d$")', "a1 2", "2"),
        ("days(c)", "1970-02-01", "31"),
        ("days(c)", "31 Dec 1969", "-1"),
        ("days(c)", "01/02/1970", ""),
        ('days(date(c,"dmy"))', "01/02/1970", "31"),
        ("scale(c,100)", "1.005", "101"),
        ("scale(c,100)", "$1,200.5", "120050"),
        ("scale(c,1)", "-2.5", "-3"),
        ("scale(c,10)", "-.01", "0"),
        ("scale(c,10)", "1234567890123456789012345678901.25", "12345678901234567890123456789013"),
        ("scale(c,100)", "12,5", ""),
        ('join(", ",blank,c,blank,"x")', "a", "a, x"),
        ('join(" ",blank,c)', "", ""),
        ("metaphone(c)", "Knight-Thomson", "NT 0MSN"),
        ("nysiis(c)", "MacIntosh", "MCANT"),
        ("nysiis(c)", "李 7", ""),
        ("cologne(c)", "Müller-Lüdenscheidt", "65752682"),
        ("cologne(c)", "Breschnew", "17863"),
        ("cologne(c)", "Christoph", "47823"),
        ("cologne(c)", "Axel Celtz", "0485858"),
        ("lookup(c,short)", "ST", "Street"),
        ("lookup(c,short)", "Mill St", "Mill St"),
        ("lookup_words(c,short)", "4 n. Stone st., Ann's", "4 North Stone Street, Ann's"),
        ("lookup_words(c,short)", "St.Ives", "Street Ives"),
        ("lookup_words(c,short)", "Pty Oak & Ash PTY  LTD.", "Proprietary Oak and Ash"),
        ("lookup_words(c,filler)", "The Theatre S.A.", "Theatre"),
        ('digits(split(c,";"))', "a1; ;b;2;1", "1; 2"),
        ('concat(prefix(split(c,";"),1),suffix(split(c,";"),1))', "abc;def", "ac; df"),
        ('split(split(c,";"),"/")', "a/b;c", "a; b; c"),
    ],
)
def test_functions(tmp_path, call, cell, value):
    assert derived(tmp_path, call, cell) == value


def test_every_function_that_the_parser_knows_is_computed():
    assert FUNCTIONS.keys() - functions.FUNCTIONS.keys() == {"split", "lookup", "lookup_words"}


@pytest.mark.parametrize(
    ("call", "place", "said"),
    [
        ('extract(c,"(a")', '"(a"', "missing )"),
        ('lower(extract(c,"a(?=b)"))', '"a(?=b)"', "no look-ahead"),
        (r'extract(c,"\C")', r'"\C"', "cut a character"),
        (r'replace(c,"a","\1")', r'"\1"', "a group that the pattern has"),
        ("extract(c,id)", "extract", "a pattern in quotes"),
        ('split(c,"")', "split", "a separator in quotes"),
        ('join(c," ")', "join", 'join(" ",a,b)'),
        ("scale(c,0.5)", ".", "Expected )"),
        ("lookup(c,shrot)", "shrot", "Did you mean short?"),
        ("lookup(c,wide)", "wide", "wide has 3 columns"),
        ("lookup(c,twice)", "t", 'replaces "AL" by both "Albert" and "Alfred"'),
    ],
)
def test_faults_have_a_place_and_a_cause(call, place, said):
    spec = f'%!column t.k = {call}\n{TABLES}wide(1,2,3). twice("Al","Albert"). twice("AL","Alfred").\n'
    [found] = lace.check(spec, tables={"t": pd.DataFrame({"id": [1], "c": ["a"]})})
    assert (found.span.text, found.severity) == (place, "error") and said in found.message


@pytest.mark.parametrize("in_file", [True, False])
def test_a_warm_engine_sees_an_edit_of_a_lookup_table(tmp_path, in_file):
    write(tmp_path, t_csv="id,name\n1,Peg\n2,Margaret\n3,Peggotty\n")
    warm, merged = engine.Engine(), []
    for full in ("Margaret", "Peggotty", "Pegeen"):
        fact = "" if in_file else f'nick("Peg","{full}").'
        write(tmp_path, **({"nick_csv": f"short,full\nPeg,{full}\n"} if in_file else {}))
        spec = write(tmp_path, spec_lace=f'%!data "."\n%!column t.k = lookup(name,nick)\n{SAME}{fact}\n')
        merged.append(engine.run(warm.open(load(read_source(spec)))).merges.roots.tolist())
    assert merged == [[0, 1, 1, 3], [0, 1, 2, 1], [0, 1, 2, 3]]


def test_a_plain_run_imports_no_library_that_it_can_do_without(tmp_path):
    rows = "".join(f"{at},Name {at // 2}\n" for at in range(500))
    spec = write(tmp_path, t_csv=f"id,name\n{rows}", spec_lace=f'%!data "."\n%!column t.k = fold(name)\n{SAME}')
    script = "import sys, lace; lace.run(sys.argv[1]); print({'pandas', 'jellyfish'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", script, spec], text=True).strip() == "set()"


PETS = "id,k,legs\n0,0,0\n1,0,4\n2,7,0\n3,7,0\n"


def test_a_null_for_one_column_leaves_the_others(tmp_path):
    result = lace.run(write(tmp_path, t_csv=PETS, spec_lace=f'%!table t "t.csv" key=id null(k)="0"\n{SAME}'))
    assert pairs(result) == ["2-3"] and result.warnings == []
    assert result.resolved["t"].values.tolist() == [["0", "", "0"], ["1", "", "4"], ["2", "7", "0"]]


def test_a_null_for_a_derived_column(tmp_path):
    spec = f'%!table t "t.csv" null(k)="00"\n%!column t.k = digits(tel)\n{SAME}'
    assert pairs(lace.run(write(tmp_path, t_csv="id,tel\n1,0-0\n2,(00)\n3,5-1\n4,51\n", spec_lace=spec))) == ["3-4"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ('key=id null="0"', 'line 2: the key id is empty, since "0" counts as empty'),
        ('null="0"', 'line 2: the key id is empty, since "0" counts as empty'),
        ('key=code\n%!column t.code = extract(id,"[23]")', "line 2: the key code is empty, so"),
        ('null(k,lgs)="0"', "Did you mean legs?"),
    ],
)
def test_an_emptied_key_and_an_unknown_column_are_reported(tmp_path, options, said):
    [found] = lace.check(write(tmp_path, t_csv=PETS, spec_lace=f'%!table t "t.csv" {options}\n{SAME}'))
    assert said in found.message


def test_a_conversion_that_empties_a_column_says_so():
    rows = 't(1,"01/02/2024"). t(2,"13/02/2024").\n%!table t columns="id,joined"\n'
    rule = "\neq(X,Y) :- t(id(X),d(D)), t(id(Y),d(D)), not empty(D)."
    [found] = lace.check(f"{rows}%!column t.d = days(joined){rule}")
    assert 'days(date(joined,"dmy"))' in found.message and found.code == "odd-data"
    assert lace.check(f'{rows}%!column t.d = days(date(joined,"dmy")){rule}') == []


def test_an_empty_cell_that_passes_a_lower_bound_is_pointed_out():
    spec = 't(1,1990). t(2,"").\n{eq(X,Y)} :- t(X,A), t(Y,B), A > 1985, B > 1985, B < 2000@.'
    assert [found.fixes[0].title for found in lace.check(spec.replace("@", ""))] == ["Add not empty(A)"]
    assert lace.check(spec.replace("@", ", not empty(A)")) == []
