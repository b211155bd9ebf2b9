"""How many pairs a rule would derive at thresholds near its own."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lace.match.evaluate import evaluate
from lace.match.pairs import Pairs
from lace.results.accuracy import judge
from lace.results.outcome import PreparedSpec
from lace.spec.body import Threshold
from lace.spec.rules import Rule

_REACH, _STEP = 6, 2


@dataclass(frozen=True)
class Bin:
    """`pairs` score from `least` up to the next bin. The others count all that a threshold of `least` admits."""

    least: int
    pairs: int
    admitted: int
    true: int | None
    false: int | None


def histogram(prepared: PreparedSpec, rule: Rule, threshold: Threshold) -> list[Bin]:
    """Of the pairs that meet the rest of the rule under the upper bound, by their best score."""
    value = min(threshold.value, 100)
    edges = [least for least in range(value - _REACH, value + _REACH + 1, _STEP) if 0 <= least <= 100]
    pairs = scored_pairs(prepared, rule, threshold, edges[0])
    judged, true = (
        judge(pairs.left, pairs.right, prepared.truth, prepared.database.entities) if prepared.truth else (None, None)
    )
    bins = []
    for least, beyond in zip(edges, [*edges[1:], 101], strict=True):
        admitted = pairs.strength >= least
        right = None if true is None else int((admitted & true).sum())
        wrong = None if judged is None or true is None else int((admitted & judged & ~true).sum())
        bins.append(Bin(least, int((admitted & (pairs.strength < beyond)).sum()), int(admitted.sum()), right, wrong))
    return bins


def scored_pairs(prepared: PreparedSpec, rule: Rule, threshold: Threshold, least: int) -> Pairs:
    """Those that the rule would derive with this threshold at `least`. Their strengths are its scores."""
    return Pairs.union(_scored(prepared, own, threshold, least) for own in prepared.program.branches_of(rule))


def _scored(prepared: PreparedSpec, branch: Rule, threshold: Threshold, least: int) -> Pairs:
    query = prepared.matcher.queries[branch]
    ours = next((test for test in query.alikes if test.span == threshold.similar.span), None)
    if ours is None:
        return Pairs.union([])
    score = ours.binds or "#score"
    tests = tuple(replace(ours, least=least, binds=score) if test is ours else test for test in query.tests)
    context = prepared.matcher.context(replace(query, tests=tests), prepared.grounding.upper.roots)
    found = evaluate(context, {*query.head, score})
    return Pairs.of(found[query.head[0]], found[query.head[1]], (found[score] - 1).astype(np.uint8))
