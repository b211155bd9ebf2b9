"""The chance that a candidate matches, from the data and any answers, and the short sum that stands for it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from lace.assist.learner import first_guess
from lace.assist.learner.fitting import Linear, fit_change, fit_positive, one_thread
from lace.assist.learner.signals import Signal
from lace.assist.learner.study import Study, scrambled
from lace.assist.learner.terms import SLOPE, Term
from lace.base.arrays import Bools, Ints, concat, find
from lace.similarity.measure import Floats

POINTS = 50
"""So many points multiply the odds of a match by e."""
MOST_TERMS = 18
_SAMPLE = 16_000
"""Weights are fitted on so many candidates, drawn mostly from the likely ones."""
_SLIPS = 0.04
"""The share of answers that are taken to be wrong."""
_SHARPER = 1.2
"""Without answers, the terms are fitted to odds that are this much surer than the first guess."""
_SPREADS = {"odds": 0.25, "bias": 2.0, "trait": 0.7, "term": 0.7}
"""How far answers are expected to move each weight."""
_RIDGE, _LASSO = 5e-4, 1.5e-3
_CUT = -0.3
"""The log odds at which to merge. F1 is best a little under even odds."""


@dataclass(frozen=True)
class Pairs:
    """Pairs of rows, with what was measured on them, and that as columns for the terms and the traits."""

    keys: Ints
    measured: Mapping[Signal, Ints]
    terms: Floats
    traits: Floats


@dataclass(frozen=True)
class Sum:
    """Two rows may merge if the points of the terms come to `threshold`."""

    weights: dict[Term, int]
    threshold: int

    @property
    def signals(self) -> list[Signal]:
        return list(dict.fromkeys(term.signal for term in self.weights))

    def points(self, measured: Mapping[Signal, Ints], count: int) -> Ints:
        return sum(
            (term.points(measured[term.signal], own) for term, own in self.weights.items()), np.zeros(count, np.int64)
        )


@dataclass(frozen=True)
class Belief:
    """The log odds of each candidate, and the covariance of the weights of the model's columns."""

    odds: Floats
    covariance: Floats


class Model:
    def __init__(self, study: Study) -> None:
        self.study = study
        keys = study.candidates
        measured = study.measure(keys)
        self.traits = first_guess.Traits(study, measured)
        self.pool = Pairs(keys, measured, study.features(measured, len(keys)), self.traits.of(keys, measured))
        self._first = self.traits.calibrated(self.pool.traits)
        self._others: dict[int, Floats] = {}

    def _sample(self, odds: Floats) -> tuple[Ints, Floats]:
        """Some candidates, and for how many each stands."""
        wanted = np.minimum(expit(odds + 3), 1 - 0.8 * expit(odds - 3)) + 0.03
        share = np.minimum(wanted * _SAMPLE / wanted.sum(), 1)
        at = np.flatnonzero(scrambled(self.pool.keys + 1) < share)
        return at, 1 / share[at]

    def _fit(self, odds: Floats, lasso: float = 0, columns: Ints | None = None) -> Linear:
        at, counts = self._sample(odds)
        chances, terms = expit(odds[at]), self.pool.terms[at]
        rarer = max(min(counts @ chances, counts @ (1 - chances)), 3) / counts.sum()
        return fit_positive(
            terms if columns is None else terms[:, columns], chances, counts, _RIDGE * rarer, lasso * rarer
        )

    @cached_property
    def _own(self) -> Linear:
        """The terms fitted to the first guess, which finds what goes with a match in these very tables."""
        return self._fit(self._first(self.pool.traits) * _SHARPER)

    def _columns(self, pairs: Pairs) -> Floats:
        """All that answers can give a weight to. The first is the log odds without answers."""
        odds = (self._first(pairs.traits) + self._own(pairs.terms)) / 2
        return np.concatenate([odds[:, None].astype(np.float32), pairs.traits, pairs.terms], axis=1)

    @cached_property
    def _scale(self) -> tuple[Floats, Floats, Floats]:
        """The candidates' columns, centred on the doubtful ones, with that centre and the spreads of their weights."""
        columns = self._columns(self.pool)
        doubt = (1 / (1 + np.abs(columns[:, 0]) ** 3)).astype(np.float32)
        centre = doubt @ columns / doubt.sum()
        centre[:2] = 0
        columns -= centre
        spreads = concat(
            [
                np.array([_SPREADS["odds"], _SPREADS["bias"]]),
                _SPREADS["trait"] * self.traits.spreads[1:],
                np.full(self.pool.terms.shape[1], _SPREADS["term"]),
            ]
        )
        return columns, centre, spreads

    @property
    def columns(self) -> Floats:
        return self._scale[0]

    def columns_of(self, keys: Ints) -> Floats:
        """Of any pairs, candidates or not."""
        columns, centre, _ = self._scale
        at, known = find(self.pool.keys, keys)
        fresh = np.array([key for key in keys[~known].tolist() if key not in self._others], np.int64)
        if len(fresh):
            measured = self.study.measure(fresh)
            pairs = Pairs(fresh, measured, self.study.features(measured, len(fresh)), self.traits.of(fresh, measured))
            self._others |= zip(fresh.tolist(), self._columns(pairs) - centre, strict=True)
        found = np.zeros((len(keys), columns.shape[1]), np.float32)
        found[known] = columns[at[known]]
        for nth in np.flatnonzero(~known):
            found[nth] = self._others[int(keys[nth])]
        return found

    @one_thread()
    def belief(self, keys: Ints, same: Bools) -> Belief:
        columns, _, spreads = self._scale
        answered = self.columns_of(keys)
        change, covariance = fit_change(answered, answered[:, 0], same, spreads, _SLIPS)
        return Belief(columns[:, 0] + columns @ change.astype(np.float32), covariance)

    @one_thread()
    def sum_for(self, odds: Floats) -> Sum:
        """Few terms with whole weights, which judge the candidates much as these odds do."""
        odds = np.clip(odds.astype(np.float64), -12, 9)
        at, counts = self._sample(odds)
        spread = self.pool.terms[at].std(axis=0)
        kept = np.flatnonzero(self._fit(odds, _LASSO).weights * spread > 0.02)
        while True:
            fitted = self._fit(odds, 0, kept)
            if len(kept) <= MOST_TERMS:
                break
            kept = np.sort(kept[np.argsort(-fitted.weights * spread[kept])[: max(len(kept) * 3 // 4, MOST_TERMS)]])
        weights: dict[Term, int] = {}
        for nth, weight in zip(kept.tolist(), fitted.weights, strict=True):
            # A table's text may be its one column, whose terms are then there twice.
            term = next((own for own in weights if own.is_same_as(self.study.terms[nth])), self.study.terms[nth])
            whole = round(weight * POINTS * (SLOPE / self.study.units[nth] if term.is_slope else 1))
            weights |= {term: weights.get(term, 0) + whole} if whole > (0 if term.is_slope else 5) else {}
        points = Sum(weights, 0).points(self.pool.measured, len(odds))[at]
        scale = fit_positive(points[:, None] / POINTS, expit(odds[at]), counts, 1e-9)
        return Sum(weights, round((_CUT - scale.bias) / max(scale.weights[0], 0.1) * POINTS))
