"""The cheapest solutions of one part. Among those, the one that the default order likes best comes first."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lace.base.arrays import Bools, Ints, factorize, unique
from lace.base.bitsets import are_mutual, keys_of
from lace.base.budget import Budget
from lace.match.costs import Costs
from lace.match.instances import hold
from lace.solve.matching import best_matching
from lace.solve.narrowing import narrowed
from lace.solve.ordering import PATIENCE, extended
from lace.solve.parts import PartProgram
from lace.solve.reasoning import Findings, default_classes, paths_of, spanning
from lace.solve.solver import GaveUp, Solver


@dataclass(frozen=True, eq=False)
class Priced:
    """A program with costs on its nodes. With `sizes`, each merge of two ids is a gain of 1 instead.

    With `by_inclusion`, a solution is better if it pays only some of the items that another pays.
    """

    program: PartProgram
    costs: Costs
    sizes: Ints | None
    by_inclusion: bool

    @property
    def content(self) -> tuple[object, ...]:
        arrays = [*vars(self.costs).values(), *([] if self.sizes is None else [self.sizes])]
        return self.program.content, *(array.tobytes() for array in arrays)


def cheapest(priced: Priced, budget: Budget) -> Findings:
    return (partial(spanning, classes) for classes in _Optimiser(priced, budget).improving())


def all_cheapest(priced: Priced, budget: Budget) -> Iterator[Ints]:
    """The pairs that give each, once."""
    optimiser = _Optimiser(priced, budget)
    for first in deque(optimiser.improving(), 1):
        yield from map(spanning, optimiser.equals_of(first))


class _Optimiser:
    def __init__(self, priced: Priced, budget: Budget) -> None:
        self.budget = budget
        self.by_inclusion = priced.by_inclusion
        self.program = narrowed(priced.program, budget)
        self.paths = paths_of(self.program, budget)
        self.costs = priced.costs if priced.sizes is None else self._merges(priced.sizes)
        first, items = factorize(self.costs.item)
        self.costs = replace(self.costs, item=items)
        self.weights, self.priorities = self.costs.weight[first], self.costs.priority[first]
        self._solver: tuple[Solver, Ints] | None = None

    def _merges(self, sizes: Ints) -> Costs:
        keys = keys_of(self.paths.in_reach)
        keys = keys[are_mutual(self.paths.in_reach, keys)]
        gains = sizes[keys >> 32] * sizes[keys & 0xFFFFFFFF]
        return Costs(np.arange(len(keys)), -gains, 0 * keys, keys[:, None], 0 * keys[:, None])

    def _paid(self, classes: Ints) -> Bools:
        paid = np.zeros(len(self.weights), np.bool_)
        paid[self.costs.item[self.costs.paid(classes)]] = True
        return paid

    def _cost(self, paid: Bools) -> list[int]:
        return [int(self.weights[paid & (self.priorities == own)].sum()) for own in unique(self.priorities)[::-1]]

    def _classes(self, model: Bools) -> Ints:
        return self.program.classes(self.program.edges[model])

    def _solving(self) -> tuple[Solver, Ints]:
        """A solver, and an atom for each item that is true when it is paid."""
        if self._solver is None:
            solver, costs = Solver(self.program, self.budget), self.costs
            bodies = np.hstack(
                [
                    solver.same(costs.body),
                    np.where(costs.unless == 0, solver.encoding.always, -solver.same(costs.unless)),
                ]
            )
            with solver.control.backend() as backend:
                atoms = np.array([backend.add_atom() for _ in self.weights], np.int64)
                solver.encoding.add_rules(backend, atoms[costs.item], bodies)
            self._solver = solver, atoms
        return self._solver

    def improving(self) -> Iterator[Ints]:
        """Ever cheaper solutions, from the default one on."""
        default = default_classes(self.program, self.budget)
        if default is None:
            return
        yield default
        paid = self._paid(default)
        if np.array_equal(paid, self.weights < 0):
            return
        if self.by_inclusion:
            # In a plain part, what is derived and not merged is just the edges left out.
            yield from () if self.program.is_plain else self._shrinking(default)
        elif (matched := best_matching(self.program, self.paths, self.costs)) is not None:
            yield from [matched] if self._cost(self._paid(matched)) < self._cost(paid) else ()
        else:
            yield from self._minimizing(self._cost(paid))

    def _shrinking(self, classes: Ints) -> Iterator[Ints]:
        solver, atoms = self._solving()
        while True:
            paid, fewer = self._paid(classes), solver.switch()
            solver.require_any((-atoms[paid]).tolist(), [fewer])
            within = (-atoms[~paid]).tolist()
            if (model := solver.solve([fewer, *within])) is None:
                return
            yield (
                classes := self._classes(extended(solver, model, (-atoms[~self._paid(self._classes(model))]).tolist()))
            )

    def _minimizing(self, default: list[int]) -> Iterator[Ints]:
        solver, atoms = self._solving()
        least, model = default, None
        for found in solver.minimize(atoms, self.weights, self.priorities):
            if (cost := self._cost(self._paid(self._classes(found)))) < least:
                least, model = cost, found
                yield self._classes(model)
        if model is not None:
            self._limit(least)
            try:
                ordered = solver.solve([solver.ordering(np.arange(len(model)))], PATIENCE)
                yield self._classes(model if ordered is None else ordered)
            except GaveUp:
                yield self._classes(extended(solver, model))

    def _limit(self, cost: list[int]) -> None:
        """Allows no more than a cost at any priority. If that is the least, it allows just that."""
        solver, atoms = self._solving()
        with solver.control.backend() as backend:
            for priority, most in zip(unique(self.priorities)[::-1], cost, strict=True):
                own = self.priorities == priority
                weights = self.weights[own]
                terms = zip(
                    np.where(weights < 0, -atoms[own], atoms[own]).tolist(), np.abs(weights).tolist(), strict=True
                )
                backend.add_weight_rule([], most - int(weights[weights < 0].sum()) + 1, list(terms))

    def equals_of(self, classes: Ints) -> Iterator[Ints]:
        """A cheapest solution, and then all the others."""
        yield classes
        solver, atoms = self._solving()
        edges = self.program.edges
        merged = solver.same(edges)
        if not self.by_inclusion:
            self._limit(self._cost(self._paid(classes)))
        while True:
            solver.require_any(np.where(hold(classes, edges), -merged, merged).tolist())
            paid = self._paid(classes)
            model = solver.solve((-atoms[~paid]).tolist() if self.by_inclusion else ())
            if model is None and self.by_inclusion:
                solver.require_any((-atoms[paid]).tolist())
                model = solver.solve()
                if model is not None:
                    classes = self._classes(model)
                    yield (classes := next(iter(deque(self._shrinking(classes), 1)), classes))
                    continue
            if model is None:
                return
            yield (classes := self._classes(model))
