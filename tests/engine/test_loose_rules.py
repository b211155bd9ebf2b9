"""Loose rules with constraints: what they cost, and what a limit leaves of their answer."""

import os
import signal

import clingo
import pandas as pd
import pytest

import lace
from lace import engine
from lace.base.budget import Budget
from lace.errors import TimeUp
from lace.explain import blocking
from lace.results.summary import summarize
from lace.solve import asprin, ordering
from lace.solve.solver import GaveUp, Solver
from lace.spec.opening import load_spec
from lace.spec.source import Source
from tests.benchmarks.loose import veto_spec
from tests.support.helpers import pairs
from tests.support.loose_cases import WORK, do, loose_case
from tests.support.shared import SHARED, needs_data
from tests.support.specs import one_to_one

CEILINGS = {"ground rules": 100_000, "solver rules": 150_000, "searches": 400}
CONFLICTS = 20_000
YEARS = ":- eq(X,Y), p(X,_,A), p(Y,_,B), A != B, not empty(A), not empty(B).\n"


class Metered(Budget):
    """Runs out once a count of work passes its ceiling, and never by the clock."""

    def __init__(self, ceilings):
        super().__init__()
        self.ceilings = ceilings

    def check(self):
        if any(self.work[name] > most for name, most in self.ceilings.items()):
            raise TimeUp("Too much work.")


def prepare(text, budget=None, prefer=None):
    return engine.Engine().open(load_spec(Source(text), prefer=prefer), budget=budget)


@pytest.mark.parametrize("work", WORK)
def test_nearly_all_mid_size_specs_stay_under_ceilings_of_work(work, monkeypatch):
    search = Solver._search
    monkeypatch.setattr(
        Solver, "_search", lambda self, given, most, *rest: search(self, given, most or CONFLICTS, *rest)
    )
    monkeypatch.setattr(blocking, "PATIENCE", 600)
    over = []
    for seed in range(list(WORK).index(work), 250, len(WORK)):
        try:
            over += [seed] if getattr(do(work, loose_case(seed), Metered(CEILINGS)), "undecided", ()) else []
        except (TimeUp, GaveUp):
            over.append(seed)
    assert len(over) <= 4, over


def test_a_giant_class_with_a_veto_is_never_ground(tmp_path):
    text = veto_spec(tmp_path, 3000).read_text().replace(">= 72", ">= 60").replace("< 70", "< 55")
    prepared = engine.Engine().open(load_spec(Source(text, tmp_path / "spec.lace")))
    outcome = engine.run(prepared)
    upper, roots = prepared.grounding.upper.roots, outcome.merges.roots
    assert (upper == 1).sum() > 2000 and prepared.budget.work["pairs checked"] < 60_000
    edges = prepared.search.plain.edges.tolist()
    apart = [(key >> 32, key & 0xFFFFFFFF) for key in edges if roots[key >> 32] != roots[key & 0xFFFFFFFF]]
    assert [outcome.explain(pair).status for pair in (apart[0], (1, int(upper.nonzero()[0][upper[1:] == 1][-1])))] == [
        "possible",
        "blocked",
    ]
    assert prepared.budget.work["ground rules"] == 0


def test_the_order_of_evidence_holds_past_what_clingo_can_order():
    """261 equal rows give 33,930 strong edges. A chain of three more is in their part, and can keep one of its two."""
    text = 'p(1..261,same,""). p(a,x,1). p(b,y,""). p(c,z,2). p(d,w,"").\n' + YEARS
    text += "sim(x,y,70). sim(y,z,80). sim(z,w,60).\n{eq(X,Y)} :- p(X,A,_), p(Y,B,_), sim(A,B,S), S >= 50.\n"
    text += "{eq(X,Y)} :- p(X,_,_), p(Y,_,_), X = 1, Y = d.\n"
    text += ":- eq(a,b), eq(1,2), eq(c,d), eq(b,d).\n:- eq(a,b), eq(1,d), eq(2,d), eq(b,c).\n"
    prepared = prepare(text)
    merges, entities = engine.run(prepared).merges, prepared.database.entities
    [part] = prepared.search.parts
    assert len(part.program.edges) > ordering.LEVELS and not part.program.is_plain
    assert [merges.has(*entities.pair(*ends)) for ends in ("bc", "ab")] == [True, False]


