"""Cells that are read rightly, but do not hold what a rule takes them for."""

import pandas as pd
import pytest

import lace
from tests.support.helpers import pairs

JOIN = "eq(X,Y) :- t(id(X), v(V)), t(id(Y), v(V)).\n"
NEAR = "eq(X,Y) :- t(id(X), v(A)), t(id(Y), v(B)), sim(A,B,S), S >= 99.\n"
DATE, NUMERIC = (f"%!sim sim = {measure}\n{NEAR}" for measure in ("date", "numeric"))
NUMBERS = [str(n) for n in range(20)]


def run(spec, values):
    return lace.run(spec, tables={"t": pd.DataFrame({"id": range(len(values)), "v": values})})


@pytest.mark.parametrize(
    ("spec", "values", "said"),
    [
        (DATE, ["01/02/2024", "02/02/2024"], 'date(v,"dmy") or date(v,"mdy").'),
        (DATE, ["2024-01-01", "2024-01-02", "13/02/2024"], 'about 33% of t.v, such as "13/02/2024"'),
        (DATE, ["02/13/2024", "02/02/2024"], '= date(v,"mdy").'),
        (DATE, ["1999", "2001"], "Choose another measure."),
        (NUMERIC, ["12,5", "1,234", "7"], '= number(v,",").'),
        (f"%!sim sim = metres\n{NEAR.replace('>=', '<=')}", ["51,48 N", "51.4,3.1", "52 N"], "about 67% of t.v"),
        (
            f'%!column t.d = days(date(v,"dmy"))\n{JOIN}',
            ["01/02/24"],
            "A year needs four digits",
        ),
        (f"%!column t.d = days(lower(v))\n{JOIN}", ["SOON"], 'days cannot read about 100% of v, such as "soon"'),
        (f"%!truth t.v\n{JOIN}", ["a", "a"], "t.v is the truth"),
        (JOIN, ["9.78031E+12", "0306406152"], "holds 9.78031E+12"),
        (JOIN, ["4,0E+15"], "holds 4,0E+15"),
        (JOIN, [*NUMBERS, "-", "-"], 'add null(v)="-"'),
    ],
)
def test_warns(spec, values, said):
    [found] = run(spec, values).warnings
    assert said in found.message


@pytest.mark.parametrize(
    ("spec", "values"),
    [
        (DATE, ["1 FEB 2024", "20240201", "20241341"]),
        (DATE, [""]),
        (NUMERIC, ["5.97E+24", "$1,200.50", "on request"]),
        (JOIN, ["1E+05", "12E+15"]),
        (JOIN, ["+", "-", "-"]),
    ],
)
def test_stays_silent(spec, values):
    assert run(spec, values).warnings == []


def test_the_advised_column_is_read_and_matched():
    result = run(
        '%!column t.day = date(v,"dmy")\n' + DATE.replace("v(", "day("), ["31/01/2024", "1.2.2024", "2.1.2024"]
    )
    assert pairs(result) == ["0-1"] and result.warnings == []
