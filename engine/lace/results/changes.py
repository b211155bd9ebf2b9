"""What one run merges that the run before it did not, and the other way round."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lace.base.arrays import NO_KEYS, Ints, find, pair_keys, split_keys
from lace.data.entities import Entities
from lace.results.modes import View
from lace.results.outcome import Outcome
from lace.spec.rules import Rule

_MOST_MERGES = 5_000_000


@dataclass(frozen=True)
class Changes:
    """By rule, and under None in all. A removed pair whose id is gone is in `counts` but not in `pairs`."""

    pairs: dict[tuple[View, Rule | None], Ints]
    counts: dict[tuple[View, Rule | None], int]


def compare(before: Outcome | None, after: Outcome, earlier: Mapping[Rule, Rule]) -> Changes:
    """`earlier` gives, for each rule of the later run, the one that it was before."""
    changes = Changes({}, {})
    if before is None or before.mode != after.mode:
        return changes
    renumbered = _renumbering(before.prepared.database.entities, after.prepared.database.entities)
    sets: dict[Rule | None, tuple[Ints, Ints]] = {
        rule: (
            before.produced[earlier[rule]].keys if earlier.get(rule) in before.produced else NO_KEYS,
            pairs.keys,
        )
        for rule, pairs in after.produced.items()
    }
    if max(before.merges.count(), after.merges.count()) <= _MOST_MERGES:
        sets[None] = before.keys, after.keys
    for rule, (old, new) in sets.items():
        left, right = (renumbered[side] for side in split_keys(old))
        kept = np.sort(pair_keys(left, right)[(left != 0) & (right != 0)])
        added, removed = new[~find(kept, new)[1]], kept[~find(new, kept)[1]]
        changes.pairs.update({("added", rule): added, ("removed", rule): removed})
        changes.counts.update({("added", rule): len(added), ("removed", rule): len(removed) + len(old) - len(kept)})
    return changes


def _renumbering(old: Entities, new: Entities) -> Ints:
    """For each entity of the old run its number in the new one, or 0."""
    if old is new:
        return np.arange(len(old), dtype=np.int32)
    numbers = np.zeros(len(old), np.int32)
    for owner, key in enumerate(old.keys):
        space = new.layout.space_of(key)
        own = np.flatnonzero(old.owner == owner)
        if space is not None:
            numbers[own] = new.encode(
                space, old.codes[own] if old.pool is new.pool else new.pool.lookup(old.texts(own))
            )
    return numbers