def test_the_default_takes_a_pair_only_by_a_rule_of_its_own():
    """a=b has the most evidence and a solution holds it through c, but its own rule needs the forbidden f=g."""
    text = """p(a,f,""). p(b,g,1). p(c,"",""). p(d,"",2). firm(f,1). firm(g,2).
    near(a,c,70). near(b,c,60). near(c,d,80).
    {eq(X,Y)} :- firm(X,_), firm(Y,_).
    :- eq(X,Y), firm(X,A), firm(Y,B), A != B.
    {eq(X,Y)} :- p(X,F,_), p(Y,G,_), eq(F,G).
    %!strength S
    {eq(X,Y)} :- p(X,_,_), p(Y,_,_), near(X,Y,S).
    """
    assert [pairs(own) for own in lace.solutions(text + YEARS)] == [["a-c", "a-d", "c-d"], ["a-b", "a-c", "b-c"]]


@pytest.mark.parametrize("prefer", ["most-merges", "fewest-rejected", "most-support", "fewest-violations"])
def test_one_to_one_is_a_matching(prefer):
    """The strongest pair of each three leaves the two others without a partner."""
    rows = "".join(
        f"a(a{n};b{n}). b(c{n};d{n}). e(a{n},c{n},9;a{n},d{n},5;b{n},c{n},5;b{n},c{n + 1},1).\n" for n in range(40)
    )
    rules = "%!strength S\n{eq(X,Y)} :- a(X), b(Y), e(X,Y,S).\n"
    rules += ":- eq(X,Y), a(X), a(Y), X != Y.\n:- eq(X,Y), b(X), b(Y), X != Y.\n"
    prepared = prepare(rows + rules, prefer=prefer)
    assert (engine.run(prepared).merges.count(), engine.run(prepare(rows + rules)).merges.count()) == (80, 40)
    assert prepared.budget.work["solver calls"] == 0
    assert engine.run(prepare(one_to_one(30), prefer=prefer)).merges.count() == 30


WEIGHTS = 'p(1,"",1). p(2,"",""). p(3,"",2). w(1,2,@). w(2,3,90).\n{eq(X,Y)} :- w(X,Y,_), p(X,_,_), p(Y,_,_).\n' + YEARS
OBJECTIVES = ["#maximize{ W,X,Y : eq(X,Y), w(X,Y,W) }.", ":~ not eq(X,Y), w(X,Y,W). [W@1,X,Y]"]
PREFERENCE = "#preference(m, more(weight)) { W,X,Y :: eq(X,Y) : w(X,Y,W) }. #optimize(m)."


@pytest.mark.parametrize("objective", [*OBJECTIVES, PREFERENCE])
def test_weights_decide_and_must_be_whole(objective):
    assert pairs(lace.run(WEIGHTS.replace("@", "20") + objective)) == ["2-3"]
    with pytest.raises(lace.SpecError, match=r"weight must be a whole number.*0\.2"):
        lace.run(WEIGHTS.replace("@", '"0.2"') + objective)


def test_an_objective_does_not_go_with_a_preference():
    [found] = lace.check(f"{WEIGHTS.replace('@', '20')}{OBJECTIVES[0]}\n{PREFERENCE}")
    assert (found.code, found.span.text) == ("outside-lace", "#maximize")


def test_the_death_of_asprin_is_not_blamed_on_the_spec(monkeypatch):
    optimal = asprin.Asprin.optimal

    def killed(self, *arguments):
        os.kill(self._process.pid, signal.SIGTERM)
        return optimal(self, *arguments)

    monkeypatch.setattr(asprin.Asprin, "optimal", killed)
    with pytest.raises(lace.LaceError, match="asprin stopped without an answer") as caught:
        lace.run(WEIGHTS.replace("@", "20") + PREFERENCE)
    assert not isinstance(caught.value, lace.SpecError)


