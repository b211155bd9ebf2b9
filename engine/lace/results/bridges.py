"""Finds the few links that tie two dense groups into one cluster."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lace.base.arrays import Bools, Ints, concat, unique

_SMOOTHING = 60
_LEAST_GROUP = 4


@dataclass(frozen=True)
class Bridge:
    """`links` marks the links that cross, and `sizes` are those of the two groups, the greater first."""

    links: Bools
    sizes: tuple[int, int]


def narrow_bridge(left: Ints, right: Ints) -> Bridge | None:
    """For the distinct links of one cluster. None if it is a chain, or well knit throughout."""
    members = unique(concat([left, right]))
    size = len(members)
    if len(left) < 1.5 * size:
        return None
    one, other = np.searchsorted(members, left), np.searchsorted(members, right)
    places = np.argsort(np.argsort(_smoothed(one, other, size), kind="stable"))
    first, last = np.minimum(places[one], places[other]), np.maximum(places[one], places[other])
    crossing = np.cumsum(np.bincount(first, minlength=size) - np.bincount(last, minlength=size))[:-1]
    smaller = np.minimum(np.arange(1, size), np.arange(size - 1, 0, -1))
    cut = int(np.argmin(np.where(smaller >= max(_LEAST_GROUP, size // 20), crossing / smaller, np.inf)))
    if smaller[cut] < _LEAST_GROUP or crossing[cut] > max(1, smaller[cut] // 10):
        return None
    return Bridge((first <= cut) & (cut < last), (size - int(smaller[cut]), int(smaller[cut])))


def _smoothed(one: Ints, other: Ints, size: int) -> np.ndarray[tuple[int, ...], np.dtype[np.float64]]:
    """Each member takes on its neighbours' values, so that a dense group comes to share one: spectral bisection."""
    degree = np.bincount(one, minlength=size) + np.bincount(other, minlength=size)
    values = np.random.default_rng(0).standard_normal(size)
    for _ in range(min(_SMOOTHING, 10 + 10**7 // len(one))):
        values = values + (np.bincount(one, values[other], size) + np.bincount(other, values[one], size)) / degree
        values -= np.average(values, weights=degree)
        values /= np.abs(values).max() or 1
    return values
