"""Each diagnostic where it fires and where it must not, and each fix by applying it."""

import re

import pytest

import lace
from lace.spec.diagnostics import SEVERITIES, apply_edits
from tests.support.helpers import pairs, write
from tests.support.markers import assert_marks, diagnose, fixed
from tests.support.shared import ROOT, SHARED, needs_data

FIRES = {
    "a missing dot does not swallow the next rule": """
        eq(X,Y) :- firm(X,N), firm(Y,N)
                                      ^ syntax
        eq(X,Y) :- firm(X,N), firm(Y).
                              ^^^^^^^ arity
        """,
    "nor does a rule that stops short": """
        eq(X,Y) :- firm(X,N),
                            ^ syntax
        :- eq(X,Y), firm(X), firm(Y,_).
                    ^^^^^^^ arity
        """,
    "characters that crash clingo's parser": """
        café(1).
           ^ syntax
        a(“x”).
          ^^^ syntax
        b(1.5). c("\\d").
          ^^^ syntax
                  ^^^^ syntax
        """,
    "an unclosed comment": """
        %* eq(X,Y) :- a.
        ^^ syntax
        """,
    "built-ins have arities": """
        eq(X) :- firm(X,N), empty(N,N), sim(N).
        ^^^^^ arity
                            ^^^^^^^^^^ arity
                                        ^^^^^^ arity
        """,
    "names and positions do not mix": """
        eq(X,Y) :- firm(id(X), N), firm(Y,N).
                               ^ arity
        """,
    "a fact of another length": """
        a(1,2). a(3,4). a(5).
                        ^^^^ arity
        """,
    "merged here, compared there": """
        eq(X,Y) :- firm(X,N), firm(Y,N).
        :- firm(A,_), firm(_,B), sim(A,B,S), S > 9.
                                     ^ sim-safety
        """,
    "unsafe in a head, under not, and as a wildcard": """
        eq(X,Z) :- firm(X,N), not guest(_,M,M), sim(N,_,S), S > 9.
             ^ unsafe-variable
                                          ^ unsafe-variable
                                                      ^ unsafe-variable
        a(X).
          ^ unsafe-variable
        """,
    "unknown names": """
        %!sim close = jaccart
                      ^^^^^^^ unknown-measure
        %!ref persn.boss -> firm
              ^^^^^ unknown-table
        %!table firm key=no
                         ^^ unknown-column
        eq(X,Y) :- frim(X,N), firm(id(Y), nam(N)).
                   ^^^^ unknown-table
                                          ^^^ unknown-column
        """,
    "directives": """
        %!tabel firm
          ^^^^^ bad-directive
        %!table firm sep=";;"
                         ^^^^ bad-directive
        %!column firm.k = prefix(name)
                          ^^^^^^ bad-directive
        %!column firm.d = date(name,dmy)
                          ^^^^ bad-directive
        %!allow arity
                ^^^^^ bad-directive
        %!table guest encoding=klingon
                               ^^^^^^^ bad-directive
        """,
    "a missing file": """
        %!table lost "lost.csv"
                     ^^^^^^^^^^ bad-data
        #include "lost.lace".
                 ^^^^^^^^^^^ bad-data
        eq(X,Y) :- lost(X,N), lost(Y,N).
        """,
    "ASP that is not LACE": """
        a(X) ; b(X) :- firm(X,_).
             ^ outside-lace
        :- 2 { firm(X,_) }.
             ^ outside-lace
        :- firm(X,N), firm(Y,N) : guest(Y,_,_).
                                ^ outside-lace
        eq(X,Y) :- firm(X,_), firm(Y,_), not eq(X,Y).
                                         ^^^^^^^^^^^ outside-lace
        #script (python) import os #end.
        ^^^^^^^ outside-lace
        #preference(p, subset) { eq(X,Y) : X = @run() }.
                                               ^ outside-lace
        """,
    "a preference without its goal": """
        #preference(p, superset) { eq(X,Y) }.
        #optimize(q).
                  ^ syntax
        """,
    "empty cells join": """
        eq(X,Y) :- person(id(X), phone(P)), person(id(Y), phone(P)).
                                       ^ null-join
        """,
    "NULL is a value": """
        eq(X,Y) :- guest(X,_,M), guest(Y,_,M).
                             ^ null-text
        """,
    "a reference that nothing links": """
        eq(X,Y) :- firm(X,N), firm(Y,N).
        eq(X,Y) :- person(id(X), boss(A)), person(id(Y), boss(B)), eq(A,B).
                                                                      ^ unlinked-id
        """,
    "two tables that number from 1": """
        eq(X,Y) :- person(id(X), name(N)), guest(Y,N,_).
        ^^^^^^^ shared-ids
        """,
    "scores": """
        eq(X,Y) :- firm(X,A), firm(Y,B), sim(A,B,S).
                                                 ^ no-threshold
        eq(X,Y) :- firm(X,A), firm(Y,B), sim(A,B,S), S >= 950, S < near.
                                                          ^^^ no-threshold
                                                                   ^^^^ no-threshold
        """,
    "a slip in eq": """
        eq(X,Y) :- firm(X,N), firm(Y,N), eq(X,X2).
                                              ^^ lone-variable
        """,
    "slips that are valid": """
        % !sim sim = jaccard
        ^^^ likely-slip
        %! table firm key=id
        ^^^ likely-slip
        eq(X,Y) :- firm(X,A), firm(Y,B), sim(A,A,S), sim(A,B,S), S > 9.
                                               ^ likely-slip
                                                             ^ likely-slip
        """,
    "equal references": """
        eq(X,Y) :- firm(X,N), firm(Y,N).
        eq(X,Y) :- person(id(X), firm_id(F)), person(id(Y), firm_id(F)).
                                                                    ^ literal-id-join
        """,
    "labels": """
        %!trace_rule {"% and %", Z}.
        ^^^^^^^^^^^^^^^^^^^^^^^^^^^^ bad-label
                                 ^ bad-label
        eq(X,Y) :- firm(X,N), firm(Y,N).
        """,
    "an id that is not in the data": """
        eq(X,Y) :- firm(X,N), firm(Y,N).
        :- firm(X,_), eq(X,f9).
                           ^^ odd-data
        """,
}

