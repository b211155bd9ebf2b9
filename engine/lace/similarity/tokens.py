"""Measures on sets of words or trigrams.

The filter orders tokens from rare to common. Two texts that reach a threshold must share a token
before what remains of either weighs too little to reach it, so only those prefixes are indexed.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from lace.arrays import Ints, argsort, expand, find, ranges
from lace.similarity.blocks import Blocks, Side, Unit
from lace.similarity.measure import Batch, Floats, Measure, Texts, cutoff

_WORD = re.compile(r"[^\W_]+")


def words(text: str) -> list[str]:
    return _WORD.findall(text)


def trigrams(text: str) -> list[str]:
    """As PostgreSQL's pg_trgm: of each word, with two spaces before it and one after."""
    return [f"  {word} "[at : at + 3] for word in words(text) for at in range(len(word) + 1)]


class TokenBatch(Batch):
    """Compares by cosine, or else by Jaccard, for which every weight must be 1."""

    def __init__(self, bags: Iterable[Mapping[str, float]], cosine: bool) -> None:
        self.cosine = cosine
        numbers: dict[str, int] = {}
        found, weights, counts = list[int](), list[float](), list[int]()
        for bag in bags:
            found += [numbers.setdefault(token, len(numbers)) for token in bag]
            weights += bag.values()
            counts.append(len(bag))
        self.counts = np.array(counts, np.int64)
        self.starts = np.cumsum(self.counts) - self.counts
        rows = np.repeat(np.arange(len(counts)), self.counts)
        rarity = np.argsort(argsort(np.bincount(np.array(found, np.int64))))
        keys = rows << 32 | rarity[np.array(found, np.int64)]
        order = argsort(keys)
        self.keys, self.weights = keys[order], np.array(weights, np.float64)[order]
        self.masses = np.bincount(rows, self.weights**2, len(counts))

    def measure(self, left: Ints, right: Ints, least: int) -> Floats:
        dot = np.zeros(len(left))
        for pair, place in expand(self.starts[left], self.counts[left]):
            at, shared = find(self.keys, right[pair].astype(np.int64) << 32 | self.keys[place] & 0xFFFFFFFF)
            dot += np.bincount(pair[shared], self.weights[place[shared]] * self.weights[at[shared]], len(left))
        one, other = self.masses[left], self.masses[right]
        whole = np.sqrt(one * other) if self.cosine else one + other - dot
        return np.divide(dot, whole, out=np.zeros(len(left)), where=whole > 0)

    def plan(self, blocks: Blocks, least: int) -> list[Unit]:
        rows = self.keys >> 32
        shares = self.weights**2 / self.masses[rows]
        before = np.cumsum(shares) - shares
        rest = 1 - (before - before[self.starts[rows]])
        needed = cutoff(least) ** 2 if self.cosine else cutoff(least)
        lengths = np.bincount(rows[rest >= needed - 1e-6], minlength=len(self.counts))

        def spread(side: Side) -> tuple[Side, Ints]:
            tokens = self.keys[ranges(self.starts[side.text], lengths[side.text])] & 0xFFFFFFFF
            return side.take(np.repeat(np.arange(len(side)), lengths[side.text])), tokens

        (left, left_tokens), (right, right_tokens) = spread(blocks.left), spread(blocks.right)
        indexed = Blocks(left, right, blocks.count, blocks.mirrored).refined(left_tokens, right_tokens)
        return (indexed if indexed.sizes.sum() < blocks.sizes.sum() else blocks).units()


@dataclass(frozen=True)
class Jaccard(Measure):
    split: Callable[[str], list[str]]

    def batch(self, texts: Texts) -> Batch:
        return TokenBatch((dict.fromkeys(self.split(text), 1.0) for text in texts), cosine=False)


@dataclass(frozen=True, eq=False)
class TfIdf(Measure):
    """A word weighs its count times ln((1 + n) / (1 + the values that hold it)) + 1, among n distinct values."""

    needs_corpus = True
    size: int = 0
    holders: Mapping[str, int] = field(default_factory=dict)

    def fitted(self, corpus: Callable[[], Iterable[str]]) -> TfIdf:
        bags = [set(words(self.normalize(text))) for text in corpus()]
        return type(self)(len(bags), Counter(word for bag in bags for word in bag))

    def batch(self, texts: Texts) -> Batch:
        return TokenBatch(map(self._weigh, texts), cosine=True)

    def _weigh(self, text: str) -> dict[str, float]:
        return {
            word: count * (math.log((1 + self.size) / (1 + self.holders.get(word, 0))) + 1)
            for word, count in Counter(words(text)).items()
        }
