"""Every distinct cell text, numbered, so that the rest of the engine works on integers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import compress, islice, pairwise

import numpy as np

from lace.base.arrays import Bools, Ints, factorize, marks
from lace.spec.names import INFIMUM, SUPREMUM, WHOLE_LIMIT, is_number, is_whole

EMPTY = 0
_UNREAD, _TEXT, _WHOLE = range(3)
_PAST_NUMBERS = 2 * WHOLE_LIMIT + 1


class Pool:
    """Code 0 is the empty cell, and the code of a score is one more than the score.

    Other codes follow the order of reading, so no result may depend on how they compare.
    """

    def __init__(self) -> None:
        self.texts = ["", *map(str, range(101))]
        self._codes = {text: code for code, text in enumerate(self.texts)}
        self._sorts = np.zeros(0, np.uint8)
        self._positions = np.zeros(0, np.int64)

    def __len__(self) -> int:
        return len(self.texts)

    def encode(self, texts: Iterable[str]) -> Ints:
        codes = self._codes
        found = [codes.setdefault(text, len(codes)) for text in texts]
        self.texts += reversed(list(islice(reversed(codes), len(codes) - len(self.texts))))
        return np.array(found, np.int32)

    def code(self, text: str) -> int:
        return int(self.encode([text])[0])

    def lookup(self, texts: Iterable[str]) -> Ints:
        """Like `encode`, but a text that no cell holds is empty."""
        return np.array([self._codes.get(text, EMPTY) for text in texts], np.int32)

    def decode(self, codes: Ints) -> list[str]:
        return list(map(self.texts.__getitem__, codes.tolist()))

    def ranks(self, codes: Ints, ties: bool = True) -> Ints:
        """Numbers that compare as the values do."""
        first, numbers = factorize(codes)
        return value_ranks(self.decode(codes[first]), ties)[numbers]

    def positions(self, codes: Ints) -> Ints:
        """Where each value lies among the whole numbers: twice its size, and odd between and beyond them."""
        if len(self._sorts) < len(self):
            more = (0, len(self) + len(self) // 8 - len(self._sorts))
            self._sorts, self._positions = np.pad(self._sorts, more), np.pad(self._positions, more)
        if len(unread := codes[self._sorts[codes] == _UNREAD]):
            new = unread[factorize(unread)[0]]
            texts = self.decode(new)
            self._positions[new] = list(map(_position, texts))
            self._sorts[new] = [_WHOLE if is_whole(text) else _TEXT for text in texts]
        return self._positions[codes]

    def numbers(self, codes: Ints) -> tuple[Ints, Bools]:
        """The whole numbers among some cells, and which those are."""
        return self.positions(codes) >> 1, self._sorts[codes] == _WHOLE

    def encode_numbers(self, numbers: Ints) -> Ints:
        low = int(numbers.min(initial=0))
        span = int(numbers.max(initial=0)) - low + 1
        if span > 4 * len(numbers):
            first, places = factorize(numbers - low)
            return self.encode(map(str, numbers[first].tolist()))[places]
        present, codes = np.flatnonzero(marks(span, numbers - low)), np.zeros(span, np.int32)
        codes[present] = self.encode(map(str, (present + low).tolist()))
        return codes[numbers - low]


def _position(text: str) -> int:
    if is_whole(text):
        return 2 * int(text)
    if not is_number(text):
        return -_PAST_NUMBERS if text == INFIMUM else _PAST_NUMBERS
    size = Decimal(text)
    return max(min(math.floor(size) + math.ceil(size), _PAST_NUMBERS), -_PAST_NUMBERS)


def value_ranks(texts: Sequence[str], ties: bool) -> Ints:
    """The order of distinct values, as in clingo: numbers by size, then the empty cell, then texts.

    With `ties`, `7` and `007` share a rank; without, their text decides.
    """
    order = sorted(range(len(texts)), key=texts.__getitem__)
    numeric = [text[:1] <= "9" and is_number(text) for text in map(texts.__getitem__, order)]
    sizes = {at: Decimal(texts[at]) for at in compress(order, numeric)}
    numbers = sorted(sizes, key=sizes.__getitem__)
    step = np.ones(len(texts), np.int32)
    if ties:
        step[1 : len(numbers)] = [sizes[a] != sizes[b] for a, b in pairwise(numbers)]
    ranks = np.empty(len(texts), np.int32)
    ranks[numbers + [at for at in order if at not in sizes] if numbers else order] = np.cumsum(step) - 1
    for text, rank in ((INFIMUM, -1), (SUPREMUM, len(texts))):
        if text in texts:
            ranks[texts.index(text)] = rank
    return ranks
