"""Copies of literals with other terms in place of their variables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from lace.spec.body import Body
from lace.spec.literals import (
    Aggregation,
    Call,
    Cell,
    Contribution,
    Either,
    Empty,
    Link,
    Literal,
    Negation,
    Row,
    Similar,
)
from lace.spec.syntax import Comparison, Expression, Formula, Operation, Term, Variable

Renaming = Callable[[Variable], Term]


def renamed_term(term: Term, new: Renaming) -> Term:
    return new(term) if isinstance(term, Variable) and not term.anonymous else term


def _deep(expression: Expression, new: Renaming) -> Expression:
    if isinstance(expression, Operation):
        return replace(expression, operands=[_deep(operand, new) for operand in expression.operands])
    return renamed_term(expression, new)


def renamed(literal: Literal, new: Renaming) -> Literal:
    def one(term: Term) -> Term:
        return renamed_term(term, new)

    def each(terms: list[Term]) -> list[Term]:
        return list(map(one, terms))

    def inner(body: Body) -> Body:
        return Body(body=[renamed(own, new) for own in body.body])

    match literal:
        case Row():
            return replace(literal, cells=[Cell(cell.column, one(cell.term)) for cell in literal.cells])
        case Link() | Comparison():
            return replace(literal, left=one(literal.left), right=one(literal.right))
        case Similar(score=score):
            return replace(literal, left=one(literal.left), right=one(literal.right), score=score and one(score))
        case Empty():
            return replace(literal, term=one(literal.term))
        case Formula():
            return replace(literal, left=_deep(literal.left, new), right=_deep(literal.right, new))
        case Call():
            return replace(literal, terms=each(literal.terms))
        case Either():
            return replace(literal, options=[renamed(option, new) for option in literal.options])
        case Negation():
            return replace(literal, terms=each(literal.terms), options=list(map(inner, literal.options)))
        case Aggregation():
            own = [Contribution(each(c.values), inner(c.condition), c.element) for c in literal.contributions]
            return replace(literal, result=one(literal.result), inputs=each(literal.inputs), contributions=own)
