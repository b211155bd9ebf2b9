"""Finds, in a later version of a spec, what became of the statements and ranges of an earlier one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from rapidfuzz.distance import Postfix, Prefix

from lace.spec.diagnostics import Diagnostic
from lace.spec.source import Source
from lace.spec.syntax import Fact, Statement

_ALIKE = 0.5
_MOST_COMPARISONS = 400


def follow(earlier: Sequence[Statement], later: Sequence[Statement]) -> dict[int, int]:
    """For each later statement that is an earlier one, moved, edited or broken: the index of that one."""
    old, new = (
        {at: tuple(token.text for token in s.tokens) for at, s in enumerate(statements) if not isinstance(s, Fact)}
        for statements in (earlier, later)
    )
    places: dict[tuple[str, ...], list[int]] = {}
    for at, words in old.items():
        places.setdefault(words, []).append(at)
    found = {at: places[words].pop(0) for at, words in new.items() if places.get(words)}
    left_old = [at for free in places.values() for at in free]
    left_new = [at for at in new if at not in found]
    if len(left_old) * len(left_new) <= _MOST_COMPARISONS:
        options = [
            (SequenceMatcher(None, old[a], new[b], autojunk=False).ratio(), a, b) for a in left_old for b in left_new
        ]
        for likeness, a, b in sorted(options, key=lambda option: (-option[0], abs(option[1] - option[2]))):
            if likeness >= _ALIKE and b not in found and a not in found.values():
                found[b] = a
    return found


def shifted(diagnostics: Sequence[Diagnostic], old: Source, new: Source) -> list[Diagnostic]:
    """The diagnostics that an edit did not touch, at their new places and without their fixes."""
    if not diagnostics:
        return []
    start = Prefix.similarity(old.text, new.text)
    tail = Postfix.similarity(old.text[start:], new.text[start:])
    growth = len(new.text) - len(old.text)
    kept = []
    for found in diagnostics:
        span = found.span
        if span.source is old and (span.end <= start or span.start >= len(old.text) - tail):
            shift = 0 if span.end <= start else growth
            kept.append(replace(found, span=new.span(span.start + shift, span.end + shift), fixes=(), notes=()))
    return kept
