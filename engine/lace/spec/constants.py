"""Gives constants their values, and works out the arithmetic that needs no data."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from itertools import islice, product

from lace.spec import limits
from lace.spec.diagnostics import Diagnostic, Note
from lace.spec.names import WHOLE_LIMIT, is_whole
from lace.spec.syntax import (
    Argument,
    Atom,
    Constant,
    ConstantDefinition,
    Expression,
    Fact,
    FactPattern,
    Operation,
    Variable,
    terms_of,
)


def _quotient(left: int, right: int) -> int:
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


def _power(base: int, exponent: int) -> int:
    if exponent < 0:
        return 0 // base
    return int(base ** (exponent if abs(base) < 2 else min(exponent, 64)))


_UNARY: dict[str, Callable[..., int]] = {"-": operator.neg, "~": operator.invert, "|": abs}
_BINARY: dict[str, Callable[..., int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _quotient,
    "\\": lambda left, right: left - right * _quotient(left, right),
    "**": _power,
    "&": operator.and_,
    "?": operator.or_,
    "^": operator.xor,
}


def values_of(expression: Expression) -> Iterator[str]:
    """None where there is a variable or the arithmetic is undefined, and several for a pool or an interval."""
    if not isinstance(expression, Operation):
        yield from [expression.value] if isinstance(expression, Constant) else ()
    elif expression.operator == ";":
        yield from (value for operand in expression.operands for value in values_of(operand))
    else:
        sides = [islice(values_of(operand), limits.PATTERN_FACTS + 1) for operand in expression.operands]
        for numbers in product(*(map(int, filter(is_whole, side)) for side in sides)):
            yield from map(str, _applied(expression.operator, numbers))


def _applied(sign: str, numbers: tuple[int, ...]) -> range:
    if sign == "..":
        return range(numbers[0], numbers[1] + 1)
    try:
        value = (_BINARY if numbers[1:] else _UNARY)[sign](*numbers)
    except ZeroDivisionError:
        return range(0)
    return range(value, value + (abs(value) < WHOLE_LIMIT))


def constant_values(
    definitions: list[ConstantDefinition], given: Mapping[str, str]
) -> tuple[dict[str, str], list[Diagnostic]]:
    """`given` values override the definitions."""
    problems = []
    defined: dict[str, ConstantDefinition] = {}
    for definition in definitions:
        first = defined.setdefault(definition.name.text, definition)
        if first is not definition:
            message = f"The constant {definition.name.text} is defined twice. Remove one."
            problems.append(
                Diagnostic("syntax", definition.name, message, notes=(Note(first.name, "first defined here"),))
            )
    values = dict(given)
    waiting = {name: definition for name, definition in defined.items() if name not in given}
    while ready := [name for name, own in waiting.items() if not any(t.span.text in waiting for t in _symbols(own))]:
        for name in ready:
            definition = waiting.pop(name)
            for term in _symbols(definition):
                term.value = values.get(term.span.text, term.span.text)
            values[name] = next(values_of(definition.value), name)
            if not any(True for _ in values_of(definition.value)):
                message = "This has no value. Arithmetic takes whole numbers, and cannot divide by 0."
                problems.append(Diagnostic("syntax", definition.value.span, message))
    for name, definition in waiting.items():
        values[name] = name
        problems.append(Diagnostic("syntax", definition.name, f"The constant {name} is defined by itself."))
    return {name: values[name] for name in [*defined, *given]}, problems


def _symbols(definition: ConstantDefinition) -> list[Constant]:
    return [term for term in terms_of(definition.value) if isinstance(term, Constant) and term.symbolic]


def facts_of(pattern: FactPattern) -> Iterator[Fact]:
    expressions = {
        formula.left.name: formula.right for formula in pattern.formulas if isinstance(formula.left, Variable)
    }
    for atom in pattern.atoms:
        written = [expressions[term.name] if isinstance(term, Variable) else term for term in atom.terms]
        for row in product(*(islice(values_of(expression), limits.PATTERN_FACTS + 1) for expression in written)):
            arguments = [
                Argument(Constant(value, argument.term.span), argument.span, argument.column)
                for value, argument in zip(row, atom.arguments, strict=True)
            ]
            yield Fact(pattern.span, pattern.tokens, Atom(atom.name, arguments, atom.name_span, atom.span))
