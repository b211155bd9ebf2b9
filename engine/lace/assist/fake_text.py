"""Invented words and names with a realistic skew, and the errors that people and scanners make in them."""

from __future__ import annotations

import random
from itertools import accumulate

# Repeats make a piece more likely.
_ONSETS = [*"bcdfghjklmnprstvwyz", "br", "ch", "cl", "dr", "fl", "gr", "kr", "pr", "sh", "st", "th", "tr", *[""] * 3]
_VOWELS = [*"aaaeeeiiioouy", "ai", "ea", "ou", "ie"]
_CODAS = [*"nrlsmt", "ck", "nd", "ng", "rt", "son", "ton", "ley", "ez", "ski", "man", "berg", *[""] * 14]
_KEYBOARD = ("qwertyuiop", "asdfghjkl", "zxcvbnm")
_NEIGHBOURS = {
    key: [
        near for other in _KEYBOARD[max(row - 1, 0) : row + 2] for near in other[max(at - 1, 0) : at + 2] if near != key
    ]
    for row, keys in enumerate(_KEYBOARD)
    for at, key in enumerate(keys)
}
_LOOKALIKES = {
    "o": "0",
    "l": "1",
    "i": "l",
    "m": "rn",
    "e": "c",
    "s": "5",
    "g": "9",
    "h": "b",
    "u": "v",
    "d": "cl",
}
_LOOKALIKES |= {"0": "8", "1": "7", "3": "8", "5": "6", "6": "5", "7": "1", "8": "3", "9": "4"}


class Vocabulary:
    """Words whose frequency falls with their rank, as by the law of Zipf and Mandelbrot."""

    def __init__(self, chance: random.Random, size: int, syllables: tuple[int, ...]) -> None:
        self.chance = chance
        words: dict[str, None] = {}
        while len(words) < size:
            parts = [chance.choice(_ONSETS) + chance.choice(_VOWELS) for _ in range(chance.choice(syllables))]
            words[("".join(parts) + chance.choice(_CODAS)).capitalize()] = None
        self._words = list(words)
        self._weights = list(accumulate(1 / (rank + 10) for rank in range(size)))

    def draw(self, count: int) -> list[str]:
        return self.chance.choices(self._words, cum_weights=self._weights, k=count)


def person_names(chance: random.Random, count: int) -> list[str]:
    given, family = Vocabulary(chance, 3_000, (2, 2, 3)), Vocabulary(chance, 40_000, (1, 2, 2, 3))
    return [f"{first} {last}" for first, last in zip(given.draw(count), family.draw(count), strict=True)]


def titles(words: Vocabulary, count: int) -> list[str]:
    lengths = words.chance.choices((1, 2, 3, 4), (2, 4, 3, 1), k=count)
    drawn = iter(words.draw(sum(lengths)))
    return [" ".join(next(drawn) for _ in range(length)) for length in lengths]


def mistyped(chance: random.Random, text: str) -> str:
    """One slip of the hand (a neighbouring key, a swap, a lost or doubled letter) or of a scanner."""
    at = chance.randrange(len(text))
    letter = text[at].lower()
    options = [_LOOKALIKES[letter]] * 2 if letter in _LOOKALIKES else []
    if letter in _NEIGHBOURS:
        options += [*chance.choices(_NEIGHBOURS[letter], k=2), text[at] * 2, *([""] if len(text) > 3 else [])]
    if at + 1 < len(text) and (not options or chance.random() < 0.15):
        return text[:at] + text[at + 1] + text[at] + text[at + 2 :]
    return text[:at] + chance.choice(options or [text[at]]) + text[at + 1 :]
