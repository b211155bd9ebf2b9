"""One layout for specs. Comments, and the author's line breaks, are kept; so is any statement with an error."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from lace.spec.body_parser import OPERATORS
from lace.spec.parser import parse
from lace.spec.source import Source
from lace.spec.syntax import Clause, ConstantDefinition, Fact, FactPattern, Include
from lace.spec.term_parser import PRECEDENCE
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
        if (
            isinstance(statement, Clause | Fact | FactPattern | ConstantDefinition | Include)
            and first.start not in broken
            and not (isinstance(statement, Clause) and statement.cost)
        ):
            pieces.append(_statement(source, own))
        else:
            pieces.append(first.text.rstrip(" \t\r") if first.kind == "comment" else text[first.start : own[-1].end])
        index, end = index + len(own), own[-1].end
        previous = first.start if statement else previous
    return "".join(pieces) + (source.newline if tokens and tokens[-1].kind not in ("unclosed", "script") else "")


@dataclass(frozen=True)
class _Setting:
    """Where a token stands: in how many brackets, and whether in an aggregate, and there in a tuple."""

    depth: int = 0
    in_aggregate: bool = False
    in_tuple: bool = False
    opening_bar: bool = False


def _settings(tokens: list[Token]) -> list[_Setting]:
    found, here = list[_Setting](), _Setting()
    code = [token for token in tokens if not token.is_comment]
    before = dict(zip((token.start for token in code[1:]), code, strict=False))
    for token in tokens:
        previous = before.get(token.start)
        after_term = previous is not None and (
            (previous.kind != "op" and previous.text != "not") or previous.text == ")"
        )
        after_term |= previous is not None and previous.text == "|" and not _last_code(found, tokens).opening_bar
        found.append(replace(here, opening_bar=token.text == "|" and not after_term))
        if token.text in ("(", ")", "|"):
            here = replace(here, depth=here.depth + (1 if token.text == "(" or found[-1].opening_bar else -1))
        elif token.text in ("{", "}"):
            opens = token.text == "{" and previous is not None and previous.kind == "keyword"
            here = _Setting(here.depth, opens, opens)
        elif here.in_aggregate and not here.depth and token.text in (":", ";"):
            here = replace(here, in_tuple=token.text == ";")
    return found


def _last_code(found: list[_Setting], tokens: list[Token]) -> _Setting:
    return next(found[at] for at in reversed(range(len(found))) if not tokens[at].is_comment)


def _statement(source: Source, tokens: list[Token]) -> str:
    """Continuation lines start under the first literal of the body, or the first element of an aggregate."""
    lines = [""]
    indent = elements = 4
    settings = _settings(tokens)
    spaces = ["", *(_space(tokens, settings, at) for at in range(1, len(tokens)))]
    for at, (token, here) in enumerate(zip(tokens, settings, strict=True)):
        previous = tokens[at - 1] if at else None
        broken = previous is not None and _BREAK.search(source.text, previous.end, token.start) is not None
        if previous is not None and previous.text == ":-" and not broken and len(lines) == 1:
            indent = len(lines[0]) + 1
        if previous is not None and previous.text == "{" and here.in_aggregate:
            elements = indent + 4 if broken or token.is_comment else len(lines[-1]) + len(spaces[at])
        ends = (";",) if here.in_aggregate else (",", ";")
        after_literal = previous is not None and previous.text in ends and not here.depth and not token.is_comment
        too_long = after_literal and len(lines[-1]) + 1 + _literal_width(tokens, settings, spaces, at) > WIDTH
        sticks = token.text in (",", ".", ")") and previous is not None and previous.kind != "comment"
        space = spaces[at]
        if (broken and not sticks) or too_long:
            inside = here.in_aggregate and token.text != "}"
            lines.append(" " * ((elements + 4 * (not here.in_tuple) if inside else indent) + 4 * here.depth))
            space = ""
        lines[-1] += space + (token.text.rstrip(" \t\r") if token.kind == "comment" else token.text)
    return source.newline.join(lines)


def _space(tokens: list[Token], settings: list[_Setting], at: int) -> str:
    previous, token, here = tokens[at - 1], tokens[at], settings[at]
    if token.kind == "comment":
        return "  "
    if (previous.text == "{" or token.text == "}") and here.in_aggregate:
        return " "
    if token.text == "(":
        tight = previous.kind == "name" and previous.text != "not"
    elif token.text == "{":
        tight = previous.kind == "keyword"
    else:
        tight = token.text in (",", ";", ".", ")", "}") or (token.text == "|" and not here.opening_bar)
        unary = token.text in ("-", "~") and (
            previous.text == "not" or (previous.kind == "op" and previous.text not in ")|")
        )
        tight |= token.text in PRECEDENCE and not unary
    tight |= previous.text in ("(", "{", "~") or previous.text in PRECEDENCE or settings[at - 1].opening_bar
    if not tight and previous.text in (",", ";") and (here.depth or (here.in_tuple and previous.text == ",")):
        # Named arguments are set apart; positional ones are not.
        named = token.kind == "name" and at + 1 < len(tokens) and tokens[at + 1].text == "("
        tight = not (token.is_comment or named)
    fused = tight and [own.text for own in tokenize(previous.text + token.text)] != [previous.text, token.text]
    return "" if tight and not fused else " "


def _literal_width(tokens: list[Token], settings: list[_Setting], spaces: list[str], start: int) -> int:
    """The width of the literal or element that starts here, with its comma, and with the threshold that follows a
    score. Of an aggregate, only the first element counts.
    """
    width = 0
    for at in range(start, len(tokens)):
        token, here = tokens[at], settings[at]
        if token.is_comment:
            continue
        width += len(token.text) + (len(spaces[at]) if at > start else 0)
        if not here.depth and token.text in ((";",) if here.in_aggregate else (",", ";", ".")):
            ahead = [other.text for other in tokens[at + 1 : at + 3]]
            if len(ahead) < 2 or ahead[0] != tokens[at - 2].text or ahead[1] not in OPERATORS:
                break
    return width
