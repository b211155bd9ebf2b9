"""How many pairs of a stratum are true, from the answers to its first pairs."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy import stats

from lace.assist.sampling import Stratum
from lace.base.arrays import Bools, find
from lace.data.answers import Labels
from lace.similarity.measure import Floats

_TAIL = 0.025


@dataclass(frozen=True)
class Interval:
    """A best guess, and the bounds that hold the true value 95 times in 100."""

    value: float
    low: float
    high: float

    def __add__(self, other: Interval) -> Interval:
        return Interval(self.value + other.value, self.low + other.low, self.high + other.high)

    def __neg__(self) -> Interval:
        return Interval(-self.value, -self.high, -self.low)

    def within(self, least: float, most: float) -> Interval:
        return Interval(*(min(max(own, least), most) for own in (self.value, self.low, self.high)))

    def times(self, factor: float) -> Interval:
        return Interval(self.value * factor, self.low * factor, self.high * factor)


@dataclass(frozen=True)
class Answered:
    """The first pairs of a stratum, as far as it pays to go. One that is neither `yes` nor `no` could be either."""

    stratum: Stratum
    yes: Bools
    no: Bools

    @classmethod
    def of(cls, stratum: Stratum, labels: Labels) -> Answered:
        """How far to go depends on which pairs were asked, never on the answers."""
        places = np.flatnonzero(find(labels.asked, stratum.keys)[1]) + 1
        asked = np.arange(1, len(places) + 1)
        widths = np.sqrt((1 - asked / len(stratum)) / asked) + 1 - asked / places
        keys = stratum.keys[: places[widths.argmin()] if len(places) else 0]
        return cls(stratum, find(labels.keys[labels.same], keys)[1], find(labels.keys[~labels.same], keys)[1])

    def __len__(self) -> int:
        return len(self.yes)

    @property
    def answers(self) -> int:
        return int((self.yes | self.no).sum())

    def _guess(self) -> float:
        if not self.answers:
            return len(self.stratum) / 2
        weights = 1 / self.stratum.chances(len(self))
        size = weights.sum() if np.ptp(self.stratum.weights) else len(self.stratum)
        return float(size * weights[self.yes].sum() / weights[self.yes | self.no].sum())

    def true_among_equals(self) -> Interval:
        """For equal weights: the exact hypergeometric interval."""
        size, drawn, least, most = len(self.stratum), len(self), int(self.yes.sum()), int((~self.no).sum())
        if not drawn:
            return Interval(self._guess(), 0, size)
        counts = range(size + 1)
        low = bisect_left(counts, True, key=lambda true: stats.hypergeom.sf(least - 1, size, true, drawn) > _TAIL)
        high = bisect_left(counts, True, key=lambda true: stats.hypergeom.cdf(most, size, true, drawn) <= _TAIL) - 1
        return Interval(self._guess(), low, high).within(low, high)

    def true_among_weighted(self) -> Interval:
        """For unequal weights: the Horvitz-Thompson total, with the gamma interval for weighted counts."""
        size = len(self.stratum)
        if not len(self):
            return Interval(self._guess(), 0, size)
        weights = 1 / self.stratum.chances(len(self))
        # The bound above allows for one more true pair than was met, of a weight such as most pairs have.
        usual = float((weights * (weights - 1)).sum() / weights.sum())
        low, high = _gamma(weights[self.yes], 0, _TAIL), _gamma(weights[~self.no], usual, 1 - _TAIL)
        return (
            Interval(self._guess(), low, high).within(low, high).within(int(self.yes.sum()), size - int(self.no.sum()))
        )


def _gamma(weights: Floats, extra: float, quantile: float) -> float:
    total, variance = float(weights.sum()) + extra, float((weights * (weights - 1)).sum()) + extra**2
    return float(stats.gamma.ppf(quantile, total**2 / variance, scale=variance / total)) if variance else total
