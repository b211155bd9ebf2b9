"""Each measure against values worked out by hand, and each filter against scoring every pair."""

import math
import random

import numpy as np
import pytest

import lace
from lace.assist.fake_text import mistyped, person_names
from lace.base.budget import Budget
from lace.base.executor import LocalExecutor
from lace.data.pool import Pool
from lace.similarity.registry import MEASURES
from lace.similarity.scorer import MeasuredScorer, Runtime, Values
from lace.spec import schema
from lace.spec.names import quoted
from tests.support.helpers import pairs

LONG = "word " * 50
# Among three values, a word in two of them weighs ln(4/3) + 1 and a word in one ln(4/2) + 1.
SHARED, OWN = math.log(4 / 3) + 1, math.log(2) + 1


def score(measure, left, right, other="zzz"):
    facts = f"t(1,{quoted(left)}). t(2,{quoted(right)}). t(3,{quoted(other)})."
    result = lace.run(f"%!sim s = {measure}\n{facts}\neq(X,Y) :- t(X,A), t(Y,B), X < Y, Y < 3, s(A,B,S), S >= 0.")
    proof = result.explain(1, 2).proof
    return proof and next(node.score for node in proof.children if node.kind == "score")


@pytest.mark.parametrize(
    ("measure", "left", "right", "expected"),
    [
        # Winkler's own examples: 0.961, 0.840 and 0.813.
        ("jaro_winkler", "MARTHA", "marhta", 96),
        ("jaro_winkler", "Dwayne", "Duane", 84),
        ("jaro_winkler", "Dixon", "Dicksonx", 81),
        ("jaro_winkler", "Müller", "MULLER", 100),
        ("levenshtein", "kitten", "Sitting", 57),  # 1 - 3/7
        ("levenshtein", "a" * 100, "a" * 29 + "b" * 71, 29),  # 100 * 0.29 is 28.999… in floating point
        ("jaccard", "the Blue-Note café", "cafe blue, blue", 50),  # 2 of 4 words
        ("trigram", "word", "two words", 36),  # pg_trgm's documented 0.363636
        ("token_sort", "Holt Marian", "marion holt", 90),  # 2 * 10 / 22
        ("tfidf", "red fox", "red hen", int(100 * SHARED**2 / (SHARED**2 + OWN**2))),
        ("tfidf_trigram", "東京都", "東京府", int(100 * SHARED**2 / (SHARED**2 + OWN**2))),  # 2 of 4 trigrams
        ("damerau", "Martha", "marhta", 83),  # 1 - 1/6
        ("damerau", "ca", "abc", 33),  # a swap, and then an insertion between the two
        ("containment", "Acme Tools", "the acme tools company", 100),
        ("containment", "red fox den", "a red hen den here", 66),
        ("numeric", "$1,200.00", "900", 75),
        ("numeric", "-5", "5", 0),
        ("numeric", "0", "0.0", 100),
        ("numeric", "many", "5", 0),
        ("date", "2024-02-01", "1 Feb 2024", 100),
        ("date", "20240201", "April 14, 2024", 80),  # 73 days
        ("date", "2020-01-01", "2024-01-01", 0),
        ("date", "01/02/2024", "2024-02-01", 0),
        ("aspen", "Mar,tha!", "(marhta)", 96),
        ("aspen", "é", "e", 0),
        ("aspen", "!!", "??", 0),
        ("aspen", "!!", "!!", 100),
        ("aspen", LONG + "one two", LONG + "one2three four", 57),  # 2 / sqrt(3 * 4)
        ("auto", "1965", "1956", 50),
        ("auto", "Dwayne", "Duane", 84),
        ("auto", "red " + "f" * 21, "red hen", int(100 * SHARED**2 / (SHARED**2 + OWN**2))),
    ],
)
def test_values(measure, left, right, expected):
    assert score(measure, left, right) == score(measure, right, left) == expected


def test_an_empty_cell_has_no_score():
    assert score("aspen", "", "") is None


def test_the_names_that_checks_accept_are_those_that_run():
    assert schema.MEASURES.keys() - {schema.GIVEN, "metres"} == MEASURES.keys()


