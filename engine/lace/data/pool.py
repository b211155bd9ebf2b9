"""Every distinct cell text, numbered, so that the rest of the engine works on integers."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import Decimal
from itertools import pairwise

import numpy as np
import pyarrow as pa

from lace.base import texts
from lace.base.arrays import NONE, Bools, Ints, concat, factorize, marks, unique
from lace.base.budget import Budget
from lace.base.text_index import TextIndex
from lace.base.texts import Texts
from lace.spec.names import INFIMUM, NUMBER, SUPREMUM, WHOLE, WHOLE_LIMIT, cell_text

EMPTY = 0
_UNREAD, _TEXT, _WHOLE = range(3)
_PAST_NUMBERS = 2 * WHOLE_LIMIT + 1
_FEW = 24
"""So few texts are quicker to find one by one."""
_SPACES = texts.byte_set(range(33))
_UNUSUAL = texts.byte_set([13, *range(128, 256)])
_NUMBER_STARTS = texts.byte_set(b"+-.0123456789")


def cleaned(cells: Texts) -> Texts:
    """What `cell_text` makes of each. Only cells that it could change are looked at in Python."""
    rows = [texts.edged(cells, _SPACES), texts.edged(cells, _SPACES, last=True), texts.holding(cells, _UNUSUAL)]
    return texts.mapped(cells, unique(concat(rows)), cell_text)


class Pool:
    """Code 0 is the empty cell, and the code of a score is one more than the score.

    Other codes follow the order of reading, so no result may depend on how they compare.
    """

    def __init__(self) -> None:
        self.budget = Budget()
        """Cells are numbered when they are first needed, and count against this."""
        self._index = TextIndex()
        self._index.add(texts.of(["", *map(str, range(101))]))
        self._sorts = np.zeros(0, np.uint8)
        self._positions = np.zeros(0, np.int64)

    def __len__(self) -> int:
        return len(self._index)

    def add(self, cells: Texts, what: str = "The cells") -> Ints:
        found = [NONE]
        for batch in texts.batches(cells):
            self.budget.reserve(self._index.growth(batch), what)
            found.append(self._index.add(batch))
        return concat(found)

    def encode(self, cells: Iterable[str]) -> Ints:
        each = list(cells)
        if len(each) <= _FEW and -1 not in (found := list(map(self._index.find_one, each))):
            return np.array(found, np.int32)
        return self.add(texts.of(each))

    def code(self, text: str) -> int:
        return int(self.encode([text])[0])

    def find(self, cells: Texts) -> Ints:
        """Like `add`, but a text that no cell holds is empty."""
        return np.asarray(np.maximum(concat(map(self._index.find, texts.batches(cells))), EMPTY))

    def lookup(self, cells: Iterable[str]) -> Ints:
        each = list(cells)
        if len(each) > _FEW:
            return self.find(texts.of(each))
        return np.array([max(self._index.find_one(text), EMPTY) for text in each], np.int32)

    def text(self, code: int) -> str:
        return self._index.text(code)

    def take(self, codes: Ints) -> Texts:
        return texts.take(self._index.texts, codes)

    def decode(self, codes: Ints) -> list[str]:
        return list(map(self.text, codes.tolist())) if len(codes) <= _FEW else texts.to_list(self.take(codes))

    def ranks(self, codes: Ints, ties: bool = True) -> Ints:
        """Numbers that compare as the values do: as in clingo, numbers by size, then the empty cell, then texts.

        With `ties`, `7` and `007` share a rank; without, their text decides.
        """
        first, numbers = factorize(codes)
        distinct = codes[first]
        ranks = _value_ranks(self.take(distinct), ties)
        for text, rank in ((INFIMUM, -1), (SUPREMUM, len(distinct))):
            ranks[distinct == self._index.find_one(text)] = rank
        return ranks[numbers]

    def positions(self, codes: Ints) -> Ints:
        """Where each value lies among the whole numbers: twice its size, and odd between and beyond them."""
        if len(self._sorts) < len(self):
            more = (0, len(self) + len(self) // 8 - len(self._sorts))
            self._sorts, self._positions = np.pad(self._sorts, more), np.pad(self._positions, more)
        if len(unread := codes[self._sorts[codes] == _UNREAD]):
            new = unread[factorize(unread)[0]]
            each = self.take(new)
            numeric, whole, sizes = _numbers_in(each)
            self._positions[new] = np.where(new == self._index.find_one(INFIMUM), -_PAST_NUMBERS, _PAST_NUMBERS)
            self._positions[new[numeric[~whole]]] = list(map(_position, self.decode(new[numeric[~whole]])))
            self._positions[new[numeric[whole]]] = 2 * sizes
            self._sorts[new], self._sorts[new[numeric[whole]]] = _TEXT, _WHOLE
        return self._positions[codes]

    def numbers(self, codes: Ints) -> tuple[Ints, Bools]:
        """The whole numbers among some cells, and which those are."""
        return self.positions(codes) >> 1, self._sorts[codes] == _WHOLE

    def encode_numbers(self, numbers: Ints) -> Ints:
        low = int(numbers.min(initial=0))
        span = int(numbers.max(initial=0)) - low + 1
        if span > 4 * len(numbers):
            first, places = factorize(numbers - low)
            return self._of_numbers(numbers[first])[places]
        present, codes = np.flatnonzero(marks(span, numbers - low)), np.zeros(span, np.int32)
        codes[present] = self._of_numbers(present + low)
        return codes[numbers - low]

    def _of_numbers(self, numbers: Ints) -> Ints:
        return self.encode(map(str, numbers.tolist())) if len(numbers) <= _FEW else self.add(texts.of_numbers(numbers))


def _numbers_in(each: Texts) -> tuple[Ints, Bools, Ints]:
    """The positions of the numbers, which of those are whole, and the sizes of the whole ones."""
    numeric = texts.edged(each, _NUMBER_STARTS)
    if not len(numeric):
        return numeric, np.zeros(0, np.bool_), numeric
    whole = texts.matching(texts.take(each, numeric), f"^(?:{WHOLE})$")
    is_number = whole.copy()
    if not whole.all():
        is_number[~whole] = texts.matching(texts.take(each, numeric[~whole]), f"^(?:{NUMBER})$")
    return numeric[is_number], whole[is_number], texts.numbers(texts.take(each, numeric[whole]).cast(pa.int64()))


def _position(number: str) -> int:
    size = Decimal(number)
    return max(min(math.floor(size) + math.ceil(size), _PAST_NUMBERS), -_PAST_NUMBERS)


def _value_ranks(each: Texts, ties: bool) -> Ints:
    numeric, whole, sizes = _numbers_in(each)
    step = np.ones(len(each), np.int32)
    if whole.all():
        numeric = numeric[np.argsort(sizes)]
    else:
        written = texts.to_list(texts.take(each, numeric))
        ordered = sorted(zip(map(Decimal, written), written, numeric.tolist(), strict=True))
        numeric = np.array([at for _, _, at in ordered])
        step[1 : len(numeric)] = [not ties or one[0] != other[0] for one, other in pairwise(ordered)]
    others = np.flatnonzero(~marks(len(each), numeric))
    ranks = np.empty(len(each), np.int32)
    ranks[concat([numeric, others[texts.order(texts.take(each, others))]])] = np.cumsum(step) - 1
    return ranks
