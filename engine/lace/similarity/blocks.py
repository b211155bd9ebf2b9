"""The pairs that a similarity join may compare: left and right values that share a block."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from lace.base.arrays import CHUNK, Bools, Groups, Ints, expand, shared_numbers

Candidates = Iterator[tuple[Ints, Ints]]
"""Chunks of left and right entries."""

Unit = Callable[[], Candidates]
"""A piece of a join that can run on its own."""


@dataclass(frozen=True)
class Side:
    """Each entry is a text, by its place in a batch, in a block. `entry` numbers it in the whole join."""

    block: Ints
    text: Ints
    entry: Ints

    def __len__(self) -> int:
        return len(self.block)

    def take(self, chosen: Ints | Bools) -> Side:
        return Side(self.block[chosen], self.text[chosen], self.entry[chosen])


@dataclass(frozen=True)
class Blocks:
    """When `mirrored`, both sides are the same, and each pair is wanted in only one direction."""

    left: Side
    right: Side
    count: int
    mirrored: bool = False

    @property
    def sizes(self) -> Ints:
        """The pairs in each block."""
        left = np.bincount(self.left.block, minlength=self.count)
        return left * (left - 1) // 2 if self.mirrored else left * np.bincount(self.right.block, minlength=self.count)

    def where(self, texts: Bools) -> Blocks:
        """Only the entries whose texts are marked."""
        left, right = (side.take(texts[side.text]) for side in (self.left, self.right))
        return Blocks(left, right, self.count, self.mirrored)

    def only(self, blocks: Bools) -> Blocks:
        left, right = (side.take(blocks[side.block]) for side in (self.left, self.right))
        return Blocks(left, right, self.count, self.mirrored)

    def refined(self, left_key: Ints, right_key: Ints) -> Blocks:
        """Splits each block by a further key on its entries."""
        sizes = len(self.left), len(self.right)
        one, other, count = shared_numbers([self.left.block, left_key], [self.right.block, right_key], sizes)
        left, right = (
            Side(one, self.left.text, self.left.entry),
            Side(other, self.right.text, self.right.entry),
        )
        return Blocks(left, right, count, self.mirrored)

    def units(self, keep: Callable[[Ints, Ints], Bools] | None = None) -> list[Unit]:
        """Every pair, or those whose texts pass a test."""
        groups = Groups.of(self.right.block, self.count)
        left, right = self.left, self.right.take(groups.order)
        if self.mirrored:
            left = right
            starts = np.arange(1, len(left) + 1)
            counts = (groups.starts + groups.counts)[left.block] - starts
        else:
            starts, counts = groups.starts[left.block], groups.counts[left.block]

        def unit(begin: int, end: int) -> Candidates:
            for one, other in expand(starts[begin:end], counts[begin:end]):
                one += begin
                if keep is not None:
                    passed = keep(left.text[one], right.text[other])
                    one, other = one[passed], other[passed]
                yield left.entry[one], right.entry[other]

        cuts = np.flatnonzero(np.diff(np.cumsum(counts) // (CHUNK // 8), prepend=-1)).tolist()
        return [partial(unit, begin, end) for begin, end in zip(cuts, [*cuts[1:], len(counts)], strict=False)]