SILENT = {
    "every operator and separator": "eq(X,Y) :- firm(X,A); firm(Y,B), A == B, X <> Y, not X > Y, 0 < 1 < 2.",
    "a rule over several lines": "eq(X,Y)\n:-\nfirm(X,N),\nfirm(Y,N)\n.",
    "nested and hidden comments": "%* a %* b *% % *%\n *% eq(X,Y) :- firm(X,N), firm(Y,N). %! not a directive",
    "xclingo's own directives": '%!show_trace {eq(X,Y)}.\n%! trace_rule{"% = %",X,Y}\neq(X,Y) :- firm(X,N), firm(Y,N).',
    "comments that are no directives": "% !data is dirty\n% %!table firm key=id\n%! table of firms",
    "a score that is denied": "eq(X,Y) :- firm(X,A), firm(Y,B), sim(A,B,S), not sim(A,a,S), S > 9.",
    "a join with no empty cells": "eq(X,Y) :- person(id(X), name(N)), person(id(Y), name(N)).",
    "a join that means empty cells": "eq(X,Y) :- person(id(X), phone(P)), person(id(Y), phone(P)), empty(P).",
    "a join guarded by a comparison": 'eq(X,Y) :- person(id(X), phone(P)), person(id(Y), phone(P)), P != "".',
    "a join of which one side is full": "eq(X,Y) :- person(id(X), phone(P)), firm(Y,P).",
    "NULL that the spec knows of": 'eq(X,Y) :- guest(X,_,M), guest(Y,_,M), M != "NULL".',
    "a reference linked by its name": """eq(X,Y) :- firm(X,N), firm(Y,N).
        eq(X,Y) :- person(id(X), firm_id(A)), person(id(Y), firm_id(B)), eq(A,B).""",
    "a join on a reference to a table that is not merged": """
        eq(X,Y) :- person(id(X), firm_id(F)), person(id(Y), firm_id(F)).""",
    "two tables with different ids": "eq(X,Y) :- person(id(X), name(N)), firm(Y,N).",
    "unused columns": "eq(X,Y) :- person(X,N,Phone,Boss,Firm), person(Y,N,Phone2,Boss2,Firm2).",
    "a score compared with a score": "eq(X,Y) :- firm(X,A), firm(Y,B), sim(A,B,S), sim(B,A,R), S >= R, R > 0.",
    "a constant as the threshold": "#const n = 9. eq(X,Y) :- firm(X,A), firm(Y,B), sim(A,B,S), n <= S.",
    "variables bound by eq and by =": "eq(X,Z) :- firm(X,N), firm(Y,M), K = M, N = K, eq(Y,Z).",
    "a variable that only gives the strength": "%!strength W\n{eq(X,Y)} :- firm(X,N), firm(Y,N), W = 5.",
    "an allowed warning": "%!allow null-join\neq(X,Y) :- person(id(X), phone(P)), person(id(Y), phone(P)).",
    "one allowed on its own line": "eq(X,Y) :- guest(X,_,M), guest(Y,_,M). %!allow null-text, null-join",
    "a preference": "eq(X,Y) :- firm(X,N), firm(Y,N). #preference(p, superset) { eq(X,Y) }. #optimize(p).",
    "a byte-order mark and a form feed": "\ufeffeq(X,Y) :- firm(X,N),\ffirm(Y,N).",
}

