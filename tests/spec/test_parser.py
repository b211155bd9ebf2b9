"""The parser against clingo's, and its limits."""

import random

import clingo.ast
import pytest

import lace
from lace.spec import limits
from lace.spec.loader import load
from lace.spec.source import Source
from tests.support.helpers import pairs, write

STATEMENTS = [
    '{ eq ( X , Y ) } :- a ( X , "s" , _ ) , not b ( n ( Y ) ) ; X != Y , 1 < S , S >= - 3 .',
    ":- eq ( X , Y ) , not X = Y , #count { X : a ( X ) } > 1 .",
    "h ( X , A + 1 ) :- a ( X , ( 1 ; 2 .. 4 ) ) , | A - 1 | * 2 < W , W = #sum { 1 , n : a ( X ) ; - 2 : A < 3 } .",
    "#const n = 3 .",
    "#show ( X , Y ) : eq ( X , Y ) .",
    "a ( 1 , b , 0x1F ) .",
]


def clingo_accepts(text):
    try:
        clingo.ast.parse_string(text, lambda _: None, logger=lambda *_: None)
    except RuntimeError:
        return False
    return True


def test_a_syntax_error_is_what_clingo_calls_one():
    chance = random.Random(0)
    pieces = [piece for statement in STATEMENTS for piece in statement.split()] + ["+", "..", "|", "007", "@"]
    verdicts = []
    for _ in range(3000):
        words = chance.choice(STATEMENTS).split()
        words.pop()
        at = chance.randrange(len(words))
        words[at : at + chance.randint(0, 2)] = chance.sample(pieces, chance.randint(0, 1))
        text = " ".join(words).replace(" . ", " ") + " ."
        codes = {found.code for found in load(Source(text)).diagnostics if "defined by itself" not in found.message}
        verdicts.append(clingo_accepts(text))
        assert ("syntax" not in codes) == verdicts[-1], text
    assert 300 < sum(verdicts) < 2700


@pytest.mark.parametrize(
    "text",
    [
        "a(" + "f(" * 50_000 + "1" + ")" * 50_001 + ".",
        ":- " + ", ".join(["a(X)"] * (limits.BODY_LITERALS + 1)) + ".",
        "%!column a.b = " + "lower(" * 5000 + "c" + ")" * 5000 + "\n",
        "%" + "x" * limits.SPEC_CHARACTERS + "\n",
    ],
    ids=["nesting", "literals", "functions", "size"],
)
def test_limits_are_named(text):
    [found] = lace.check(text)
    assert found.severity == "error" and ("at most" in found.message or "more than" in found.message)


def test_includes_are_relative_read_once_and_bounded(tmp_path):
    (tmp_path / "lib").mkdir()
    write(
        tmp_path / "lib", t_csv="id,n\n1,a\n2,a\n", rules_lace='%!data "."\n#const k = a.\neq(X,Y) :- t(X,k), t(Y,k).'
    )
    assert pairs(lace.run(write(tmp_path, spec_lace='#include "lib/rules.lace". #include "lib/rules.lace".'))) == [
        "1-2"
    ]
    [cycle] = lace.check(write(tmp_path, spec_lace='#include "b.lace".', b_lace='#include "spec.lace".'))
    assert "cycle" in cycle.message and cycle.span.source.path.name == "b.lace"
    write(tmp_path, **{f"n{at}_lace": f'#include "n{at + 1}.lace".' for at in range(30)})
    [deep] = lace.check(tmp_path / "n0.lace")
    assert f"at most {limits.INCLUDE_DEPTH} deep" in deep.message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_spec_files_as_editors_save_them(encoding, newline, tmp_path):
    text = '%!data "."\n% Café – “naïve”\neq(X,Y) :- t(X,"Zoë"), t(Y,"Zoë").\n'.replace("\n", newline)
    result = lace.run(write(tmp_path, t_csv="id,n\n1,Zoë\n2,Zoe\u0308\n3,Zoe\n", spec_lace=text.encode(encoding)))
    assert pairs(result) == ["1-2"] and result.summary["rules"][0]["line"] == 3
