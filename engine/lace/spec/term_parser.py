"""Terms: variables, values, arithmetic, intervals and pools, with clingo's precedence."""

from __future__ import annotations

import re

from lace.spec import limits
from lace.spec.diagnostics import Diagnostic
from lace.spec.names import cell_text
from lace.spec.syntax import Constant, Expression, Operation, Variable
from lace.spec.token_reader import Rejected, TokenReader
from lace.spec.tokens import string_value

PRECEDENCE = {"..": 0, "^": 1, "?": 2, "&": 3, "+": 4, "-": 4, "*": 5, "/": 5, "\\": 5, "**": 6}
_UNARY = max(PRECEDENCE.values()) + 1
_OPERAND = "a variable or a value"


class TermParser(TokenReader):
    _depth = 0

    def expression(self, wanted: str = _OPERAND, least: int = 0) -> Expression:
        """It ends before the first operator whose precedence is under `least`."""
        first, outer = self.next, self._depth
        left = self._operand(wanted)
        while PRECEDENCE.get(operator := self.next.text, -1) >= least:
            self._deepen()
            self.index += 1
            right = self.expression(least=PRECEDENCE[operator] + (operator != "**"))
            left = Operation(operator, [left, right], self.since(first))
        self._depth = outer
        return left

    def pool(self) -> Expression:
        """Expressions with `;` between them, as inside brackets."""
        first, options = self.next, [self.expression()]
        while self.accept(";"):
            options.append(self.expression())
        return Operation(";", options, self.since(first)) if options[1:] else options[0]

    def _deepen(self) -> None:
        self._depth += 1
        if self._depth > limits.OPERATIONS:
            message = f"An expression may chain or nest at most {limits.OPERATIONS} operations."
            raise Rejected(Diagnostic("outside-lace", self.span(self.next), message))

    def _operand(self, wanted: str) -> Expression:
        token = self.next
        if token.kind == "variable":
            self.index += 1
            return Variable(token.text, self.span(token))
        if token.text not in ("(", "|", "-", "~") or (
            token.text == "-" and self.tokens[self.index + 1].kind == "number"
        ):
            return self.constant(wanted)
        self._deepen()
        self.index += 1
        if token.text in "-~":
            return Operation(token.text, [self.expression(least=_UNARY)], self.since(token))
        inner = self.pool()
        self.expect(")" if token.text == "(" else "|")
        if token.text == "|":
            return Operation("|", [inner], self.since(token))
        return Operation(inner.operator, inner.operands, self.since(token)) if isinstance(inner, Operation) else inner

    def constant(self, wanted: str = "a value") -> Constant:
        token = self.tokens[self.index]
        if token.kind == "string":
            self.index += 1
            if "\\" in re.sub(r'\\["\\n]', "", token.text):
                message = r"A string knows only the escapes \", \\ and \n. Write \\ for a backslash."
                raise Rejected(Diagnostic("syntax", self.span(token), message))
            return Constant(cell_text(string_value(token.text)), self.span(token))
        if token.kind == "name":
            return Constant(self.take("name", wanted).text, self.span(token), symbolic=True)
        negative = token.text == "-" and self.tokens[self.index + 1].kind == "number"
        self.index += negative
        digits = self.take("number", wanted).text
        value = str(int(digits[:64], 0)) if digits[1:2].isalpha() else digits
        return Constant(f"-{value}" if negative and value != "0" else value, self.since(token))
