import random

import pytest

from lace.spec.formatting import WIDTH, format_source
from lace.spec.source import Source
from lace.spec.tokens import tokenize
from tests.support.helpers import lace_command, write
from tests.support.shared import ROOT, SHARED

SPECS = sorted([*(ROOT / "specs").rglob("*.lace"), *(SHARED / "specs").glob("*.lace")])
MESSY = """

%!data "."   \n#const  n=90 .
a( 1 , "x  y" ).b(2,-3).   % facts



{ eq( X , Y ) }:-song( id(X),title( T ) ) ,song(Y , U), % why
   sim(T,U,S),S>=n,not  empty( T )
   .
:-
eq(X,Y),  %* inside *% X!=Y.
#show  (X, Y) :  eq(X,Y).
"""
TIDY = """\
%!data "."
#const n = 90.
a(1,"x  y").
b(2,-3).  % facts

{eq(X,Y)} :- song(id(X), title(T)), song(Y,U),  % why
             sim(T,U,S), S >= n, not empty(T).
:-
    eq(X,Y), %* inside *% X != Y.
#show  (X, Y) :  eq(X,Y).
"""


def formatted(text):
    return format_source(Source(text))


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_the_layout(newline):
    assert formatted(MESSY.replace("\n", newline)) == TIDY.replace("\n", newline)


SUMS = """\
shared(P) :- person(_,P), #count{ Z : person(Z,P) } > 3.
year(1990..1995;-1).
weight(X,Y,W) :- t(X,A,B+1), t(Y,C,(1;2)), not (A-1)*2 < -C,
                 W = #sum{ S,name : sim(A,C,S), S >= 50;
                           -20,born : |B-C| > 10,
                               not shared(B) }.
"""


def test_arithmetic_and_aggregates():
    spread = "\n".join(" ".join(token.text for token in tokenize(line)) for line in SUMS.splitlines())
    assert formatted(spread) == SUMS


def test_a_long_line_breaks_between_literals_but_not_before_a_threshold():
    lines = formatted(f"eq(X,Y) :- {', '.join(f'sim(A{n},B{n},S{n}), S{n} >= 90' for n in range(12))}.").splitlines()
    assert len(lines) > 2 and all(len(line) <= WIDTH and line.rstrip(",.").endswith("90") for line in lines)


def test_formatting_keeps_every_token_and_is_idempotent_even_on_broken_text():
    chance = random.Random(0)
    for original in [MESSY, SUMS, SUMS * 2, *(path.read_text(encoding="utf-8") for path in SPECS)]:
        for _ in range(60):
            at = chance.randrange(len(original))
            text = (
                original[:at] + chance.choice(["", "\n", " ", "\n% c\n", '"']) + original[at + chance.randint(0, 6) :]
            )
            once = formatted(text)
            assert [t.text.rstrip() for t in tokenize(once)] == [t.text.rstrip() for t in tokenize(text)]
            assert formatted(once) == once, text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_command_checks_and_then_writes_in_the_same_encoding(encoding, tmp_path, capsys):
    spec = write(tmp_path, spec_lace='a( "é€" ).'.encode(encoding))
    assert lace_command(capsys, "fmt", "--check", spec)[0] == 1
    assert spec.read_bytes() == 'a( "é€" ).'.encode(encoding)
    assert lace_command(capsys, "fmt", spec)[0] == 0
    assert spec.read_bytes() == 'a("é€").\n'.encode(encoding)
    assert lace_command(capsys, "fmt", "--check", spec)[0] == 0


def test_the_command_leaves_a_broken_file_alone(tmp_path, capsys):
    spec = write(tmp_path, spec_lace="a( 1 ). b(")
    status, _, errors = lace_command(capsys, "fmt", spec)
    assert (status, spec.read_text()) == (1, "a( 1 ). b(") and "error[syntax]" in errors
