"""Splits a ground program into parts that share no class, and so can be solved alone."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lace.base.arrays import Groups, Ints, argsort, components, concat, factorize, split_keys, unique
from lace.base.unionfind import UnionFind
from lace.match.instances import Ground

Pair = tuple[int, int]
"""Two nodes of a part, the lesser first."""

Classes = tuple[int, ...]
"""For each node of a part, the least node of its class."""


class Step(NamedTuple):
    head: Pair
    body: tuple[Pair, ...]
    hard: bool


class Denial(NamedTuple):
    body: tuple[Pair, ...]
    unless: tuple[Pair, ...]


@dataclass(frozen=True)
class PartProgram:
    """A part with its nodes numbered from 0 and its steps in the order of evidence. Many parts share one."""

    size: int
    steps: tuple[Step, ...]
    denials: tuple[Denial, ...]

    @cached_property
    def edges(self) -> list[Pair]:
        """The pairs that a step can merge, strongest first."""
        return list(dict.fromkeys(step.head for step in self.steps))

    def classes(self, edges: Iterable[Pair]) -> Classes:
        joined = UnionFind(edges)
        least: dict[int, int] = {}
        return tuple(least.setdefault(joined.find(node), node) for node in range(self.size))

    @cached_property
    def forbidden(self) -> set[Pair]:
        return {denial.body[0] for denial in self.denials if len(denial.body) == 1 and not denial.unless}

    @cached_property
    def is_plain(self) -> bool:
        """Whether no merge depends on another, and each constraint just keeps two nodes apart."""
        free = all(not step.body and not step.hard for step in self.steps)
        return free and all(len(denial.body) == 1 and not denial.unless for denial in self.denials)


@dataclass(frozen=True, eq=False)
class Part:
    """`nodes` are entities; `steps` and `denials` are rows of the ground program, in the order of `program`."""

    program: PartProgram
    nodes: Ints
    steps: Ints
    denials: Ints
    entities: Ints
    """The nodes that are real, which come before those of counters."""

    def node(self, entity: int) -> int:
        return int(np.searchsorted(self.nodes, entity))

    def pair(self, left: int, right: int) -> Pair:
        return self.node(min(left, right)), self.node(max(left, right))


def part_labels(ground: Ground) -> Ints:
    """For each entity, the least entity of its part."""
    steps, denials = ground.steps, ground.denials
    ends = []
    for matrix in (
        np.column_stack([steps.head, steps.body]),
        np.column_stack([denials.body, denials.unless]),
    ):
        first = matrix.max(axis=1) >> 32
        rows, columns = np.nonzero(matrix)
        ends += [(first[rows], side) for side in split_keys(matrix[rows, columns])]
    return components(ground.nodes, concat(end[0] for end in ends), concat(end[1] for end in ends))


def split(ground: Ground, labels: Ints | None = None, only: int | None = None) -> list[Part]:
    """The parts in the order of their least entities, or just the one that holds the entity `only`."""
    labels = part_labels(ground) if labels is None else labels
    steps, denials = ground.steps, ground.denials
    step_rows = argsort(steps.rank)
    denial_rows = np.flatnonzero(~denials.broken)
    step_labels = labels[steps.head[step_rows] >> 32]
    denial_labels = labels[np.maximum(denials.body[denial_rows, 0], denials.unless[denial_rows, 0]) >> 32]
    if only is not None:
        step_rows, step_labels = (a[step_labels == labels[only]] for a in (step_rows, step_labels))
        denial_rows, denial_labels = (a[denial_labels == labels[only]] for a in (denial_rows, denial_labels))
    matrices = [
        steps.head[step_rows, None],
        steps.body[step_rows],
        denials.body[denial_rows],
        denials.unless[denial_rows],
    ]
    nodes = unique(concat(side[side != 0] for matrix in matrices for side in split_keys(matrix)))
    first, numbers = factorize(concat([labels[nodes], step_labels, denial_labels]))
    by_node, by_step, by_denial = (
        Groups.of(own, len(first)) for own in np.split(numbers, [len(nodes), len(nodes) + len(step_rows)])
    )
    local = np.zeros(len(labels), np.int32)
    local[nodes[by_node.order]] = np.arange(len(nodes)) - np.repeat(by_node.starts, by_node.counts)
    heads, bodies, denied, excused = (_as_pairs(local, matrix) for matrix in matrices)
    hard = steps.hard[step_rows].tolist()
    parts = []
    for part in range(len(first)):
        own_steps, own_denials = by_step.members(part), by_denial.members(part)
        program = PartProgram(
            int(by_node.counts[part]),
            tuple(Step(heads[at][0], bodies[at], hard[at]) for at in own_steps.tolist()),
            tuple(Denial(denied[at], excused[at]) for at in own_denials.tolist()),
        )
        own = nodes[by_node.members(part)]
        parts.append(Part(program, own, step_rows[own_steps], denial_rows[own_denials], own[own < ground.real]))
    return parts


def _as_pairs(local: Ints, matrix: Ints) -> list[tuple[Pair, ...]]:
    """Each row's literals, which come before its zeros."""
    left, right = split_keys(matrix[matrix != 0])
    pairs = tuple(zip(local[left].tolist(), local[right].tolist(), strict=True))
    ends = np.cumsum(np.count_nonzero(matrix, axis=1)).tolist()
    return [pairs[start:end] for start, end in pairwise([0, *ends])]
