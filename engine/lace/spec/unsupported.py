"""Tells valid ASP that is outside the language from text that is not ASP. clingo is the judge."""

from __future__ import annotations

from functools import lru_cache

from lace.spec.tokens import Token

_CONSTRUCTS = {
    "..": "An interval",
    "@": "A call to an external function",
    "&": "A theory atom",
    ":~": "A weak constraint",
    ":": "A conditional literal",
    ";": "A pool or disjunction",
    "|": "A disjunction or absolute value",
    "{": "An aggregate",
    "(": "A nested term",
    "not": "Negation in this place",
    **dict.fromkeys(["+", "-", "*", "/", "\\", "**", "^", "?", "~"], "Arithmetic or classical negation"),
    **dict.fromkeys(["#count", "#sum", "#sum+", "#min", "#max"], "An aggregate"),
}


def construct_at(token: Token, statement: list[Token]) -> str:
    """Names the construct that the parser stopped at."""
    keyword = next((other.text for other in statement if other.kind == "keyword"), None)
    if keyword is not None and keyword != "#const":
        return f"The aggregate {keyword}" if keyword in _CONSTRUCTS else keyword
    return _CONSTRUCTS.get(token.text, "This construct")


def is_asp(statement: list[Token]) -> bool:
    if any(token.kind in ("junk", "curly", "decimal", "unclosed") for token in statement):
        return False
    # clingo aborts the process when an error message holds part of a multi-byte character,
    # so it only ever sees ASCII.
    return _parses(" ".join('""' if token.kind == "string" else token.text for token in statement))


@lru_cache(maxsize=256)
def _parses(text: str) -> bool:
    if "#include" in text or "#script" in text:
        return False
    from clingo.ast import parse_string

    try:
        parse_string(text, lambda _statement: None, logger=lambda _code, _message: None)
    except RuntimeError:
        return False
    return True
