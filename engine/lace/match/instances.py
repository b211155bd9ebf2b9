"""Instances of rules and constraints, as arrays.

A node is a class that every solution of interest holds whole, named by its least entity. A literal
is the key of a pair of nodes, and 0 where it is decided in the instance's favour.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lace.base.arrays import Bools, Ints, factorize, find, pack, pair_keys, split_keys, unique
from lace.match.query import Apart, Same
from lace.match.relation import Relation

LAST = np.iinfo(np.int64).max
"""The rank of a step that no rule gives."""


def literals(nodes: Ints, left: Ints, right: Ints) -> Ints:
    left, right = nodes[left], nodes[right]
    return np.where(left == right, 0, pair_keys(left, right))


def contracted(nodes: Ints, keys: Ints) -> Ints:
    """Literals over coarser nodes."""
    return literals(nodes, *split_keys(keys))


def hold(roots: Ints, keys: Ints) -> Bools:
    left, right = split_keys(keys)
    return np.asarray(roots[left] == roots[right])


def all_hold(roots: Ints, matrix: Ints) -> Bools:
    """For each row, whether all its literals do."""
    return np.asarray(hold(roots, matrix).all(axis=1))


def tidy(matrix: Ints) -> Ints:
    """Each row's literals in falling order and once each, so that equal sets are equal rows."""
    if matrix.shape[1] > 1:
        matrix = -np.sort(-matrix, axis=1)
        matrix[:, 1:][matrix[:, 1:] == matrix[:, :-1]] = 0
        matrix = -np.sort(-matrix, axis=1)
    return matrix


def link_matrix(nodes: Ints, relation: Relation, links: Sequence[Same | Apart]) -> Ints:
    columns = [literals(nodes, relation[link.left], relation[link.right]) for link in links]
    return np.stack(columns or [np.zeros(len(relation), np.int64)], axis=1)


@dataclass(frozen=True, eq=False)
class _Instances:
    """Arrays with a row for each instance. `rule` is the branch that it comes from, or -1 for a counter."""

    rule: Ints
    body: Ints

    def __len__(self) -> int:
        return len(self.rule)

    @property
    def nbytes(self) -> int:
        return sum(getattr(self, field.name).nbytes for field in fields(self))

    def take(self, rows: Ints | Bools) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def stack(cls, parts: Sequence[Self]) -> Self:
        return cls(*(stacked([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def _once_by(self, *arrays: NDArray[Any]) -> Self:
        columns = [column for array in arrays for column in array.reshape(len(self), -1).T] if len(self) else []
        numbered = [factorize(column.astype(np.int64))[1] for column in columns if column.any()]
        return self.take(factorize(pack(numbered, len(self)))[0])


def stacked(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    if arrays[0].ndim == 2:
        width = max(array.shape[1] for array in arrays)
        arrays = [np.pad(array, ((0, 0), (0, width - array.shape[1]))) for array in arrays]
    return np.concatenate(arrays)


@dataclass(frozen=True, eq=False)
class Steps(_Instances):
    """Instances of rules. `rank` places the head in the order of evidence, strongest first."""

    head: Ints
    hard: Bools
    rank: Ints

    @classmethod
    def given(cls, heads: Ints) -> Steps:
        """Soft steps that need nothing and come from no rule."""
        count = len(heads)
        return cls(np.full(count, -1), _zeros(count, 1), heads, np.zeros(count, np.bool_), np.full(count, LAST))

    def tidied(self) -> Steps:
        """Without the instances that say nothing, or that a simpler one implies."""
        steps = replace(self, body=tidy(self.body))
        steps = steps.take((steps.head != 0) & (steps.body != steps.head[:, None]).all(axis=1))
        first, heads = factorize(steps.head)
        best = np.full(len(first), LAST)
        np.minimum.at(best, heads, steps.rank)
        free = steps.body[:, 0] == 0
        implied = ~free & ~steps.hard & find(unique(steps.head[free]), steps.head)[1]
        steps = replace(steps, rank=best[heads]).take(~implied)
        return steps._once_by(steps.head, steps.hard, steps.body)


@dataclass(frozen=True, eq=False)
class Denials(_Instances):
    """Instances of constraints: broken when all of `body` is merged and none of `unless`.

    `row` is the binding that it comes from, and `anchor` an entity of the part that it is in.
    """

    unless: Ints
    row: Ints
    anchor: Ints

    def tidied(self) -> Denials:
        denials = replace(self, body=tidy(self.body), unless=tidy(self.unless))
        return denials._once_by(denials.body, denials.unless, denials.rule)

    def over(self, nodes: Ints) -> Denials:
        """The instances over coarser nodes, without those that these satisfy."""
        met = ((self.unless != 0) & hold(nodes, self.unless)).any(axis=1)
        left = self.take(~met)
        return replace(left, body=contracted(nodes, left.body), unless=contracted(nodes, left.unless)).tidied()

    @property
    def forbidding(self) -> Bools:
        """Those that just keep two nodes apart. The instances must be tidy."""
        return np.asarray((self.body[:, 0] != 0) & ~self.body[:, 1:].any(axis=1) & (self.unless[:, 0] == 0))

    @property
    def broken(self) -> Bools:
        """Those that no choice can save."""
        return np.asarray(~self.body.any(axis=1) & ~self.unless.any(axis=1))


@dataclass(frozen=True, eq=False)
class Ground:
    """`nodes` goes on past the `real` entities, with those of counters."""

    nodes: Ints
    steps: Steps
    denials: Denials
    real: int

    @property
    def classes(self) -> Ints:
        """The nodes of the real entities."""
        return self.nodes[: self.real]


def _zeros(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)


NO_STEPS = Steps(_zeros(0), _zeros(0, 1), _zeros(0), np.zeros(0, np.bool_), _zeros(0))
NO_DENIALS = Denials(_zeros(0), _zeros(0, 1), _zeros(0, 1), _zeros(0), _zeros(0))
