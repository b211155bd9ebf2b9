"""Replaces cells or words by what a table says."""

from __future__ import annotations

import re
from collections.abc import Sequence

from lace.data.functions import fold

# \w leaves out the vowel signs of Indic scripts, which are inside words.
_LETTERS = r"[\w\u0300-\u036f\u0900-\u0963\u0966-\u0dff]+"
_TOKEN = re.compile(rf"({_LETTERS}(?:['’]{_LETTERS})*|\S)")

_Phrase = tuple[str, ...]


class RivalEntries(Exception):
    """Two rows replace one text in different ways."""

    def __init__(self, earlier: int, later: int) -> None:
        self.rows = earlier, later


class Lookup:
    """Texts match whatever their case, width and spacing, and with or without a last full stop."""

    def __init__(self, entries: Sequence[tuple[str, str]]) -> None:
        self._replacements: dict[_Phrase, str] = {}
        firsts: dict[_Phrase, int] = {}
        for row, (text, replacement) in enumerate(entries):
            if phrase := _phrase(text):
                known = self._replacements.setdefault(phrase, replacement)
                first = firsts.setdefault(phrase, row)
                if fold(known) != fold(replacement):
                    raise RivalEntries(first, row)
                self._replacements[phrase] = min(known, replacement)
        self._longest = {phrase[0]: len(phrase) for phrase in sorted(self._replacements, key=len)}

    def cells(self, texts: list[str]) -> list[str]:
        return [self._replacements.get(_phrase(text), text) for text in texts]

    def words(self, texts: list[str]) -> list[str]:
        return list(map(self._reworded, texts))

    def _reworded(self, text: str) -> str:
        """From left to right, the longest entry first. What was put in is not looked up again."""
        pieces = _TOKEN.split(text)
        gaps, tokens = pieces[::2], pieces[1::2]
        folded = tuple(map(fold, tokens))
        parts, at = [], 0
        while at < len(tokens):
            ends = range(min(at + self._longest.get(folded[at], 0), len(tokens)), at, -1)
            end = next((end for end in ends if folded[at:end] in self._replacements), None) if ends else None
            if end is None:
                parts += [gaps[at], tokens[at]]
                at += 1
                continue
            parts += [gaps[at], self._replacements[folded[at:end]]]
            at = end + (folded[end : end + 1] == (".",) and not gaps[end])
            # The full stop of "St.John" also kept two words apart.
            if at > end and at < len(tokens) and tokens[at][0].isalnum():
                parts.append(" ")
        return " ".join("".join(parts).split())


def _phrase(text: str) -> _Phrase:
    return tuple(map(fold, _TOKEN.findall(text.removesuffix(".") or text)))
