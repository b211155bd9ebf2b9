"""Scores that come from a table or from facts."""

from __future__ import annotations

import numpy as np

from lace.base.arrays import (
    Bools,
    Groups,
    Ints,
    Scores,
    argsort,
    concat,
    find,
    first_of_runs,
    pack,
    pair_keys,
    split_keys,
)
from lace.data.pool import EMPTY
from lace.data.table import Table
from lace.errors import DataError
from lace.similarity.scorer import Matches, Runtime, Values
from lace.spec.names import is_number


class GivenScorer:
    """Symmetric and reflexive. A pair listed twice has its higher score; one not listed has none."""

    def __init__(self, table: Table) -> None:
        left, right, scores = table.column(0), table.column(1), _scores(table)
        real = (left != EMPTY) & (right != EMPTY) & (left != right)
        keys, scores = pair_keys(left[real], right[real]), scores[real]
        order = argsort(pack([keys, 100 - scores], len(keys)))
        best = order[first_of_runs(keys[order])]
        self.keys, self.scores = keys[best], scores[best]

    def score(self, left: Ints, right: Ints, least: int, runtime: Runtime) -> tuple[Bools, Scores]:
        at, listed = find(self.keys, pair_keys(left, right))
        equal = (left == right) & (left != EMPTY)
        scores = np.full(len(left), 100, np.uint8)
        scores[listed] = self.scores[at[listed]]
        return (listed | equal) & (scores >= least), scores

    def join(self, left: Values, right: Values, least: int, runtime: Runtime) -> Matches:
        low, high = split_keys(self.keys)
        own = left.code[argsort(left.code)]
        own = own[first_of_runs(own)]
        source, target = concat([low, high, own]), concat([high, low, own])
        scores = concat([self.scores, self.scores, np.full(len(own), 100, np.uint8)])
        partners = Groups.of(source, int(source.max(initial=0)) + 1)
        right_keys = right.keys
        parts = []
        for position, pair in partners.match(left.code):
            at, there = find(right_keys, left.block[position].astype(np.int64) << 32 | target[pair])
            parts.append((position[there], at[there], scores[pair[there]]))
        found = (concat(part[0] for part in parts), concat(part[1] for part in parts))
        return Matches(*found, concat((part[2] for part in parts), np.uint8)).at_least(least)


def _scores(table: Table) -> Scores:
    if table.schema.arity == 2:
        return np.full(len(table), 100, np.uint8)
    texts = table.pool.decode(table.column(2))
    values = np.array([float(text) if is_number(text) else -1 for text in texts])
    wrong = (values < 0) | (values > 100)
    cause = "is not a score from 0 to 100"
    if not wrong.any() and values.max(initial=0) <= 1:
        wrong, cause = (
            values % 1 != 0,
            "looks like a share, but scores run from 0 to 100. Multiply them by 100",
        )
    if wrong.any():
        row = int(wrong.argmax())
        place = table.place(row)
        raise DataError(f'{place.path or table.schema.name}, line {place.line}: "{texts[row]}" {cause}.')
    return np.asarray(np.floor(values), np.uint8)
