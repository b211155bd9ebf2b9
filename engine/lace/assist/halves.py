"""A seeded split of the true clusters, so that tuning is judged on clusters that it never saw."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

import numpy as np

from lace.base.arrays import Bools, components, factorize, pack, split_keys
from lace.match.pairs import Merges
from lace.results.accuracy import judged_partners
from lace.results.outcome import PreparedSpec


@dataclass(frozen=True)
class Scores:
    """F1 in percent."""

    tuned: float
    held_out: float
    whole: float


class Halves:
    """An id with no true duplicate is a cluster of one. A merge between the halves counts half to each."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self._known: tuple[object, Bools] | None = None

    def _tuned(self, prepared: PreparedSpec) -> Bools:
        entities = prepared.database.entities
        if self._known is None or self._known[0] is not entities:
            assert prepared.truth is not None
            roots = components(prepared.database.singletons(), *split_keys(prepared.truth.keys))
            # A cluster's half follows from its first id alone, whatever else the spec or the data holds.
            names = (f"{self.seed}:{text}".encode() for text in entities.texts(np.arange(len(entities))))
            heads = np.array([hashlib.blake2b(name, digest_size=1).digest()[0] & 1 for name in names], np.bool_)
            self._known = entities, heads[roots]
        return self._known[1]

    def scores(self, prepared: PreparedSpec, merges: Merges) -> Scores:
        assert prepared.truth is not None
        entities, tuned = prepared.database.entities, self._tuned(prepared)
        totals = np.zeros((2, 2))
        for truth in prepared.truth.kinds.values():
            totals[:, 1] += truth.absent / 2
            if truth.kind is None:
                continue
            span = entities.of_kind(truth.kind)
            roots = merges.roots[span]
            fellows = factorize(pack([roots, entities.owner[span]], len(roots)))[1]
            partners = np.bincount(roots)[roots] - (np.bincount(fellows)[fellows] if truth.across_tables else 1)
            if truth.is_sample:
                partners = judged_partners(merges, truth)[span]
            left, right = split_keys(truth.keys)
            for row, half in enumerate((tuned, ~tuned)):
                right_merges = np.count_nonzero(merges.holds(left, right) & half[left])
                totals[row] += 2 * right_merges, np.count_nonzero(half[left]) + partners[half[span]].sum() / 2
        tuned_f1, held_out, whole = (100 * float(a) / max(float(b), 1) for a, b in [*totals, totals.sum(axis=0)])
        return Scores(tuned_f1, held_out, whole)
