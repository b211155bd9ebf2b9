"""Measures on sets of words or trigrams.

The filter orders tokens from rare to common. Two texts that reach a threshold must share a token
before what remains of either weighs too little to reach it, so only those prefixes are indexed.
Each token also sets a bit in a signature, and a bit that only one text has is a token that it cannot share.
"""

from __future__ import annotations

import math
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from lace.base.arrays import Bools, Ints, argsort, expand, find, ranges
from lace.similarity.blocks import Blocks, Side, Unit
from lace.similarity.measure import Batch, Floats, Matrix, Measure, Texts, cutoff

_WORD = re.compile(r"[^\W_]+")
_TOKEN = 0xFFFFFFFF
# Far more than a running sum over millions of texts can be off by.
_SLACK = 1e-4
_WORTH_SCIPY = 100_000
"""Fewer pairs than this do not repay the time and memory that importing scipy takes."""
_WORTH_A_MATRIX = 1_000
_PAIRS_AT_ONCE = 8192
"""Few enough for copies of their vectors to stay near the cache."""


def words(text: str) -> list[str]:
    return _WORD.findall(text)


def trigrams(text: str) -> list[str]:
    """As PostgreSQL's pg_trgm: of each word, with two spaces before it and one after."""
    return [f"  {word} "[at : at + 3] for word in words(text) for at in range(len(word) + 1)]


class TokenBatch(Batch):
    """Compares by cosine, or else by Jaccard, for which every weight must be 1."""

    def __init__(self, tokens: Ints, weights: Floats, counts: Ints, cosine: bool) -> None:
        """The distinct tokens of each text in turn, with their weights, and how many each text has."""
        self.cosine = cosine
        self.counts = counts.astype(np.int64)
        self.starts = np.cumsum(self.counts) - self.counts
        rows = np.repeat(np.arange(len(counts)), self.counts)
        keys = rows << 32 | np.argsort(argsort(np.bincount(tokens)))[tokens]
        order = argsort(keys)
        self.keys, self.weights = keys[order], weights[order]
        self.masses: Floats = np.bincount(rows, self.weights**2, len(counts)).astype(np.float64)

    @classmethod
    def of(cls, bags: Iterable[Mapping[str, float]], cosine: bool) -> TokenBatch:
        numbers: dict[str, int] = {}
        found, weights, counts = list[int](), list[float](), list[int]()
        for bag in bags:
            found += [numbers.setdefault(token, len(numbers)) for token in bag]
            weights += bag.values()
            counts.append(len(bag))
        return cls(np.array(found, np.int64), np.array(weights, np.float64), np.array(counts, np.int64), cosine)

    def _from_dot(self, dot: Floats, one: Floats, other: Floats) -> Floats:
        whole = np.sqrt(one * other) if self.cosine else one + other - dot
        return np.divide(dot, whole, out=np.zeros(len(dot)), where=whole > 0)

    @cached_property
    def _matrix(self) -> Matrix:
        from scipy.sparse import csr_array

        starts = np.append(self.starts, len(self.keys)).astype(np.int32)
        tokens = (self.keys & _TOKEN).astype(np.int32)
        return csr_array((self.weights, tokens, starts), shape=(len(self.counts), tokens.max(initial=0) + 1))

    def measure(self, left: Ints, right: Ints, least: int) -> Floats:
        dot = np.zeros(len(left))
        if len(left) >= (_WORTH_SCIPY if "scipy.sparse" not in sys.modules else _WORTH_A_MATRIX):
            ones = np.ones(self._matrix.shape[1])
            for begin in range(0, len(left), _PAIRS_AT_ONCE):
                part = slice(begin, begin + _PAIRS_AT_ONCE)
                dot[part] = self._matrix[left[part]].multiply(self._matrix[right[part]]) @ ones
            return self._from_dot(dot, self.masses[left], self.masses[right])
        for pair, place in expand(self.starts[left], self.counts[left]):
            at, shared = find(self.keys, right[pair].astype(np.int64) << 32 | self.keys[place] & _TOKEN)
            dot += np.bincount(pair[shared], self.weights[place[shared]] * self.weights[at[shared]], len(left))
        return self._from_dot(dot, self.masses[left], self.masses[right])

    def plan(self, blocks: Blocks, least: int) -> list[Unit]:
        if not blocks.sizes.any():
            return blocks.units()
        rows = self.keys >> 32
        rest = self._mass_onward(self.weights)
        needed = cutoff(least) ** 2 if self.cosine else cutoff(least)
        lengths = np.bincount(rows[rest >= (needed - _SLACK) * self.masses[rows]], minlength=len(self.counts))

        def spread(side: Side) -> tuple[Side, Ints]:
            """An entry for each token of a prefix, whose `text` is that token's place."""
            places = ranges(self.starts[side.text], lengths[side.text])
            wide = side.take(np.repeat(np.arange(len(side)), lengths[side.text]))
            return Side(wide.block, places, wide.entry), self.keys[places] & _TOKEN

        (left, left_tokens), (right, right_tokens) = spread(blocks.left), spread(blocks.right)
        indexed = Blocks(left, right, blocks.count, blocks.mirrored).refined(left_tokens, right_tokens)
        self._signatures, self._heaviest  # noqa: B018 - built once, before threads share them
        if indexed.sizes.sum() >= blocks.sizes.sum():
            return blocks.units(partial(self._signatures_allow, least))

        def may_reach(one: Ints, other: Ints) -> Bools:
            # The first token that two texts share is the one that must let them through.
            passed = self._allows(least, rows[one], rows[other], rest[one], rest[other])
            passed[passed] = self._signatures_allow(least, rows[one[passed]], rows[other[passed]])
            return passed

        return indexed.units(may_reach)

    def _mass_onward(self, weights: Floats) -> Floats:
        """For each place, the squared weights from there to the end of its text."""
        rows = self.keys >> 32
        shares = weights**2 / self.masses[rows]
        before = np.cumsum(shares) - shares
        return np.asarray((1 - (before - before[self.starts[rows]])) * self.masses[rows])

    def _allows(self, least: int, left: Ints, right: Ints, one: Floats, other: Floats) -> Bools:
        """Whether texts could score `least` if their shared tokens had at most these masses in each."""
        dot = np.sqrt(np.maximum(one * other, 0)) if self.cosine else np.minimum(one, other)
        return self._from_dot(dot, self.masses[left], self.masses[right]) >= cutoff(least) - _SLACK

    @cached_property
    def _signatures(self) -> list[NDArray[np.uint64]]:
        words = int(np.clip(np.ceil(self.counts.mean() / 12), 1, 8))
        table = np.zeros((len(self.counts), 64 * words), np.bool_)
        table[self.keys >> 32, (self.keys & _TOKEN) % (64 * words)] = True
        return list(np.ascontiguousarray(np.packbits(table, axis=1).view(np.uint64).T))

    @cached_property
    def _heaviest(self) -> Floats:
        """At the nth place of a text, its mass without its n lightest tokens."""
        return np.append(self._mass_onward(self.weights[np.lexsort((self.weights, self.keys >> 32))]), 0)

    def _signatures_allow(self, least: int, left: Ints, right: Ints) -> Bools:
        pairs = [(word[left], word[right]) for word in self._signatures]

        def shared(texts: Ints, side: int) -> Floats:
            alone = sum(np.bitwise_count(pair[side] & ~pair[1 - side]).astype(np.int64) for pair in pairs)
            return np.where(alone < self.counts[texts], self._heaviest[self.starts[texts] + alone], 0)

        return self._allows(least, left, right, shared(left, 0), shared(right, 1))


