"""Each text's nearest texts by `tfidf_trigram`, as docs/similarity.md defines them.

Weights are whole numbers, so every sum is exact, and no order of work can change a result.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lace.base.arrays import NONE, Bools, Groups, Ints, concat, fingerprint, first_of_runs, pack, ranges, unique
from lace.base.budget import Budget
from lace.base.memo import Memo
from lace.similarity.measure import Floats, Matrix, to_scores
from lace.similarity.scorer import Runtime
from lace.similarity.tokens import words
from lace.similarity.trigram_tfidf import TrigramTfIdf, whole_rarity
from lace.similarity.vectors import trigram_counts, word_counts

EXACT_UP_TO = 5_000
"""With no more distinct targets than this, comparing with all of them costs a few times the search."""
HOLDERS = 1_200
"""How many holders a text's keys may have in all. This bound is what makes the time linear."""
SHORTLIST_EXTRA = 30
"""How many more than 2K candidates get the full cosine, since rare keys only hint at it."""
WINDOW = 2
"""Alphabetical neighbours on each side, which link texts so alike that none has a rare key."""

_ENTRIES_AT_ONCE = 1 << 19
"""Few enough candidates to stay near the cache."""
_BYTES_PER_CHARACTER = 60
"""The matrices, and the copies made on the way to them."""


@dataclass(frozen=True)
class Neighbours:
    """Positions of texts, sorted by `left` and then by `rank`, which counts from 1."""

    left: Ints
    right: Ints
    score: Ints
    rank: Ints


_RECENT: Memo[Neighbours] = Memo(64 << 20)
"""The learner makes the very search that a run of its spec then asks for."""


def _places(rows: Ints) -> Ints:
    """Numbers the entries of each run from 0."""
    at = np.arange(len(rows))
    return at - np.maximum.accumulate(np.where(first_of_runs(rows), at, 0))


def _entry_rows(matrix: Matrix) -> Ints:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def _greatest(rows: Ints, values: NDArray[Any], count: int) -> Bools:
    """Marks the `count` greatest values above 0 in each row, and any that tie with them. Rows are sorted."""
    sizes = np.diff(np.searchsorted(rows, np.arange(rows[-1] + 2, dtype=rows.dtype))) if len(rows) else NONE
    width = int(sizes.max(initial=0))
    if width <= count:
        return values > 0
    table = np.zeros((len(sizes), width), values.dtype)
    table[np.arange(width) < sizes[:, None]] = values
    table.partition(width - count)
    return np.asarray((values >= np.repeat(table[:, width - count], sizes)) & (values > 0))


def _dots(queries: Matrix, rows: Ints, others: Matrix) -> Floats:
    """Of each of the `others` with the query in its row. The few queries are laid out as one dense vector."""
    from scipy.sparse import csr_array

    held = unique(queries.indices)
    column, width = np.zeros(queries.shape[1], np.int32), len(held) + 1
    column[held] = np.arange(1, width)
    dense = np.zeros(queries.shape[0] * width)
    dense[_entry_rows(queries) * width + column[queries.indices]] = queries.data
    places = column.take(others.indices)
    places += np.repeat((rows * width).astype(np.int32), np.diff(others.indptr))
    return np.asarray(csr_array((others.data, places, others.indptr), shape=(len(rows), len(dense))) @ dense)


@dataclass(frozen=True)
class _Copies:
    """The targets that have each phrase, less those that could never be among the first K."""

    positions: Ints
    by_phrase: Groups
    only_group: Ints
    """For each phrase, the group that all its targets are in, or -1."""

    @classmethod
    def of(cls, positions: Ints, phrase: Ints, group: Ints, count: int, k: int) -> _Copies:
        # A query rules out one group, so K of each group and 2K in all always leave it the first K.
        for columns, most in (([phrase, group], k), ([phrase], 2 * k)):
            key = pack([column[positions] for column in columns], len(positions))
            order = np.argsort(key, kind="stable")
            positions = np.sort(positions[order[_places(key[order]) < most]])
        only_group = np.full(count, -1, np.int32)
        only_group[phrase[positions]] = group[positions]
        only_group[phrase[positions[only_group[phrase[positions]] != group[positions]]]] = -1
        return cls(positions, Groups.of(phrase[positions], count), only_group)


