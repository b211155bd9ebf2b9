"""Specs as they are while someone is still writing them: too large for brute force, with loose thresholds."""

import random
from contextlib import suppress

from lace import NoSolutionError, engine
from lace.spec.opening import load_spec
from lace.spec.source import Source

_PEOPLE = "person(X,N1,B1,F1), person(Y,N2,B2,F2)"
_FIRMS = "firm(X,N1,C1,P1), firm(Y,N2,C2,P2)"
RULES = [
    f"{{eq(X,Y)}} :- {_PEOPLE}, sim(N1,N2,S), S >= @, B1 = B2.",
    f"{{eq(X,Y)}} :- {_PEOPLE}, sim(N1,N2,S), S >= @, eq(F1,F2).",
    f"{{eq(X,Y)}} :- {_PEOPLE}, person(Z,N3,_,_), eq(X,Z), X != Z, sim(N3,N2,S), S >= @.",
    f"{{eq(X,Y)}} :- {_PEOPLE}, #sum{{ S,n : sim(N1,N2,S); 15,b : |B1-B2| <= 1; 20,f : eq(F1,F2) }} >= @+20.",
    f"{{eq(X,Y)}} :- {_FIRMS}, sim(N1,N2,S), S >= @.",
    f"{{eq(X,Y)}} :- {_FIRMS}, sim(N1,N2,S), S >= @.",
    f"{{eq(X,Y)}} :- {_FIRMS}, eq(P1,P2).",
    f"eq(F1,F2) :- {_PEOPLE}, eq(X,Y), N1 = N2.",
    f"eq(X,Y) :- {_PEOPLE}, N1 = N2, B1 = B2, eq(F1,F2).",
]
CONSTRAINTS = [
    f":- eq(X,Y), {_PEOPLE}, B1 != B2, not empty(B1), not empty(B2).",
    f":- eq(X,Y), {_PEOPLE}, |B1-B2| > 2.",
    f":- eq(X,Y), {_PEOPLE}, sim(N1,N2,S), S < 40.",
    f":- eq(X,Y), {_PEOPLE}, not eq(F1,F2), not empty(F1), not empty(F2).",
    f":- eq(X,Y), {_FIRMS}, C1 != C2, not empty(C1), not empty(C2).",
    f":- eq(X,Y), {_FIRMS}, not eq(P1,P2), not empty(P1), not empty(P2).",
]


def _names(chance, count):
    """Each of a few names turns up a few times, with up to two typing errors."""
    originals = ["".join(chance.choices("abcdefgh", k=chance.randint(5, 7))) for _ in range(count // 3 + 1)]
    for _ in range(count):
        which = chance.randrange(len(originals))
        letters = list(originals[which])
        for _ in range(chance.choice([0, 1, 1, 2])):
            letters[chance.randrange(len(letters))] = chance.choice("abcdefgh")
        yield which, "".join(letters)


def loose_case(seed, most_rows=200):
    chance = random.Random(seed)
    rows = round(20 * (most_rows / 20) ** chance.random())
    firms, people = rows // 4, rows - rows // 4

    def sometimes(value):
        return value if chance.random() < 0.75 else '""'

    lines = ['%!table person key=id columns="id,name,born,firm"', '%!table firm key=id columns="id,name,city,boss"']
    lines += ["%!ref person.firm -> firm", "%!ref firm.boss -> person", "%!sim sim = levenshtein"]
    lines += [
        f"person(p{n},{name},{sometimes(1980 + which % 6 + (chance.random() < 0.2))},"
        f"{sometimes(f'f{(which + chance.randrange(2)) % firms}')})."
        for n, (which, name) in enumerate(_names(chance, people))
    ]
    lines += [
        f"firm(f{n},{name},{sometimes(f'c{which % 3}')},{sometimes(f'p{chance.randrange(people)}')})."
        for n, (which, name) in enumerate(_names(chance, firms))
    ]
    rules = [f"{{eq(X,Y)}} :- {_PEOPLE}, sim(N1,N2,S), S >= @."]
    rules += chance.sample(RULES, chance.randint(1, 3))
    lines += [rule.replace("@", str(chance.choice([50, 55, 60, 70, 80]))) for rule in rules]
    return "\n".join(lines + chance.sample(CONSTRAINTS, chance.randint(1, 3))) + "\n"


def why_nots(outcome, count=3):
    """Some pairs that the upper bound has and the result lacks."""
    if outcome.stopped:
        raise outcome.stopped
    upper, roots = outcome.prepared.grounding.upper.roots, outcome.merges.roots
    apart = [(int(upper[entity]), int(entity)) for entity in (roots[upper] != roots).nonzero()[0]]
    return [outcome.explain(pair) for pair in random.Random(0).sample(apart, min(count, len(apart)))]


WORK = {
    "maximal": engine.run,
    "possible": lambda prepared: engine.run(prepared, "possible"),
    "certain": lambda prepared: engine.run(prepared, "certain"),
    "three solutions": lambda prepared: list(engine.outcomes(prepared, engine.solutions(prepared, 3), 3)),
    "three why-nots": lambda prepared: why_nots(engine.run(prepared)),
}


def do(work, text, budget):
    with suppress(NoSolutionError):
        return WORK[work](engine.Engine().open(load_spec(Source(text)), budget=budget))
    return None
