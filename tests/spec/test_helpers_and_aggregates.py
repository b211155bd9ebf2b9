"""The diagnostics of helpers, arithmetic and aggregates."""

import gc

import pytest

import lace
from lace.data.catalog import Catalog
from lace.spec import limits
from lace.spec.checks import check
from lace.spec.diagnostics import apply_edits
from lace.spec.loader import load
from lace.spec.source import Source
from tests.support.helpers import pairs, write
from tests.support.markers import assert_marks, diagnose, fixed

FIRMS = "eq(F,G) :- firm(F,N), firm(G,N).\n"
PEOPLE = "pair(X,Y,F,G) :- person(X,_,_,_,F), person(Y,_,_,_,G).\n"
FIRES = {
    "recursion": """
        a(X) :- firm(X,_), b(X).
                           ^^^^ outside-lace
        b(X) :- a(X).
        eq(X,Y) :- a(X), b(Y).
        """,
    "heads that no helper can have": """
        firm(X,N) :- guest(X,N,_).
        ^^^^^^^^^ outside-lace
        sim(A,B,90) :- firm(A,B).
        ^^^^^^^^^^^ outside-lace
        {same(X,Y)} :- firm(X,N), firm(Y,N).
        ^^^^^^^^^^^ outside-lace
        """,
    "arity through a helper": """
        named(X,N) :- firm(X,N).
        eq(X,Y) :- named(X,N), named(Y).
                               ^^^^^^^^ arity
        """,
    "two arities for one helper": """
        named(X,N) :- firm(X,N).
        named(X) :- firm(X,_).
        ^^^^^^^^ arity
        eq(X,Y) :- named(X,N), named(Y,N).
        """,
    "sim-safety at the atom that passes the ids": """
        alike(A,B) :- sim(A,B,S), S >= 90.
        eq(X,Y) :- firm(X,_), firm(Y,N), alike(X,N).
                                               ^ sim-safety
        """,
    "a computed id": """
        eq(X,Y) :- person(X,_,_,_,_), Y = X+1.
             ^ sim-safety
        """,
    "a helper that only tests needs its arguments bound": """
        alike(A,B) :- sim(A,B,S), S >= 90.
        eq(X,Y) :- firm(X,N), firm(Y,_), alike(N,M).
                                                 ^ unsafe-variable
        """,
    "a head's variable that the body lacks": """
        named(X,N) :- firm(X,_).
                ^ unsafe-variable
        eq(X,Y) :- named(X,N), named(Y,N).
        """,
    "an element's variable is its own": """
        eq(X,Y) :- firm(X,N), firm(Y,N), #count{ Z : guest(Z,N,_); Z : guest(_,N,_) } > 1.
                                                                   ^ unsafe-variable
        """,
    "a broken helper is not a missing table": """
        named(X,N) :- firm(X,N) firm(X,_).
                                ^^^^ syntax
        eq(X,Y) :- named(X,N), named(Y,N).
        """,
    "a missing dot before a helper": """
        eq(X,Y) :- named(X,N), named(Y,N)
                                        ^ syntax
        named(X,N) :- firm(X,N).
        """,
    "a helper that nothing reads": """
        equal(X,Y) :- firm(X,N), firm(Y,N).
        ^^^^^ likely-slip
        """,
    "empty cells joined through a helper": """
        phone(X,P) :- person(X,_,P,_,_).
        eq(X,Y) :- phone(X,P), phone(Y,P).
                           ^ null-join
        """,
    "a strength that the rule lacks, or that has no rule": """
        %!strength W
                   ^ bad-directive
        eq(X,Y) :- firm(X,N), firm(Y,N).
        %!strength X
                   ^ bad-directive
        :- eq(X,Y), firm(X,A), firm(Y,B), A != B.
        """,
    "arithmetic on text": """
        eq(X,Y) :- firm(X,N), firm(Y,M), |N-M| <= 1.
                                          ^ odd-data
        """,
}
UNDOING = {
    "a negated helper that reads eq": ("with(F,G) :- eq(F,G).", "not with(F,G)", "not with(F,G)"),
    "not eq through a helper": ("apart(F,G) :- not eq(F,G).", "apart(F,G)", "apart(F,G)"),
    "not eq in an element": ("", "#count{ 1 : not eq(F,G) } >= 1", "not eq(F,G)"),
    "an upper bound": ("", "#sum{ 5 : eq(F,G) } < 3", "#sum{ 5 : eq(F,G) } < 3"),
    "a negated lower bound": ("", "not #count{ 1 : eq(F,G) } >= 1", "not #count{ 1 : eq(F,G) } >= 1"),
    "an exact value": ("", "#count{ Z : firm(Z,_), eq(Z,F) } = 2, eq(F,G)", "#count{ Z : firm(Z,_), eq(Z,F) } = 2"),
    "a negative weight": ("", "#sum{ -5 : eq(F,G) } >= 0", "#sum{ -5 : eq(F,G) } >= 0"),
    "weights of both signs": ("", "#sum{ 5,a : eq(F,G); -3,b : eq(X,Y) } >= 1", "-3,b : eq(X,Y)"),
    "a weight from a cell": ("", "#sum{ P : person(X,_,P,_,_), eq(F,G) } >= 1", "P : person(X,_,P,_,_), eq(F,G)"),
    "a sum that is subtracted": ("", "W = #sum{ 5 : eq(F,G) }, 9-W >= 5", "9-W >= 5"),
    "a sum that joins": ("", "W = #sum{ 5 : eq(F,G) }, guest(W,_,_)", "guest(W,_,_)"),
    "a minimum from below": ("", "#min{ 5 : eq(F,G) } > 7", "#min{ 5 : eq(F,G) } > 7"),
    "two sums in one comparison": ("", "A = #sum{ 5 : eq(F,G) }, B = #sum{ 1 : eq(X,Y) }, A+B > 5", "A+B > 5"),
    "a sum inside a sum": (
        "n(F,G,N) :- N = #count{ 1 : eq(F,G) }.",
        "#sum{ N : n(F,G,N) } > 0",
        "#count{ 1 : eq(F,G) }",
    ),
}