FIXES = [
    ("Add the missing .", "eq(X,Y) :- firm(X,N), firm(Y,N)[|.]"),
    ("Add the missing ,", "eq(X,Y) :- firm(X,N)[|,]\n  firm(Y,N)."),
    ("Use straight quotes", 'eq(X,Y) :- firm(X,[“Acme”|"Acme"]), firm(Y,_).'),
    ("Put it in quotes", 'eq(X,Y) :- firm(X,[007|"007"]), firm(Y,_).'),
    ("Put it in quotes", '%!table firm null=[N/A|"N/A"] key=id'),
    ("Put it in quotes", '%!table firm null(name)=[#N/A|"#N/A"].'),
    ("Put it in quotes", '%!table firm sep=[,|","] % a comment'),
    ("Put it in quotes", r'%!table firm null=[\N|"\N"]'),
    ("Put it in quotes", r'%!table firm null=[\|"\\"]'),
    ("Change to newest", "%!golden guest.name = [latest|newest](id)\neq(X,Y) :- guest(X,N,_), guest(Y,N,_)."),
    ("Change to oldest", "%!golden guest.name = [earliest|oldest](id)\neq(X,Y) :- guest(X,N,_), guest(Y,N,_)."),
    ("Pad with _", "eq(X,Y) :- person(X,N[|,_,_,_]), firm(Y,N)."),
    ("Remove the extra _", "eq(X,Y) :- firm(X,N[,_,_|]), firm(Y,N)."),
    ("Use column names", "eq(X,Y) :- [person(X,N)|person(id(X), name(N))], firm(Y,N)."),
    ("Change to firm", "eq(X,Y) :- [frim|firm](X,N), firm(Y,N)."),
    ("Change to name", "eq(X,Y) :- firm(id(X), [nme|name](N)), firm(Y,N)."),
    ("Change to jaccard", "%!sim close = [jacard|jaccard]"),
    ("Change to key", "%!table firm [kye|key]=id"),
    ("Change to Name2", "eq(X,Y) :- firm(X,Name1), firm(Y,Name2), sim(Name1,[Nmae2|Name2],S), S > 9."),
    ("Change to _", "eq(X,Y) :- firm(X,N), firm(Y,N), eq(X,[Z|_])."),
    ("Remove the space", "%[ |]!table firm key=id"),
    (
        "Give this score its own variable, S2",
        "eq(X,Y) :- firm(X,A), firm(Y,B), sim(A,B,S), sim(A,a,S[|2]), 9 < S[|, S2 > 9].",
    ),
    ("Add not empty(P)", "eq(X,Y) :- person(X,_,P,_,_), person(Y,_,P,_,_)[|, not empty(P)]."),
    ("Read NULL as empty", '[|%!table guest null(mail)="NULL"\n]eq(X,Y) :- guest(X,_,M), guest(Y,_,M), not empty(M).'),
    (
        "Declare both keys",
        "[|%!table person key=id\r\n%!table guest key=id\r\n]eq(X,Y) :- person(X,N,_,_,_),\r\nguest(Y,N,_).",
    ),
    (
        "Declare both keys",
        '%!table guest sep=","[| key=id\n%!table person key=id]\neq(X,Y) :- person(X,N,_,_,_), guest(Y,N,_).',
    ),
    (
        "Add %!ref person.boss -> firm",
        "[|%!ref person.boss -> firm\n]eq(X,Y) :- firm(X,N), firm(Y,N).\n"
        ":- person(_,_,_,A,_), person(_,_,_,B,_), not eq(A,B).",
    ),
    (
        "Split F and add eq(F,F2)",
        "eq(X,Y) :- firm(X,N), firm(Y,N).\neq(X,Y) :- person(X,_,_,_,F), person(Y,_,_,_,[F)|F2), eq(F,F2)].",
    ),
]


