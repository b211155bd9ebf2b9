"""Splits a ground program into parts that share no class, and so can be solved alone."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lace.base.arrays import Bools, Groups, Ints, argsort, components, concat, factorize, marks, split_keys, unique
from lace.base.budget import Budget
from lace.match.instances import Ground, hold


@dataclass(frozen=True, eq=False)
class PartProgram:
    """The rules of a part, with its nodes numbered from 0. Parts whose programs are equal are solved once.

    A literal is the key of a pair of nodes, or 0 for none. Step n derives `heads[n]` from `bodies[n]`, and the steps
    are in the order of evidence. Denial n is broken when all of `denied[n]` is merged and none of `unless[n]`.
    The nodes from `real` on are those of counters.
    """

    size: int
    real: int
    heads: Ints
    bodies: Ints
    hard: Bools
    denied: Ints
    unless: Ints

    @cached_property
    def content(self) -> tuple[int | bytes, ...]:
        arrays = (self.heads, self.bodies, self.hard, self.denied, self.unless)
        return self.size, self.real, *(array.tobytes() for array in arrays)

    @cached_property
    def edges(self) -> Ints:
        """The pairs that a step can merge, strongest first."""
        return self.heads[np.sort(factorize(self.heads)[0])]

    def classes(self, pairs: Ints) -> Ints:
        """For each node, the least node that these merges put it with."""
        return components(np.arange(self.size, dtype=np.int32), *split_keys(pairs))

    @cached_property
    def _edge_of_step(self) -> Ints:
        order = np.argsort(self.edges)
        return order[np.searchsorted(self.edges, self.heads, sorter=order)]

    def applicable(self, classes: Ints) -> Bools:
        """The edges that have a step whose body these classes merge."""
        return marks(len(self.edges), self._edge_of_step[hold(classes, self.bodies).all(axis=1)])

    def within(self, classes: Ints) -> Bools:
        """All the edges that a solution with these classes can have."""
        return self.applicable(classes) & hold(classes, self.edges)

    @cached_property
    def dependent(self) -> Bools:
        """The edges that need some other merge."""
        return ~self.applicable(np.arange(self.size))

    @cached_property
    def forbidding(self) -> Bools:
        """The denials that just keep two nodes apart."""
        return np.asarray((np.count_nonzero(self.denied, axis=1) == 1) & ~self.unless.any(axis=1))

    @cached_property
    def forbidden(self) -> Ints:
        return np.asarray(self.denied[self.forbidding].max(axis=1, initial=0))

    @cached_property
    def is_plain(self) -> bool:
        """Whether no merge depends on another, and each constraint just keeps two nodes apart."""
        return bool(self.forbidding.all()) and not self.bodies.any() and not self.hard.any()

    def broken(self, classes: Ints, rows: Ints | slice = slice(None)) -> Bools:
        """Which of some denials these classes break."""
        unless = self.unless[rows]
        return np.asarray(
            hold(classes, self.denied[rows]).all(axis=1) & ~(hold(classes, unless) & (unless != 0)).any(axis=1)
        )


@dataclass(frozen=True, eq=False)
class Part:
    """`nodes` are entities; `steps` and `denials` are rows of the ground program, in the order of `program`."""

    program: PartProgram
    nodes: Ints
    steps: Ints
    denials: Ints

    @property
    def entities(self) -> Ints:
        """The nodes that are real."""
        return self.nodes[: self.program.real]

    def local(self, literals: Ints) -> Ints:
        """Literals on entities as literals on the part's nodes."""
        left, right = (np.searchsorted(self.nodes, side) for side in split_keys(literals))
        return np.asarray(left << 32 | right)

    def pair(self, left: int, right: int) -> int:
        return int(self.local(np.array([min(left, right) << 32 | max(left, right)]))[0])


def tied(labels: Ints, matrix: Ints) -> Ints:
    """Joins the labels of all the nodes in each row of literals."""
    first = matrix.max(axis=1, initial=0) >> 32
    for column in matrix.T:
        there = column != 0
        for side in split_keys(column[there]):
            labels = components(labels, first[there], side)
    return labels


def part_labels(ground: Ground) -> Ints:
    """For each entity, the least entity of its part."""
    steps, denials = ground.steps, ground.denials
    labels = tied(ground.nodes, np.column_stack([steps.head, steps.body]))
    return tied(labels, np.column_stack([denials.body, denials.unless]))


def split(ground: Ground, budget: Budget, labels: Ints | None = None, only: int | None = None) -> list[Part]:
    """The parts in the order of their least entities, or just the one that holds the entity `only`."""
    steps, denials = ground.steps, ground.denials
    budget.reserve(3 * (steps.nbytes + denials.nbytes), "Splitting what is open into parts")
    labels = part_labels(ground) if labels is None else labels
    step_rows, denial_rows = argsort(steps.rank), np.flatnonzero(~denials.broken)
    step_labels = labels[steps.head[step_rows] >> 32]
    denial_labels = labels[np.maximum(denials.body[denial_rows, 0], denials.unless[denial_rows, 0]) >> 32]
    if only is not None:
        step_rows, step_labels = (a[step_labels == labels[only]] for a in (step_rows, step_labels))
        denial_rows, denial_labels = (a[denial_labels == labels[only]] for a in (denial_rows, denial_labels))
    budget.check()
    used = marks(len(labels), concat([step_labels, denial_labels]))
    numbers, count = np.cumsum(used) - 1, int(used.sum())
    by_step, by_denial = Groups.of(numbers[step_labels], count), Groups.of(numbers[denial_labels], count)
    step_rows, denial_rows = step_rows[by_step.order], denial_rows[by_denial.order]
    matrices = [steps.head[step_rows], steps.body[step_rows], denials.body[denial_rows], denials.unless[denial_rows]]
    nodes = unique(
        concat(np.flatnonzero(marks(len(labels), side)) for own in matrices for side in split_keys(own.ravel()))
    )
    nodes = nodes[nodes != 0].astype(np.int32)
    by_node = Groups.of(numbers[labels[nodes]], count)
    nodes, local = nodes[by_node.order], np.zeros(len(labels), np.int64)
    local[nodes] = np.arange(len(nodes)) - np.repeat(by_node.starts, by_node.counts)
    budget.check()
    heads, bodies, denied, unless = (local[own >> 32] << 32 | local[own & 0xFFFFFFFF] for own in matrices)
    hard = steps.hard[step_rows]
    real = np.bincount(numbers[labels[nodes[nodes < ground.real]]], minlength=count).tolist()
    parts = []
    for at, (n, s, d) in enumerate(zip(*map(_slices, (by_node, by_step, by_denial)), strict=True)):
        program = PartProgram(n.stop - n.start, real[at], heads[s], bodies[s], hard[s], denied[d], unless[d])
        parts.append(Part(program, nodes[n], step_rows[s], denial_rows[d]))
        if not at % 4096:
            budget.check()
    return parts


def _slices(groups: Groups) -> list[slice]:
    return list(map(slice, groups.starts.tolist(), (groups.starts + groups.counts).tolist()))
