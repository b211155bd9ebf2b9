"""Measures on characters, and the filter that spares most pairs from being scored.

Each of them needs two texts to have a certain number of characters in common. The nth `e` of a
text is a token, and a signature sets one bit for each token. A bit that differs between two
signatures stands for a token that only one text has, so counting those bits bounds the overlap.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rapidfuzz import process
from rapidfuzz.distance import DamerauLevenshtein, Indel, JaroWinkler, Levenshtein

from lace.base.arrays import Bools, Groups, Ints, argsort, factorize, first_of_runs, pack
from lace.similarity.blocks import Blocks, Candidates, Side, Unit
from lace.similarity.measure import Batch, Floats, Measure, Texts, cutoff

_LARGE_BLOCK = 20_000
_TILE_ROWS, _TILE_PAIRS = 48, 1 << 17


@dataclass(frozen=True)
class _Bound:
    """The overlap that two lengths need, for texts that share `prefix` first characters but not `beyond`."""

    overlap: Callable[[Ints, Ints], Floats]
    prefix: int = 0
    beyond: int | None = None

    def slack(self, one: Ints, other: Ints) -> Ints:
        """How many tokens the two may differ in; negative where their lengths rule the pair out."""
        needed = np.ceil(self.overlap(one, other) - 1e-9).astype(np.int32)
        return np.where(needed <= np.minimum(one, other), one + other - 2 * needed, -1)


def _jaro_winkler_bounds(least: float) -> list[_Bound]:
    def overlap(boost: float) -> Callable[[Ints, Ints], Floats]:
        # Jaro is at most (m/a + m/b + 1) / 3 for m common characters, and Winkler adds `boost` of the rest.
        share = 3 * (least - boost) / (1 - boost) - 1
        return lambda one, other: share * one * other / np.maximum(one + other, 1)

    return [_Bound(overlap(0), 0, 1), _Bound(overlap(0.1), 1, 2), _Bound(overlap(0.4), 2)]


def _levenshtein_bounds(least: float) -> list[_Bound]:
    return [_Bound(lambda one, other: least * np.maximum(one, other))]


def _indel_bounds(least: float) -> list[_Bound]:
    return [_Bound(lambda one, other: least * (one + other) / 2)]


_ALGORITHMS: dict[str, tuple[Any, Callable[[float], list[_Bound]]]] = {
    "jaro_winkler": (JaroWinkler.normalized_similarity, _jaro_winkler_bounds),
    "levenshtein": (Levenshtein.normalized_similarity, _levenshtein_bounds),
    # A swap keeps both characters, so the overlap that Levenshtein needs is needed here too.
    "damerau": (DamerauLevenshtein.normalized_similarity, _levenshtein_bounds),
    "indel": (Indel.normalized_similarity, _indel_bounds),
}


class CharacterBatch(Batch):
    def __init__(self, texts: Texts, algorithm: str) -> None:
        self.texts = texts
        self.scorer, self.bounds = _ALGORITHMS[algorithm]
        self.lengths: Ints = np.fromiter(map(len, texts), np.int32, len(texts))

    def measure(self, left: Ints, right: Ints, least: int) -> Floats:
        one, other = self.texts[left].tolist(), self.texts[right].tolist()
        measured = process.cpdist(one, other, scorer=self.scorer, score_cutoff=cutoff(least), dtype=np.float64)
        return np.where(self.lengths[left] * self.lengths[right].astype(np.int64) > 0, measured, 0)

    @cached_property
    def _characters(self) -> Ints:
        return np.frombuffer(("".join(self.texts) + "\0\0").encode("utf-32-le", "surrogatepass"), np.int32)

    @cached_property
    def _prefixes(self) -> list[Ints]:
        """For n up to 2, a number that is equal where the first n characters are."""
        starts = np.cumsum(self.lengths) - self.lengths
        first, second = (np.where(self.lengths > at, self._characters[starts + at] + 1, 0) for at in (0, 1))
        return [np.zeros_like(first), first, factorize(pack([first, second], len(first)))[1]]

    @cached_property
    def _signatures(self) -> list[NDArray[np.uint64]]:
        words = int(np.clip(np.ceil(self.lengths.mean() / 24), 1, 8))
        rows = np.repeat(np.arange(len(self.texts)), self.lengths)
        keys = np.sort(rows << 21 | self._characters[:-2])
        places = np.arange(len(keys))
        nth = places - np.maximum.accumulate(np.where(first_of_runs(keys), places, 0))
        present = np.bincount(keys & 0x1FFFFF) > 0
        letters = (np.cumsum(present) - 1)[keys & 0x1FFFFF]
        tokens = letters * 64 + np.minimum(nth, 63)
        # Common tokens get a bit each; rare ones share.
        bits = np.argsort(np.argsort(-np.bincount(tokens), kind="stable")) % (64 * words)
        table = np.zeros((len(self.texts), 64 * words), np.bool_)
        table[rows, bits[tokens]] = True
        return list(np.ascontiguousarray(np.packbits(table, axis=1).view(np.uint64).T))

    def plan(self, blocks: Blocks, least: int) -> list[Unit]:
        if blocks.sizes.sum() <= 2 * len(self.texts) + 1000:
            return blocks.units()
        if least >= 100:
            numbers: dict[str, int] = {}
            equal = np.array([numbers.setdefault(text, len(numbers)) for text in self.texts], np.int32)
            return blocks.refined(equal[blocks.left.text], equal[blocks.right.text]).units()
        self._signatures  # noqa: B018 - built once, before threads share it
        units: list[Unit] = []
        for bound in self.bounds(cutoff(least)):
            prefixes = self._prefixes[bound.prefix]
            narrow = blocks.refined(prefixes[blocks.left.text], prefixes[blocks.right.text]) if bound.prefix else blocks
            large = narrow.sizes > _LARGE_BLOCK
            units += narrow.only(~large).units(partial(self._may_reach, bound))
            units += self._tiles(narrow.only(large), bound, least)
        return units

    def _may_reach(self, bound: _Bound, left: Ints, right: Ints) -> Bools:
        differing = sum(np.bitwise_count(word[left] ^ word[right]).astype(np.int16) for word in self._signatures)
        passed = differing <= bound.slack(self.lengths[left], self.lengths[right])
        if bound.beyond is not None:
            passed &= self._prefixes[bound.beyond][left] != self._prefixes[bound.beyond][right]
        return np.asarray(passed)

    def _tiles(self, blocks: Blocks, bound: _Bound, least: int) -> list[Unit]:
        sides = [side.take(argsort(self.lengths[side.text])) for side in (blocks.left, blocks.right)]
        lefts, rights = (Groups.of(side.block, blocks.count) for side in sides)
        units: list[Unit] = []
        for block in np.flatnonzero(lefts.counts).tolist():
            left, right = sides[0].take(lefts.members(block)), sides[1].take(rights.members(block))
            columns = _Columns(right, self.lengths[right.text], [word[right.text] for word in self._signatures])
            for begin in range(0, len(left), _TILE_ROWS):
                rows = left.take(np.arange(begin, min(begin + _TILE_ROWS, len(left))))
                units.append(partial(self._tile, rows, columns, begin if blocks.mirrored else None, bound, least))
        return units

    def _tile(self, rows: Side, columns: _Columns, diagonal: int | None, bound: _Bound, least: int) -> Candidates:
        """A few left entries against all the right ones whose lengths are in reach, as whole matrices."""
        own = self.lengths[rows.text]
        slack = bound.slack(own[first_of_runs(own), None], columns.distinct[None, :]).max(axis=0)
        reach = np.flatnonzero(slack >= 0)
        if not len(reach):
            return
        begin = max(int(columns.starts[reach[0]]), diagonal or 0)
        end = int(columns.starts[reach[-1] + 1])
        counts = np.diff(np.clip(columns.starts, begin, max(begin, end)))
        limits = np.repeat(np.clip(slack, 0, 255).astype(np.uint8), counts)
        words = [word[rows.text, None] for word in self._signatures]
        step = _TILE_PAIRS // _TILE_ROWS
        found = []
        for start in range(begin, end, step):
            stop = min(start + step, end)
            # A sum past 255 wraps round to a smaller one, which only lets a pair through.
            differing = np.bitwise_count(words[0] ^ columns.words[0][start:stop])
            for mine, theirs in zip(words[1:], columns.words[1:], strict=True):
                differing += np.bitwise_count(mine ^ theirs[start:stop])
            passed = np.flatnonzero(differing <= limits[start - begin : stop - begin])
            if len(passed) * 8 > differing.size and own[-1] <= 64:
                # The filter is not biting, and rapidfuzz scores short texts far quicker as a matrix.
                texts = self.texts[rows.text].tolist(), self.texts[columns.side.text[start:stop]].tolist()
                matrix = process.cdist(*texts, scorer=self.scorer, score_cutoff=cutoff(least), dtype=np.float64)
                passed = np.flatnonzero(matrix)
            found.append((passed // (stop - start), passed % (stop - start) + start))
        if found:
            one, other = (np.concatenate(part) for part in zip(*found, strict=True))
            keep = self._may_reach(bound, rows.text[one], columns.side.text[other])
            if diagonal is not None:
                keep &= other > one + diagonal
            yield rows.entry[one[keep]], columns.side.entry[other[keep]]


class _Columns:
    """The right entries of one block, shortest first."""

    def __init__(self, side: Side, lengths: Ints, words: list[NDArray[np.uint64]]) -> None:
        self.side = side
        self.words = words
        first = np.flatnonzero(first_of_runs(lengths))
        self.distinct = lengths[first]
        self.starts = np.append(first, len(lengths))


@dataclass(frozen=True)
class CharacterMeasure(Measure):
    algorithm: str

    def batch(self, texts: Texts) -> Batch:
        return CharacterBatch(texts, self.algorithm)


@dataclass(frozen=True)
class TokenSort(CharacterMeasure):
    algorithm: str = "indel"

    def normalize(self, text: str) -> str:
        return " ".join(sorted(super().normalize(text).split()))
