"""Sets of small numbers as the bits of an integer, and graphs as a list of such sets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_

import numpy as np

from lace.base.arrays import Bools, Ints, concat, split_keys

_FEW = 200
_CELLS = 1 << 23
"""How many cells of a graph's matrix are unpacked at a time."""


def members(nodes: int) -> Iterator[int]:
    """From the greatest down."""
    while nodes:
        node = nodes.bit_length() - 1
        nodes ^= 1 << node
        yield node


def union_over(graph: Sequence[int], nodes: int) -> int:
    return reduce(or_, map(graph.__getitem__, members(nodes)), 0)


def spread(graph: Sequence[int], start: int, allowed: int) -> int:
    """The start, and all that can be reached from it through allowed nodes."""
    reached = fresh = start
    while fresh:
        fresh = union_over(graph, fresh) & allowed & ~reached
        reached |= fresh
    return reached


def graph_of(size: int, keys: Ints) -> list[int]:
    """The neighbours of each node, from the keys of unordered pairs."""
    left, right = split_keys(keys)
    found = [0] * size
    if len(keys) < _FEW:
        for one, other in zip(left.tolist(), right.tolist(), strict=True):
            found[one] |= 1 << other
            found[other] |= 1 << one
        return found
    step = max(_CELLS // size, 1)
    for begin in range(0, size, step):
        matrix = np.zeros((min(step, size - begin), size), np.bool_)
        for rows, columns in ((left, right), (right, left)):
            inside = (rows >= begin) & (rows < begin + step)
            matrix[rows[inside] - begin, columns[inside]] = True
        packed = np.packbits(matrix, axis=1, bitorder="little")
        found[begin : begin + step] = [int.from_bytes(row.tobytes(), "little") for row in packed]
    return found


def _packed(sets: Sequence[int], size: int) -> np.ndarray[tuple[int, ...], np.dtype[np.uint8]]:
    width = size // 8 + 1
    return np.frombuffer(b"".join(own.to_bytes(width, "little") for own in sets), np.uint8).reshape(-1, width)


def keys_of(graph: Sequence[int]) -> Ints:
    """In order, each pair whose greater node is a neighbour of the lesser."""
    step, parts = max(_CELLS // max(len(graph), 1), 1), []
    for begin in range(0, len(graph), step):
        rows, columns = np.nonzero(
            np.unpackbits(_packed(graph[begin : begin + step], len(graph)), axis=1, bitorder="little")
        )
        parts.append(((rows + begin) << 32 | columns)[rows + begin < columns])
    return concat(parts, np.int64)


def are_mutual(graph: Sequence[int], keys: Ints) -> Bools:
    """For keys in an array of any shape, whether each of the two nodes is a neighbour of the other."""
    packed, (left, right) = _packed(graph, len(graph)), split_keys(keys)
    return np.asarray(
        (packed[left, right >> 3] >> (right & 7)) & (packed[right, left >> 3] >> (left & 7)) & 1, np.bool_
    )
