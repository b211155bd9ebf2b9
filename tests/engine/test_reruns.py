"""An engine that has run other versions of a spec gives what a new one does, with less work."""

import random
from itertools import product

from lace import NoSolutionError, engine
from lace.base.budget import Budget
from lace.results.summary import summarize
from lace.results.tables import merge_sheet
from lace.spec.opening import load_spec
from lace.spec.source import Source


def test_a_warm_engine_gives_what_a_cold_one_does():
    chance, warm = random.Random(0), engine.Engine()
    rows = "".join(f"t({n},{''.join(chance.choices('abc', k=5))},{chance.randrange(40)})." for n in range(200))
    rules = [
        "{eq(X,Y)} :- t(X,A,_), t(Y,B,_), sim(A,B,S), S >= @.",
        "{eq(X,Y)} :- t(X,A,P), t(Y,B,Q), eq(P,Q), sim(A,B,S), S >= @.",
        ":- eq(X,Y), t(X,A,_), t(Y,B,_), not sim(A,B).",
    ]
    for measure, _ in product(["aspen", "levenshtein", "tfidf"], range(6)):
        chosen = [rule.replace("@", str(chance.randint(88, 100))) for rule in rules if chance.random() < 0.8]
        text = (
            f"%!sim sim = {measure}\n%!ref t.column_3 -> t\n{rows}{'t(999,aaaaa,1).' * chance.randint(0, 1)}\n"
            + "\n".join(chosen)
        )
        found = [engine.run(runner.open(load_spec(Source(text)))) for runner in (warm, engine.Engine())]
        assert found[0].keys.tolist() == found[1].keys.tolist() and found[0].levels.tolist() == found[1].levels.tolist()


def results(runner, text):
    try:
        outcome = engine.run(runner.open(load_spec(Source(text))))
    except NoSolutionError as error:
        return str(error)
    return merge_sheet(outcome).to_frame().to_dict(), summarize(outcome).to_json()


def related_tables(chance):
    """The first table is small, so that dropping it moves the others by less than their size."""
    lines = [f'%!table {name} columns="id,name,c_id"' for name in "abcd"]
    for name, size in zip("abcd", (2, 5, 12, 12), strict=True):
        for n in range(size):
            lines.append(f'{name}({name}{n},{chance.choice("pqr")},"{chance.choice(["", f"c{n}", f"c{n // 2}"])}").')
    return "\n".join(lines) + "\n"


def test_kinds_may_come_and_go():
    chance, warm = random.Random(0), engine.Engine()
    rules = [
        "eq(X,Y) :- a(X,_,_), a(Y,_,_).",
        "{eq(X,Y)} :- b(X,N,_), b(Y,N,_).",
        "{eq(X,Y)} :- c(X,N,_), c(Y,N,_).",
        "{eq(X,Y)} :- d(X,N,P), d(Y,N,Q), eq(P,Q).",
        "{eq(X,Y)} :- d(X,p,_), d(Y,p,_).",
        "eq(P,Q) :- d(X,_,P), d(Y,_,Q), eq(X,Y).",
        ":- eq(X,Y), d(X,_,P), d(Y,_,Q), not eq(P,Q).",
    ]
    rows = related_tables(chance)
    for _ in range(150):
        # With the first table gone, the third id on has the number that the first had.
        constant = f"{{eq(X,c{chance.choice([3, 5])})}} :- c(X,r,_)."
        text = rows + "\n".join(rule for rule in [*rules, constant] if chance.random() < 0.6)
        assert results(warm, text) == results(engine.Engine(), text), text


def test_dropping_a_kind_leaves_the_rules_of_the_others_alone():
    runner, rows = engine.Engine(), related_tables(random.Random(0))
    kept = "{eq(X,Y)} :- c(X,N,_), c(Y,N,_).\n{eq(X,Y)} :- d(X,N,P), d(Y,N,Q), eq(P,Q).\n"
    joined = []
    for text in (f"{rows}{kept}eq(X,Y) :- a(X,_,_), a(Y,_,_).", rows + kept):
        budget = Budget()
        assert engine.run(runner.open(load_spec(Source(text)), budget=budget)).merges.count()
        joined.append(budget.work["rows joined"])
    assert joined[0] > 0 and joined[1] == 0