class _ContainmentBatch(TokenBatch):
    def _from_dot(self, dot: Floats, one: Floats, other: Floats) -> Floats:
        return np.asarray(dot / np.maximum(np.minimum(one, other), 1))

    def plan(self, blocks: Blocks, least: int) -> list[Unit]:
        """Only the shorter text has a prefix: its token may be anywhere in the longer."""
        prefix = np.minimum(self.counts - np.ceil(cutoff(least) * self.counts).astype(np.int64) + 1, self.counts)

        def spread(side: Side, lengths: Ints) -> tuple[Side, Ints]:
            tokens = self.keys[ranges(self.starts[side.text], lengths[side.text])] & _TOKEN
            return side.take(np.repeat(np.arange(len(side)), lengths[side.text])), tokens

        def units(shorter_left: bool) -> list[Unit]:
            left, left_tokens = spread(blocks.left, prefix if shorter_left else self.counts)
            right, right_tokens = spread(blocks.right, self.counts if shorter_left else prefix)
            indexed = Blocks(left, right, blocks.count).refined(left_tokens, right_tokens)
            return indexed.units(lambda one, other: (self.counts[one] <= self.counts[other]) == shorter_left)

        return units(True) if blocks.mirrored else units(True) + units(False)


@dataclass(frozen=True)
class Containment(Measure):
    def batch(self, texts: Texts) -> Batch:
        return _ContainmentBatch.of((dict.fromkeys(words(text), 1.0) for text in texts), cosine=False)


@dataclass(frozen=True)
class Jaccard(Measure):
    split: Callable[[str], list[str]]

    def batch(self, texts: Texts) -> Batch:
        return TokenBatch.of((dict.fromkeys(self.split(text), 1.0) for text in texts), cosine=False)


@dataclass(frozen=True, eq=False)
class TfIdf(Measure):
    """A word weighs its count times ln((1 + n) / (1 + the values that hold it)) + 1, among n distinct values."""

    needs_corpus = True
    size: int = 0
    holders: Mapping[str, int] = field(default_factory=dict)

    def _rarity(self, holders: int) -> float:
        return math.log((1 + self.size) / (1 + holders)) + 1

    def fitted(self, corpus: Callable[[], Iterable[str]]) -> TfIdf:
        texts = list(corpus())
        bags = (set(words(self.normalize(text))) for text in texts)
        return type(self)(len(texts), Counter(chain.from_iterable(bags)))

    def batch(self, texts: Texts) -> Batch:
        return TokenBatch.of(map(self._weigh, texts), cosine=True)

    def _weigh(self, text: str) -> dict[str, float]:
        counts = Counter(words(text))
        return {token: count * self._rarity(self.holders.get(token, 0)) for token, count in counts.items()}
