"""One layout for specs. Comments, and the author's line breaks, are kept; so is any statement with an error."""

from __future__ import annotations

import re

from lace.spec.parser import OPERATORS, parse
from lace.spec.source import Source
from lace.spec.syntax import Clause, ConstantDefinition, Fact, Include
from lace.spec.tokens import Token, tokenize

WIDTH = 110
_BREAK = re.compile(r"\r\n|\r|\n")


def format_source(source: Source) -> str:
    text = source.text
    tokens = tokenize(text)
    statements, diagnostics = parse(source, tokens)
    broken = {s.span.start for s in statements if any(s.span.start <= d.span.start < s.span.end for d in diagnostics)}
    starts = {statement.span.start: statement for statement in statements}
    pieces = ["\ufeff"] if text.startswith("\ufeff") else []
    index = end = 0
    previous = -1
    while index < len(tokens):
        first = tokens[index]
        breaks = len(_BREAK.findall(text, end, first.start))
        statement = starts.get(first.start)
        own = [first]
        while statement and index + len(own) < len(tokens) and tokens[index + len(own)].end <= statement.span.end:
            own.append(tokens[index + len(own)])
        if index and (first.start in broken or previous in broken):
            # Where a broken statement starts and ends depends on the space around it.
            pieces.append(text[end : first.start])
        elif index:
            pieces.append(source.newline * min(breaks, 2) if breaks else "  " if first.is_comment else source.newline)
        if isinstance(statement, Clause | Fact | ConstantDefinition | Include) and first.start not in broken:
            pieces.append(_statement(source, own))
        else:
            pieces.append(first.text.rstrip() if first.kind == "comment" else text[first.start : own[-1].end])
        index, end = index + len(own), own[-1].end
        previous = first.start if statement else previous
    return "".join(pieces) + (source.newline if tokens and tokens[-1].kind not in ("unclosed", "script") else "")


def _statement(source: Source, tokens: list[Token]) -> str:
    """Continuation lines start under the first literal of the body."""
    lines = [""]
    indent, depth = 4, 0
    for at, token in enumerate(tokens):
        previous = tokens[at - 1] if at else None
        broken = previous is not None and _BREAK.search(source.text, previous.end, token.start) is not None
        if previous is not None and previous.text == ":-" and not broken and len(lines) == 1:
            indent = len(lines[0]) + 1
        space = _space(previous, token, tokens[at + 1 : at + 2], depth) if previous else ""
        after_literal = previous is not None and previous.text in (",", ";") and depth == 0 and not token.is_comment
        too_long = after_literal and len(lines[-1]) + 1 + _literal_width(tokens, at) > WIDTH
        sticks = token.text in (",", ".", ")") and previous is not None and previous.kind != "comment"
        if (broken and not sticks) or too_long:
            lines.append(" " * (indent + 4 * depth))
            space = ""
        lines[-1] += space + (token.text.rstrip() if token.kind == "comment" else token.text)
        depth += (token.text == "(") - (token.text == ")")
    return source.newline.join(lines)


def _space(previous: Token, token: Token, following: list[Token], depth: int) -> str:
    if token.kind == "comment":
        return "  "
    if token.text in (",", ";", ".", ")", "}", "(") or previous.text in ("(", "{", "-"):
        return ""
    if previous.text == "," and depth:
        # Named arguments are set apart; positional ones are not.
        return " " if token.is_comment or (following and following[0].text == "(") else ""
    return " "


def _literal_width(tokens: list[Token], start: int) -> int:
    """The width of the literal that starts here, with its comma, and with the threshold that follows a score."""
    width = depth = 0
    for at in range(start, len(tokens)):
        token = tokens[at]
        if token.is_comment:
            continue
        width += len(token.text) + (
            len(_space(tokens[at - 1], token, tokens[at + 1 : at + 2], depth)) if at > start else 0
        )
        depth += (token.text == "(") - (token.text == ")")
        if depth == 0 and token.text in (",", ";", "."):
            ahead = [other.text for other in tokens[at + 1 : at + 3]]
            if len(ahead) < 2 or ahead[0] != tokens[at - 2].text or ahead[1] not in OPERATORS:
                break
    return width
