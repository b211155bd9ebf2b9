"""How likely each candidate is to match before anything is known of the tables at hand.

The traits mean the same in any table. Their weights were fitted on public data sets: see docs/learning.md.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array

from lace.assist.learner.fitting import Linear
from lace.assist.learner.signals import MISSING, Difference, Equal, Merged, Metres, Score, Shared, Signal
from lace.assist.learner.study import Study
from lace.base.arrays import Ints, split_keys
from lace.similarity.measure import Floats

WEIGHTS = {
    "always": (-3.3, -4.9, -2.7),
    "text": (0.0, 0.0, 0.0),
    "text nearly equal": (0.0, 0.0, 0.0),
    "behind the best, least": (0.5, 0.7, 2.2),
    "behind the best, most": (2.1, 2.4, 6.4),
    "each other's best": (0.5, 0.0, 1.1),
    "ahead of a rival, least": (2.0, 4.5, 5.2),
    "ahead of a rival, most": (3.6, 6.9, 5.7),
    "above the crowd, least": (1.4, 0.0, 0.4),
    "above the crowd, most": (2.1, 1.0, 1.2),
    "same neighbours": (0.0, 0.0, 0.2),
    "columns that agree": (1.4, 2.8, 2.0),
    "columns that differ": (-2.2, -0.4, 0.0),
    "columns on balance": (0.6, 0.9, 0.4),
    "weakest column": (0.4, 0.0, 0.0),
    "rare equal cells": (0.2, 0.5, 0.6),
    "different numbers": (-0.8, -0.5, 0.0),
    "related rows in common": (2.5, 3.0, 2.1),
}
"""For each trait, its weight where clusters are small, where they are large, and across sources. One with no weight
can still gain one from answers.
"""
_CROWDED = -4.8
_VARIED = 0.35
"""The share of rows with distinct texts."""
_FEW_ROWS = 200


class Traits:
    """`measured` is that of the study's candidates."""

    def __init__(self, study: Study, measured: Mapping[Signal, Ints]) -> None:
        self.study = study
        self._as_many = {
            signal: np.cumsum(np.bincount(values, minlength=1)[::-1])[::-1] / max(len(values), 1)
            for signal, values in measured.items()
            if isinstance(signal, Shared)
        }
        self.spreads = np.array([4 if name.startswith(("behind", "ahead")) else 1 for name in WEIGHTS], np.float64)

    def of(self, keys: Ints, measured: Mapping[Signal, Ints]) -> Floats:
        """A column for each of WEIGHTS."""
        found = _of_text(self.study, keys, measured) | _of_fields(self.study, len(keys), measured)
        found["always"], related = np.ones(len(keys)), np.zeros(len(keys))
        for signal, as_many in self._as_many.items():
            # What most candidates have in common says little.
            counts = np.minimum(measured[signal], len(as_many) - 1)
            related = np.maximum(related, np.minimum(-np.log(as_many[counts] + 1e-9), 2 + counts) / 2)
        # Two papers by the same people are still two, if little else agrees.
        found["related rows in common"] = np.minimum(related, 3) * np.clip(2 * found["columns that agree"] - 0.3, 0, 1)
        return np.stack([found.get(name, np.zeros(len(keys))) for name in WEIGHTS], axis=1).astype(np.float32)

    def calibrated(self, candidates: Floats) -> Linear:
        """The log odds, by the traits."""
        small, large, across = np.array(list(WEIGHTS.values())).T
        if self.study.across:
            return Linear(across, 0)
        odds = candidates @ large
        if self._has_large_clusters(candidates, odds):
            return Linear(large, -_valley(odds))
        # Where most rows have the very text of many others, it takes more to tell a duplicate.
        return Linear(small, -4 * max(1 - self._varied / _VARIED, 0))

    @property
    def _varied(self) -> float:
        text = self.study.text
        return 1 if text is None else len(np.unique(text.field.codes)) / len(text.field.codes)

    def _has_large_clusters(self, candidates: Floats, odds: Floats) -> bool:
        """Then many candidates look alike and have the same neighbours, although the rows' texts vary."""
        if self.study.text is None or len(self.study.sources) < _FEW_ROWS:
            return False
        upper = dict(zip(WEIGHTS, candidates[odds >= _valley(odds)].mean(axis=0), strict=True))
        together = upper["same neighbours"] > 0.5 or upper["columns that agree"] > 0.7
        return bool(np.quantile(odds, 0.75) > _CROWDED and together and upper["text"] > 0.65 and self._varied > _VARIED)


