"""Logistic regression in the two forms that the learner needs, both by Newton's method."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve, solve_triangular
from scipy.optimize import nnls
from scipy.special import expit
from threadpoolctl import ThreadpoolController

from lace.base.arrays import Bools
from lace.similarity.measure import Floats

_STEPS = 12
_SETTLED = 0.02
_LIBRARIES = ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """These matrices are small. On a busy machine, threads that wait for each other take many times as long."""
    with _LIBRARIES.limit(limits=1):
        yield


@dataclass(frozen=True)
class Linear:
    weights: Floats
    bias: float

    def __call__(self, features: Floats) -> Floats:
        return np.asarray(features @ self.weights.astype(features.dtype) + self.bias, np.float64)


def fit_positive(features: Floats, chances: Floats, counts: Floats, ridge: float, lasso: Floats | float = 0) -> Linear:
    """No weight is negative. Each row stands for `counts` pairs, and the penalties are per pair."""
    table, share = features.astype(np.float64), counts / counts.sum()
    size = table.shape[1]

    def loss(weights: Floats, odds: Floats) -> float:
        fit = share @ (np.logaddexp(0, odds) - chances * odds)
        return float(fit + ridge * weights @ weights / 2 + np.sum(lasso * weights))

    weights, bias, odds = np.zeros(size), 0.0, np.zeros(len(table))
    for _ in range(_STEPS if size else 0):
        fitted = expit(odds)
        bend = share * np.maximum(fitted * (1 - fitted), 1e-5)
        aim = bend * odds + share * (chances - fitted)
        centre, level = bend @ table / bend.sum(), aim.sum() / bend.sum()
        centred = table - centre
        root = cholesky((centred.T * bend) @ centred + ridge * np.eye(size))
        wanted = nnls(root, solve_triangular(root, aim @ centred - lasso, trans="T"), maxiter=50 * size)[0]
        step, shift, before = wanted - weights, level - centre @ wanted - bias, loss(weights, odds)
        while loss(weights + step, odds + table @ step + shift) > before and np.abs(step).max() > 1e-6:
            step, shift = step / 2, shift / 2
        weights, bias = weights + step, bias + shift
        odds = table @ weights + bias
        if np.abs(step).max() < _SETTLED:
            break
    return Linear(weights, float(bias))


def fit_change(features: Floats, start: Floats, same: Bools, spreads: Floats, slips: float) -> tuple[Floats, Floats]:
    """What answers add to the log odds `start`: a weight for each feature, and the covariance of those.

    Weights are expected within `spreads` of zero. The share `slips` of the answers is taken to be wrong, so that one
    which goes against all the others counts for little.
    """
    table, weights = features.astype(np.float64) * spreads, np.zeros(features.shape[1])
    curve = np.eye(len(weights))
    for nth in range(3 * _STEPS):
        fitted = expit(start + table @ weights)
        # At first every answer is believed, since it may be the starting point that is wrong.
        doubt = slips if nth >= _STEPS else 0
        if_same, if_not = np.where(same, 1 - doubt, doubt) * fitted, np.where(same, doubt, 1 - doubt) * (1 - fitted)
        believed = if_same / np.maximum(if_same + if_not, 1e-300) if doubt else same
        curve = (table.T * np.maximum(fitted * (1 - fitted), 0.02)) @ table + np.eye(len(weights))
        weights += 0.7 * solve(curve, (believed - fitted) @ table - weights, assume_a="pos")
    return weights * spreads, np.linalg.inv(curve) * np.outer(spreads, spreads)
