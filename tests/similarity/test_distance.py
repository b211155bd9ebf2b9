"""Distances against known values, and the grid against measuring every pair."""

import random

import numpy as np
import pytest

from lace.base.budget import Budget
from lace.base.executor import LocalExecutor
from lace.data.pool import Pool
from lace.similarity.distance import Distances
from lace.similarity.scorer import Runtime, Values


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("0,0", "1 0", 111_195),  # a 360th of the circumference
        ("0, 179.5", "0, -179.5", 111_195),
        ("90,0", "90,120", 0),
        ("0,0", "0,180", 20_015_114),
        ("91,0", "0,0", None),
        ("", "0,0", None),
        ("here", "here", None),
    ],
)
def test_values(one, other, expected):
    pool = Pool()
    known, metres = Distances(pool).measure(pool.encode([one]), pool.encode([other]))
    assert (metres[0] if known[0] else None) == expected


@pytest.mark.parametrize("most", [-1, 0, 30, 200, 5_000_000, 30_000_000])
def test_a_join_loses_no_pair(most):
    chance, pool = random.Random(most), Pool()
    centres = [(0, 0), (10, 180), (10, -179.998), (89.998, 0), (89.998, 170), (-89.998, 40)] * 40
    texts = [",".join(str(degrees + chance.uniform(-0.002, 0.002)) for degrees in centre) for centre in centres]
    values = Values(*np.array(sorted((chance.randrange(2), code) for code in pool.encode([*texts, "x"]))).T)
    one, other = np.nonzero(values.block[:, None] == values.block)
    known, metres = Distances(pool).measure(values.code[one], values.code[other])
    near = known & (metres <= most)
    found = Distances(pool).join(values, values, most, Runtime(Budget(), LocalExecutor(1)))
    assert np.array_equal([found.left, found.right, found.scores], [one[near], other[near], metres[near]])
