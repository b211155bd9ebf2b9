"""Parses one statement at a time, so that a broken one hides nothing about the others."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import accumulate

from lace.spec import limits, unsupported
from lace.spec.diagnostics import Diagnostic, Fix, replacing
from lace.spec.names import cell_text, quoted
from lace.spec.source import Source, Span
from lace.spec.syntax import (
    Argument,
    Atom,
    Clause,
    Comparison,
    Constant,
    ConstantDefinition,
    Fact,
    Include,
    Preference,
    RuleKind,
    Statement,
    Term,
    Variable,
)
from lace.spec.tokens import Chunk, Token, joined, split_statements, string_value

OPERATORS = {"=": "=", "==": "=", "!=": "!=", "<>": "!=", "<": "<", "<=": "<=", ">": ">", ">=": ">="}
_OPPOSITE = {"=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_DEPTH = {"(": 1, "{": 1, ")": -1, "}": -1}
_FORMS = "A spec holds facts, rules with the head eq(X,Y), {eq(X,Y)} or active(X,Y), and constraints."


class _Unexpected(Exception):
    def __init__(self, wanted: str) -> None:
        self.wanted = wanted


class _Rejected(Exception):
    def __init__(self, diagnostic: Diagnostic) -> None:
        self.diagnostic = diagnostic


def parse(source: Source, tokens: list[Token]) -> tuple[list[Statement], list[Diagnostic]]:
    statements = []
    diagnostics = []
    for chunk in split_statements(source.text, tokens):
        parser = _Parser(source, chunk)
        try:
            statements.append(parser.statement())
        except (_Unexpected, _Rejected) as error:
            statements.append(Statement(parser.whole, chunk.tokens))
            diagnostics.append(parser.explain(error))
            continue
        if not chunk.closed:
            last = parser.span(chunk.tokens[-1])
            fix = replacing("Add the missing .", last.after, ".")
            diagnostics.append(Diagnostic("syntax", last, "This statement needs a . at its end.", (fix,)))
    return statements, diagnostics


def _mirrors(head: Atom, body: list[Atom | Comparison]) -> bool:
    """Whether this is `sim(X,Y,S) :- sim(Y,X,S)`, which every similarity already obeys."""
    if len(body) != 1 or not isinstance(body[0], Atom) or body[0].negated:
        return False
    ours, theirs = ([term.span.text for term in atom.terms] for atom in (head, body[0]))
    return head.name == body[0].name == "sim" and ours == theirs[1::-1] + theirs[2:]


class _Parser:
    def __init__(self, source: Source, chunk: Chunk) -> None:
        self.source = source
        self.written = chunk.tokens
        last = chunk.tokens[-1]
        self.whole = Span(source, chunk.tokens[0].start, last.end)
        # A missing dot is supplied, and a second one lets the parser look ahead without a bounds check.
        dot = Token("op", ".", last.end, last.end)
        self.tokens = [*chunk.tokens, dot] if chunk.closed else [*chunk.tokens, dot, dot]
        self.index = 0

    def span(self, token: Token) -> Span:
        return Span(self.source, token.start, token.end)

    def since(self, token: Token) -> Span:
        return Span(self.source, token.start, self.tokens[self.index - 1].end)

    def accept(self, text: str) -> bool:
        found = self.tokens[self.index].text == text
        self.index += found
        return found

    def expect(self, text: str, wanted: str = "") -> None:
        if not self.accept(text):
            raise _Unexpected(wanted or text)

    def take(self, kind: str, wanted: str) -> Token:
        token = self.tokens[self.index]
        if token.kind != kind or token.text == "not":
            raise _Unexpected(wanted)
        self.index += 1
        return token

    def statement(self) -> Statement:
        first = self.tokens[0]
        if first.kind == "script":
            span = Span(self.source, first.start, first.start + len("#script"))
            raise _Rejected(Diagnostic("outside-lace", span, "#script is not allowed: a spec never runs code."))
        if first.kind == "keyword":
            return self.keyword_statement(first)
        if self.accept(":-"):
            return self.clause("constraint", None, self.span(first))
        braced = self.accept("{")
        head = self.atom()
        if braced:
            self.expect("}")
        head_span = self.since(first)
        has_body = self.accept(":-")
        if head.name == "eq" or (head.name == "active" and not braced):
            if not has_body and self.tokens[self.index].text != ".":
                raise _Unexpected(":- or .")
            return self.clause("soft" if braced or head.name == "active" else "hard", head, head_span)
        if has_body or braced:
            if _mirrors(head, self.body()) and not braced:
                return Statement(self.whole, self.written)
            message = f"The head {head_span.text[:40]} is not allowed. {_FORMS}"
            raise _Rejected(Diagnostic("outside-lace", head_span, message))
        self.expect(".", ":- or .")
        return Fact(self.whole, self.written, head)

    def keyword_statement(self, keyword: Token) -> Statement:
        if self.accept("#const"):
            name = self.take("name", "a name that starts with a small letter")
            self.expect("=")
            value = self.constant()
            self.expect(".")
            return ConstantDefinition(self.whole, self.written, self.span(name), value)
        if self.accept("#include"):
            path = self.take("string", "a file name in double quotes")
            self.expect(".")
            return Include(self.whole, self.written, Constant(string_value(path.text), self.span(path)))
        if keyword.text in ("#preference", "#optimize"):
            return self.preference()
        ignored = keyword.text in ("#show", "#defined") or joined(self.tokens[:3]) == "#programbase."
        if ignored and self.is_asp():
            return Statement(self.whole, self.written)
        self.index = 1 if ignored else 0
        raise _Unexpected(f"a well-formed {keyword.text}" if ignored else "a rule, a constraint or a fact")

    def preference(self) -> Preference:
        for index, token in enumerate(self.written[1:], 1):
            self.index = index
            if token.text == "@" or token.kind in ("keyword", "script"):
                message = f"{token.text.split()[0]} is not allowed in a preference."
                raise _Rejected(Diagnostic("outside-lace", self.span(token), message))
            if token.kind in ("junk", "curly", "decimal", "unclosed"):
                raise _Unexpected("a term")
        return Preference(self.whole, self.written)

    def clause(self, kind: RuleKind, head: Atom | None, head_span: Span) -> Clause:
        return Clause(self.whole, self.written, kind, head, head_span, self.body())

    def body(self) -> list[Atom | Comparison]:
        literals: list[Atom | Comparison] = []
        while not self.accept("."):
            if literals and not self.accept(";"):
                self.expect(",", ", or .")
            literals.extend(self.literal())
            if len(literals) > limits.BODY_LITERALS:
                message = f"A body may hold at most {limits.BODY_LITERALS} literals. Split this rule."
                raise _Rejected(Diagnostic("outside-lace", literals[-1].span, message))
        return literals

    def literal(self) -> Iterator[Atom | Comparison]:
        first = self.tokens[self.index]
        negated = self.accept("not")
        if self.tokens[self.index].kind == "name" and self.tokens[self.index + 1].text not in OPERATORS:
            atom = self.atom()
            if negated:
                atom.negated, atom.span = True, self.since(first)
            yield atom
            return
        left = self.term("a literal")
        while True:
            operator = OPERATORS.get(self.tokens[self.index].text)
            if operator is None:
                raise _Unexpected("a comparison such as >= or !=")
            self.index += 1
            right = self.term("a variable or a value")
            yield Comparison(_OPPOSITE[operator] if negated else operator, left, right, self.since(first))
            if negated or self.tokens[self.index].text not in OPERATORS:
                return
            left, first = right, self.tokens[self.index - 1]

    def atom(self) -> Atom:
        name = self.take("name", "a name that starts with a small letter")
        arguments: list[Argument] = []
        if self.accept("("):
            while not self.accept(")"):
                if arguments:
                    self.expect(",", ", or )")
                arguments.append(self.argument())
        return Atom(name.text, arguments, self.span(name), self.since(name))

    def argument(self) -> Argument:
        first = self.tokens[self.index]
        if first.kind == "name" and self.tokens[self.index + 1].text == "(":
            self.index += 2
            term = self.term("a variable or a value")
            self.expect(")")
            return Argument(term, self.since(first), Span(self.source, first.start, first.end))
        term = self.term("a variable or a value")
        return Argument(term, term.span)

    def term(self, wanted: str) -> Term:
        token = self.tokens[self.index]
        if token.kind == "variable":
            self.index += 1
            return Variable(token.text, Span(self.source, token.start, token.end))
        return self.constant(wanted)

    def constant(self, wanted: str = "a value") -> Constant:
        token = self.tokens[self.index]
        if token.kind == "string":
            self.index += 1
            if "\\" in re.sub(r'\\["\\n]', "", token.text):
                message = r"A string knows only the escapes \", \\ and \n. Write \\ for a backslash."
                raise _Rejected(Diagnostic("syntax", self.span(token), message))
            return Constant(cell_text(string_value(token.text)), self.span(token))
        if token.kind == "name":
            return Constant(self.take("name", wanted).text, self.span(token), symbolic=True)
        negative = token.text == "-" and self.tokens[self.index + 1].kind == "number"
        self.index += negative
        digits = self.take("number", wanted).text
        value = str(int(digits[:64], 0)) if digits[1:2].isalpha() else digits
        return Constant(f"-{value}" if negative and value != "0" else value, self.since(token))

    def is_asp(self) -> bool:
        depth = max(accumulate(_DEPTH.get(token.text, 0) for token in self.written))
        if depth > limits.NESTING or len(self.written) > 100 * limits.BODY_LITERALS:
            message = f"This statement is too long, or nests more than {limits.NESTING} deep."
            raise _Rejected(Diagnostic("outside-lace", self.span(self.written[0]), message))
        return unsupported.is_asp(self.tokens[:-1])

    def explain(self, error: _Unexpected | _Rejected) -> Diagnostic:
        if isinstance(error, _Rejected):
            return error.diagnostic
        token = self.tokens[self.index]
        try:
            valid = self.is_asp()
        except _Rejected as rejected:
            return rejected.diagnostic
        if valid:
            construct = unsupported.construct_at(token, self.written)
            return Diagnostic("outside-lace", self.span(token), f"{construct} is ASP, but not LACE. {_FORMS}")
        return self.syntax_error(token, error.wanted)

    def syntax_error(self, token: Token, wanted: str) -> Diagnostic:
        span = self.span(token)
        fixes: tuple[Fix, ...] = ()
        if token.kind == "curly":
            message = 'Strings take straight double quotes: ".'
            fixes = (replacing("Use straight quotes", span, quoted(token.text[1:-1])),)
        elif token.kind == "decimal":
            message = f'ASP numbers are whole and have no leading zeros. Write "{token.text}" in quotes.'
            fixes = (replacing("Put it in quotes", span, quoted(token.text)),)
            if re.fullmatch(r"0\.\d\d?", token.text):
                percent = str(round(100 * float(token.text)))
                message += f" A score runs from 0 to 100: for that, write {percent}."
                fixes += (replacing(f"Change to {percent}", span, percent),)
        elif token.kind == "unclosed":
            span = Span(self.source, token.start, token.start + 2)
            message = "This comment is never closed. End it with *%."
        elif token.text == '"':
            message = "This string is not closed on its line."
        elif token.kind == "junk":
            shown = token.text if token.text.isprintable() else f"U+{ord(token.text):04X}"
            message = f"The character {shown} is only allowed inside double quotes."
        elif token.start == token.end:
            span = self.span(self.written[-1])
            message = f"The statement stops short. Expected {wanted} after this."
        else:
            message = f"Expected {wanted} but found {token.text[:40]}"
            if wanted.startswith(", or") and token.kind in ("name", "variable"):
                previous = self.span(self.tokens[self.index - 1])
                fixes = (replacing("Add the missing ,", previous.after, ","),)
        return Diagnostic("syntax", span, message, fixes)
