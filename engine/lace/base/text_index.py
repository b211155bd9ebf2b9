"""Numbers distinct texts, and finds the number of a text. It holds their bytes end to end, and no Python objects."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lace.base import texts
from lace.base.arrays import Ints, factorize
from lace.base.texts import Texts

_STEP, _MIX = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9
_ALL = 2**64 - 1
_FREE = -1
_LOOK = 1 << 11
"""If most of so many texts are repeats, it is quicker to drop all repeats first."""

Hashes = NDArray[np.uint32]


def hashes(each: Texts) -> Hashes:
    """The sum of each text's mixed words of eight bytes."""
    (starts, anywhere), sizes = texts.words(each), texts.sizes(each)
    counts = sizes // 8 + 1
    firsts = np.cumsum(counts) - counts
    nth = np.arange(counts.sum()) - np.repeat(firsts, counts)
    words = anywhere[np.repeat(starts, counts) + 8 * nth]
    words[firsts + counts - 1] &= texts.FIRST_BYTES[sizes % 8]
    words += nth.view(np.uint64) * np.uint64(_STEP)
    for _ in range(2):
        words ^= words >> np.uint64(32)
        words *= np.uint64(_MIX)
    sums = np.add.reduceat(words, firsts) if len(firsts) else words
    return np.asarray(sums >> np.uint64(32), np.uint32)


def _hash(data: bytes) -> int:
    """What `hashes` gives for one text."""
    total = 0
    for nth in range(len(data) // 8 + 1):
        word = int.from_bytes(data[8 * nth : 8 * nth + 8], "little") + nth * _STEP & _ALL
        for _ in range(2):
            word = (word ^ word >> 32) * _MIX & _ALL
        total += word
    return (total & _ALL) >> 32


def _with_room(values: NDArray[Any], used: int, wanted: int) -> NDArray[Any]:
    """Room that is never written to takes no memory."""
    if wanted <= len(values):
        return values
    larger = np.empty(2 * wanted, values.dtype)
    larger[:used] = values[:used]
    return larger


class TextIndex:
    """An open hash table that is probed for many texts at once. Equal hashes are confirmed by the bytes."""

    def __init__(self) -> None:
        self._count = 0
        self._offsets: Ints = np.zeros(1, np.int64)
        self._data: NDArray[np.uint8] = np.zeros(0, np.uint8)
        self._hashes: Hashes = np.zeros(0, np.uint32)
        self._slots: Ints = np.full(1 << 10, _FREE, np.int32)
        self.texts: Texts = texts.blank(0)

    def __len__(self) -> int:
        return self._count

    def growth(self, more: Texts) -> int:
        """At most how many more bytes adding these takes, while it lasts."""
        count, size = self._count + len(more), int(self._offsets[self._count])
        moved = size * (size + more.nbytes > len(self._data)) + 12 * self._count * (count >= len(self._offsets))
        return int(12 * more.nbytes + moved + 16 * count * (2 * count > len(self._slots)))

    def text(self, number: int) -> str:
        return self._bytes(number).decode()

    def _bytes(self, number: int) -> bytes:
        return self._data[self._offsets[number] : self._offsets[number + 1]].tobytes()

    def find_one(self, text: str) -> int:
        data, last = text.encode(errors="replace"), len(self._slots) - 1
        own = _hash(data)
        slot = own & last
        while (number := int(self._slots[slot])) != _FREE:
            if self._hashes[number] == own and self._bytes(number) == data:
                break
            slot = slot + 1 & last
        return number

    def find(self, wanted: Texts, hashed: Hashes | None = None) -> Ints:
        """The number of each text, or -1."""
        hashed = hashes(wanted) if hashed is None else hashed
        found, rows, last = np.full(len(wanted), _FREE, np.int32), np.arange(len(wanted)), len(self._slots) - 1
        slots = hashed.astype(np.int64) & last
        while len(rows):
            numbers = self._slots[slots]
            taken = np.flatnonzero(numbers != _FREE)
            rows, slots, numbers = rows[taken], slots[taken], numbers[taken]
            alike = np.flatnonzero(self._hashes[numbers] == hashed[rows])
            if len(alike):
                alike = alike[texts.equal(texts.take(self.texts, numbers[alike]), texts.take(wanted, rows[alike]))]
                found[rows[alike]] = numbers[alike]
                rows, slots = np.delete(rows, alike), np.delete(slots, alike)
            slots = slots + 1 & last
        return found

    def add(self, each: Texts) -> Ints:
        """The number of each text. New ones are numbered in the order in which they first appear."""
        if len(each) > _LOOK and 2 * len(texts.distinct(each[:_LOOK])[0]) < _LOOK:
            distinct, places = texts.distinct(each)
            return self._added(distinct)[places]
        return self._added(each)

    def _added(self, each: Texts) -> Ints:
        hashed = hashes(each)
        numbers = self.find(each, hashed)
        if len(new := np.flatnonzero(numbers == _FREE)):
            # Each text's first copy. Only those that share a hash need their bytes compared.
            alike, first = factorize(hashed[new].astype(np.int64))[1], np.arange(len(new))
            shared = np.flatnonzero(np.bincount(alike)[alike] > 1)
            copies = texts.distinct(texts.take(each, new[shared]))[1]
            first[shared] = shared[factorize(copies)[0]][copies]
            is_first = first == np.arange(len(new))
            numbers[new] = (self._count - 1 + np.cumsum(is_first))[first]
            self._append(texts.take(each, new[is_first]), hashed[new[is_first]])
        return numbers

    def _append(self, new: Texts, hashed: Hashes) -> None:
        offsets, data = texts.parts(new)
        before, count = self._count, self._count + len(new)
        start = int(self._offsets[before])
        end = start + int(offsets[-1] - offsets[0])
        self._data = _with_room(self._data, start, end)
        self._offsets = _with_room(self._offsets, before + 1, count + 1)
        self._hashes = _with_room(self._hashes, before, count)
        self._data[start:end] = data[offsets[0] : offsets[-1]]
        self._offsets[before + 1 : count + 1] = offsets[1:] - offsets[0] + start
        self._hashes[before:count] = hashed
        self._count, self.texts = count, texts.from_parts(self._offsets[: count + 1], self._data[:end])
        if 2 * count > len(self._slots):
            self._slots, before = np.full(1 << (2 * count).bit_length(), _FREE, np.int32), 0
        for first in range(before, count, texts.BATCH):
            self._place(np.arange(first, min(first + texts.BATCH, count), dtype=np.int32))

    def _place(self, numbers: Ints) -> None:
        last = len(self._slots) - 1
        slots = self._hashes[numbers].astype(np.int64) & last
        while len(numbers):
            free = self._slots[slots] == _FREE
            self._slots[slots[free]] = numbers[free]
            lost = self._slots[slots] != numbers
            numbers, slots = numbers[lost], slots[lost] + 1 & last
