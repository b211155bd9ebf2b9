"""Which literals give which variables a value."""

from __future__ import annotations

from collections.abc import Collection

from lace.spec.body import Body, both_ways
from lace.spec.literals import Aggregation, Call, Either, Link, Literal, Row, Similar, name_of, names_in
from lace.spec.syntax import Comparison, Formula, terms_of


def _bindings(literal: Literal) -> list[tuple[set[str], set[str]]]:
    """Each way in which a literal gives variables a value: those that it needs, and those that it then binds."""
    if isinstance(literal, Aggregation):
        return [(names_in(literal.inputs), names_in([literal.result]))]
    if isinstance(literal, Either):
        each = [set().union(*(gives for _, gives in _bindings(option))) for option in literal.options]
        return [(set(), set.intersection(*each))] if each else []
    if isinstance(literal, Comparison | Formula):
        sides = both_ways(literal) if literal.operator == "=" else []
        return [(names_in(terms_of(other)), {name_of(side)} - {""}) for side, other in sides]
    if literal.atom.negated:
        return []
    if isinstance(literal, Link):
        sides = [(literal.left, literal.right), (literal.right, literal.left)]
        return [(names_in(terms_of(known)), {name_of(side)}) for side, known in sides if known.span.text != "_"]
    if isinstance(literal, Similar):
        return [(names_in([literal.left, literal.right]), {name_of(literal.score)})]
    if isinstance(literal, Row) and len(literal.atom.terms) > len(literal.cells) == 0:
        # Its columns are unknown, which is already reported.
        return [(set(), names_in(literal.atom.terms))]
    return [(set(), names_in(literal.terms))] if isinstance(literal, Row | Call) else []


def _sources(body: Body, given: Collection[str]) -> dict[str, tuple[Literal, set[str]]]:
    """Table atoms bind; so do `=`, `eq`, a score and an aggregate, once what they read is bound."""
    found: dict[str, tuple[Literal, set[str]]] = {}
    bound, waiting = set(given), [(literal, *way) for literal in body.body for way in _bindings(literal)]
    while ready := [way for way in waiting if way[1] <= bound]:
        waiting = [way for way in waiting if not way[1] <= bound]
        for literal, needs, gives in ready:
            found |= dict.fromkeys(gives - bound - {""}, (literal, needs))
            bound |= gives
    return found


def bound_variables(body: Body, given: Collection[str] = ()) -> set[str]:
    return {*given, *_sources(body, given)}


def binders(body: Body, names: Collection[str]) -> list[Literal]:
    """Some of a body's literals that suffice to give these variables a value."""
    sources, waiting = _sources(body, ()), list(names)
    for name in waiting:
        waiting += sources[name][1] - set(waiting) if name in sources else ()
    needed = {id(sources[name][0]) for name in waiting if name in sources}
    return [literal for literal in body.body if id(literal) in needed]
