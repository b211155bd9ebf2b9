"""Grouping, joining and clustering on arrays of small non-negative integers."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Scores = NDArray[np.uint8]

CHUNK = 1 << 19
"""Pairs handled at a time: enough to hide the cost of a call, few enough to stay near the cache."""

_WORTH_A_TABLE = 1 << 10

NONE: Ints = np.zeros(0, np.int32)
NO_KEYS: Ints = np.zeros(0, np.int64)


def concat(parts: Iterable[NDArray[Any]], dtype: type[np.generic] = np.int32) -> NDArray[Any]:
    arrays = list(parts)
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays) if arrays else np.zeros(0, dtype)


def first_of_runs(ordered: NDArray[Any]) -> Bools:
    first = np.ones(len(ordered), np.bool_)
    np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
    return first


def unique(values: Ints) -> Ints:
    """Sorted distinct values; several times quicker than np.unique, which hashes."""
    ordered = np.sort(values)
    return ordered[first_of_runs(ordered)]


def argsort(values: Ints) -> Ints:
    """A stable order. Sorting values with their positions in the low bits beats np.argsort."""
    bits = len(values).bit_length()
    if len(values) < 256 or int(values.max()).bit_length() + bits > 62:
        return np.argsort(values, kind="stable")
    if _is_ordered(values):
        return np.arange(len(values))
    tagged = values.astype(np.int64)
    tagged <<= bits
    tagged |= np.arange(len(values), dtype=np.int32)
    tagged.sort()
    tagged &= (1 << bits) - 1
    return tagged


def _is_ordered(values: Ints) -> bool:
    return bool((values[1:64] >= values[:63]).all() and (values[1:] >= values[:-1]).all())


def _dense_span(values: Ints) -> tuple[int, int] | None:
    """The least value and the size of their range, if a table of that range is cheaper than sorting."""
    if len(values) < _WORTH_A_TABLE:
        return None
    low = int(values.min())
    span = int(values.max()) - low + 1
    return (low, span) if span <= 4 * len(values) else None


def are_distinct(values: Ints) -> bool:
    """Only if that is quick to tell."""
    dense = _dense_span(values)
    if dense is None or dense[1] < len(values):
        return False
    return int(np.count_nonzero(marks(dense[1], values - dense[0]))) == len(values)


def factorize(values: Ints) -> tuple[Ints, Ints]:
    """Numbers the distinct values from 0 in sorted order. Gives each one's first position, and the numbers."""
    if dense := _dense_span(values):
        places, table = values - dense[0], np.full(dense[1], len(values), np.int32)
        np.minimum.at(table, places, np.arange(len(values), dtype=np.int32))
        present = np.flatnonzero(table < len(values))
        firsts = table[present].astype(np.int64)
        table[present] = np.arange(len(present), dtype=np.int32)
        return firsts, table[places]
    order = argsort(values)
    first = first_of_runs(values[order])
    numbers = np.empty(len(values), np.int32)
    numbers[order] = np.cumsum(first, dtype=np.int32) - 1
    return order[first], numbers


def pack(columns: Sequence[NDArray[Any]], length: int) -> Ints:
    """One integer for each row, equal for equal rows and in their lexicographic order."""
    if len(columns) == 1:
        return columns[0]
    key = np.zeros(length, np.int64)
    span = 1
    for column in columns if length else ():
        low = int(column.min())
        width = int(column.max()) - low + 1
        if (span * width).bit_length() + length.bit_length() > 62:
            first, numbers = factorize(key)
            key, span = numbers.astype(np.int64), len(first)
        key *= width
        key += column - low
        span *= width
    return key


def least_of_each(groups: Ints, *ranks: NDArray[Any]) -> Ints:
    """For each group in order, the position of its least by these ranks, and of the first among equals."""
    order = argsort(pack([groups, *ranks], len(groups)))
    return order[first_of_runs(groups[order])]


def shared_numbers(left: Sequence[Ints], right: Sequence[Ints], sizes: tuple[int, int]) -> tuple[Ints, Ints, int]:
    """Numbers the rows of two tables alike, from 0. Also gives how many numbers there are."""
    if not left:
        return np.zeros(sizes[0], np.int32), np.zeros(sizes[1], np.int32), 1
    if sizes[0] == sizes[1] and all(map(np.array_equal, left, right)):
        first, numbers = factorize(pack(left, sizes[0]))
        return numbers, numbers, len(first)
    key = pack([np.concatenate(pair) for pair in zip(left, right, strict=True)], sum(sizes))
    first, numbers = factorize(key)
    return numbers[: sizes[0]], numbers[sizes[0] :], len(first)


