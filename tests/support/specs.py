"""Specs that several tests need."""


def one_to_one(size):
    """Two tables whose rows all match each other, so there are size! maximal solutions."""
    rows = "".join(f"a(a{n},x). b(b{n},x)." for n in range(size))
    return f"""{rows}
{{eq(X,Y)}} :- a(X,N), b(Y,N).
:- eq(X,Y), a(X,_), a(Y,_), X != Y.
:- eq(X,Y), b(X,_), b(Y,_), X != Y.
"""


def _pigeons(holes):
    rows = "".join(f"pigeon(p{n}). " for n in range(holes + 1)) + "".join(f"hole(q{n}). " for n in range(holes))
    return f"""{rows} t(t1,1). t(t2,2). t(t3,3).
{{eq(X,Y)}} :- pigeon(X), hole(Y).
:- eq(X,Y), pigeon(X), pigeon(Y), X != Y.
:- pigeon(X), {", ".join(f"not eq(X,q{n})" for n in range(holes))}.
{{eq(X,Y)}} :- t(X,2), t(Y,_).
:- eq(X,Y), t(X,1), t(Y,3).
"""


# One easy part, and one that no solver finishes: every pigeon needs a hole of its own, and one is lacking.
PIGEONS = _pigeons(15)
