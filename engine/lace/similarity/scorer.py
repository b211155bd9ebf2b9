"""Scores on cell codes: of given pairs, or of all pairs in blocks that reach a threshold."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise
from threading import Lock
from typing import Protocol

import numpy as np

from lace.base.arrays import NONE, Bools, Ints, Scores, concat, factorize, find, fingerprint, pair_keys, unique
from lace.base.budget import Budget
from lace.base.executor import Executor
from lace.base.memo import Memo
from lace.data.pool import EMPTY, Pool
from lace.similarity.blocks import Blocks, Side, Unit
from lace.similarity.measure import Batch, Measure, Texts, to_scores

_WORTH_SHARING = 200_000
_SLICE = 1 << 15
"""A join of many blocks is done about so many values at a time, so that only their texts are Python objects."""


@dataclass(frozen=True)
class Values:
    """Distinct pairs of a block and a cell that is not empty, sorted."""

    block: Ints
    code: Ints

    @property
    def keys(self) -> Ints:
        return self.block.astype(np.int64) << 32 | self.code


@dataclass(frozen=True)
class Matches:
    """Positions in the left and right values, and their scores."""

    left: Ints
    right: Ints
    scores: Scores

    def at_least(self, least: int) -> Matches:
        keep = self.scores >= least
        return Matches(self.left[keep], self.right[keep], self.scores[keep])


@dataclass(frozen=True)
class Runtime:
    budget: Budget
    executor: Executor


class Scorer(Protocol):
    def score(self, left: Ints, right: Ints, least: int, runtime: Runtime) -> tuple[Bools, Scores]:
        """Which pairs of cells score at least `least`, and the scores of those."""

    def join(self, left: Values, right: Values, least: int, runtime: Runtime) -> Matches:
        """Every pair in one block that scores at least `least`."""


@dataclass
class _Job:
    """A similarity join that holds all it needs, so that any machine can do any share of it."""

    measure: Measure
    texts: Texts
    blocks: Blocks
    least: int
    _prepared: tuple[Batch, list[Unit]] | None = field(default=None, init=False)
    _lock: Lock = field(default_factory=Lock, init=False)

    def prepare(self) -> tuple[Batch, list[Unit]]:
        with self._lock:
            if self._prepared is None:
                batch = self.measure.batch(self.texts)
                self._prepared = (
                    batch,
                    batch.plan(self.blocks, self.least) if self.least else self.blocks.units(),
                )
            return self._prepared

    def __reduce__(self) -> tuple[type[_Job], tuple[Measure, Texts, Blocks, int]]:
        return _Job, (self.measure, self.texts, self.blocks, self.least)


@dataclass
class _Cells:
    """Texts to score in pairs. Each machine prepares them once, when it first needs to."""

    measure: Measure
    texts: Texts
    _batch: Batch | None = field(default=None, init=False)
    _lock: Lock = field(default_factory=Lock, init=False)

    @property
    def batch(self) -> Batch:
        with self._lock:
            if self._batch is None:
                self._batch = self.measure.batch(self.texts)
            return self._batch

    def __reduce__(self) -> tuple[type[_Cells], tuple[Measure, Texts]]:
        return _Cells, (self.measure, self.texts)


def _do_share(job: _Job, share: tuple[int, int], budget: Budget) -> tuple[Matches, int]:
    index, count = share
    batch, units = job.prepare()
    found: list[Matches] = []
    scored = kept = 0
    for done, unit in enumerate(units[index::count]):
        if index == 0 and len(units) > 500:
            budget.report("Comparing values", done * count / len(units))
        for left, right in unit():
            budget.check()
            one, other = job.blocks.left.text[left], job.blocks.right.text[right]
            differ = one != other
            scores = to_scores(batch.measure(one[differ], other[differ], job.least))
            found.append(Matches(left[differ], right[differ], scores).at_least(job.least))
            scored += len(scores)
            kept += len(found[-1].scores)
            if len(found[-1].scores) > 1000:
                budget.reserve(kept * 48, "Its similar pairs")
    return _together(found), scored


def _together(parts: list[Matches]) -> Matches:
    left, right = concat(part.left for part in parts), concat(part.right for part in parts)
    return Matches(left, right, concat((part.scores for part in parts), np.uint8))


def _score_part(cells: _Cells, part: tuple[Ints, Ints, int], budget: Budget) -> Scores:
    budget.check()
    return to_scores(cells.batch.measure(*part))


def _scores(cells: _Cells, left: Ints, right: Ints, least: int, runtime: Runtime) -> Scores:
    if len(left) < _WORTH_SHARING:
        return to_scores(cells.batch.measure(left, right, least))
    count = min(runtime.executor.width, 2 * len(left) // _WORTH_SHARING)
    parts = [(*part, least) for part in zip(np.array_split(left, count), np.array_split(right, count), strict=True)]
    return concat(runtime.executor.map(_score_part, cells, parts, runtime.budget))


class MeasuredScorer:
    """Keeps normalised texts and the results of joins, which also serve any higher threshold."""

    def __init__(self, measure: Measure, pool: Pool) -> None:
        self.measure = measure
        self.pool = pool
        self._normal: Texts = np.empty(0, object)
        self._known: Bools = np.zeros(0, np.bool_)
        self._joins: Memo[tuple[int, Matches]] = Memo()
        self._kept: _Cells | None = None
        self._place: Ints = NONE
        """For each code, its place in the kept batch, or -1."""
        self._asked: Bools = np.zeros(0, np.bool_)
        self._asked_count = self._prepared_count = 0

    def _batch(self, codes: Ints) -> tuple[_Cells, Ints]:
        """A batch that has these cells, and their places in it.

        One batch of all the cells asked for so far is kept, once passing batches have cost more than it would.
        """
        if (more := len(self.pool) - len(self._place)) > 0:
            self._place = np.append(self._place, np.full(more, -1, np.int32))
            self._asked = np.append(self._asked, np.zeros(more, np.bool_))
        if self._kept is not None and (places := self._place[codes]).min() >= 0:
            return self._kept, places
        first, places = factorize(codes)
        distinct = codes[first]
        self._asked_count += int(np.count_nonzero(~self._asked[distinct]))
        self._asked[distinct] = True
        self._prepared_count += len(distinct)
        if self._prepared_count <= self._asked_count and len(codes) < self._asked_count + _WORTH_SHARING:
            return _Cells(self.measure, self._texts(distinct)), places
        asked = np.flatnonzero(self._asked)
        self._kept, self._prepared_count = _Cells(self.measure, self._texts(asked)), 0
        self._place[asked] = np.arange(len(asked))
        return self._kept, self._place[codes]

    def _normalised(self, codes: Ints) -> Texts:
        return np.fromiter(self.measure.normalize_all(self.pool.decode(codes)), object, len(codes))

    def _texts(self, codes: Ints) -> Texts:
        if (more := len(self.pool) - len(self._known)) > 0:
            self._normal = np.concatenate([self._normal, np.empty(more, object)])
            self._known = np.concatenate([self._known, np.zeros(more, np.bool_)])
        new = codes[~self._known[codes]]
        self._normal[new] = self._normalised(new)
        self._known[new] = True
        return self._normal[codes]

    def score(self, left: Ints, right: Ints, least: int, runtime: Runtime) -> tuple[Bools, Scores]:
        present = (left != EMPTY) & (right != EMPTY)
        scores = np.full(len(left), 100, np.uint8)
        differ = np.flatnonzero(present & (left != right))
        if len(differ):
            pairs, pair_of = factorize(pair_keys(left[differ], right[differ]))
            codes = np.concatenate([left[differ[pairs]], right[differ[pairs]]])
            batch, texts = self._batch(codes)
            scores[differ] = _scores(batch, texts[: len(pairs)], texts[len(pairs) :], least, runtime)[pair_of]
            runtime.budget.work["pairs scored"] += len(pairs)
        return present & (scores >= least), scores

    def join(self, left: Values, right: Values, least: int, runtime: Runtime) -> Matches:
        key = fingerprint(left.block, left.code, right.block, right.code)
        known = self._joins.get(key)
        if known is not None and known[0] <= least:
            return known[1].at_least(least)
        matches = self._join(left, right, least, runtime)
        self._joins.put(key, (least, matches), 9 * len(matches.scores))
        return matches

    def _join(self, left: Values, right: Values, least: int, runtime: Runtime) -> Matches:
        mirrored = np.array_equal(left.block, right.block) and np.array_equal(left.code, right.code)
        firsts = unique(left.block[_SLICE::_SLICE]) if len(left.block) > 2 * _SLICE else NONE
        cuts = [[0, *np.searchsorted(side.block, firsts).tolist(), len(side.block)] for side in (left, right)]
        parts = []
        for ours, theirs in zip(pairwise(cuts[0]), pairwise(cuts[1]), strict=True):
            if ours[0] < ours[1] and theirs[0] < theirs[1]:
                low = min(left.block[ours[0]], right.block[theirs[0]])
                one, other = (
                    Values(side.block[a:b] - low, side.code[a:b]) for side, (a, b) in ((left, ours), (right, theirs))
                )
                found = self._join_slice(one, other, mirrored, least, runtime, keep=not len(firsts))
                parts.append(Matches(found.left + ours[0], found.right + theirs[0], found.scores))
        return _together(parts)

    def _join_slice(
        self, left: Values, right: Values, mirrored: bool, least: int, runtime: Runtime, keep: bool
    ) -> Matches:
        """With `keep`, its normalised texts serve later joins too."""
        codes = np.concatenate([left.code, right.code])
        first, texts = factorize(codes)
        size = len(left.code)
        blocks = Blocks(
            Side(left.block, texts[:size], np.arange(size, dtype=np.int32)),
            Side(right.block, texts[size:], np.arange(len(right.code), dtype=np.int32)),
            int(max(left.block[-1], right.block[-1])) + 1,
            mirrored,
        )
        job = _Job(self.measure, (self._texts if keep else self._normalised)(codes[first]), blocks, least)
        width = runtime.executor.width if blocks.sizes.sum() > _WORTH_SHARING else 1
        if width == 1:
            results = [_do_share(job, (0, 1), runtime.budget)]
        else:
            shares = [(index, width) for index in range(width)]
            results = list(runtime.executor.map(_do_share, job, shares, runtime.budget))
        runtime.budget.work["pairs scored"] += sum(scored for _, scored in results)
        parts = [matches for matches, _ in results]
        if blocks.mirrored:
            parts += [Matches(part.right, part.left, part.scores) for part in parts]
        at, equal = find(right.keys, left.keys)
        parts.append(Matches(np.flatnonzero(equal), at[equal], np.full(int(equal.sum()), 100, np.uint8)))
        found = _together(parts)
        once = factorize(found.left.astype(np.int64) * len(right.code) + found.right)[0]
        one, other = (side[once].astype(np.int32) for side in (found.left, found.right))
        return Matches(one, other, found.scores[once]).at_least(least)
