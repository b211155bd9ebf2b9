"""Precision and recall against the truth, kind by kind."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lace.base.arrays import Bools, Ints, find, pair_keys, split_keys
from lace.data.entities import Entities
from lace.data.truth import KindTruth, Truth
from lace.match.pairs import Merges


@dataclass(frozen=True)
class Accuracy:
    """Counts of pairs. The figures are percentages, and 0 where there is nothing to count.

    Against a sample, `found` counts the merges that it judges and `unjudged` the others, which is otherwise None.
    """

    right: int
    found: int
    true: int
    unjudged: int | None = None

    @classmethod
    def total(cls, parts: Iterable[Accuracy]) -> Accuracy:
        each = list(parts)
        apart = [a.unjudged for a in each if a.unjudged is not None]
        counts = sum(a.right for a in each), sum(a.found for a in each), sum(a.true for a in each)
        return cls(*counts, sum(apart) if apart else None)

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
        figures = {name: round(getattr(self, name), 2) for name in ("precision", "recall", "f1")}
        return figures if self.unjudged is None else figures | {"unjudged": self.unjudged}


def accuracy_by_kind(merges: Merges, truth: Truth, entities: Entities) -> dict[str, Accuracy]:
    """The merges of a kind that the truth says nothing about are not counted."""
    found = {}
    for name, own in truth.kinds.items():
        right = int(np.count_nonzero(merges.holds(*split_keys(own.keys))))
        owner = entities.owner if own.across_tables else None
        count = merges.count(entities.of_kind(own.kind), owner) if own.kind else 0
        if own.is_sample:
            judged = int(judged_partners(merges, own).sum()) // 2
            found[name] = Accuracy(right, judged, len(own), count - judged)
        else:
            found[name] = Accuracy(right, count, len(own))
    return found


def judged_partners(merges: Merges, sample: KindTruth) -> Ints:
    """For each entity, how many of its merges a sample judges."""
    left, right = sample.only_listed if merges.only is None else split_keys(merges.only)
    counted = merges.holds(left, right) & sample.judges(left, right)
    partners = np.bincount(np.concatenate([left[counted], right[counted]]), minlength=len(merges.roots))
    if merges.only is None:
        roots = merges.roots[sample.reviewed]
        partners[sample.reviewed] += np.bincount(roots)[roots] - 1
    return partners


def judge(left: Ints, right: Ints, truth: Truth, entities: Entities) -> tuple[Bools, Bools]:
    """Which pairs the truth has a say on, and which of them are true."""
    counted = np.zeros(len(left), np.bool_)
    for own in truth.kinds.values():
        if own.kind is not None:
            span = entities.of_kind(own.kind)
            inside = (left >= span.start) & (left < span.stop)
            inside &= own.judges(left, right) if own.is_sample else True
            counted |= inside & (entities.owner[left] != entities.owner[right]) if own.across_tables else inside
    return counted, find(truth.keys, pair_keys(left, right))[1]
