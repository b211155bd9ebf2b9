"""Which constraints a learned rule needs, found by playing its merges through with and without them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lace.assist.learner.model import POINTS, Model, Sum
from lace.base.arrays import Bools, Groups, Ints, components, concat, find, pair_keys, split_keys, unique
from lace.solve.greedy import greedy

VETOES = {1.0: 0.0, 2.5: 0.6, 4.5: 0.35, 7.0: 0.3}
"""A veto keeps apart two rows whose log odds are below minus one of these. Each comes with the share of matches
expected among the pairs that it allows and the one before does not.
"""
_SAMPLE = 300
_USUAL_VETO = 2.5
_TRUST = 4
"""What is expected counts as so many answers."""
_WORTH = 0.45
"""More merges raise F1 if about this share of them are right."""
_HARDLY = 0.03


@dataclass(frozen=True)
class Constraints:
    """No two rows of a `clean` source are one thing, nor two rows with fewer points than `veto`."""

    clean: frozenset[int]
    veto: int | None


@dataclass(frozen=True)
class Choice:
    """Between two sets of constraints: some of the pairs that only the looser lets merge, in a random order."""

    pairs: Ints
    share: float
    """Those pairs, as a share of all that merge."""
    settled: bool


class Clustering:
    """`stated` tells, for the sources of which the user has said so, whether they are clean."""

    def __init__(self, model: Model, total: Sum, stated: Mapping[int, bool], keys: Ints, same: Bools) -> None:
        self.study = model.study
        self.model = model
        self.total = total
        self.stated = stated
        self.answered, self.same = keys, same
        self.points = total.points(model.pool.measured, len(model.pool.keys))
        self._known = model.pool.keys, self.points
        self._roots: dict[Constraints, Ints] = {}
        self._choices: list[Choice] = []

    @cached_property
    def edges(self) -> Ints:
        """The strongest first."""
        at = np.flatnonzero(self.points >= self.total.threshold)
        return self.model.pool.keys[at[np.argsort(-self.points[at], kind="stable")]]

    def points_of(self, keys: Ints) -> Ints:
        known, points = self._known
        fresh = unique(keys[~find(known, keys)[1]])
        if len(fresh):
            at = np.searchsorted(known, fresh)
            more = self.total.points(self.study.measure(fresh, self.total.signals), len(fresh))
            known, points = self._known = np.insert(known, at, fresh), np.insert(points, at, more)
        return points[np.searchsorted(known, keys)]

    def roots(self, constraints: Constraints) -> Ints:
        """For each row, the first of its cluster."""
        if constraints not in self._roots:
            source, roots = self.study.sources.source, np.arange(len(self.study.sources), dtype=np.int32)

            def forbids(keys: Ints) -> Bools:
                left, right = split_keys(keys)
                found = (source[left] == source[right]) & np.isin(source[left], list(constraints.clean))
                if constraints.veto is not None:
                    weighed = self.study.may_pair(keys) & ~found
                    found[weighed] = self.points_of(keys[weighed]) < constraints.veto
                return np.asarray(found)

            if constraints.clean or constraints.veto is not None:
                *_, roots = roots, *greedy(roots, self.edges, forbids, self.study.sources.runtime.budget)
            else:
                roots = components(roots, *split_keys(self.edges))
            self._roots[constraints] = roots
        return self._roots[constraints]

    def _veto(self, odds: float) -> int:
        return self.total.threshold - round(odds * POINTS)

    @cached_property
    def constraints(self) -> Constraints:
        """The tightest at first, and each is eased if the pairs that it holds back seem to be matches."""
        sources = range(len(self.study.sources.tables))
        clean = frozenset(own for own in sources if self.stated.get(own, self.study.across))
        # Between two sources, a veto has nothing to hold back as long as one of them is clean.
        is_link = len(sources) == 2 and self.study.across
        now = Constraints(clean, None if is_link else self._veto(min(VETOES)))
        for source in sorted(clean - set(self.stated), key=lambda own: -len(self.study.sources.rows[own])):
            rest = now.clean - {source}
            looser = Constraints(rest, self._veto(_USUAL_VETO) if is_link and not rest else now.veto)
            now = looser if self._is_better(now, looser, None) else now
        for odds, expected in [] if is_link else list(VETOES.items())[1:]:
            looser = replace(now, veto=self._veto(odds))
            if not self._is_better(now, looser, expected):
                break
            now = looser
        return now

    @property
    def choices(self) -> list[Choice]:
        """Those that were made on the way to the constraints."""
        _ = self.constraints  # Finding them is what makes the choices.
        return self._choices

    def do_without_veto(self) -> bool:
        """Drops it if it holds back hardly a merge. Tells whether the kind then has no constraint."""
        free = Constraints(frozenset(), None)
        before, after = (np.square(np.bincount(self.roots(own))).sum() for own in (self.constraints, free))
        if not self.constraints.clean and after - before <= _HARDLY * (before - len(self.study.sources)):
            self.constraints = free
        return self.constraints == free

    def _is_better(self, tight: Constraints, loose: Constraints, expected: float | None) -> bool:
        """`expected` is the share of matches among the pairs gained, before any answer."""
        before, after = self.roots(tight), self.roots(loose)
        pairs = _drawn(after, np.random.default_rng(0))
        left, right = split_keys(pairs)
        counted = self.study.may_pair(pairs)
        gained = counted & (before[left] != before[right])
        share = float(gained.sum() / max(counted.sum(), 1))
        pairs = pairs[gained][:_SAMPLE]
        if not len(pairs):
            return (expected or 0) > _WORTH
        if expected is None:
            # Look-alikes in a clean source are few. Where they make up much of the merges, they are duplicates.
            sure = (self.points_of(pairs) >= self.total.threshold + POINTS).mean()
            expected = min(0.2 + 1.5 * share * sure, 0.8)
        left, right = split_keys(self.answered)
        said = self.same[(after[left] == after[right]) & (before[left] != before[right])]
        precision = (said.sum() + _TRUST * expected) / (len(said) + _TRUST)
        settled = abs(precision - _WORTH) > 0.75 / np.sqrt(len(said) + 1)
        self._choices.append(Choice(pairs, share, bool(settled)))
        return bool(precision > _WORTH)


def _drawn(roots: Ints, chance: np.random.Generator, count: int = 20_000) -> Ints:
    """Distinct pairs drawn evenly from those in one cluster."""
    groups = Groups.of(roots, len(roots))
    sizes = groups.counts.astype(np.int64)
    pairs = sizes * (sizes - 1) // 2
    if pairs.sum() <= count:
        keys = concat((pair_keys(a, b) for a, b in groups.pairs()), np.int64)
    else:
        own = chance.choice(len(sizes), count, p=pairs / pairs.sum())
        one = chance.integers(sizes[own])
        other = (one + 1 + chance.integers(sizes[own] - 1)) % sizes[own]
        keys = unique(pair_keys(*(groups.order[groups.starts[own] + side] for side in (one, other))))
    return chance.permutation(keys)
