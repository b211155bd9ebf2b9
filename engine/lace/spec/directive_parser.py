"""Reads a `%!` comment as a directive, or says what is wrong with it."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable

from lace.spec import limits
from lace.spec.diagnostics import SEVERITIES, Diagnostic, listed, misspelt
from lace.spec.directive_reader import BadDirective, DirectiveReader
from lace.spec.directives import (
    GOLDEN_WAYS,
    TABLE_OPTIONS,
    USAGE,
    Allow,
    Call,
    ColumnDirective,
    ColumnNull,
    CombineDirective,
    DataDirective,
    Directive,
    GoldenDirective,
    Label,
    LabelsDirective,
    NearestDirective,
    RefDirective,
    SimDirective,
    Strength,
    TableColumns,
    TableDirective,
    TruthColumn,
    TruthFile,
    Word,
)
from lace.spec.functions import FUNCTIONS
from lace.spec.source import Span
from lace.spec.tokens import string_value

_USUAL_K = 10
_MOST_K = 1000
_XCLINGO = {"trace", "show_trace", "mute", "mute_body"}
_MEANT_WAYS = {
    **dict.fromkeys(["latest", "last", "recent", "most_recent", "youngest"], "newest"),
    **dict.fromkeys(["earliest", "first"], "oldest"),
}
"""By spelling, `latest` is as near to `oldest`, which means the opposite."""
_OPENING = re.compile(r"%!([ \t]*)(\w+)")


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
    reader = DirectiveReader(comment, rest, USAGE[name])
    try:
        directive = _READERS[name](reader)
        reader.finish()
    except BadDirective as bad:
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


def _table(reader: DirectiveReader) -> TableDirective:
    table = reader.name("a table's name")
    file = reader.word("a file") if reader.next and reader.next.is_quoted else None
    options: dict[str, Word] = {}
    nulls: list[str] = []
    column_nulls: list[ColumnNull] = []
    for option in reader.options(TABLE_OPTIONS):
        columns = reader.columns() if option == "null" and reader.sees("(") else ()
        value = reader.value(option) if option in ("header", "ragged") else reader.text(option)
        if columns:
            column_nulls += [ColumnNull(column, value.value) for column in columns]
        elif option == "null":
            nulls.append(value.value)
        else:
            options[option] = _table_option(reader, option, value)
    end = reader.words[-1].span.after
    return TableDirective(reader.comment, table, file, end, options, tuple(nulls), tuple(column_nulls))


def _table_option(reader: DirectiveReader, option: str, value: Word) -> Word:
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


def _ref(reader: DirectiveReader) -> RefDirective:
    table, column = reader.column()
    reader.expect("->")
    target = reader.name("a table's name")
    if reader.sees("."):
        raise reader.fail(f"A reference points to a table's key, so write just -> {target.value}.", target)
    return RefDirective(reader.comment, table, column, target)


def _column(reader: DirectiveReader) -> ColumnDirective:
    table = reader.name("a table's name")
    reader.expect(".")
    column = reader.name("a name for the column")
    reader.expect("=")
    return ColumnDirective(reader.comment, table, column, _expression(reader, 0))


def _expression(reader: DirectiveReader, depth: int) -> Call | Word:
    word = reader.word("a column or a function")
    if not reader.accept("("):
        return word
    if depth >= limits.NESTING:
        raise reader.fail(f"Functions nest at most {limits.NESTING} deep.", word)
    if word.value not in FUNCTIONS:
        message = f"There is no function {word.value}. Known: {listed(FUNCTIONS)}."
        raise BadDirective(misspelt("bad-directive", word.span, message, FUNCTIONS))
    arguments = [_expression(reader, depth + 1)]
    while reader.accept(","):
        arguments.append(_expression(reader, depth + 1))
    reader.expect(")")
    _check_arguments(reader, word, arguments)
    return Call(word.value, tuple(arguments))


def _check_arguments(reader: DirectiveReader, name: Word, arguments: list[Call | Word]) -> None:
    function = FUNCTIONS[name.value]
    wanted = listed((parameter.wanted for parameter in function.parameters), last=" and ")
    problem = f"{name.value} takes {wanted}, as in {function.signature}."
    extra = len(arguments) - len(function.parameters)
    if extra < 0 or (extra and not function.repeats):
        raise reader.fail(problem, name)
    for position, argument in enumerate(arguments):
        parameter = function.parameter(position)
        written = argument.span.text if isinstance(argument, Word) else ""
        if not re.fullmatch(parameter.form, written):
            raise BadDirective(Diagnostic("bad-directive", name.span, problem))


def _predicate(reader: DirectiveReader, wanted: str) -> Word:
    name = reader.name(wanted)
    if name.value in ("eq", "active", "empty", "not"):
        raise reader.fail(f"{name.value} is built in; choose another name.", name)
    reader.expect("=")
    return name


def _sim(reader: DirectiveReader) -> SimDirective:
    return SimDirective(reader.comment, _predicate(reader, "a name for the predicate"), reader.word("a measure"))


def _nearest(reader: DirectiveReader) -> NearestDirective:
    name = _predicate(reader, "a name for the table")
    queries = _sides(reader)
    targets = _sides(reader) if reader.accept("->") else ()
    k, across = _USUAL_K, False
    for option in reader.options(("k", "across")):
        if option == "across":
            across = True
            continue
        count = reader.value(option)
        if not re.fullmatch("[1-9][0-9]{0,5}", count.value) or (k := int(count.value)) > _MOST_K:
            raise reader.fail(f"k is a whole number from 1 to {_MOST_K}.", count)
    if across and len({side.table.value for side in queries + targets}) == 1:
        raise reader.fail("across leaves out a row's own table, so it needs two tables or more.", queries[0].table)
    return NearestDirective(reader.comment, name, queries, targets, k, across)


def _sides(reader: DirectiveReader) -> tuple[TableColumns, ...]:
    sides: list[TableColumns] = []
    while not sides or reader.accept(","):
        sides.append(TableColumns(reader.name("a table's name"), reader.columns()))
    return tuple(sides)


def _golden(reader: DirectiveReader) -> GoldenDirective:
    table = reader.name("a table's name")
    columns = (reader.word("a column's name"),) if reader.accept(".") else reader.columns() if reader.sees("(") else ()
    reader.expect("=")
    way = reader.word("a way to choose")
    if way.value not in GOLDEN_WAYS:
        message = f"There is no way {way.value} to choose a value. Known: {listed(GOLDEN_WAYS)}."
        raise BadDirective(
            misspelt("bad-directive", way.span, message, GOLDEN_WAYS, _MEANT_WAYS.get(way.value.lower()))
        )
    given = reader.columns() if reader.sees("(") else ()
    shape = "".join("q" if word.is_quoted else "n" for word in given)
    if not re.fullmatch(
        {"newest": "[nq]", "oldest": "[nq]", "source": "n+|nq+", "all": "q?"}.get(way.value, ""), shape
    ):
        raise BadDirective(
            Diagnostic(
                "bad-directive",
                way.span,
                f"That is not how {way.value} is written. It chooses this: {GOLDEN_WAYS[way.value]}",
            )
        )
    if way.value == "all" and len(columns) > 1:
        raise BadDirective(
            Diagnostic("bad-directive", way.span, "Columns in brackets come from one row, which all cannot do.")
        )
    reads_column = way.value in ("newest", "oldest") or shape.startswith("nq")
    return GoldenDirective(
        reader.comment, table, columns, way.value, given[0] if reads_column else None, given[reads_column:]
    )


def _combine(reader: DirectiveReader) -> CombineDirective:
    name, sources = _predicate(reader, "a name for the table"), list[Word]()
    while not sources or reader.accept(","):
        sources.append(reader.name("a table's name"))
    return CombineDirective(reader.comment, name, tuple(sources))


def _truth(reader: DirectiveReader) -> TruthFile | TruthColumn:
    only_sides = re.match(r"%!\s*truth\s+(left|right)\s*=", reader.comment.text)
    if not only_sides and reader.next is not None and not reader.next.is_quoted:
        return TruthColumn(reader.comment, *reader.column(), reader.accept("sample"))
    path = None if only_sides else reader.word("a path", quotes=True)
    sides, sample = dict[str, Word](), False
    for option in reader.options(("left", "right", "sample")):
        if option == "sample":
            sample = True
        else:
            sides[option] = reader.value(option)
    if len(sides) == 1:
        raise reader.fail("left and right go together.", *sides.values())
    return TruthFile(reader.comment, path, sides.get("left"), sides.get("right"), sample)


def _allow(reader: DirectiveReader) -> Allow:
    allowed = [code for code, severity in SEVERITIES.items() if severity != "error"]
    codes: set[str] = set()
    while not codes or reader.next is not None:
        code = reader.word("the code of a warning")
        if code.value not in allowed:
            message = f"Only warnings can be allowed: {listed(allowed)}."
            raise BadDirective(misspelt("bad-directive", code.span, message, allowed))
        codes.add(code.value)
        reader.accept(",")
    return Allow(reader.comment, frozenset(codes))


_READERS: dict[str, Callable[[DirectiveReader], Directive]] = {
    "data": lambda reader: DataDirective(reader.comment, reader.word("a folder", quotes=True)),
    "table": _table,
    "ref": _ref,
    "column": _column,
    "nearest": _nearest,
    "sim": _sim,
    "labels": lambda reader: LabelsDirective(reader.comment, reader.word("a file", quotes=True)),
    "truth": _truth,
    "golden": _golden,
    "combine": _combine,
    "strength": lambda reader: Strength(reader.comment, reader.word("a variable")),
    "allow": _allow,
}
