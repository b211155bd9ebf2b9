"""TF-IDF over trigrams. A text has many, so they are counted in bulk, and weighed in whole numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from lace.base.arrays import NO_KEYS, Ints, find
from lace.base.budget import Budget
from lace.similarity.measure import Batch, Matrix, Measure, Texts
from lace.similarity.tokens import TokenBatch, words
from lace.similarity.vectors import trigram_counts

_RARITY_STEPS = 256
"""Fine enough to be within 0.2% of a weight, and coarse enough for sums of squares to be exact in a float."""


def whole_rarity(size: int, holders: int) -> int:
    """The weight of a trigram that `holders` of `size` values have, as a whole number."""
    return round(_RARITY_STEPS * (math.log((1 + size) / (1 + holders)) + 1))


def _counted(texts: Iterable[str]) -> tuple[Matrix, Ints, Ints]:
    """The trigrams of the texts that have any, which trigrams those are, and how many each text has."""
    phrases = [" ".join(words(text)) for text in texts]
    matrix, trigrams = trigram_counts(list(filter(None, phrases)), Budget())
    counts = np.zeros(len(phrases), np.int64)
    counts[np.fromiter(map(bool, phrases), np.bool_, len(phrases))] = np.diff(matrix.indptr)
    return matrix, trigrams, counts


@dataclass(frozen=True, eq=False)
class TrigramTfIdf(Measure):
    """`rarities` has the weight of each of the sorted `trigrams`, and lastly that of any other."""

    needs_corpus = True
    trigrams: Ints = field(default_factory=NO_KEYS.copy)
    rarities: Ints = field(default_factory=lambda: np.array([whole_rarity(0, 0)]))

    def fitted(self, corpus: Callable[[], Iterable[str]]) -> TrigramTfIdf:
        matrix, trigrams, counts = _counted(map(self.normalize, corpus()))
        order = np.argsort(trigrams)
        holders, places = np.unique(
            np.append(np.bincount(matrix.indices, minlength=len(order))[order], 0), return_inverse=True
        )
        return TrigramTfIdf(
            trigrams[order], np.array([whole_rarity(len(counts), own) for own in holders.tolist()])[places]
        )

    def batch(self, texts: Texts) -> Batch:
        matrix, trigrams, counts = _counted(texts)
        at, known = find(self.trigrams, trigrams)
        weights = self.rarities[np.where(known, at, -1)][matrix.indices] * matrix.data.astype(np.float64)
        return TokenBatch(matrix.indices, weights, counts, cosine=True)
