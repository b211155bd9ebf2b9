"""What every measure provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lace.base.arrays import Ints, Scores
from lace.similarity.blocks import Blocks, Unit
from lace.spec.names import unaccent

Floats = NDArray[np.floating[Any]]
Texts = NDArray[np.object_]
Matrix = Any
"""A `csr_array` of scipy, which has no types."""


def to_scores(measured: Floats) -> Scores:
    return np.asarray(np.floor(100 * np.clip(measured, 0, 1) + 1e-9), np.uint8)


def cutoff(least: int) -> float:
    """A measure a hair under all that score `least`, so that rounding can never lose a pair."""
    return max(min(least, 100) / 100 - 1e-6, 0)


class Batch(ABC):
    """Normalised texts, made ready to be compared by their positions."""

    @abstractmethod
    def measure(self, left: Ints, right: Ints, least: int) -> Floats:
        """From 0 to 1. Where a pair scores under `least`, any lower value will do."""

    def plan(self, blocks: Blocks, least: int) -> list[Unit]:
        """Work that yields, at least once, every pair that scores `least`, which is above 0."""
        return blocks.units()


class Measure(ABC):
    needs_corpus = False

    def normalize(self, text: str) -> str:
        return unaccent(text).casefold()

    def normalize_all(self, texts: list[str]) -> Iterable[str]:
        return map(self.normalize, texts)

    @abstractmethod
    def batch(self, texts: Texts) -> Batch: ...

    def fitted(self, corpus: Callable[[], Iterable[str]]) -> Measure:
        """The measure for a given set of values, where it weighs words by how rare they are."""
        return self
