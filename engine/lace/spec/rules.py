"""Rules as the engine reads them: each literal of a known sort, each argument in a known column."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from lace.spec.directives import Label
from lace.spec.names import is_number
from lace.spec.schema import ColumnRef
from lace.spec.source import Span
from lace.spec.syntax import Atom, Clause, Comparison, Constant, RuleKind, Term, Variable

FLIPPED = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


@dataclass(slots=True)
class Cell:
    column: ColumnRef
    term: Term


@dataclass(slots=True)
class Row:
    """A table atom. `cells` leaves out each `_`, and any argument whose column is unknown."""

    table: str
    cells: list[Cell]
    atom: Atom


@dataclass(slots=True)
class Link:
    """An `eq` literal or a head."""

    left: Term
    right: Term
    atom: Atom


@dataclass(slots=True)
class Similar:
    """`score` is None in `sim(A,B)` and `sim(A,B,_)`."""

    predicate: str
    left: Term
    right: Term
    score: Term | None
    atom: Atom


@dataclass(slots=True)
class Empty:
    term: Term
    atom: Atom


Literal = Row | Link | Similar | Empty | Comparison


@dataclass(frozen=True)
class Threshold:
    """A lower bound on a score. `constant` is where its number is written."""

    similar: Similar
    value: int
    constant: Constant
    comparison: Comparison | None


@dataclass(eq=False)
class Rule:
    """A hard rule, a soft rule or a constraint. `index` is its place in the program."""

    index: int
    clause: Clause
    head: Link | None
    body: list[Literal]
    label: Label | None = None
    allowed: frozenset[str] = frozenset()
    resolved: bool = True
    """False when a literal was left out or guessed because of an error that is already reported."""

    @property
    def kind(self) -> RuleKind:
        return self.clause.kind

    @property
    def span(self) -> Span:
        return self.clause.span

    @cached_property
    def line(self) -> int:
        return self.span.line

    @cached_property
    def signature(self) -> str:
        """Equal for rules that differ only in layout, comments and place."""
        values = [repr(term.value) for term in self.clause.terms if isinstance(term, Constant)]
        return " ".join([*(token.text for token in self.clause.tokens if token.text != "."), *values])

    @cached_property
    def rows(self) -> list[Row]:
        """The table atoms that are not negated."""
        return [literal for literal in self.body if isinstance(literal, Row) and not literal.atom.negated]

    @cached_property
    def absent_rows(self) -> list[Row]:
        return [literal for literal in self.body if isinstance(literal, Row) and literal.atom.negated]

    @cached_property
    def links(self) -> list[Link]:
        return [literal for literal in self.body if isinstance(literal, Link)]

    @cached_property
    def similars(self) -> list[Similar]:
        return [literal for literal in self.body if isinstance(literal, Similar)]

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return [literal for literal in self.body if isinstance(literal, Comparison)]

    @cached_property
    def occurrences(self) -> dict[str, list[Variable]]:
        found: dict[str, list[Variable]] = {}
        for term in self.clause.terms:
            if isinstance(term, Variable) and term.name != "_":
                places = found.setdefault(term.name, [])
                # The middle of `1 < S < 9` is one place, though two comparisons read it.
                if not places or places[-1] is not term:
                    places.append(term)
        return found

    @cached_property
    def cells(self) -> dict[str, list[Cell]]:
        """Where each variable stands in the table atoms that are not negated."""
        found: dict[str, list[Cell]] = {}
        for row in self.rows:
            for cell in row.cells:
                if isinstance(cell.term, Variable):
                    found.setdefault(cell.term.name, []).append(cell)
        return found

    @cached_property
    def aliases(self) -> dict[str, Term]:
        """For each variable that only `=` binds, the bound variable or constant that it stands for."""
        sides = [pair for test in self.comparisons if test.operator == "=" for pair in _both_ways(test)]
        if not sides:
            return {}
        bound = set(self.cells) | {name_of(similar.score) for similar in self.similars if not similar.atom.negated}
        found: dict[str, Term] = {}
        while True:
            before = len(found)
            for free, other in sides:
                name, source = name_of(free), found.get(name_of(other), other)
                if name and name not in bound and (isinstance(source, Constant) or name_of(source) in bound - {""}):
                    found.setdefault(name, source)
            if len(found) == before:
                return found

    def columns(self, term: Term) -> list[ColumnRef]:
        """The columns that a term takes its value from."""
        name = name_of(term)
        if name in self.aliases:
            name = name_of(self.aliases[name])
        return [cell.column for cell in self.cells.get(name, ())]

    @cached_property
    def id_terms(self) -> list[Term]:
        """The arguments of the head and of each `eq`."""
        links = [self.head, *self.links] if self.head else self.links
        return [term for link in links for term in (link.left, link.right)]

    def score_tests(self, similar: Similar) -> Iterator[tuple[str, Constant, Comparison]]:
        """Each comparison of a score with a constant, turned so that the score is on its left."""
        name = name_of(similar.score)
        for test in self.comparisons if name else ():
            if name_of(test.left) == name and isinstance(test.right, Constant):
                yield test.operator, test.right, test
            elif name_of(test.right) == name and isinstance(test.left, Constant):
                yield FLIPPED[test.operator], test.left, test

    @cached_property
    def thresholds(self) -> list[Threshold]:
        found = []
        for similar in self.similars:
            tests: list[tuple[str, Constant, Comparison | None]] = [*self.score_tests(similar)]
            if isinstance(similar.score, Constant):
                tests.append(("=", similar.score, None))
            for operator, constant, test in tests:
                if operator in (">=", ">", "=") and is_number(constant.value):
                    number = Decimal(constant.value)
                    least = math.floor(number) + 1 if operator == ">" else math.ceil(number)
                    found.append(Threshold(similar, min(max(least, 0), 101), constant, test))
        return found


def name_of(term: Term | None) -> str:
    """A variable's name, and the empty string for `_`, a constant or nothing."""
    return term.name if isinstance(term, Variable) and term.name != "_" else ""


def _both_ways(test: Comparison) -> list[tuple[Term, Term]]:
    return [(test.left, test.right), (test.right, test.left)]
