"""The pairs whose answers would teach the learner most, over all the kinds of a spec."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy.special import expit

from lace.assist.learn import taught
from lace.assist.learner.asking import most_useful
from lace.assist.learner.clustering import Clustering
from lace.assist.learner.kinds import KindLearner
from lace.base.arrays import NO_KEYS, Ints, concat, pair_keys, split_keys, unique
from lace.data.answers import Labels
from lace.results.outcome import PreparedSpec
from lace.similarity.measure import Floats

_LEAST_CHANCE = 1e-4


class Questions:
    """Pairs are those of entities."""

    def __init__(self, prepared: PreparedSpec) -> None:
        self.prepared = prepared

    @cached_property
    def _kinds(self) -> list[tuple[KindLearner, Clustering]]:
        return [(learner, clustering) for learner, clustering in taught(self.prepared) if learner.entities.all()]

    def next(self, count: int, labels: Labels, answered: Mapping[int, bool | None]) -> list[tuple[int, int]]:
        """`answered` has what `labels` do not. Kinds take turns by how much is in doubt."""
        said = {key: same for key, same in answered.items() if same is not None}
        keys, same = np.array(list(said), np.int64), np.array(list(said.values()), np.bool_)
        closed = unique(concat([labels.asked, np.array(list(answered), np.int64)]))
        beliefs = [
            learner.belief(learner.taught_by(labels) + learner.answers(keys, same)) for learner, _ in self._kinds
        ]
        ranked = []
        for (learner, clustering), belief in zip(self._kinds, beliefs, strict=True):
            asked, chances = learner.of_entities(closed)[0], expit(belief.odds)
            doubt = float(chances @ (1 - chances)) + 1e-9
            own = np.array(most_useful(learner.model, belief, clustering.choices, asked, count), np.int64)
            ranked += [((len(asked) + nth + 1) / doubt, key) for nth, key in enumerate(learner.of_rows(own).tolist())]
        left, right = split_keys(np.array([key for _, key in sorted(ranked)[:count]], np.int64))
        return list(zip(left.tolist(), right.tolist(), strict=True))

    def candidates(self) -> tuple[Ints, Floats]:
        """Every pair that the learner would compare, in order, and its chance to match.

        On large tables only a sample is weighed, and the others have the mean chance of its far candidates.
        """
        keys, chances = [NO_KEYS], [np.zeros(0)]
        for learner, _ in self._kinds:
            study, weighed = learner.study, expit(learner.belief(learner.labelled).odds.astype(np.float64))
            every = unique(concat([pair_keys(study.near.left, study.near.right), *(key.pairs for key in study.keys)]))
            rest, far = np.setdiff1d(every, study.candidates), weighed[~np.isin(study.candidates, study.firsts)]
            keys.append(learner.of_rows(concat([study.candidates, rest])))
            chances += [weighed, np.full(len(rest), far.mean() if len(far) else weighed.mean())]
        order = np.argsort(concat(keys))
        return concat(keys)[order], np.maximum(concat(chances)[order], _LEAST_CHANCE)