def sample_texts(chance):
    names = person_names(chance, 150)
    texts = names + [mistyped(chance, mistyped(chance, name)) for name in names * 2]
    texts += [" ".join(chance.choices(names[:12], k=chance.choice([2, 3, 4, 14, 18]))) for _ in range(80)]
    texts += ["".join(chance.choices("ab", k=chance.randint(1, 7))) for _ in range(60)]
    texts += [str(chance.choice([1, -1, 0.01]) * chance.randint(0, 300)) for _ in range(60)]
    texts += [f"2024-{chance.randint(1, 12)}-{chance.randint(1, 28)}" for _ in range(40)]
    return [*texts, "!", "?", "a" * 70, "a" * 72, "😀ポケモン", "😀ポケモソ"]


@pytest.mark.parametrize("name", list(MEASURES))
@pytest.mark.parametrize(("blocks", "mirrored"), [(1, True), (1, False), (7, True), (7, False)])
def test_a_join_loses_no_pair(name, blocks, mirrored):
    chance, pool = random.Random(blocks), Pool()
    codes = np.unique(pool.encode(sample_texts(chance)))
    measure = MEASURES[name].fitted(lambda: pool.decode(codes))
    runtime = Runtime(Budget(), LocalExecutor(2))

    def side():
        entries = sorted({(chance.randrange(blocks), code) for code in codes.tolist() * 2 if chance.random() < 0.8})
        return Values(*np.array(entries, np.int32).T)

    left = side()
    right = left if mirrored else side()
    one, other = np.nonzero(left.block[:, None] == right.block[None, :])
    scores = MeasuredScorer(measure, pool).score(left.code[one], right.code[other], 0, runtime)[1]
    for least in (101, 100, 95, 88, 70, 30, 0):
        found = MeasuredScorer(measure, pool).join(left, right, least, runtime)
        reach = scores >= least
        assert np.array_equal([found.left, found.right, found.scores], [one[reach], other[reach], scores[reach]])


@pytest.mark.parametrize("name", ["aspen", "auto", "tfidf", "tfidf_trigram", "containment"])
def test_scores_do_not_depend_on_how_pairs_are_batched(name):
    pool = Pool()
    codes = np.unique(pool.encode(sample_texts(random.Random(0))))
    measure = MEASURES[name].fitted(lambda: pool.decode(codes))
    runtime = Runtime(Budget(), LocalExecutor(2))
    left, right = (codes[side] for side in np.triu_indices(len(codes)))
    whole = MeasuredScorer(measure, pool).score(left, right, 0, runtime)[1]
    scorer = MeasuredScorer(measure, pool)
    for size in (1, 10, 100, 100, 1000, 10, 20_000, 10):
        some = np.random.default_rng(size).integers(len(left), size=size)
        assert np.array_equal(scorer.score(left[some], right[some], 0, runtime)[1], whole[some])


def test_a_measure_from_python():
    spec = "%!sim s = initial\nt(1,ab). t(2,ac). t(3,bc).\neq(X,Y) :- t(X,A), t(Y,B), s(A,B,S), S >= 50."
    try:
        lace.register_measure("initial", lambda a, b: 0.5 * (a[0] == b[0]))
        assert pairs(lace.run(spec)) == ["1-2"]
        lace.register_measure("initial", lambda a, b: 75)
        with pytest.raises(lace.UsageError, match="gave 75"):
            lace.run(spec)
    finally:
        del MEASURES["initial"], schema.MEASURES["initial"]
    with pytest.raises(lace.UsageError, match="built in"):
        lace.register_measure("aspen", lambda a, b: 1)


def test_given_scores_from_a_table_are_checked(tmp_path):
    spec = "%!sim model = given\nt(1,a). t(2,b). t(3,c).\neq(X,Y) :- t(X,A), t(Y,B), model(A,B,S), S >= 90."
    (tmp_path / "model.csv").write_text("left,right,score\nb,a,90.5\nb,c,89.9\n")
    assert pairs(lace.run(spec, data=tmp_path)) == ["1-2"]
    (tmp_path / "model.csv").write_text("left,right,score\nb,a,0.95\n")
    with pytest.raises(lace.SpecError, match=r"model\.csv, line 2.*Multiply them by 100"):
        lace.run(spec, data=tmp_path)
