"""Bodies: atoms, comparisons and aggregates."""

from __future__ import annotations

from collections.abc import Iterator
from typing import get_args

from lace.spec import limits
from lace.spec.diagnostics import Diagnostic
from lace.spec.source import Source, Span
from lace.spec.syntax import (
    Aggregate,
    Argument,
    Atom,
    AtomPool,
    Comparison,
    Constant,
    Element,
    Expression,
    Formula,
    Function,
    Operation,
    Part,
    Term,
    Variable,
    has_several_values,
)
from lace.spec.term_parser import PRECEDENCE, TermParser
from lace.spec.token_reader import Rejected, Unexpected
from lace.spec.tokens import Chunk, Token

OPERATORS = {"=": "=", "==": "=", "!=": "!=", "<>": "!=", "<": "<", "<=": "<=", ">": ">", ">=": ">="}
FUNCTIONS: dict[str, Function] = {name: name for name in get_args(Function)}
_OPPOSITE = {"=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}


def _compared(operator: str, left: Expression, right: Expression, span: Span) -> Comparison | Formula:
    if isinstance(left, Operation) or isinstance(right, Operation):
        return Formula(operator, left, right, span)
    return Comparison(operator, left, right, span)


class BodyParser(TermParser):
    def __init__(self, source: Source, chunk: Chunk) -> None:
        super().__init__(source, chunk)
        self.lifted: list[Formula] = []
        """The formulas that bind the hidden variables of the body or element being read."""
        self._hidden = 0
        self._in_element = False

    def _hidden_variable(self, span: Span) -> Variable:
        self._hidden += 1
        return Variable(f"_#{self._hidden}", span)

    def as_term(self, expression: Expression) -> Term:
        if not isinstance(expression, Operation):
            return expression
        variable = self._hidden_variable(expression.span)
        self.lifted.append(Formula("=", variable, expression, expression.span))
        return variable

    def body(self) -> list[Part]:
        parts: list[Part] = []
        while not self.accept("."):
            if parts and not self.accept(";"):
                self.expect(",", ", or .")
            self._add_literal(parts)
        return [*parts, *self.lifted]

    def _add_literal(self, parts: list[Part]) -> None:
        parts.extend(self._literal())
        if len(parts) > limits.BODY_LITERALS:
            message = f"A body may hold at most {limits.BODY_LITERALS} literals. Split this rule."
            raise Rejected(Diagnostic("outside-lace", parts[-1].span, message))

    def _literal(self) -> Iterator[Part]:
        first = self.next
        negated = self.accept("not")
        after = self.tokens[self.index + 1].text
        if self.next.kind == "name" and not (after in OPERATORS or after in PRECEDENCE or after in FUNCTIONS):
            atom = self.atom()
            for own in (atom.atoms if isinstance(atom, AtomPool) else [atom]) if negated else ():
                own.negated, own.span = True, self.since(first)
            yield atom
        elif self._at_aggregate():
            yield from self._aggregate(first, negated, None)
        else:
            yield from self._comparisons(first, negated)

    def _at_aggregate(self) -> bool:
        return not self._in_element and self.next.text in FUNCTIONS

    def _operator(self) -> str | None:
        operator = OPERATORS.get(self.next.text)
        self.index += operator is not None
        return operator

    def _comparisons(self, first: Token, negated: bool) -> Iterator[Part]:
        left = self.expression("a literal")
        operator = self._operator()
        if self._at_aggregate():
            yield from self._aggregate(first, negated, (left, operator or "<="))
            return
        if operator is None:
            raise Unexpected("a comparison such as >= or !=")
        while operator is not None:
            start, right = self.next, self.expression()
            span, onward = self.since(first), None if negated else self._operator()
            # Both comparisons of `1 < (A;B) < 5` must read the same value.
            right = self.as_term(right) if onward and has_several_values(right) else right
            yield _compared(_OPPOSITE[operator] if negated else operator, left, right, span)
            left, first, operator = right, start, onward

    def _aggregate(self, first: Token, negated: bool, before: tuple[Expression, str] | None) -> Iterator[Part]:
        keyword = self.next
        self.index += 1
        elements = self.elements()
        span = self.since(keyword)
        result = self._hidden_variable(span)
        guards: list[tuple[str, Expression, Expression]] = [(before[1], before[0], result)] if before else []
        operator = self._operator()
        if operator or self.next.kind in ("number", "variable"):
            guards.append((operator or "<=", result, self.expression()))
        if negated and len(guards) != 1:
            message = "A negated aggregate takes one comparison. Write a rule for each side."
            raise Rejected(Diagnostic("outside-lace", self.since(first), message))
        guards = [(_OPPOSITE[sign] if negated else sign, left, right) for sign, left, right in guards]
        named = [side for guard in guards if guard[0] == "=" for side in guard[1:] if side is not result]
        if len(guards) == 1 and named and isinstance(named[0], Variable) and not named[0].anonymous:
            result, guards = named[0], []
        yield Aggregate(FUNCTIONS[keyword.text], result, elements, span)
        yield from (_compared(*guard, self.since(first)) for guard in guards)

    def elements(self, weighted: bool = False) -> list[Element]:
        self.expect("{")
        elements: list[Element] = []
        while not self.accept("}"):
            if elements:
                self.expect(";", "; or }")
            elements.append(self.element(weighted))
        return elements

    def values(self, weighted: bool) -> list[Term]:
        """A tuple. A weighted one gets its priority in second place."""
        values = [self.as_term(self.expression())]
        if weighted:
            values.append(self.as_term(self.expression()) if self.accept("@") else Constant("0", values[0].span.after))
        while self.accept(","):
            values.append(self.as_term(self.expression()))
        return values

    def element(self, weighted: bool = False) -> Element:
        first, outer = self.next, self.lifted
        self.lifted, self._in_element = [], True
        values = [] if first.text == ":" and not weighted else self.values(weighted)
        parts: list[Part] = []
        more = self.accept(":") and self.next.text not in (";", "}")
        while more:
            self._add_literal(parts)
            more = self.accept(",")
        element = Element(values, [*parts, *self.lifted], self.since(first))
        self.lifted, self._in_element = outer, False
        return element

    def atom(self) -> Atom | AtomPool:
        name = self.take("name", "a name that starts with a small letter")
        options: list[list[tuple[Expression, Span, Span | None]]] = [[]]
        if self.accept("("):
            while not self.accept(")"):
                if options[-1] and self.accept(";"):
                    options.append([])
                elif options[-1]:
                    self.expect(",", ", or )")
                options[-1].append(self._argument())
        span = self.since(name)
        if options[1:] and all(len(own) == 1 and own[0][2] is None for own in options):
            whole = options[0][0][1].to(options[-1][0][1])
            options = [[(Operation(";", [own[0][0] for own in options], whole), whole, None)]]
        atoms = [
            Atom(
                name.text,
                [Argument(self.as_term(value), at, column) for value, at, column in own],
                self.span(name),
                span,
            )
            for own in options
        ]
        return AtomPool(atoms, span) if atoms[1:] else atoms[0]

    def _argument(self) -> tuple[Expression, Span, Span | None]:
        """Its value, its whole range, and the column that it is written under."""
        first = self.next
        if first.kind == "name" and self.tokens[self.index + 1].text == "(":
            self.index += 2
            value = self.pool()
            self.expect(")")
            return value, self.since(first), self.span(first)
        return self.expression(), self.since(first), None
