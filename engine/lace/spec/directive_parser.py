"""Reads a `%!` comment as a directive, or says what is wrong with it."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator

from lace.spec import limits
from lace.spec.diagnostics import SEVERITIES, Diagnostic, listed, misspelt
from lace.spec.directives import (
    CHOICES,
    FUNCTIONS,
    TABLE_OPTIONS,
    USAGE,
    Allow,
    Call,
    ColumnDirective,
    DataDirective,
    Directive,
    Label,
    RefDirective,
    SimDirective,
    Strength,
    TableDirective,
    TruthColumn,
    TruthFile,
    Word,
)
from lace.spec.source import Span
from lace.spec.tokens import string_value

_XCLINGO = {"trace", "show_trace", "mute", "mute_body"}
_OPENING = re.compile(r"%!([ \t]*)(\w+)")
_PIECE = re.compile(r'"(?:[^"\\]|\\.)*"|->|-?\w+(?:-\w+)*|%.*|\S')
_NAME = re.compile(r"[a-z][A-Za-z0-9_]*")


class _Bad(Exception):
    def __init__(self, diagnostic: Diagnostic) -> None:
        self.diagnostic = diagnostic


def parse_directive(comment: Span) -> Directive | Diagnostic | None:
    """None for a comment that is no directive of ours."""
    opening = _OPENING.match(comment.text)
    if opening is None:
        return None
    name = opening[2]
    rest = Span(comment.source, comment.start + opening.end(), comment.end)
    if name == "trace_rule":
        return _label(comment, rest)
    if opening[1] or name in _XCLINGO:
        return None
    if name not in _READERS:
        where = Span(comment.source, comment.start + 2, rest.start)
        return misspelt("bad-directive", where, f"There is no directive {name}. Known: {listed(USAGE)}.", USAGE)
    reader = _Reader(comment, rest, USAGE[name])
    try:
        directive = _READERS[name](reader)
        reader.finish()
    except _Bad as bad:
        return bad.diagnostic
    return directive


def _label(comment: Span, rest: Span) -> Label:
    text = re.search(r'"(?:[^"\\]|\\.)*"', rest.text)
    if text is None:
        return Label(comment, None, ())
    offset = rest.start + text.end()
    names = re.finditer(r"(?<![\w'])_*[A-Z][\w']*", rest.text[text.end() :].split("}")[0])
    spans = tuple(Span(rest.source, offset + name.start(), offset + name.end()) for name in names)
    return Label(comment, string_value(text.group()), spans)


class _Reader:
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

    def fail(self, problem: str, word: Word | None = None) -> _Bad:
        span = word.span if word else self.comment
        return _Bad(Diagnostic("bad-directive", span, f"{problem} Write {self.usage}"))

    def accept(self, text: str) -> bool:
        found = self.next is not None and self.next.span.text == text
        self.index += found
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.fail(f"Expected {text} here.", self.next)

    def word(self, wanted: str, quotes: bool = False) -> Word:
        word = self.next
        if word is None or not (word.is_quoted or (not quotes and re.match(r"-?\w", word.value))):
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

    def options(self, known: tuple[str, ...]) -> Iterator[tuple[str, Word]]:
        seen = set()
        while self.next is not None:
            option = self.word("an option")
            if option.value not in known:
                message = f"There is no option {option.value} here. Known: {listed(known)}."
                raise _Bad(misspelt("bad-directive", option.span, message, known))
            if option.value in seen:
                raise self.fail(f"{option.value} is given twice.", option)
            seen.update({option.value} - {"null"})
            self.expect("=")
            yield option.value, self.word(f"a value for {option.value}")

    def finish(self) -> None:
        if self.next is not None:
            raise self.fail(f"{self.next.span.text} is one word too many.", self.next)


def _unquoted(piece: str) -> str:
    # Any other backslash stays, since Windows paths and the null \N hold them.
    return re.sub(r'\\(["\\])', r"\1", piece[1:-1]) if len(piece) > 1 and piece[0] == '"' else piece


def _table(reader: _Reader) -> TableDirective:
    table = reader.name("a table's name")
    file = reader.word("a file") if reader.next and reader.next.is_quoted else None
    options: dict[str, Word] = {}
    nulls = []
    for option, value in reader.options(TABLE_OPTIONS):
        if option == "null":
            nulls.append(value.value)
        else:
            options[option] = _table_option(reader, option, value)
    return TableDirective(reader.comment, table, file, reader.words[-1].span.after, options, tuple(nulls))


def _table_option(reader: _Reader, option: str, value: Word) -> Word:
    if option == "sep":
        value = Word("\t" if value.value in ("\\t", "tab") else value.value, value.span)
        if len(value.value) != 1 or value.value == '"':
            raise reader.fail('sep is one character other than a quote, or "\\t".', value)
    elif option == "header" and not re.fullmatch("[0-9]{1,6}", value.value):
        raise reader.fail("header is the number of the line that names the columns, or 0 for none.", value)
    elif option == "ragged" and value.value != "pad":
        raise reader.fail("ragged takes only the value pad.", value)
    elif option == "encoding":
        try:
            codecs.lookup(value.value)
            "".encode(value.value)
        except (LookupError, ValueError):
            raise reader.fail(f"{value.value} is no encoding. Try utf-8 or cp1252.", value) from None
    return value


def _ref(reader: _Reader) -> RefDirective:
    table, column = reader.column()
    reader.expect("->")
    return RefDirective(reader.comment, table, column, reader.name("a table's name"))


def _column(reader: _Reader) -> ColumnDirective:
    table = reader.name("a table's name")
    reader.expect(".")
    column = reader.name("a name for the column")
    reader.expect("=")
    return ColumnDirective(reader.comment, table, column, _expression(reader, 0))


def _expression(reader: _Reader, depth: int) -> Call | Word:
    word = reader.word("a column or a function")
    if not reader.accept("("):
        return word
    if depth >= limits.NESTING:
        raise reader.fail(f"Functions nest at most {limits.NESTING} deep.", word)
    shape = FUNCTIONS.get(word.value)
    if shape is None:
        message = f"There is no function {word.value}. Known: {listed(FUNCTIONS)}."
        raise _Bad(misspelt("bad-directive", word.span, message, FUNCTIONS))
    arguments = [_expression(reader, depth + 1)]
    while reader.accept(","):
        arguments.append(_expression(reader, depth + 1))
    reader.expect(")")
    if shape == "t" and len(arguments) != 1:
        raise reader.fail(f"{word.value} takes one argument.", word)
    if shape == "tt" and len(arguments) != 2:
        raise reader.fail(f'{word.value} takes a column and a text, as in {word.value}(title,"(").', word)
    if shape == "tc":
        choices = [f'"{choice}"' for choice in CHOICES[word.value]]
        if len(arguments) != 2 or not isinstance(arguments[1], Word) or arguments[1].span.text not in choices:
            raise reader.fail(f"{word.value} takes a column and then {listed(choices, last=' or ')}.", word)
    if shape == "tn":
        pattern = "-?[1-9][0-9]{0,5}" if word.value == "word" else "[1-9][0-9]{0,5}"
        last = arguments[-1]
        if len(arguments) != 2 or not isinstance(last, Word) or not re.fullmatch(pattern, last.value):
            raise reader.fail(f"{word.value} takes a column and a whole number from 1.", word)
    return Call(word.value, tuple(arguments))


def _sim(reader: _Reader) -> SimDirective:
    name = reader.name("a name for the predicate")
    if name.value in ("eq", "active", "empty", "not"):
        raise reader.fail(f"{name.value} is built in; choose another name.", name)
    reader.expect("=")
    return SimDirective(reader.comment, name, reader.word("a measure"))


def _truth(reader: _Reader) -> TruthFile | TruthColumn:
    only_sides = re.match(r"%!\s*truth\s+(left|right)\s*=", reader.comment.text)
    if not only_sides and reader.next is not None and not reader.next.is_quoted:
        return TruthColumn(reader.comment, *reader.column())
    path = None if only_sides else reader.word("a path", quotes=True)
    sides = dict(reader.options(("left", "right")))
    if len(sides) == 1:
        raise reader.fail("left and right go together.", *sides.values())
    return TruthFile(reader.comment, path, sides.get("left"), sides.get("right"))


def _allow(reader: _Reader) -> Allow:
    allowed = [code for code, severity in SEVERITIES.items() if severity != "error"]
    codes: set[str] = set()
    while not codes or reader.next is not None:
        code = reader.word("the code of a warning")
        if code.value not in allowed:
            message = f"Only warnings can be allowed: {listed(allowed)}."
            raise _Bad(misspelt("bad-directive", code.span, message, allowed))
        codes.add(code.value)
        reader.accept(",")
    return Allow(reader.comment, frozenset(codes))


_READERS: dict[str, Callable[[_Reader], Directive]] = {
    "data": lambda reader: DataDirective(reader.comment, reader.word("a folder", quotes=True)),
    "table": _table,
    "ref": _ref,
    "column": _column,
    "sim": _sim,
    "truth": _truth,
    "strength": lambda reader: Strength(reader.comment, reader.word("a variable")),
    "allow": _allow,
}
