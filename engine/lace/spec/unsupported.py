"""Tells valid ASP that is outside the language from text that is not ASP. clingo is the judge."""

from __future__ import annotations

from functools import lru_cache

from lace.spec.tokens import Token

_CONSTRUCTS = {
    "@": "A call to an external function",
    "&": "A theory atom",
    ":": "A conditional literal",
    ";": "A disjunction",
    "|": "A disjunction",
    ",": "A tuple or a disjunction",
    "{": "An aggregate without #count or #sum",
    "(": "A nested term",
    "not": "Negation in this place",
    "-": "Classical negation",
    **dict.fromkeys(["#count", "#sum", "#sum+", "#min", "#max"], "An aggregate in a head"),
}


def construct_at(token: Token, statement: list[Token]) -> str:
    """Names the construct that the parser stopped at."""
    keywords = [other.text for other in (token, statement[0]) if other.kind == "keyword" and other.text != "#const"]
    return _CONSTRUCTS.get(keywords[0], keywords[0]) if keywords else _CONSTRUCTS.get(token.text, "This construct")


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
