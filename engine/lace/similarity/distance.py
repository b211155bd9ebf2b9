"""The measure `metres`: the great-circle distance between cells such as "51.48,-3.18"."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from lace.base.arrays import NONE, Bools, Groups, Ints, concat, shared_numbers
from lace.data.pool import Pool
from lace.data.scalars import parse_place
from lace.similarity.measure import Floats
from lace.similarity.scorer import Runtime, Values

EARTH_RADIUS = 6_371_008.8
"""The mean radius in metres."""


@dataclass(frozen=True)
class Nearby:
    """Positions in the left and right values, in order, and the metres between them."""

    left: Ints
    right: Ints
    scores: Ints


def _metres(one: Floats, other: Floats) -> Ints:
    # Unlike the arc cosine, this is accurate both for close places and for opposite ones.
    angle = 2 * np.arctan2(np.linalg.norm(one - other, axis=1), np.linalg.norm(one + other, axis=1))
    return np.asarray(np.rint(EARTH_RADIUS * np.nan_to_num(angle)), np.int32)


class Distances:
    """Keeps each cell as a point on the unit sphere, where no pole or meridian is special."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self._points: Floats = np.zeros((0, 3))
        self._read: Bools = np.zeros(0, np.bool_)

    def _locate(self, codes: Ints) -> Floats:
        if (more := len(self.pool) - len(self._read)) > 0:
            self._points = np.concatenate([self._points, np.zeros((more, 3))])
            self._read = np.concatenate([self._read, np.zeros(more, np.bool_)])
        if len(new := np.unique(codes[~self._read[codes]])):
            north, east = np.radians([parse_place(text) for text in self.pool.decode(new)]).T
            self._points[new] = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
            self._read[new] = True
        return self._points[codes]

    def measure(self, left: Ints, right: Ints) -> tuple[Bools, Ints]:
        """Which pairs of cells are both places, and the distances of those to the nearest metre."""
        one, other = self._locate(left), self._locate(right)
        return ~np.isnan(one[:, 0] + other[:, 0]), _metres(one, other)

    def join(self, left: Values, right: Values, most: int, runtime: Runtime) -> Nearby:
        """Every pair in one block that is at most `most` metres apart."""
        one, other = self._locate(left.code), self._locate(right.code)
        lefts, rights = np.flatnonzero(~np.isnan(one[:, 0])), np.flatnonzero(~np.isnan(other[:, 0]))
        if most < 0 or not len(lefts) or not len(rights):
            return Nearby(NONE, NONE, NONE)
        # A chord is no longer than its arc, and the extra metre covers rounding. With cubes of twice
        # that reach, all that is near a point lies in the eight cubes round the corner closest to it.
        side = 2 * (most + 1) / EARTH_RADIUS
        cubes = np.floor(other[rights] / side).astype(np.int64)
        corners = np.floor(one[lefts] / side + 0.5).astype(np.int64)
        found: list[tuple[Ints, Ints, Ints]] = []
        kept = 0
        for shift in product((0, 1), repeat=3):
            keys = [left.block[lefts], *(corners - shift).T], [right.block[rights], *cubes.T]
            wanted, held, count = shared_numbers(*keys, (len(lefts), len(rights)))
            for at, partner in Groups.of(held, count).match(wanted):
                runtime.budget.check()
                metres = _metres(one[lefts[at]], other[rights[partner]])
                near = metres <= most
                found.append((lefts[at[near]], rights[partner[near]], metres[near]))
                kept += int(near.sum())
                runtime.budget.work["pairs scored"] += len(near)
                runtime.budget.reserve(kept * 48, "Its nearby pairs")
        first, second, metres = (concat(part[column] for part in found) for column in range(3))
        order = np.lexsort((second, first))
        return Nearby(first[order], second[order], metres[order])