def pair_keys(left: Ints, right: Ints) -> Ints:
    """One integer for each unordered pair."""
    return np.asarray(np.minimum(left, right).astype(np.int64) << 32 | np.maximum(left, right))


def split_keys(keys: Ints) -> tuple[Ints, Ints]:
    return (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32)


def find(ordered: Ints, wanted: Ints) -> tuple[Ints, Bools]:
    """Where each wanted value is in a sorted array, and whether it is there at all."""
    if not len(ordered):
        return np.zeros(len(wanted), np.int64), np.zeros(len(wanted), np.bool_)
    at = np.minimum(np.searchsorted(ordered, wanted), len(ordered) - 1)
    return at, ordered[at] == wanted


def marks(size: int, where: Ints) -> Bools:
    marked = np.zeros(size, np.bool_)
    marked[where] = True
    return marked


def among(values: Ints, allowed: Ints) -> Bools:
    """np.isin for codes, which are small enough to index a table."""
    if len(allowed) == 1 or not len(values):
        return np.asarray(values == allowed[:1]) if len(values) else np.zeros(0, np.bool_)
    return marks(int(max(values.max(), allowed.max(initial=0))) + 1, allowed)[values]


def ranges(starts: Ints, counts: Ints) -> Ints:
    """The ranges of the given starts and lengths, end to end."""
    ends = np.cumsum(counts)
    return np.asarray(np.arange(ends[-1] if len(ends) else 0) + np.repeat(starts - (ends - counts), counts))


def expand(starts: Ints, counts: Ints, chunk: int = CHUNK) -> Iterator[tuple[Ints, Ints]]:
    """Pairs each position i with every number in its range, about a chunk of pairs at a time."""
    ends = np.cumsum(counts, dtype=np.int64)
    begin = 0
    while begin < len(counts):
        done = int(ends[begin - 1]) if begin else 0
        end = max(int(np.searchsorted(ends, done + chunk, "right")), begin + 1)
        if ends[end - 1] > done:
            yield (
                np.repeat(np.arange(begin, end), counts[begin:end]),
                ranges(starts[begin:end], counts[begin:end]),
            )
        begin = end


@dataclass(frozen=True)
class Groups:
    """Positions grouped by a number from 0: those of group g are `order[starts[g]:][:counts[g]]`."""

    order: Ints
    starts: Ints
    counts: Ints

    @classmethod
    def of(cls, numbers: Ints, count: int) -> Groups:
        counts = np.bincount(numbers, minlength=count)
        return cls(argsort(numbers), np.cumsum(counts) - counts, counts)

    def members(self, group: int) -> Ints:
        return self.order[self.starts[group] : self.starts[group] + self.counts[group]]

    def match(self, groups: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Pairs each position in `groups` with every member of the group that it names."""
        for position, at in expand(self.starts[groups], self.counts[groups]):
            yield position, self.order[at]

    def pairs(self) -> Iterator[tuple[Ints, Ints]]:
        """Every two members of a group, the earlier first."""
        places = np.arange(len(self.order))
        later = np.repeat(self.starts + self.counts, self.counts) - places - 1
        for first, second in expand(places + 1, later):
            yield self.order[first], self.order[second]


def components(roots: Ints, left: Ints, right: Ints) -> Ints:
    """Joins classes along the given pairs. A class is named by its least member, before and after."""
    roots = roots.copy()
    while True:
        left, right = roots[left], roots[right]
        apart = left != right
        if not apart.any():
            return roots
        left, right = left[apart], right[apart]
        hooked = np.maximum(left, right)
        np.minimum.at(roots, hooked, np.minimum(left, right))
        while not np.array_equal(above := roots[roots[hooked]], roots[hooked]):
            roots[hooked] = above
        roots = roots[roots]


def fingerprint(*arrays: NDArray[Any]) -> bytes:
    """Stands for the content of arrays in the key of a cache."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(f"{array.dtype.str}{array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()
