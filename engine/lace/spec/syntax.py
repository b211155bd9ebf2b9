"""Statements as written. Nodes are never changed once the loader has returned them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from lace.spec.source import Span
from lace.spec.tokens import Token

RuleKind = Literal["hard", "soft", "constraint", "helper", "weak"]
Function = Literal["#count", "#sum", "#sum+", "#min", "#max"]


@dataclass(slots=True)
class Variable:
    name: str
    span: Span

    @property
    def anonymous(self) -> bool:
        return self.name == "_"

    @property
    def hidden(self) -> bool:
        """Whether the parser made it, to stand for an expression or for the value of an aggregate."""
        return self.name.startswith("_#")


@dataclass(slots=True)
class Constant:
    """`1965`, `"1965"` and the cell 1965 are one value, so a constant is just its text."""

    value: str
    span: Span
    symbolic: bool = False


Term = Variable | Constant


@dataclass(slots=True)
class Operation:
    """Arithmetic, the absolute value `|`, an interval `..` or a pool `;`. The last two have several values."""

    operator: str
    operands: list[Expression]
    span: Span


Expression = Term | Operation


def terms_of(expression: Expression) -> list[Term]:
    if isinstance(expression, Operation):
        return [term for operand in expression.operands for term in terms_of(operand)]
    return [expression]


def has_several_values(expression: Expression) -> bool:
    return isinstance(expression, Operation) and (
        expression.operator in ("..", ";") or any(map(has_several_values, expression.operands))
    )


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
class Formula:
    """A comparison with an operation on some side. It holds if it does for some value of each side."""

    operator: str
    left: Expression
    right: Expression
    span: Span

    @property
    def terms(self) -> list[Term]:
        return terms_of(self.left) + terms_of(self.right)


@dataclass(slots=True)
class AtomPool:
    """`p(a,b;c,d)`, which holds if one of its atoms does."""

    atoms: list[Atom]
    span: Span

    @property
    def terms(self) -> list[Term]:
        return [term for atom in self.atoms for term in atom.terms]


@dataclass(slots=True)
class Element:
    """`S,name : sim(A,B,S)` in an aggregate: a tuple, and the condition under which it counts."""

    values: list[Term]
    body: list[Part]
    span: Span

    @property
    def terms(self) -> list[Term]:
        return self.values + [term for part in self.body for term in part.terms]


@dataclass(slots=True)
class Aggregate:
    """Gives `result` its value. The guards in `3 < #count{…}` are comparisons of their own, with a hidden result."""

    function: Function
    result: Variable
    elements: list[Element]
    span: Span

    @property
    def terms(self) -> list[Term]:
        return [self.result, *(term for element in self.elements for term in element.terms)]


Part = Atom | AtomPool | Comparison | Formula | Aggregate
"""An expression among an atom's arguments is a hidden variable there, which a formula of the body binds."""


def atoms_of(parts: list[Part]) -> list[Atom]:
    """Also those in pools and aggregates."""
    found: list[Atom] = []
    for part in parts:
        if isinstance(part, Aggregate):
            found += [atom for element in part.elements for atom in atoms_of(element.body)]
        elif isinstance(part, Atom | AtomPool):
            found += part.atoms if isinstance(part, AtomPool) else [part]
    return found


@dataclass(slots=True)
class Statement:
    """Also stands for statements that are ignored, or that could not be read."""

    span: Span
    tokens: list[Token]


@dataclass(slots=True)
class Clause(Statement):
    """A rule, a helper rule or a constraint. `head_span` covers the head with its braces, or a constraint's `:-`.

    A weak constraint, or an element of `#minimize` or `#maximize`, has a `cost`: its weight, priority and other terms.
    """

    kind: RuleKind
    head: Atom | None
    head_span: Span
    body: list[Part]
    cost: list[Term] = field(default_factory=list)
    maximizes: bool = False
    terms: list[Term] = field(init=False)

    def __post_init__(self) -> None:
        parts = [self.head, *self.body] if self.head else self.body
        self.terms = [term for part in parts for term in part.terms] + self.cost


@dataclass(slots=True)
class Fact(Statement):
    atom: Atom


@dataclass(slots=True)
class FactPattern(Statement):
    """Facts written with pools, intervals or arithmetic. The loader puts the facts themselves in its place."""

    atoms: list[Atom]
    formulas: list[Formula]

    @property
    def terms(self) -> list[Term]:
        parts: list[Atom | Formula] = [*self.atoms, *self.formulas]
        return [term for part in parts for term in part.terms]


@dataclass(slots=True)
class ConstantDefinition(Statement):
    name: Span
    value: Expression


@dataclass(slots=True)
class Include(Statement):
    path: Constant


@dataclass(slots=True)
class Preference(Statement):
    """A `#preference` or `#optimize` statement, which only asprin reads in full."""
