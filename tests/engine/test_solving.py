"""The default order, preferences, shapes that are hard for a solver, and limits."""

import math

import pandas as pd
import pytest

import lace
from lace import engine
from lace.base.budget import Budget
from lace.spec.opening import load_spec
from lace.spec.source import Source
from tests.support.helpers import pairs
from tests.support.specs import PIGEONS, one_to_one

ONE_TO_ONE = ":- eq(X,Y), a(X,_,_), a(Y,_,_), X != Y.\n:- eq(X,Y), b(X,_,_), b(Y,_,_), X != Y.\n"
BY_NAME = "{eq(X,Y)} :- a(X,M,_), b(Y,N,_), sim(M,N,S), S >= 80.\n"


def case_of(text, budget=None):
    return engine.Engine().open(load_spec(Source(text)), budget=budget)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("a(a1,marian,1). a(a2,marion,2). b(b1,marion,3).", "a2-b1"),
        ("a(a1,marion,1). a(a2,marion,2). b(b1,marion,2).", "a2-b1"),
        ("a(a2,marion,1). a(a1,marion,1). b(b1,marion,2).", "a1-b1"),
        ("a(10,marion,1). a(9,marion,1). b(b1,marion,2).", "9-b1"),
    ],
    ids=["a higher score", "more rules", "the earlier id", "numbers by size"],
)
@pytest.mark.parametrize("through_clingo", [False, True])
def test_the_default_prefers(rows, expected, through_clingo):
    spec = rows + BY_NAME + "{eq(X,Y)} :- a(X,_,K), b(Y,_,K).\n"
    two_literals = ":- eq(X,Z), eq(Y,Z), a(X,_,_), a(Y,_,_), b(Z,_,_), X != Y."
    assert pairs(lace.run(spec + (two_literals if through_clingo else ONE_TO_ONE))) == [expected]


# The strongest pair, a1-b1, shuts out the two others.
CHOICE = (
    """a(a1,x,_1). a(a2,y,_1). b(b1,p,_1). b(b2,q,_1). sim(x,p,99). sim(x,q,90). sim(y,p,90).
""".replace("_1", "1")
    + BY_NAME
    + ONE_TO_ONE
)


@pytest.mark.parametrize(
    ("prefer", "expected"),
    [
        ("superset", ["a1-b1"]),
        ("minimal-rejected", ["a1-b1"]),
        ("most-merges", ["a1-b2", "a2-b1"]),
        ("fewest-rejected", ["a1-b2", "a2-b1"]),
    ],
)
def test_the_common_preferences(prefer, expected):
    assert pairs(lace.run(CHOICE, prefer=prefer)) == expected


def test_preferences_may_read_scores_and_name_ids():
    weighed = "#preference(p, less(weight)) { S,X,Y :: not eq(X,Y) : a(X,M,_), b(Y,N,_), sim(M,N,S) }. #optimize(p)."
    assert pairs(lace.run(CHOICE + weighed)) == ["a1-b2", "a2-b1"]
    assert pairs(lace.run(CHOICE + '#preference(p, aso) { eq(a2,"b1") >> eq(a1,b1) }. #optimize(p).')) == [
        "a1-b2",
        "a2-b1",
    ]


def test_a_preference_across_parts_is_not_split():
    rows = "a(a1,x,1). b(b1,x,1). a(a2,y,1). b(b2,y,1).\n"
    either = "#preference(p, more(cardinality)) { eq(a1,b1) & not eq(a2,b2); eq(a2,b2) & not eq(a1,b1) }. #optimize(p)."
    assert sorted(pairs(found) for found in lace.solutions(rows + BY_NAME + either)) == [["a1-b1"], ["a2-b2"]]


def test_what_asprin_refuses_is_an_error_in_the_spec():
    with pytest.raises(lace.SpecError, match=r"asprin refuses this preference: .*does not allow weights"):
        lace.run(CHOICE + "#preference(p, subset) { 1 :: eq(X,Y) }. #optimize(p).")


def test_solutions_are_counted_as_a_product_over_parts():
    rows = "".join(f"a(a{n}{k},n{n},1). b(b{n}{k},n{n},1)." for n in range(10, 50) for k in "xyz")
    count = engine.solutions(case_of(rows + "{eq(X,Y)} :- a(X,N,_), b(Y,N,_).\n" + ONE_TO_ONE), 1).count()
    assert (count.solutions, count.exact) == (math.factorial(3) ** 40, True)
    assert not engine.solutions(case_of(one_to_one(8)), 1).count().exact


def test_one_to_one_over_a_large_clique():
    counts = [lace.run(one_to_one(120), mode=mode).summary["merges"] for mode in ("maximal", "possible", "certain")]
    assert counts == [120, 120 * 120, 0]


