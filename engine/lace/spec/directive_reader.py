"""Steps through the words of one `%!` comment."""

from __future__ import annotations

import re
from collections.abc import Iterator

from lace.spec.diagnostics import Diagnostic, listed, misspelt, replacing
from lace.spec.directives import Word
from lace.spec.source import Span

_PIECE = re.compile(r'"(?:[^"\\]|\\.)*"|->|-?\w+(?:-\w+)*|%.*|\S')
_BARE_WORD = re.compile(r"-?\w+(?:-\w+)*,?")
_OPEN_QUOTES = "'‘’“”„"
_NAME = re.compile(r"[a-z][A-Za-z0-9_]*")


class BadDirective(Exception):
    def __init__(self, diagnostic: Diagnostic) -> None:
        self.diagnostic = diagnostic


class DirectiveReader:
    def __init__(self, comment: Span, rest: Span, usage: str) -> None:
        self.comment = comment
        self.usage = usage
        self.words = [
            Word(_unquoted(piece[0]), Span(rest.source, rest.start + piece.start(), rest.start + piece.end()))
            for piece in _PIECE.finditer(rest.text)
            if not piece[0].startswith("%")
        ]
        if self.words and self.words[-1].span.text == ".":
            self.words.pop()
        self.index = 0

    @property
    def next(self) -> Word | None:
        return self.words[self.index] if self.index < len(self.words) else None

    def fail(self, problem: str, word: Word | None = None) -> BadDirective:
        span = word.span if word else self.comment
        return BadDirective(Diagnostic("bad-directive", span, f"{problem} Write {self.usage}"))

    def sees(self, text: str) -> bool:
        return self.next is not None and self.next.span.text == text

    def accept(self, text: str) -> bool:
        found = self.sees(text)
        self.index += found
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.fail(f"Expected {text} here.", self.next)

    def word(self, wanted: str, quotes: bool = False) -> Word:
        word = self.next
        if word is None or not (word.is_quoted or (not quotes and re.match(r"-?\w", word.value))):
            if word is not None and word.span.text[0] in _OPEN_QUOTES and not quotes:
                raise BadDirective(
                    Diagnostic("bad-directive", word.span, 'Text stands in straight double quotes, as in ";".')
                )
            raise self.fail(f"Expected {wanted}{' in straight double quotes' if quotes else ''}.", word)
        self.index += 1
        return word

    def name(self, wanted: str) -> Word:
        word = self.word(wanted)
        if not _NAME.fullmatch(word.span.text):
            raise self.fail(f"Expected {wanted}: a small letter, then letters, digits or _.", word)
        return word

    def column(self) -> tuple[Word, Word]:
        table = self.name("a table's name")
        self.expect(".")
        return table, self.word("a column's name")

    def columns(self) -> tuple[Word, ...]:
        """Names in brackets, with commas between."""
        self.expect("(")
        columns = [self.word("a column's name")]
        while self.accept(","):
            columns.append(self.word("a column's name"))
        self.expect(")")
        return tuple(columns)

    def options(self, known: tuple[str, ...]) -> Iterator[str]:
        """The name of each option. The caller reads what follows it."""
        seen = set()
        while self.next is not None:
            option = self.word("an option")
            if option.value not in known:
                message = f"There is no option {option.value} here. Known: {listed(known)}."
                raise BadDirective(misspelt("bad-directive", option.span, message, known))
            if option.value in seen:
                raise self.fail(f"{option.value} is given twice.", option)
            seen.update({option.value} - {"null"})
            yield option.value

    def value(self, option: str) -> Word:
        self.expect("=")
        return self.word(f"a value for {option}")

    def text(self, option: str) -> Word:
        """A value that may be any text, and needs quotes unless it is one word."""
        span = self._unbroken(self.index + 1) if self.sees("=") else None
        if span is None or _BARE_WORD.fullmatch(span.text) or span.text[0] in _OPEN_QUOTES or {*span.text} & {*'"='}:
            return self.value(option)
        written = '"{}"'.format(re.sub(r"\\(?=\\|$)", r"\\\\", span.text))
        message = f"Put this text in double quotes: {written}."
        raise BadDirective(Diagnostic("bad-directive", span, message, (replacing("Put it in quotes", span, written),)))

    def _unbroken(self, start: int) -> Span | None:
        """The words from this one up to the next space."""
        span = None
        for word in self.words[start:]:
            if span is not None and span.end != word.span.start:
                break
            span = (span or word.span).to(word.span)
        return span

    def finish(self) -> None:
        if self.next is not None:
            raise self.fail(f"{self.next.span.text} is one word too many.", self.next)


def _unquoted(piece: str) -> str:
    # Any other backslash stays, since Windows paths and the null \N hold them.
    return re.sub(r'\\(["\\])', r"\1", piece[1:-1]) if len(piece) > 1 and piece[0] == '"' else piece
