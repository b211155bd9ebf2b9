"""Precision and recall against the truth, kind by kind."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lace.base.arrays import Bools, Ints, find, pair_keys, split_keys
from lace.data.entities import Entities
from lace.data.truth import Truth
from lace.match.pairs import Merges


@dataclass(frozen=True)
class Accuracy:
    """Counts of pairs. The figures are percentages, and 0 where there is nothing to count."""

    right: int
    found: int
    true: int

    @classmethod
    def total(cls, parts: Iterable[Accuracy]) -> Accuracy:
        each = list(parts)
        return cls(sum(a.right for a in each), sum(a.found for a in each), sum(a.true for a in each))

    @property
    def precision(self) -> float:
        return 100 * self.right / max(self.found, 1)

    @property
    def recall(self) -> float:
        return 100 * self.right / max(self.true, 1)

    @property
    def f1(self) -> float:
        return 200 * self.right / max(self.found + self.true, 1)

    def to_json(self) -> dict[str, float]:
        return {name: round(getattr(self, name), 2) for name in ("precision", "recall", "f1")}


def accuracy_by_kind(merges: Merges, truth: Truth, entities: Entities) -> dict[str, Accuracy]:
    """The merges of a kind that the truth says nothing about are not counted."""
    found = {}
    for name, own in truth.kinds.items():
        right = int(np.count_nonzero(merges.holds(*split_keys(own.keys))))
        owner = entities.owner if own.across_tables else None
        found[name] = Accuracy(right, merges.count(entities.of_kind(own.kind), owner) if own.kind else 0, len(own))
    return found


def judge(left: Ints, right: Ints, truth: Truth, entities: Entities) -> tuple[Bools, Bools]:
    """Which pairs the truth has a say on, and which of them are true."""
    counted = np.zeros(len(left), np.bool_)
    for own in truth.kinds.values():
        if own.kind is not None:
            span = entities.of_kind(own.kind)
            inside = (left >= span.start) & (left < span.stop)
            counted |= inside & (entities.owner[left] != entities.owner[right]) if own.across_tables else inside
    return counted, find(truth.keys, pair_keys(left, right))[1]
