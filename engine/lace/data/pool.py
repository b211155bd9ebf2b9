"""Every distinct cell text, numbered, so that the rest of the engine works on integers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import compress, islice, pairwise

import numpy as np

from lace.base.arrays import Ints, factorize
from lace.spec.names import is_number

EMPTY = 0


class Pool:
    """Code 0 is the empty cell, and the code of a score is one more than the score.

    Other codes follow the order of reading, so no result may depend on how they compare.
    """

    def __init__(self) -> None:
        self.texts = ["", *map(str, range(101))]
        self._codes = {text: code for code, text in enumerate(self.texts)}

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

    def ranks(self, codes: Ints) -> Ints:
        """Numbers that compare as the values do."""
        first, numbers = factorize(codes)
        return value_ranks(self.decode(codes[first]), ties=True)[numbers]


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
    return ranks
