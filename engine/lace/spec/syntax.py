"""Statements as written. Nodes are never changed once the loader has returned them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from lace.spec.source import Span
from lace.spec.tokens import Token

RuleKind = Literal["hard", "soft", "constraint"]


@dataclass(slots=True)
class Variable:
    name: str
    span: Span

    @property
    def anonymous(self) -> bool:
        return self.name == "_"


@dataclass(slots=True)
class Constant:
    """`1965`, `"1965"` and the cell 1965 are one value, so a constant is just its text."""

    value: str
    span: Span
    symbolic: bool = False


Term = Variable | Constant


@dataclass(slots=True)
class Argument:
    """A term, with the column that it was written under in `title(T)`."""

    term: Term
    span: Span
    column: Span | None = None


@dataclass(slots=True)
class Atom:
    name: str
    arguments: list[Argument]
    name_span: Span
    span: Span
    negated: bool = False
    terms: list[Term] = field(init=False)
    named: bool = field(init=False)

    def __post_init__(self) -> None:
        self.terms = [argument.term for argument in self.arguments]
        self.named = any(argument.column for argument in self.arguments)


@dataclass(slots=True)
class Comparison:
    operator: str
    left: Term
    right: Term
    span: Span

    @property
    def terms(self) -> list[Term]:
        return [self.left, self.right]


@dataclass(slots=True)
class Statement:
    """Also stands for statements that are ignored, or that could not be read."""

    span: Span
    tokens: list[Token]


@dataclass(slots=True)
class Clause(Statement):
    """A rule or a constraint. `head_span` covers the head with its braces, or a constraint's `:-`."""

    kind: RuleKind
    head: Atom | None
    head_span: Span
    body: list[Atom | Comparison]
    terms: list[Term] = field(init=False)

    def __post_init__(self) -> None:
        parts = [self.head, *self.body] if self.head else self.body
        self.terms = [term for part in parts for term in part.terms]


@dataclass(slots=True)
class Fact(Statement):
    atom: Atom


@dataclass(slots=True)
class ConstantDefinition(Statement):
    name: Span
    value: Constant


@dataclass(slots=True)
class Include(Statement):
    path: Constant


@dataclass(slots=True)
class Preference(Statement):
    """A `#preference` or `#optimize` statement, which only asprin reads in full."""
