"""The random pairs that an estimate of accuracy rests on.

Every pair has a lot, a number between 0 and 1 that follows from a seed and its two ids alone. The sample of any set of
pairs is those with the lowest lots. So when the spec changes, the sample of its new merges is still defined, and the
answers to it that are already there still count.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lace import engine
from lace.base.arrays import Ints, concat, find, split_keys, unique
from lace.data.entities import Entities
from lace.errors import TimeUp
from lace.results.outcome import Outcome, PreparedSpec
from lace.similarity.measure import Floats

Candidates = Callable[[PreparedSpec], tuple[Ints, Floats]]
"""The sorted keys of the pairs that could be true, and the probability of each."""

SIZE = 100
_MERGED_SHARE = 0.6
_LEAST_UNMERGED = 200
_LEANING = 20
"""The likeliest unmerged pair is drawn about this many times as readily as the least likely."""


@dataclass(frozen=True)
class Stratum:
    """Pairs in the order in which they are drawn, which is that of `lots` over `weights`."""

    keys: Ints
    weights: Floats
    lots: Floats

    def __len__(self) -> int:
        return len(self.keys)

    def chances(self, drawn: int) -> Floats:
        """The probability with which each of the first pairs came to be among them."""
        if drawn >= len(self):
            return np.ones(drawn)
        return np.asarray(np.minimum(self.weights[:drawn] * self.lots[drawn] / self.weights[drawn], 1))


@dataclass(frozen=True)
class Draw:
    """`outcome` is the run without this draw's answers. Pairs with any other yes or no are in neither stratum."""

    seed: int
    outcome: Outcome
    merged: Stratum
    unmerged: Stratum

    def questions(self, count: int) -> Ints:
        """The first pairs to ask. The strata are mixed, so that any start is a sample of both."""
        merged, unmerged = self.merged.keys[:count], self.unmerged.keys[:count]
        turns = concat([np.arange(len(merged)) / _MERGED_SHARE, np.arange(len(unmerged)) / (1 - _MERGED_SHARE)])
        return concat([merged, unmerged])[np.argsort(turns, kind="stable")][:count]


def whole_run(prepared: PreparedSpec) -> Outcome:
    outcome = engine.run(prepared)
    if outcome.undecided:
        raise outcome.stopped or TimeUp("The time limit passed before the spec had run.")
    return outcome


def draw(runner: engine.Engine, prepared: PreparedSpec, seed: int, candidates: Candidates) -> Draw:
    if prepared.labels.drawn(seed):
        inputs = replace(prepared.catalog.inputs, without_draw=seed)
        prepared = runner.open(prepared.program.spec, inputs, prepared.budget)
    outcome, known = whole_run(prepared), prepared.labels.keys
    merged = outcome.keys[~find(known, outcome.keys)[1]]
    keys, probabilities = candidates(prepared)
    free = ~outcome.merges.holds(*split_keys(keys)) & ~find(known, keys)[1]
    most = max(_LEAST_UNMERGED, 2 * len(outcome.keys), int(2 * probabilities[free].sum()))
    # Only the order of the probabilities is trusted, since a model is often far too sure of them.
    unmerged = keys[free][np.argsort(-probabilities[free], kind="stable")[:most]]
    weights = 1 / (np.arange(len(unmerged)) + len(unmerged) / _LEANING)
    entities = prepared.database.entities
    return Draw(
        seed,
        outcome,
        _stratum(entities, seed, merged, np.ones(len(merged))),
        _stratum(entities, seed, unmerged, weights),
    )


def _stratum(entities: Entities, seed: int, keys: Ints, weights: Floats) -> Stratum:
    lots = _lots(entities, seed, keys)
    order = np.argsort(lots / weights, kind="stable")
    return Stratum(keys[order], weights[order], lots[order])


def _lots(entities: Entities, seed: int, keys: Ints) -> Floats:
    left, right = split_keys(keys)
    members = unique(concat([left, right]))
    names = zip(entities.table_names(members), entities.texts(members), strict=True)
    digests = (
        hashlib.blake2b(f"{seed}:{table}:{text}".encode(errors="replace"), digest_size=8) for table, text in names
    )
    hashes = np.zeros(len(entities), np.uint64)
    hashes[members] = np.frombuffer(b"".join(digest.digest() for digest in digests), "<u8")
    # The finaliser of SplitMix64.
    mixed = hashes[left] + hashes[right]
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
    return np.asarray(((mixed ^ mixed >> np.uint64(31)) >> np.uint64(11)) / 2.0**53)