def test_a_certain_merge_among_very_many_solutions():
    spec = one_to_one(12) + "c(c1). {eq(X,Y)} :- c(X), a(Y,_), Y = a0."
    assert pairs(lace.run(spec, mode="certain", time_limit=120)) == ["a0-c1"]


def test_chains_of_eq_over_a_class_of_hundreds():
    size = 300
    tables = {
        "t": pd.DataFrame({"id": range(size + 1), "k": [0] * size + [1]}),
        "name": pd.DataFrame({"t": range(size + 1), "n": [f"n{at}" for at in range(size)] + ["n7"]}),
        "text": pd.DataFrame({"t": range(size + 1), "d": [f"d{at}" for at in range(size)] + ["d9"]}),
    }
    spec = """eq(X,Y) :- t(X,K), t(Y,K).
        {eq(X,Y)} :- t(X,_), t(Y,_), eq(X,X1), eq(X,X2), eq(Y,Y1), eq(Y,Y2),
                     name(X1,N), name(Y1,N), text(X2,D), text(Y2,D).
        :- eq(X,Y), t(X,5), t(Y,6)."""
    result = lace.run(spec, tables=tables, memory_limit=2 << 30)
    assert result.summary["levels"] == [math.comb(size, 2), math.comb(size + 1, 2)]
    assert result.explain(0, size).level == 2


def test_a_thousand_levels():
    rows = "".join(f"t(a{n},a{n - 1}). t(b{n},b{n - 1})." for n in range(1, 1000))
    result = lace.run(f"%!ref t.column_2 -> t\nt(a0,z). t(b0,z). {rows}\neq(X,Y) :- t(X,A), t(Y,B), eq(A,B).")
    deepest = result.explain("a999", "b999")
    assert deepest.level == deepest.to_json()["proof"]["level"] == 1000
    assert "explain this pair to see its proof" in str(deepest) and "a999" in deepest.to_html()


def test_a_soft_merge_is_blocked_through_the_hard_merge_that_it_forces():
    spec = """
        song(s1,hey,b1). song(s2,hey,b2). band(b1,1960). band(b2,1990). cover(c1,s1). cover(c2,s2).
        {eq(X,Y)} :- song(X,T,_), song(Y,T,_).
        eq(X,Y) :- band(X,_), band(Y,_), song(S1,_,X), song(S2,_,Y), eq(S1,S2).
        {eq(X,Y)} :- cover(X,S1), cover(Y,S2), eq(S1,S2).
        :- eq(X,Y), band(X,A), band(Y,B), A != B."""
    answer = lace.run(spec).explain("c1", "c2")
    assert (answer.status, answer.constraints) == ("blocked", (6,))
    chain = [node.text.split(":")[0] for tree in answer.reasons for node in tree.walk() if node.kind == "rule"]
    assert [sorted(text.split()[1::2]) for text in chain] == [["b1", "b2"], ["s1", "s2"], ["c1", "c2"], ["s1", "s2"]]


def test_an_underivable_pair_names_the_literal_and_the_shortfall():
    answer = lace.run(
        '%!table t columns="id,title,year"\nt(1,dwayne,1). t(2,duane,1).\n'
        "{eq(X,Y)} :- t(X,A,K), t(Y,B,K), sim(A,B,S), S >= 90."
    ).explain(1, 2)
    assert answer.reasons[0].children[0].text == "title scores 84, line 3 needs 90: “dwayne” and “duane”"


def test_other_proofs_come_without_mirror_images():
    spec = "t(1,a,p). t(2,a,p). t(3,a,q).\neq(X,Y) :- t(X,N,_), t(Y,N,_).\neq(X,Y) :- t(X,_,K), t(Y,_,K)."
    answer = lace.run(spec).explain(1, 2, other_proofs=10)
    assert [(proof.kind, proof.place and proof.place.line) for proof in [answer.proof, *answer.other_proofs]] == [
        ("rule", 2),
        ("rule", 3),
        ("transitive", None),
    ]


def test_a_time_limit_leaves_the_hard_part_undecided_and_says_so():
    budget = Budget()
    prepared = case_of(PIGEONS, budget)
    assert len(prepared.search.parts) == 2
    budget.seconds, budget.started = 1, Budget().started
    outcome = engine.run(prepared)
    [undecided] = outcome.undecided
    assert {text[0] for text in prepared.database.entities.texts(undecided)} == {"p", "q"}
    assert (outcome.merges.count(), outcome.solvable) == (1, False)


def test_a_join_that_cannot_fit_names_its_rule():
    table = pd.DataFrame({"id": range(300_000), "flag": [at % 2 for at in range(300_000)]})
    with pytest.raises(lace.LimitError, match=r"the rule on line 2 is too large.*45,000,000,000 pairs"):
        lace.run("\neq(X,Y) :- t(X,F), t(Y,F).", tables={"t": table}, memory_limit=2 << 30)
