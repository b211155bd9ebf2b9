"""A cursor on the tokens of one statement, and the words for where it gets stuck."""

from __future__ import annotations

import re

from lace.spec.diagnostics import Diagnostic, Fix, replacing
from lace.spec.names import quoted
from lace.spec.source import Source, Span
from lace.spec.tokens import Chunk, Token


class Unexpected(Exception):
    """The next token is not what the grammar allows. It may still be ASP."""

    def __init__(self, wanted: str) -> None:
        self.wanted = wanted


class Rejected(Exception):
    def __init__(self, diagnostic: Diagnostic) -> None:
        self.diagnostic = diagnostic


class TokenReader:
    def __init__(self, source: Source, chunk: Chunk) -> None:
        self.source = source
        self.written = chunk.tokens
        last = chunk.tokens[-1]
        self.whole = Span(source, chunk.tokens[0].start, last.end)
        # A missing dot is supplied, and a second one lets the parser look ahead without a bounds check.
        dot = Token("op", ".", last.end, last.end)
        self.tokens = [*chunk.tokens, dot] if chunk.closed else [*chunk.tokens, dot, dot]
        self.index = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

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
            raise Unexpected(wanted or text)

    def take(self, kind: str, wanted: str) -> Token:
        token = self.tokens[self.index]
        if token.kind != kind or token.text == "not":
            raise Unexpected(wanted)
        self.index += 1
        return token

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
