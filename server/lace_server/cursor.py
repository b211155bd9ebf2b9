"""Where the cursor is in a statement that may be half written."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass

from lace.errors import DataError
from lace.spec.rules import Rule
from lace.spec.schema import TableSchema, table_name
from lace.spec.tokens import Token
from lace_server.analysis import Analysis


@dataclass
class Call:
    """An open parenthesis: the name before it, and how many commas it has so far."""

    name: str
    argument: int = 0
    named: bool = False


@dataclass(frozen=True)
class Cursor:
    """`inside` is the comment or string that holds the cursor. `before` are the statement's tokens up to it."""

    inside: Token | None
    before: list[Token]
    calls: list[Call]
    variables: list[str]


def cursor_at(analysis: Analysis, offset: int) -> Cursor:
    tokens = analysis.spec.tokens
    end = bisect_left(tokens, offset, key=lambda token: token.start)
    last = tokens[end - 1] if end else None
    holds = last is not None and (offset < last.end or (offset == last.end and last.kind in ("comment", "unclosed")))
    inside = last if last and holds and last.kind in ("comment", "block", "unclosed", "string") else None
    statement = next((s for s in reversed(analysis.statements) if s.span.start < offset), None)
    if statement is None or (statement.tokens[-1].text == "." and statement.span.end <= offset):
        return Cursor(inside, [], [], [])
    before = [token for token in statement.tokens if token.start < offset]
    calls: list[Call] = []
    for previous, token in zip([before[0], *before], before, strict=False):
        if token.text == "(":
            for outer in calls[-1:]:
                outer.named = True
            calls.append(Call(previous.text if previous.kind == "name" else ""))
        elif token.text == ")":
            del calls[-1:]
        elif token.text == "," and calls:
            calls[-1].argument += 1
    others = [
        t.text for t in statement.tokens if t.kind == "variable" and t.text != "_" and not t.start <= offset <= t.end
    ]
    return Cursor(inside, before, calls, list(dict.fromkeys(others)))


def schema_of(analysis: Analysis, name: str) -> TableSchema | None:
    """Also of a table that no complete statement uses yet."""
    name = analysis.program.schema.unions.get(table_name(name), [table_name(name)])[0]
    if name in analysis.program.schema.tables or name not in analysis.program.schema.available:
        return analysis.program.schema.tables.get(name)
    try:
        source = analysis.catalog.source(name, analysis.source.span(0, 0))
    except DataError:
        return None
    return source.schema if source else None


def helper_arguments(rule: Rule) -> list[str]:
    return [argument.span.text for argument in rule.clause.head.arguments] if rule.clause.head else []
