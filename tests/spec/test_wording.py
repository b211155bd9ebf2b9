"""Rules that read helpers, in plain words."""

import pytest

from lace.engine import Engine
from lace.spec.loader import load
from lace.spec.source import Source
from lace.spec.wording import Wording

HELPERS = """\
%!table t columns="id,year"
t(a,1). t(b,2).
candidate(X,Y) :- t(X,A), t(Y,A).
old(A) :- t(_,A), A < 2.
weight(X,Y,W) :- t(X,A), t(Y,B), W = #sum{ 5,year : A = B }.
"""
MAY = "Two t records may be merged when"


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("{eq(X,Y)} :- candidate(X,Y).", f"{MAY} candidate(X,Y) holds."),
        (
            "{eq(X,Y)} :- candidate(X,Y), weight(X,Y,W), W >= 5.",
            f"{MAY} candidate(X,Y) holds and they have a weight of at least 5.",
        ),
        ("{eq(X,Y)} :- t(X,A), t(Y,A), not old(A).", f"{MAY} they have the same year and no old year."),
        (
            ":- eq(X,Y), t(X,_), t(Y,_), not candidate(X,Y).",
            "No solution may merge two t records when candidate(X,Y) does not hold.",
        ),
        (
            "twice(X,Y,S) :- weight(X,Y,W), S = #sum{ W,one; W,two }.",
            "twice(X,Y,S) gives S as the sum of its terms when weight(X,Y,W) holds.",
        ),
    ],
)
def test_a_helper_that_is_about_no_column_gets_a_clause(rule, words):
    program = Engine().check(load(Source(HELPERS + rule))).program
    [last] = [own for own in program.written if own.span.text == rule]
    assert Wording(program, last).general() == words