@dataclass(frozen=True)
class _Keys:
    """Finds candidates among many targets, by rare keys and by alphabetical order."""

    held: Matrix
    holders: Matrix
    weights: Floats
    alphabetical: Ints
    """The phrases of the targets."""
    place: Ints
    """For each phrase, how many of those come before it."""

    @classmethod
    def of(cls, phrases: list[str], trigrams: Matrix, copies: Ints, is_target: Bools) -> _Keys:
        from scipy.sparse import hstack

        held = hstack([part.astype(np.bool_) for part in (trigrams, *word_counts(phrases))], format="csr")
        weights = _rarities(held, copies) ** 2
        holders = held.copy()
        holders.data = np.repeat(is_target, np.diff(held.indptr))
        holders.eliminate_zeros()
        order = np.array(sorted(range(len(phrases)), key=phrases.__getitem__))
        place = np.empty(len(order), np.int64)
        place[order] = np.cumsum(is_target[order]) - is_target[order]
        # Of the type of the weights, or each product would convert the whole matrix.
        return cls(held, holders.T.tocsr().astype(np.float64), weights, order[is_target[order]], place)

    def shared(self, phrases: Ints) -> Matrix:
        """The weight of the rarest keys of each phrase that each target has."""
        own = self.held[phrases]
        rows = _entry_rows(own)
        sizes = self.holders.indptr[own.indices + 1] - self.holders.indptr[own.indices]
        order = np.argsort(pack([rows, sizes], len(rows)), kind="stable")
        total = np.append(0, np.cumsum(sizes[order], dtype=np.int64))
        used = np.empty(len(rows), np.bool_)
        used[order] = total[1:] - total[own.indptr[rows]] <= HOLDERS
        own.data = self.weights[own.indices] * used
        own.eliminate_zeros()
        return own @ self.holders

    def beside(self, phrases: Ints) -> tuple[Ints, Ints]:
        places = self.place[phrases, None] + np.arange(-WINDOW, WINDOW + 1)
        rows, columns = np.nonzero((places >= 0) & (places < len(self.alphabetical)))
        return rows, self.alphabetical[places[rows, columns]]


def _rarities(matrix: Matrix, copies: Ints) -> Floats:
    """`copies` counts the distinct texts that come to each phrase."""
    holders = np.zeros(matrix.shape[1], np.int64)
    np.add.at(holders, matrix.indices, 1)
    several = matrix[np.flatnonzero(copies[:-1] > 1)]
    np.add.at(holders, several.indices, np.repeat(copies[:-1][copies[:-1] > 1] - 1, np.diff(several.indptr)))
    counts, count_of = np.unique(holders, return_inverse=True)
    size = int(copies.sum())
    return np.array([whole_rarity(size, count) for count in counts.tolist()], np.float64)[count_of]


@dataclass(frozen=True)
class _Search:
    """Holds all that a search needs, so that any machine can do any share of it."""

    k: int
    phrase: Ints
    group: Ints
    vectors: Matrix
    masses: Floats
    norms: Floats
    copies: _Copies
    keys: _Keys | None
    transposed: Matrix
    """The vectors of the targets, where there are no `keys`."""

    def _cosines(self, queries: Ints) -> tuple[Ints, Ints, Floats]:
        """Places in `queries`, the phrases that are their candidates, and the cosines."""
        own, group, only_group = self.phrase[queries], self.group[queries], self.copies.only_group
        shared = self.keys.shared(own) if self.keys else self.vectors[own] @ self.transposed
        rows, others = _entry_rows(shared), shared.indices.astype(np.intp)
        dots = shared.data * (only_group[others] != np.repeat(group, np.diff(shared.indptr)))
        if self.keys:
            hints = dots / self.norms[others]
            best = np.flatnonzero(_greatest(rows, hints, size := 2 * self.k + SHORTLIST_EXTRA))
            best = best[np.lexsort((others[best], -hints[best], rows[best]))]
            best = best[_places(rows[best]) < size]
            near_rows, near = self.keys.beside(own)
            pairs = unique(np.append(near_rows, rows[best]) << 32 | np.append(near, others[best]))
            rows, others = pairs >> 32, pairs & 0xFFFFFFFF
            dots = _dots(self.vectors[own], rows, self.vectors[others])
            dots *= only_group[others] != group[rows]
        return rows, others, dots / np.sqrt(self.masses[own[rows]] * self.masses[others])

    def run(self, queries: Ints) -> tuple[Neighbours, int]:
        rows, others, cosines = self._cosines(queries)
        best = np.flatnonzero(_greatest(rows, cosines, self.k))
        members = self.copies.by_phrase
        counts = members.counts[others[best]]
        right = self.copies.positions[members.order[ranges(members.starts[others[best]], counts)]]
        left, cosine = np.repeat(queries[rows[best]], counts), np.repeat(cosines[best], counts)
        order = np.lexsort((right, -cosine, left))
        order = order[self.group[left[order]] != self.group[right[order]]]
        rank = _places(left[order]) + 1
        order, rank = order[rank <= self.k], rank[rank <= self.k]
        columns = left[order], right[order], to_scores(cosine[order]), rank
        return Neighbours(*(column.astype(np.int32) for column in columns)), len(rows)


