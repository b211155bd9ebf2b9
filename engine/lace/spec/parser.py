"""Parses one statement at a time, so that a broken one hides nothing about the others."""

from __future__ import annotations

import re
from itertools import accumulate

from lace.spec import limits, unsupported
from lace.spec.body_parser import BodyParser
from lace.spec.diagnostics import Diagnostic, replacing
from lace.spec.source import Source, Span
from lace.spec.syntax import (
    Atom,
    AtomPool,
    Clause,
    Constant,
    ConstantDefinition,
    Fact,
    FactPattern,
    Include,
    Part,
    Preference,
    RuleKind,
    Statement,
    Variable,
    has_several_values,
    terms_of,
)
from lace.spec.token_reader import Rejected, Unexpected
from lace.spec.tokens import Token, joined, split_statements, string_value

_DEPTH = {"(": 1, "{": 1, ")": -1, "}": -1}


def parse(source: Source, tokens: list[Token]) -> tuple[list[Statement], list[Diagnostic]]:
    statements: list[Statement] = []
    diagnostics = []
    for chunk in split_statements(source.text, tokens):
        parser = _Parser(source, chunk)
        try:
            statements += parser.statements()
        except (Unexpected, Rejected) as error:
            statements.append(Statement(parser.whole, chunk.tokens))
            diagnostics.append(parser.explain(error))
            continue
        if not chunk.closed:
            last = parser.span(chunk.tokens[-1])
            fix = replacing("Add the missing .", last.after, ".")
            diagnostics.append(Diagnostic("syntax", last, "This statement needs a . at its end.", (fix,)))
    return statements, diagnostics


def _mirrors(head: Atom, body: list[Part]) -> bool:
    """Whether this is `sim(X,Y,S) :- sim(Y,X,S)`, which every similarity already obeys."""
    if len(body) != 1 or not isinstance(body[0], Atom) or body[0].negated:
        return False
    ours, theirs = ([term.span.text for term in atom.terms] for atom in (head, body[0]))
    return head.name == body[0].name == "sim" and ours == theirs[1::-1] + theirs[2:]


class _Parser(BodyParser):
    def statements(self) -> list[Statement]:
        """Each element of `#minimize` or `#maximize` is a statement of its own."""
        first = self.next
        if not re.fullmatch("#m(in|ax)imi[sz]e", first.text):
            return [self.statement()]
        self.index += 1
        elements = self.elements(weighted=True)
        self.expect(".")
        maximizes = first.text.startswith("#max")
        clauses: list[Statement] = [
            Clause(self.whole, self.written, "weak", None, self.span(first), own.body, own.values, maximizes)
            for own in elements
        ]
        return clauses or [Statement(self.whole, self.written)]

    def weak_constraint(self, first: Token) -> Clause:
        body, self.lifted = self.body(), []
        self.expect("[", "a weight in brackets, such as [1@0,X,Y]")
        cost = self.values(weighted=True)
        self.expect("]", ", or ]")
        return Clause(self.whole, self.written, "weak", None, self.span(first), [*body, *self.lifted], cost)

    def statement(self) -> Statement:
        first = self.tokens[0]
        if first.kind == "script":
            span = Span(self.source, first.start, first.start + len("#script"))
            raise Rejected(Diagnostic("outside-lace", span, "#script is not allowed: a spec never runs code."))
        if first.kind == "keyword":
            return self.keyword_statement(first)
        if self.accept(":-"):
            return self.clause("constraint", None, self.span(first))
        if self.accept(":~"):
            return self.weak_constraint(first)
        braced = self.accept("{")
        head = self.atom()
        if braced:
            self.expect("}")
        head_span = self.since(first)
        has_body = self.accept(":-")
        if not has_body and self.next.text != ".":
            raise Unexpected(":- or .")
        atoms = head.atoms if isinstance(head, AtomPool) else [head]
        merging = atoms[0].name == "eq" or (atoms[0].name == "active" and not braced)
        if braced and not merging:
            message = (
                f"Only eq may stand in braces: a solution chooses nothing but merges. Write {head.span.text[:40]}."
            )
            raise Rejected(Diagnostic("outside-lace", head_span, message))
        has_variables = any(isinstance(term, Variable) and not term.hidden for term in self._head_terms(atoms))
        if not merging and not has_body and (self.lifted or atoms[1:]) and not has_variables:
            return FactPattern(self.whole, self.written, atoms, self.lifted)
        if isinstance(head, AtomPool):
            message = "A pool of whole heads is ASP, but not LACE. Write a rule for each."
            raise Rejected(Diagnostic("outside-lace", head.span, message))
        if merging:
            return self.clause("soft" if braced or head.name == "active" else "hard", head, head_span)
        if not has_body and not self.lifted:
            return Fact(self.whole, self.written, head)
        helper = self.clause("helper", head, head_span)
        return Statement(self.whole, self.written) if _mirrors(head, helper.body) else helper

    def _head_terms(self, atoms: list[Atom]) -> list[Constant | Variable]:
        return [term for atom in atoms for term in atom.terms] + [term for own in self.lifted for term in own.terms]

    def keyword_statement(self, keyword: Token) -> Statement:
        if self.accept("#const"):
            name = self.take("name", "a name that starts with a small letter")
            self.expect("=")
            value = self.expression("a value")
            if has_several_values(value) or any(isinstance(term, Variable) for term in terms_of(value)):
                raise Rejected(Diagnostic("syntax", value.span, "A constant has one value, without variables."))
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
        raise Unexpected(f"a well-formed {keyword.text}" if ignored else "a rule, a constraint or a fact")

    def preference(self) -> Preference:
        for index, token in enumerate(self.written[1:], 1):
            self.index = index
            if token.text == "@" or token.kind in ("keyword", "script"):
                message = f"{token.text.split()[0]} is not allowed in a preference."
                raise Rejected(Diagnostic("outside-lace", self.span(token), message))
            if token.kind in ("junk", "curly", "decimal", "unclosed"):
                raise Unexpected("a term")
        return Preference(self.whole, self.written)

    def clause(self, kind: RuleKind, head: Atom | None, head_span: Span) -> Clause:
        return Clause(self.whole, self.written, kind, head, head_span, self.body())

    def is_asp(self) -> bool:
        depth = max(accumulate(_DEPTH.get(token.text, 0) for token in self.written))
        if depth > limits.NESTING or len(self.written) > 100 * limits.BODY_LITERALS:
            message = f"This statement is too long, or nests more than {limits.NESTING} deep."
            raise Rejected(Diagnostic("outside-lace", self.span(self.written[0]), message))
        return unsupported.is_asp(self.tokens[:-1])

    def explain(self, error: Unexpected | Rejected) -> Diagnostic:
        if isinstance(error, Rejected):
            return error.diagnostic
        token = self.next
        try:
            valid = self.is_asp()
        except Rejected as rejected:
            return rejected.diagnostic
        if valid:
            message = f"{unsupported.construct_at(token, self.written)} is ASP, but not LACE."
            if any(own.text == "abs" for own in self.written):
                message += " An absolute value is written |A-B|."
            return Diagnostic("outside-lace", self.span(token), message)
        return self.syntax_error(token, error.wanted)
