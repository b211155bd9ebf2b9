"""Loose rules with constraints, and weighted rules. These need no public data but the cases that are named."""

import random
import time

from lace import LimitError
from lace.assist.fake_text import Vocabulary, mistyped, person_names, titles
from lace.base.budget import Budget
from tests.benchmarks.measuring import LACE, measure, run_spec, show
from tests.support.loose_cases import WORK, do, loose_case
from tests.support.shared import SHARED

CASES = {
    "explain-blocked-21-rows": ["explain", "p01", "p07"],
    "list-two-solutions": ["run", "-n", "3"],
    "prefer-ten-by-ten": ["run", "--prefer", "most-merges"],
    "pokemon-loose": ["run"],
    "limits-overrun": ["run"],
    "not-eq-2400-rows": ["run"],
    "possible-2000-names": ["run", "--mode", "possible"],
}
VETO = """\
%!data "."
%!table person key=id
%!sim edits = levenshtein
%!nearest near = person(name,street) k=10
weight(X,Y,W) :- person(X,N1,S1,B1), person(Y,N2,S2,B2),
                 W = #sum{ S,name : edits(N1,N2,S); S,street : edits(S1,S2,S);
                           20,born : |B1-B2| <= 1; -30,born : |B1-B2| > 20 }.
%!strength W
{eq(X,Y)} :- near(X,Y,_,_), weight(X,Y,W), W >= 72.
:- eq(X,Y), weight(X,Y,W), W < 70.
"""
CHAINS = """\
%!data "."
%!table film key=id
%!table actor key=id
%!ref film.lead -> actor
%!ref alias.film -> film
%!sim edits = levenshtein
{eq(X,Y)} :- actor(X,A,_), actor(Y,B,_), edits(A,B,S), S >= 70.
{eq(X,Y)} :- film(X,A,_,_), film(Y,B,_,_), edits(A,B,S), S >= 70.
{eq(X,Y)} :- film(X,_,_,L), film(Y,_,_,M), eq(L,M), eq(X,X1), eq(Y,Y1), alias(X1,A), alias(Y1,B), edits(A,B,S), S >= 80.
:- eq(X,Y), film(X,_,_,L), film(Y,_,_,M), not eq(L,M).
:- eq(X,Y), film(X,_,A,_), film(Y,_,B,_), |A-B| > 1.
:- eq(X,Y), actor(X,_,A), actor(Y,_,B), A != B, not empty(A), not empty(B).
"""


def _save(folder, spec, **tables):
    folder.mkdir(exist_ok=True)
    for name, (header, rows) in tables.items():
        (folder / f"{name}.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows), ""]))
    (folder / "spec.lace").write_text(spec)
    return folder / "spec.lace"


def _people(count, fields):
    """Each person is there three times, with typing errors."""
    chance, third = random.Random(0), count // 3 + 1
    columns = [list(titles(Vocabulary(chance, 3000, (2, 2, 3)), third)) for _ in range(fields - 1)]
    people = [[*row, chance.randint(1940, 2000)] for row in zip(person_names(chance, third), *columns, strict=True)]
    for n in range(count):
        *texts, born = people[n // 3]
        yield [n, *((mistyped(chance, text) if n % 3 else text)[:24].replace(",", "") for text in texts), born]


def veto_spec(folder, rows):
    return _save(folder, VETO, person=("id,name,street,born", _people(rows, 2)))


def chains_spec(folder, films=420):
    chance = random.Random(0)

    def variants(count, spread):
        """Near copies of each other, in families that overlap."""
        word = list("abcdefghij")
        for n in range(count):
            if not n % spread:
                for place in chance.sample(range(10), 4):
                    word[place] = chance.choice("klmnopqrst")
            copy = word.copy()
            copy[chance.randrange(10)] = chance.choice("uvw")
            yield n // spread, "".join(copy)

    actors = [
        (f"a{n}", name, chance.choice([1950 + group % 9] * 3 + [""]))
        for n, (group, name) in enumerate(variants(films // 2, 4))
    ]
    rows = [
        (f"f{n}", name, 1990 + group % 5, f"a{n // 8 * 4 + chance.randrange(4)}")
        for n, (group, name) in enumerate(variants(films - films % 8, 8))
    ]
    aliases = [(f"f{n}", name) for n, (_, name) in enumerate(variants(len(rows), 8))]
    return _save(
        folder, CHAINS, actor=("id,name,born", actors), film=("id,title,year,lead", rows), alias=("film,title", aliases)
    )


def weighted_spec(folder, rows=100_000):
    """Ten fields, and ten candidates for each row."""
    chance = random.Random(1)
    candidates = ((n, n // 3 * 3 + at if at < 3 else chance.randrange(rows)) for n in range(rows) for at in range(10))
    sides = [",".join(f"{side}{at}" for at in range(10)) for side in "AB"]
    terms = [f"S,{at} : edits(A{at},B{at},S)" for at in range(9)] + ["100,9 : |A9-B9| <= 1"]
    spec = '%!data "."\n%!sim edits = levenshtein\n%!strength W\n'
    spec += f"{{eq(X,Y)}} :- candidate(X,Y), t(X,{sides[0]}), t(Y,{sides[1]}),\n"
    spec += f"W = #sum{{ {'; '.join(terms)} }}, W >= 800.\n"
    return _save(folder, spec, t=("id," + ",".join("abcdefghij"), _people(rows, 9)), candidate=("x,y", candidates))


def _line(name, run):
    return name, run.time, f"{run.megabytes:.0f}"


def loose(scratch):
    def lines():
        for name, (command, *options) in CASES.items():
            spec = SHARED / "cases" / "solver" / name / "spec.lace"
            yield _line(f"`{name}`", measure([*LACE, command, spec, *options], 3))
        for mode in ("maximal", "possible"):
            yield _line(
                f"Chains of `eq` with `not eq`, {mode}", run_spec(chains_spec(scratch / "chains"), "--mode", mode)
            )
        yield _line("Ten fields, a million pairs", run_spec(weighted_spec(scratch / "weighted")))
        for rows in (50_000, 500_000):
            yield _line(f"Weights and a veto, {rows:,} rows", run_spec(veto_spec(scratch / "veto", rows)))

    show("Loose and weighted rules", ["Work", "Seconds", "MB"], lines())


def stalls(_scratch, specs=1000, limit=5):
    def seconds(work, seed):
        started = time.perf_counter()
        try:
            do(work, loose_case(seed), Budget(limit))
        except LimitError:
            return limit
        return min(time.perf_counter() - started, limit)

    def lines():
        for work in WORK:
            times = sorted((seconds(work, seed), seed) for seed in range(specs))
            shares = [f"{times[int(share * specs)][0]:.2f}" for share in (0.5, 0.95)]
            slowest = f"{'> ' * (times[-1][0] >= limit)}{times[-1][0]:.1f}"
            yield work.capitalize(), *shares, slowest, sum(own >= limit for own, _ in times)

    show(
        f"{specs:,} loose specs, in seconds",
        ["Work", "Median", "95th percentile", "Slowest", f"Stopped at {limit} s"],
        lines(),
    )