def test_cells_that_differ_after_a_nul_differ_in_the_export():
    table = pd.DataFrame({"id": [1, 2, 3], "code": ["a\0b", "a\0c", "a\0b"]})
    control = clingo.Control()
    control.add(lace.export("eq(X,Y) :- t(X,V), t(Y,V).", tables={"t": table}))
    control.ground()
    with control.solve(yield_=True) as models:
        assert [str(atom) for atom in next(iter(models)).symbols(shown=True)] == ["eq(1,3)"]


@pytest.mark.parametrize("mode", ["maximal", "possible", "certain"])
def test_a_partial_answer_holds_what_is_known_and_names_the_loose_rule(mode):
    text = loose_case(46)
    whole, sizes = engine.run(prepare(text), mode), []
    allowed = set((engine.run(prepare(text), "possible") if mode == "maximal" else whole).keys.tolist())
    for searches in (0, 3, 12, 40):
        partial = engine.run(prepare(text, Metered({"searches": searches})), mode)
        found = set(partial.keys.tolist())
        sizes.append(len(found))
        if partial.undecided:
            summary = summarize(partial)
            assert found <= allowed
            assert "S >= 50" in summary.diagnostics[0].span.source.line_text(summary.diagnostics[0].line - 1)
            assert summary.notes[0].startswith("Too much work. The search was cut short")
    assert sizes[0] < sizes[-1] <= whole.merges.count() * (1 if mode != "maximal" else 2)


def test_a_memory_limit_in_the_grounding_leaves_the_lower_bound():
    rules = "eq(X,Y) :- p(X,_,_), p(Y,_,_), X = 5, Y = 6.\n{eq(X,Y)} :- p(X,N,_), p(Y,N,_).\n"
    prepared = prepare(f'p(1,x,1). p(2,x,2). p(3..600,x,"").\n{rules}{YEARS}')
    engine.run(prepared, "upper")
    prepared.spend(Budget(memory=1))
    outcome = engine.run(prepared, "possible")
    assert (outcome.merges.count(), outcome.solvable, list(map(len, outcome.undecided))) == (1, False, [600])
    assert "memory limit" in summarize(outcome).notes[0]


def test_a_reason_that_is_perhaps_not_minimal_says_so(monkeypatch):
    text = 'p(a,x,1). p(b,y,""). p(c,y,2). p(d,z,""). e(a,b;b,c;c,d).\n{eq(X,Y)} :- p(X,_,_), p(Y,_,_), e(X,Y).\n'
    text += YEARS + ":- eq(b,d).\n"
    exact = lace.run(text).explain("a", "d")
    monkeypatch.setattr(blocking, "PATIENCE", 0)
    rough = lace.run(text).explain("a", "d")
    assert (len(exact.constraints), exact.minimal, rough.constraints, rough.minimal) == (1, True, (3, 4), False)
    assert rough.summary.endswith("Perhaps fewer of these constraints would do.") and len(rough.reasons) >= 2


@needs_data
@pytest.mark.parametrize(
    ("name", "mode", "merges", "ceilings"),
    [
        ("pokemon-loose", "maximal", 2914, {"ground rules": 2_000}),
        ("limits-overrun", "maximal", 1999 * 1998 // 2, {"ground rules": 0}),
        ("possible-2000-names", "possible", 688_153, {"solver rules": 0}),
        ("not-eq-2400-rows", "maximal", None, {"solver rules": 250_000, "searches": 10}),
    ],
)
def test_the_shared_loose_cases(name, mode, merges, ceilings):
    path = SHARED / "cases" / "solver" / name / "spec.lace"
    outcome = engine.run(
        engine.Engine().open(load_spec(Source(path.read_text(), path)), budget=Metered(ceilings)), mode
    )
    assert not outcome.undecided and merges in (None, outcome.merges.count())