def _do_share(search: _Search, share: tuple[Ints, bool], budget: Budget) -> list[tuple[Neighbours, int]]:
    queries, reports = share
    step = max(_ENTRIES_AT_ONCE // (HOLDERS if search.keys else EXACT_UP_TO), 1)
    found = []
    for begin in range(0, len(queries), step):
        budget.check()
        if reports and begin:
            budget.report("Finding nearest rows", begin / len(queries))
        found.append(search.run(queries[begin : begin + step]))
    return found


def _phrases(texts: Sequence[str], budget: Budget) -> tuple[list[str], Ints, Ints]:
    """The distinct texts as normalised words, the number of each text's, and how many distinct texts have each.

    A text without words has the number -1, and is counted last.
    """
    normalize = TrigramTfIdf().normalize
    numbers: dict[str, int] = {}
    number_of = dict.fromkeys(texts, -1)
    for text in number_of:
        budget.check()
        if phrase := " ".join(words(normalize(text))):
            number_of[text] = numbers.setdefault(phrase, len(numbers))
    distinct = np.array([number for text, number in number_of.items() if text], np.int64)
    copies = np.bincount(distinct % (len(numbers) + 1), minlength=len(numbers) + 1)
    return list(numbers), np.fromiter(map(number_of.__getitem__, texts), np.int32, len(texts)), copies


def nearest(
    texts: Sequence[str],
    k: int,
    runtime: Runtime,
    *,
    queries: Bools | None = None,
    targets: Bools | None = None,
    groups: Ints | None = None,
) -> Neighbours:
    """For each query, its `k` nearest targets other than itself and outside its group. Ties go to the earlier.

    Exact for up to `EXACT_UP_TO` distinct targets, and beyond that among each query's candidates.
    """
    marks = [np.zeros(0) if own is None else own.astype(np.int64) for own in (queries, targets, groups)]
    cells = np.frombuffer("\0".join(texts).encode("utf-8", "surrogatepass"), np.uint8)
    key = k, EXACT_UP_TO, fingerprint(cells, np.fromiter(map(len, texts), np.int64, len(texts)), *marks)
    if (found := _RECENT.get(key)) is None:
        found = _searched(texts, k, runtime, queries, targets, groups)
        _RECENT.put(key, found, 4 * found.left.nbytes)
    return found


def _searched(
    texts: Sequence[str], k: int, runtime: Runtime, queries: Bools | None, targets: Bools | None, groups: Ints | None
) -> Neighbours:
    budget = runtime.budget
    budget.reserve(_BYTES_PER_CHARACTER * sum(map(len, texts)), "The index of nearest rows")
    phrases, phrase, counts = _phrases(texts, budget)
    asking, offered = (np.flatnonzero((phrase >= 0) & (True if one is None else one)) for one in (queries, targets))
    k = min(k, len(offered))
    if k < 1 or not len(asking):
        return Neighbours(NONE, NONE, NONE, NONE)
    group = np.arange(len(texts)) if groups is None else np.unique(groups, return_inverse=True)[1]
    copies = _Copies.of(offered, phrase, group, len(phrases), k)
    is_target = copies.by_phrase.counts > 0
    vectors = trigram_counts(phrases, budget)[0]
    keys = _Keys.of(phrases, vectors, counts, is_target) if is_target.sum() > EXACT_UP_TO else None
    vectors.data = _rarities(vectors, counts)[vectors.indices] * vectors.data
    masses = np.add.reduceat(vectors.data**2, vectors.indptr[:-1])
    transposed = None
    if keys is None:
        transposed = vectors.multiply(is_target[:, None]).T.tocsr()
        transposed.eliminate_zeros()
    search = _Search(k, phrase, group.astype(np.int32), vectors, masses, np.sqrt(masses), copies, keys, transposed)
    # Four 32-bit columns, in parts and then whole.
    budget.reserve(32 * k * len(asking), "The table of nearest rows")
    shares = np.array_split(asking, min(runtime.executor.width, len(asking)))
    tasks = [(share, index == 0) for index, share in enumerate(shares)]
    parts = [part for share in runtime.executor.map(_do_share, search, tasks, budget) for part in share]
    budget.work["pairs scored"] += sum(scored for _, scored in parts)
    columns = zip(*((part.left, part.right, part.score, part.rank) for part, _ in parts), strict=True)
    return Neighbours(*map(concat, columns))
