"""The candidate pairs of one kind, and all that is measured on them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lace.assist.learner import terms as making
from lace.assist.learner.signals import Equal, Lead, Score, Shared, Signal
from lace.assist.learner.sources import Field, Sources
from lace.assist.learner.terms import Term
from lace.base.arrays import NO_KEYS, NONE, Bools, Groups, Ints, concat, factorize, find, pair_keys, split_keys, unique
from lace.data.pool import EMPTY
from lace.similarity.measure import Floats
from lace.similarity.nearest import Neighbours, nearest

MOST_PAIRS = 120_000
"""Weights are fitted on at most about this many candidates. More rows give fewer candidates each."""
_KEY_PAIRS_A_ROW, _KEY_PAIRS = 4, 150_000
"""Equal cells give candidates as long as they come to so many pairs for each row, or in all."""
_KEY_VALUES = 0.01
"""And only in a column whose distinct values are this share of its cells."""
_FEW_PAIRS = 200
_MANY_ROWS = 30_000
_SLOPE_UNIT = 30
"""A slope over this many points of a score is as large as a step, when weights are kept small."""


@dataclass(frozen=True, eq=False)
class Key:
    """The `pairs` of rows that have a value in common which at most `most` rows have."""

    signal: Equal | Shared
    most: int
    pairs: Ints


def scrambled(keys: Ints) -> Floats:
    """From 0 to 1, the same on every machine."""
    mixed = (keys.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
    return np.asarray((mixed >> np.uint64(11)) / 2.0**53)


class Study:
    """With `across`, only rows of different tables are candidates. `classes` is as `terms.reference_terms` takes it."""

    def __init__(self, sources: Sources, across: bool, classes: Mapping[str, Ints]) -> None:
        self.sources = sources
        self.across = across
        self.classes = classes
        self.k = (
            (10 if len(sources) <= _MANY_ROWS else 5) if across else (20 if len(sources) <= _MANY_ROWS // 3 else 10)
        )
        self.far_rank = min(self.k, max(len(sources) // 8, len(sources.tables), 2))
        """A row's neighbour of this rank is most likely another thing."""
        self.crowd_rank = min(len(sources.tables), self.k) if across else self.far_rank

    @cached_property
    def near(self) -> Neighbours:
        sources, text = self.sources, self.sources.text
        if text is None:
            return Neighbours(NONE, NONE, NONE, NONE)
        filled = np.flatnonzero(text.codes != EMPTY)
        every, groups = np.ones(len(filled), np.bool_), sources.source[filled] if self.across else None
        found = nearest(
            sources.pool.decode(text.codes[filled]),
            self.k,
            sources.runtime,
            queries=every,
            targets=every,
            groups=groups,
        )
        return Neighbours(filled[found.left], filled[found.right], found.score, found.rank)

    def score_at(self, rank: int) -> Ints:
        """For each row, that of its nearest row of this rank, or 0."""
        scores, own = np.zeros(len(self.sources), np.int32), self.near.rank == rank
        scores[self.near.left[own]] = self.near.score[own]
        return scores

    @cached_property
    def fields(self) -> list[Field]:
        near = self.near
        first = near.rank < max(len(self.sources.tables), 2)
        keys, counts = np.unique(pair_keys(near.left[first], near.right[first]), return_counts=True)
        fields = making.with_places(self.sources, self.sources.aligned(*split_keys(keys[counts > 1])))
        return [own for own in fields if not self.across or sum(map(bool, own.columns)) > 1]

    @cached_property
    def text(self) -> Score | None:
        text = self.sources.text
        same = next((own for own in self.fields if text and own.columns == text.columns), text)
        return None if same is None else Score(self.sources, same, "tfidf_trigram")

    @cached_property
    def terms(self) -> list[Term]:
        sources, found = self.sources, list[Term]()
        if self.text is not None:
            found += making.text_terms(
                sources, self.text, [Lead(self.text, n, self.score_at(n)) for n in (1, self.crowd_rank)]
            )
        for field in self.fields:
            source, name = next((own, name) for own, name in zip(sources.tables, field.columns, strict=True) if name)
            parent = source.references.get(source.names.index(name)) if name in source.names else None
            if parent is not None:
                found += making.reference_terms(sources, field, parent, self.classes)
            else:
                found += (making.list_terms if field.like.sort == "list" else making.field_terms)(sources, field)
        return [*found, *(making.children_terms(sources, sources.tables[0]) if len(sources.tables) == 1 else ())]

    @cached_property
    def signals(self) -> list[Signal]:
        return list(dict.fromkeys(term.signal for term in self.terms))

    @cached_property
    def keys(self) -> list[Key]:
        return [key for signal in self.signals if isinstance(signal, Equal | Shared) for key in self._key(signal)]

    def _key(self, signal: Equal | Shared) -> Iterator[Key]:
        if isinstance(signal, Equal):
            rows = np.flatnonzero(signal.field.codes != EMPTY)
            values = signal.field.codes[rows]
        elif signal.through is None:
            entries = list(signal.by_owner.match(signal.own))
            rows, values = concat(own for own, _ in entries), signal.values[concat(own for _, own in entries)]
        else:
            return
        first, numbers = factorize(values)
        counts, limit = (
            np.bincount(numbers),
            max(_KEY_PAIRS_A_ROW * len(self.sources), min(_KEY_PAIRS, 40 * len(self.sources))),
        )
        allowed = [
            most for most in (500, 100, 30, 12, 3) if (counts * (counts - 1) // 2)[counts <= most].sum() <= limit
        ]
        if allowed and len(first) > max(_KEY_VALUES * len(values), 3) and ((counts > 1) & (counts <= allowed[0])).any():
            kept = counts[numbers] <= allowed[0]
            rows, groups = rows[kept], Groups.of(numbers[kept], len(first))
            pairs = unique(concat((pair_keys(rows[a], rows[b]) for a, b in groups.pairs()), np.int64))
            yield Key(signal, allowed[0], pairs[self.may_pair(pairs)])

    def may_pair(self, keys: Ints) -> Bools:
        left, right = split_keys(keys)
        return np.asarray(self.sources.source[left] != self.sources.source[right] if self.across else left != right)

    def _ranked(self, first: bool) -> Ints:
        """The pairs of nearest rows in the first ranks, or those in the later ones."""
        near, ranks = self.near, max(MOST_PAIRS * 2 // 3 // max(len(self.sources), 1), 1)
        return np.asarray(pair_keys(near.left, near.right)[(near.rank <= ranks) == first])

    @cached_property
    def firsts(self) -> Ints:
        """The candidates from the first ranks."""
        keys = unique(self._ranked(first=True))
        return keys[scrambled(keys >> 32) < MOST_PAIRS / len(keys)] if len(keys) > MOST_PAIRS else keys

    @cached_property
    def candidates(self) -> Ints:
        """All of them if they are few. Otherwise the first ranks, and a share of the rest."""
        firsts = self.firsts
        others = unique(concat([self._ranked(first=False), *(key.pairs for key in self.keys), NO_KEYS]))
        others = others[~find(firsts, others)[1]]
        share = min(max(MOST_PAIRS - len(firsts), MOST_PAIRS // 2) / max(len(others), 1), 1)
        if 0 < len(firsts) + len(others) < _FEW_PAIRS:
            # So few may all be matches, and the fit must also see what is none.
            rows = np.arange(len(self.sources))[:: len(self.sources) // 20 + 1]
            some = pair_keys(*(rows[side] for side in np.triu_indices(len(rows), 1)))
            others = concat([others, some[self.may_pair(some)]])
        return unique(concat([firsts, others[scrambled(others) < share]]))

    def measure(self, keys: Ints, signals: list[Signal] | None = None) -> dict[Signal, Ints]:
        left, right = split_keys(keys)
        found: dict[Signal, Ints] = {}
        for signal in self.signals if signals is None else signals:
            self.sources.runtime.budget.check()
            if isinstance(signal, Lead):
                if signal.text not in found:
                    found[signal.text] = signal.text.measure(left, right)
                found[signal] = signal.of(found[signal.text], left, right)
            elif signal not in found:
                found[signal] = signal.measure(left, right)
        return found

    @cached_property
    def units(self) -> Floats:
        return np.array([_SLOPE_UNIT if term.is_slope else 1 for term in self.terms], np.float32)

    def features(self, measured: Mapping[Signal, Ints], count: int) -> Floats:
        """A column for each term."""
        found = np.zeros((len(self.terms), count), np.float32)
        for at, term in enumerate(self.terms):
            found[at] = term.values(measured[term.signal]) / self.units[at]
        return found.T