@pytest.mark.parametrize("name", FIRES)
def test_fires(name, tmp_path):
    assert_marks(tmp_path, FIRES[name])


@pytest.mark.parametrize("name", UNDOING)
def test_what_would_let_a_merge_undo_a_merge(name, tmp_path):
    helper, literal, marked = UNDOING[name]
    found = diagnose(tmp_path, f"{FIRMS}{PEOPLE}{helper}\n{{eq(X,Y)}} :- pair(X,Y,F,G), {literal}.")
    assert [(own.code, own.span.text) for own in found if own.severity == "error"] == [("outside-lace", marked)]


@pytest.mark.parametrize("name", ["not eq through a helper", "an upper bound", "a negative weight"])
def test_a_constraint_may_rest_on_the_absence_of_merges(name, tmp_path):
    helper, literal, _ = UNDOING[name]
    rules = f"{FIRMS}{PEOPLE}{helper}\n{{eq(X,Y)}} :- person(X,N,_,_,_), person(Y,N,_,_,_).\n"
    assert diagnose(tmp_path, f"{rules}:- eq(X,Y), pair(X,Y,F,G), {literal}.") == []


def test_equal_weights_without_names_count_once(tmp_path):
    rule = "eq(X,Y) :- firm(X,N), firm(Y,M), #sum{ 20@1 : N = M; 20@2 : sim(N,M,S), S >= 90 } >= 40."
    assert fixed(tmp_path, rule.replace("@1", "").replace("@2", ""), "Number the elements") == rule.replace("@", ",")
    assert diagnose(tmp_path, rule.replace("@", ",")) == []


@pytest.mark.parametrize(
    ("cells", "call", "merged"),
    [
        (("2024-02-29", "2024-03-01", "2024-03-05"), "days(v)", ["1-2"]),
        (("29/02/2024", "01/03/2024", "05/03/2024"), 'days(date(v,"dmy"))', ["1-2"]),
        (("1.25", "1.26", "1.3"), "scale(v,100)", ["1-2"]),
        (("007", "008", "010"), 'number(v,".")', ["1-2"]),
    ],
)
def test_the_conversion_on_offer_makes_arithmetic_work(cells, call, merged, tmp_path):
    rows = "".join(f"{n},{cell}\n" for n, cell in enumerate(cells, 1))
    text = '%!data "."\neq(X,Y) :- t(id(X), v(A)), t(id(Y), v(B)), |A-B| <= 1.\n'
    [warning] = lace.check(write(tmp_path, t_csv=f"id,v\n{rows}", spec_lace=text))
    assert warning.fixes[0].title.endswith(f" = {call}")
    result = lace.run(write(tmp_path, spec_lace=apply_edits(text, warning.fixes[0].edits)))
    assert (pairs(result), result.warnings) == (merged, [])


@pytest.mark.parametrize(
    "text",
    [
        "h0(X) :- a(X).\n"
        + "".join(f"h{n + 1}(X) :- h{n}(X), h{n}(X).\n" for n in range(25))
        + "eq(X,Y) :- h25(X), a(Y).",
        "h0(X) :- a(X).\n" + "".join(f"h{n + 1}(X) :- h{n}(X).\n" for n in range(40)) + "eq(X,Y) :- h40(X), a(Y).",
        "h(X) :- a(X).\nh(X) :- b(X).\neq(X,Y) :- a(Y), " + ", ".join(["h(X)"] * 12) + ".",
        ":- a(X), " + "+".join(["X"] * 5000) + " > 1.",
        ":- a(X), " + "(" * 5000 + "X" + ")" * 5000 + " > 1.",
        f"a(0..{limits.PATTERN_FACTS}).",
    ],
    ids=["literals", "depth", "branches", "operations", "brackets", "facts"],
)
def test_limits_are_named(text):
    [found] = lace.check(text)
    assert found.code == "outside-lace" and ("at most" in found.message or "more than" in found.message)


def test_a_sum_over_all_pairs_is_costly(tmp_path):
    rows = "".join(f"{n},{n % 5000},name {n}\n" for n in range(30_000))
    rule = '%!data "."\n{eq(X,Y)} :- t(X,@,A), t(Y,@,B), #sum{ S : sim(A,B,S) } >= 80.'
    [found] = lace.check(write(tmp_path, t_csv=f"id,block,name\n{rows}", spec_lace=rule.replace("@", "_")))
    assert found.code == "costly-rule" and "900,000,000" in found.message
    assert lace.check(write(tmp_path, spec_lace=rule.replace("@", "Block"))) == []


def test_an_analysis_leaves_no_cycles_for_the_collector_to_stop_a_keystroke_with():
    text = "t(1,2). w(X,W) :- t(X,A), W = #sum{ A*2+1 : t(X,_) }. {eq(X,Y)} :- w(X,W), w(Y,W)."
    assert not [found for found in check(Catalog(load(Source(text))).program()) if found.severity == "error"]
    gc.collect()
    gc.disable()
    try:
        check(Catalog(load(Source(text))).program())
        assert gc.collect() == 0
    finally:
        gc.enable()
