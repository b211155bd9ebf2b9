"""The number of each cluster, and the id that it goes by. Given earlier results, both stay as they were if they can."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lace.base import texts
from lace.base.arrays import Bools, Ints, concat, factorize, least_of_each, marks, pack, unique
from lace.base.texts import Texts
from lace.errors import UsageError
from lace.results.outcome import Outcome


@dataclass(frozen=True)
class Previous:
    """For each entity its earlier cluster or 0, and whether it `survived` as that cluster's id.

    `sizes` counts the ids that each of the earlier `clusters` had, and `tables` and `ids` give the one that it went by.
    No number from `unused` on was ever given out.
    """

    cluster_of: Ints
    survived: Bools
    clusters: Ints
    sizes: Ints
    tables: Texts
    ids: Texts
    unused: int


@dataclass(frozen=True)
class Changes:
    """A row for each cluster `now` and one `before` that it is tied to, where either may be 0.

    `entity` is the id of each that is not gone. Those come last, and went by the `gone_tables` and `gone_ids`.
    """

    WORDS: ClassVar = ("new", "joined", "split", "grown", "shrunk", "gone")
    change: Ints
    now: Ints
    before: Ints
    entity: Ints
    gone_tables: Texts
    gone_ids: Texts


@dataclass(frozen=True)
class Numbering:
    """`numbers` is 0 for an entity in no cluster. `chosen` is the entity that stands for each in its table."""

    numbers: Ints
    chosen: Ints
    unused: int
    changes: Changes | None = None


def numbering_of(outcome: Outcome, previous: Previous | None = None) -> Numbering:
    """Every id that has a row is in a cluster, and so is any that only references hold but that is merged."""
    if outcome.mode == "possible":
        raise UsageError("Possible merges are not transitive, so they form no clusters. Use another mode.")
    entities, roots = outcome.prepared.database.entities, outcome.merges.roots
    is_merged, shown = np.bincount(roots)[roots] > 1, np.zeros(len(roots), np.bool_)
    for kind in entities.layout.kinds:
        shown[entities.of_kind(kind)] = bool(kind.keys)
    shown &= entities.has_row | is_merged
    own = np.zeros(len(roots), np.int32 if previous is None else np.int64)
    if previous is not None:
        old, new = _kept(previous, roots, shown)
        own[new] = old
    fresh = np.flatnonzero(marks(len(roots), roots[shown]) & (own == 0))
    unused = 1 if previous is None else previous.unused
    own[fresh] = np.arange(unused, unused + len(fresh))
    numbers = np.where(shown, own[roots], 0)

    # In each table a class goes by an id that has a row if it can, by the one that it had, and else by its first.
    merged, chosen = np.flatnonzero(is_merged), np.arange(len(roots), dtype=np.int32)
    groups = factorize(pack([roots[merged], entities.owner[merged]], len(merged)))[1]
    ranks = [~entities.has_row[merged]]
    if previous is not None:
        ranks += [~previous.survived[merged], previous.cluster_of[merged] != numbers[merged]]
    chosen[merged] = merged[least_of_each(groups, *(rank.astype(np.int32) for rank in ranks))][groups]
    changes = None if previous is None else _changes(previous, numbers, chosen)
    return Numbering(numbers, chosen, unused + len(fresh), changes)


def _kept(previous: Previous, roots: Ints, shown: Bools) -> tuple[Ints, Ints]:
    """Earlier numbers and the classes that keep them. A split leaves it with the old id, and a join with the larger."""
    known = np.flatnonzero(shown & (previous.cluster_of != 0))
    first, ties = factorize(pack([previous.cluster_of[known], roots[known]], len(known)))
    old, new, shared = previous.cluster_of[known[first]], roots[known[first]], np.bincount(ties)
    fewer = shared.max(initial=0) - shared
    heirs = least_of_each(old, (~marks(len(first), ties[previous.survived[known]])).astype(np.int32), fewer)
    heirs = heirs[least_of_each(new[heirs], fewer[heirs])]
    return old[heirs], new[heirs]


def _changes(previous: Previous, numbers: Ints, chosen: Ints) -> Changes:
    shown = np.flatnonzero(numbers)
    first, places = factorize(numbers[shown])
    now, sizes, entity = numbers[shown[first]], np.bincount(places), chosen[shown[first]]
    known = previous.cluster_of[shown] != 0
    olds = np.searchsorted(previous.clusters, previous.cluster_of[shown[known]])
    tie, ties = factorize(pack([places[known], olds], len(olds)))
    new, old, shared = places[known][tie], olds[tie], np.bincount(ties)
    is_joined, is_split = np.bincount(new)[new] > 1, np.bincount(old)[old] > 1
    plain = ~is_joined & ~is_split
    tied = [is_joined, is_split, plain & (shared < sizes[new]), plain & (shared < previous.sizes[old])]
    fresh, gone = np.flatnonzero(~marks(len(now), new)), np.flatnonzero(~marks(len(previous.clusters), unique(old)))
    counts = [len(fresh), *(int(own.sum()) for own in tied), len(gone)]
    rows = concat([fresh, *(new[own] for own in tied)])
    return Changes(
        np.repeat(np.arange(len(counts)), counts),
        concat([now[rows], 0 * gone]),
        concat([0 * fresh, *(previous.clusters[old[own]] for own in tied), previous.clusters[gone]]),
        entity[rows],
        texts.take(previous.tables, gone),
        texts.take(previous.ids, gone),
    )
