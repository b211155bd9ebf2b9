"""The literals of a body as the engine reads them: each of a known sort, each argument in a known column."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from lace.spec.schema import ColumnRef
from lace.spec.source import Span
from lace.spec.syntax import Atom, Comparison, Element, Expression, Formula, Function, Term, Variable

if TYPE_CHECKING:
    from lace.spec.body import Body


@dataclass(slots=True, eq=False)
class _OfAtom:
    atom: Atom

    @property
    def span(self) -> Span:
        return self.atom.span


@dataclass(slots=True)
class Cell:
    column: ColumnRef
    term: Term


@dataclass(slots=True, eq=False)
class Row(_OfAtom):
    """A table atom. `cells` leaves out each `_`, and any argument whose column is unknown."""

    table: str
    cells: list[Cell]

    @property
    def terms(self) -> list[Term]:
        return [cell.term for cell in self.cells]


@dataclass(slots=True, eq=False)
class Link(_OfAtom):
    """An `eq` literal or a head."""

    left: Term
    right: Term

    @property
    def terms(self) -> list[Term]:
        return [self.left, self.right]


@dataclass(slots=True, eq=False)
class Similar(_OfAtom):
    """`score` is None in `sim(A,B)` and `sim(A,B,_)`. A `distance` is lower the nearer, and has no top."""

    predicate: str
    left: Term
    right: Term
    score: Term | None
    distance: bool = False

    @property
    def terms(self) -> list[Term]:
        return [self.left, self.right, *([self.score] if self.score else [])]


@dataclass(slots=True, eq=False)
class Empty(_OfAtom):
    term: Term

    @property
    def terms(self) -> list[Term]:
        return [self.term]


@dataclass(slots=True, eq=False)
class Call(_OfAtom):
    """An atom of a helper. Unfolding puts the helper's bodies in its place."""

    terms: list[Term]


@dataclass(slots=True, eq=False)
class Either:
    """A pool of atoms, or an atom that reads several tables. Unfolding gives each option a branch of its own."""

    options: list[Literal]
    span: Span

    @property
    def terms(self) -> list[Term]:
        return [term for option in self.options for term in option.terms]


@dataclass(slots=True, eq=False)
class Negation(_OfAtom):
    """Holds when none of its options does: a negated helper, or a negated atom of several tables."""

    terms: list[Term]
    options: list[Body]


@dataclass(slots=True, eq=False)
class Contribution:
    """An element of an aggregate. The first of its `values` is the weight."""

    values: list[Term]
    condition: Body
    element: Element


@dataclass(slots=True, eq=False)
class Aggregation:
    """`inputs` are the terms that its elements share with the body around it."""

    function: Function
    result: Term
    inputs: list[Term]
    contributions: list[Contribution]
    span: Span

    @property
    def terms(self) -> list[Term]:
        return [self.result, *self.inputs]

    @property
    def reads_eq(self) -> bool:
        return any(own.condition.reads_eq for own in self.contributions if own.values or self.function == "#count")


Literal = Row | Link | Similar | Empty | Comparison | Formula | Call | Either | Negation | Aggregation


def name_of(term: Expression | None) -> str:
    """A variable's name, and the empty string for `_`, a constant, an operation or nothing."""
    return term.name if isinstance(term, Variable) and term.name != "_" else ""


def names_in(terms: list[Term]) -> set[str]:
    return {term.name for term in terms if isinstance(term, Variable)} - {"_"}


def as_written(name: str) -> str:
    """A variable's name without the marks that keep those of different helpers and elements apart."""
    return name.partition("@")[0]