def _valley(odds: Floats) -> float:
    """The value that best splits these in two groups, by Otsu's method."""
    ordered = np.sort(odds)
    sums, below = np.cumsum(ordered), np.arange(1, len(ordered))
    gap = sums[:-1] / below - (sums[-1] - sums[:-1]) / (len(ordered) - below)
    return float(ordered[np.argmax(below * (len(ordered) - below) * gap**2)])


def _of_text(study: Study, keys: Ints, measured: Mapping[Signal, Ints]) -> dict[str, Floats]:
    if study.text is None:
        return {}
    ends, near, rows = np.stack(split_keys(keys)), study.near, len(study.sources)
    score = np.maximum(measured[study.text], 0) / 100
    best, second, last = (study.score_at(rank)[ends] / 100 for rank in (1, 2, study.far_rank))
    rival = study.score_at(len(study.sources.tables))[ends] / 100 if study.across else second
    place = (score - last) / np.maximum(1 - last, 0.1)
    graph = csr_array((np.ones(len(near.left), np.float32), (near.left, near.right)), shape=(rows, rows))
    sizes = np.maximum(graph.sum(axis=1), 1)[ends]
    return {
        "text": score,
        "text nearly equal": np.maximum(score - 0.8, 0) * 5,
        "behind the best, least": (score - best).max(axis=0),
        "behind the best, most": (score - best).min(axis=0),
        "each other's best": (score >= best).all(axis=0),
        "ahead of a rival, least": np.clip(score - rival, 0, 0.3).min(axis=0),
        "ahead of a rival, most": np.clip(score - rival, 0, 0.3).max(axis=0),
        "above the crowd, least": np.clip(place, -0.5, 1).min(axis=0),
        "above the crowd, most": np.clip(place, -0.5, 1).max(axis=0),
        "same neighbours": (graph[ends[0]] * graph[ends[1]]).sum(axis=1) / np.sqrt(sizes.prod(axis=0)),
    }


def _agreement(signal: Signal, values: Ints) -> Floats:
    """From 0 to 1."""
    if isinstance(signal, Score):
        floor = {"jaro_winkler": 60, "numeric": 80, "levenshtein": 30}.get(signal.measure_name, 0)
        return np.asarray(np.clip((values.astype(np.float32) - floor) / (100 - floor), 0, 1))
    if isinstance(signal, Metres | Difference):
        scale = 3_000 if isinstance(signal, Metres) else 1
        return np.asarray(scale / (scale + np.maximum(values, 0).astype(np.float32)))
    return (values > 0).astype(np.float32)


def _of_fields(study: Study, count: int, measured: Mapping[Signal, Ints]) -> dict[str, Floats]:
    rows = max(len(study.sources), 3)
    found = {name: np.zeros(count) for name in ("weight", "agreed", "opposed", "rare", "digits")}
    weakest = np.ones(count)
    for field in study.fields:
        own = [one for one in study.signals if isinstance(one, Score | Equal | Merged | Metres) and one.field is field]
        if own:
            known = measured[own[0]] != MISSING
            each = np.sort([_agreement(one, measured[one]) for one in own], axis=0)
            agreed = (each[-1] + each[len(each) // 2]) / 2
            shares = np.unique(field.codes[field.codes != 0], return_counts=True)[1] / max((field.codes != 0).sum(), 1)
            weight = known * min(float(-shares @ np.log(shares)) / np.log(rows), 1)
            found["weight"] += weight
            found["agreed"] += weight * agreed
            found["opposed"] += weight * (agreed < 0.3)
            weakest = np.where(weight > 0.3, np.minimum(weakest, agreed), weakest)
    for signal in study.signals:
        values = measured[signal]
        if isinstance(signal, Equal):
            found["rare"] += (values > 0) * np.log(rows / np.maximum(values, 2)) / np.log(rows)
            found["digits"] += (values == 0) * signal.field.derived
    weight = found["weight"] + 0.2
    return {
        "columns that agree": found["agreed"] / weight,
        "columns that differ": found["opposed"] / weight,
        "columns on balance": np.clip(2 * found["agreed"] - found["weight"], -3, 4),
        "weakest column": weakest,
        "rare equal cells": np.minimum(found["rare"], 3),
        "different numbers": np.minimum(found["digits"], 2),
    }