@pytest.mark.parametrize("name", FIRES)
def test_fires(name, tmp_path):
    assert_marks(tmp_path, FIRES[name])


@pytest.mark.parametrize("name", SILENT)
def test_stays_silent(name, tmp_path):
    assert diagnose(tmp_path, SILENT[name]) == []


@pytest.mark.parametrize(("title", "change"), FIXES)
def test_a_fix_leaves_nothing_to_report(title, change, tmp_path):
    before, after = (re.sub(r"\[([^|]*)\|([^]]*)\]", side, change) for side in (r"\1", r"\2"))
    assert fixed(tmp_path, before, title) == after
    assert diagnose(tmp_path, after) == []


def test_messages_name_the_columns_and_the_other_place(tmp_path):
    arity, safety = diagnose(tmp_path, "eq(X,Y) :- firm(X,_), firm(Y).\n:- firm(A,B), sim(A,B,S), S > 9.")
    assert arity.message == "firm has 2 columns (id, name), but 1 is given."
    assert [(note.span.line, note.span.text) for note in safety.notes] == [(1, "X")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("null=N/A", 'Put this text in double quotes: "N/A".'),
        ("null='N/A'", "Text stands in straight double quotes"),
        ("null=NA, key=id", "Expected an option."),
        ("null=NA,key=id", "Expected an option."),
        ("null=", "Expected a value for null."),
    ],
)
def test_only_a_text_without_quotes_is_told_to_get_them(options, message, tmp_path):
    [found] = diagnose(tmp_path, f"%!table firm {options}")
    assert found.message.startswith(message)


def test_without_data_arity_goes_by_the_other_uses_and_no_table_is_unknown():
    found = lace.check(
        "eq(X,Y) :- a(X,N,_), a(Y,N,_), a(X,N), b(name(N)).\n:- b(name(X)), a(X,N,_), sim(X,N,S), S > 9."
    )
    assert [(d.code, d.span.text) for d in found] == [("arity", "a(X,N)"), ("sim-safety", "X")]
    with pytest.raises(lace.SpecError, match="pass --data DIR"):
        lace.run("eq(X,Y) :- a(X,N), a(Y,N).")


def test_a_rule_is_costly_only_without_a_join(tmp_path):
    rows = "".join(f"{n},{n % 5000},the rather long and winding title of record number {n}\n" for n in range(60_000))
    rule = '%!data "."\n{eq(X,Y)} :- t(X,@,A), t(Y,@,B), sim(A,B,S), S >= 80.'
    [found] = lace.check(write(tmp_path, t_csv=f"id,block,title\n{rows}", spec_lace=rule.replace("@", "_")))
    assert found.code == "costly-rule" and "1,799,970,000 pairs" in found.message
    assert lace.check(write(tmp_path, spec_lace=rule.replace("@", "Block"))) == []


def test_making_a_rule_soft_mends_a_clash():
    spec = "p(1,m,1980). p(2,m,2009).\neq(X,Y) :- p(X,M,_), p(Y,M,_).\n:- eq(X,Y), p(X,_,A), p(Y,_,B), A != B."
    with pytest.raises(lace.NoSolutionError) as caught:
        lace.run(spec)
    [fix] = [fix for found in caught.value.diagnostics for fix in found.fixes]
    assert pairs(lace.run(apply_edits(spec, fix.edits))) == []


def test_each_code_has_a_section_whose_example_raises_it():
    page = (ROOT / "docs" / "diagnostics.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^## (.*)", page, re.MULTILINE)) == sorted(SEVERITIES)
    examples = re.findall(r"```prolog ([a-z-]+)\n(.*?)```", page, re.DOTALL)
    assert {code for code, _ in examples} == SEVERITIES.keys() - {"costly-rule", "odd-answer"}
    for code, text in examples:
        try:
            found = lace.run(text, data=ROOT / "specs" / "bookshop" / "data").warnings
        except (lace.SpecError, lace.NoSolutionError) as error:
            found = error.diagnostics
        assert {diagnostic.code for diagnostic in found} == {code}


def test_our_own_examples_raise_nothing():
    specs = [ROOT / "specs" / "pink-floyd.lace", ROOT / "specs" / "bookshop" / "bookshop.lace"]
    assert [lace.check(spec) for spec in specs] == [[], []]


@needs_data
def test_the_workloads_raise_nothing():
    specs = sorted((SHARED / "specs").glob("*.lace"))
    assert specs and {spec.name: lace.check(spec) for spec in specs} == {spec.name: [] for spec in specs}
