"""Estimates, with no truth, which pairs of rows are duplicates.

This is the model of Fellegi and Sunter (1969): agreement on a column counts for as much as it is
commoner among duplicates than among random pairs. Expectation maximisation fits the first rate.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from lace.base.arrays import Groups, Ints, concat, factorize, pack, shared_numbers, unique
from lace.data.pool import EMPTY, Pool
from lace.similarity.measure import Floats
from lace.similarity.registry import MEASURES
from lace.similarity.scorer import MeasuredScorer, Runtime, Values

_THRESHOLDS = {"aspen": (80, 85, 90, 95, 100), "tfidf": (35, 50, 65, 80, 100)}
_PAIRS_PER_ROW = 25
_UNBLOCKED_VALUES = 60_000
_RANDOM_PAIRS = 20_000
MISSING = -1


@dataclass(eq=False)
class Feature:
    """A column on both sides. Level 0 is disagreement; each higher one reaches the next threshold.

    Without a measure the only level above 0 is equality.
    """

    left: Ints
    right: Ints
    pool: Pool
    is_reference: bool = False
    measure: str | None = None

    def __post_init__(self) -> None:
        values = unique(concat([self.left, self.right]))
        self.values = values[values != EMPTY]
        sample = [] if self.is_reference else self.pool.decode(self.values[:: len(self.values) // 300 + 1])
        wordy = sum(len(re.findall(r"[^\W\d_]", text)) * 2 > len(text) > 2 for text in sample) * 2 > len(sample)
        if wordy and len(self.values) > min(100, len(self.left) / 5):
            self.measure = "tfidf" if sum(text.count(" ") for text in sample) >= 4 * len(sample) else "aspen"
            fitted = MEASURES[self.measure].fitted(lambda: self.pool.decode(self.values))
            self.scorer = MeasuredScorer(fitted, self.pool)

    @property
    def thresholds(self) -> tuple[int, ...]:
        return _THRESHOLDS[self.measure] if self.measure else (100,)

    def levels(self, one: Ints, other: Ints, runtime: Runtime) -> Ints:
        left, right = self.left[one], self.right[other]
        scores = (
            self.scorer.score(left, right, self.thresholds[0], runtime)[1] if self.measure else 100 * (left == right)
        )
        return np.where((left == EMPTY) | (right == EMPTY), MISSING, np.searchsorted(self.thresholds, scores, "right"))


Condition = tuple[int, int]
"""A feature, by its place, and the least level."""


@dataclass(frozen=True)
class Evidence:
    """The pairs that meet one of the `blocks`. Pairs with equal `levels` share a `pattern`, and a `chance`."""

    left: Ints
    right: Ints
    pattern: Ints
    levels: Ints
    chance: Floats
    blocks: list[tuple[Condition, ...]]


class Estimator:
    """For one table when `alone`, else for two."""

    def __init__(self, features: list[Feature], alone: bool, runtime: Runtime) -> None:
        self.features = features
        self.alone = alone
        self.runtime = runtime
        self.sizes = len(features[0].left), len(features[0].right)
        self.total = max(self.sizes[0] * (self.sizes[0] - 1) // 2 if alone else self.sizes[0] * self.sizes[1], 1)
        self.most = _PAIRS_PER_ROW * max(self.sizes) * (2 - alone)

    def estimate(self) -> Evidence:
        found = self._blocks()
        keys = unique(concat(found.values(), np.int64))
        left, right = keys >> 32, keys & 0xFFFFFFFF
        levels = np.stack([feature.levels(left, right, self.runtime) for feature in self.features], axis=1)
        first, pattern = factorize(pack(list((levels + 1).T), len(levels)))
        chance = self._fit(levels[first], np.bincount(pattern, minlength=len(first)))
        return Evidence(left, right, pattern, levels[first], chance, list(found))

    def _blocks(self) -> dict[tuple[Condition, ...], Ints]:
        """Conditions that few pairs meet. A shared reference alone is a last resort: siblings have it too."""
        found: dict[tuple[Condition, ...], Ints] = {}
        common = []
        named = any(feature.measure for feature in self.features)
        for at, feature in enumerate(self.features):
            block = self._similar(feature) if feature.measure else None
            if block is None and not (feature.is_reference and named):
                equal = self._equal([feature])
                block = None if equal is None else (len(feature.thresholds), equal)
            if block is not None:
                found[((at, block[0]),)] = block[1]
            elif not feature.is_reference and len(feature.values) > 20:
                common.append(at)
        for pair in combinations(common[:8], 2):
            keys = self._equal([self.features[at] for at in pair])
            if keys is not None:
                found[tuple((at, len(self.features[at].thresholds)) for at in pair)] = keys
        return found

    def _expanded(self, one: Groups, other: Groups, left: Ints, right: Ints) -> Ints | None:
        """The pairs of rows behind pairs of groups, unless they are too many."""
        if (one.counts[left] * other.counts[right]).sum() > self.most * (1 + self.alone) + self.sizes[0]:
            return None
        keys = []
        for match, rows in one.match(left):
            for at, partners in other.match(right[match]):
                keep = rows[at] < partners if self.alone else np.ones(len(at), np.bool_)
                keys.append((rows[at].astype(np.int64) << 32 | partners)[keep])
        return concat(keys, np.int64)

    def _equal(self, features: list[Feature]) -> Ints | None:
        one, other, count = shared_numbers([f.left for f in features], [f.right for f in features], self.sizes)
        filled = unique(one[np.logical_and.reduce([feature.left != EMPTY for feature in features])])
        return self._expanded(Groups.of(one, count), Groups.of(other, count), filled, filled)

    def _similar(self, feature: Feature) -> tuple[int, Ints] | None:
        """The loosest level that few enough pairs reach, and those pairs."""
        if len(feature.values) > _UNBLOCKED_VALUES:
            return None
        sides = [unique(codes[codes != EMPTY]) for codes in (feature.left, feature.right)]
        loosest = 2 if feature.measure == "aspen" and len(feature.values) > 2_000 else 1
        left, right = (Values(np.zeros(len(codes), np.int32), codes) for codes in sides)
        matches = feature.scorer.join(left, right, feature.thresholds[loosest - 1], self.runtime)
        groups = [Groups.of(codes, len(feature.pool)) for codes in (feature.left, feature.right)]
        for level in range(loosest, len(feature.thresholds) + 1):
            close = matches.at_least(feature.thresholds[level - 1])
            keys = self._expanded(groups[0], groups[1], sides[0][close.left], sides[1][close.right])
            if keys is not None:
                return level, keys
        return None

    def _fit(self, levels: Ints, counts: Ints) -> Floats:
        chance = np.zeros(len(levels))
        if not len(levels):
            return chance
        by_luck = [self._random_rates(at, levels[:, at], counts) for at in range(len(self.features))]
        by_match = [self._prior(feature) for feature in self.features]
        expected = min(self.sizes) / 4
        for _ in range(20):
            weights = np.stack(
                [
                    np.where(levels[:, at] == MISSING, 0, np.log(match / luck)[levels[:, at]])
                    for at, (match, luck) in enumerate(zip(by_match, by_luck, strict=True))
                ],
                axis=1,
            )
            odds = self._combined(weights) + np.log(expected / self.total)
            chance = 1 / (1 + np.exp(-np.clip(odds, -40, 40)))
            expected = float(np.clip(chance @ counts, min(self.sizes) / 20, self.most))
            for at, prior in enumerate(by_match):
                known = levels[:, at] != MISSING
                seen = np.bincount(levels[known, at], (chance * counts)[known], len(prior)) + 5 * prior + 0.1
                rates = seen / seen.sum()
                rates[:-1] = np.minimum(rates[:-1], 1.5 * self._prior(self.features[at])[:-1])
                by_match[at] = rates / rates.sum()
        return chance

    @staticmethod
    def _prior(feature: Feature) -> Floats:
        """How often duplicates reach each level. The fit may not make the low ones much commoner than this."""
        return np.array([0.02, 0.03, 0.07, 0.13, 0.15, 0.6] if feature.measure else [0.1, 0.9])

    def _random_rates(self, at: int, levels: Ints, counts: Ints) -> Floats:
        """How often random pairs reach each level. The rare levels are counted among the candidates."""
        feature, random = self.features[at], np.random.default_rng(at)
        one, other = (random.integers(size, size=_RANDOM_PAIRS) for size in self.sizes)
        drawn = feature.levels(one, other, self.runtime)[(one != other) | (not self.alone)]
        size = len(feature.thresholds) + 1
        sampled = np.bincount(drawn[drawn != MISSING], minlength=size)
        known = levels != MISSING
        counted = np.bincount(levels[known], counts[known], size) / (self.total * max(sampled.sum(), 1) / len(drawn))
        rates = np.where(
            sampled >= 20,
            sampled / max(sampled.sum(), 1),
            np.maximum(counted / 2, (sampled - 3) / _RANDOM_PAIRS),
        )
        return np.clip(rates, 0.5 / self.total, 1)

    def _combined(self, weights: Floats) -> Floats:
        """Columns that mostly repeat each other are one piece of evidence, not two."""
        return np.asarray(sum(weights[:, group].max(axis=1) for group in self.echoes))

    @cached_property
    def echoes(self) -> list[list[int]]:
        groups: list[list[int]] = []
        for at, feature in enumerate(self.features):
            for group in groups:
                if ((self.features[group[0]].left == feature.left) & (feature.left != EMPTY)).mean() > 0.25:
                    group.append(at)
                    break
            else:
                groups.append([at])
        return groups
