"""One part's program in clingo.

Where constraints have very many instances, the solver gets only those that its models turn out to break. A model of
fewer constraints that breaks none of the others is as good a model, so nothing is lost.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from clingo import Backend, Control, HeuristicType, Model

from lace.base.arrays import NO_KEYS, Bools, Ints, unique
from lace.base.budget import Budget
from lace.solve.encoding import Encoding
from lace.solve.parts import PartProgram
from lace.solve.paths import Paths

CHEAP_CLASS = 40_000
"""Where a class has at most this many nodes times edges, constraints on it are given to the solver at once."""
FEW_DENIALS = 50_000
"""Unless there are more than this many of them."""
LEVELS = 32_000
"""clingo's heuristic can order no more atoms than this."""

_ADDED_AT_ONCE = 2_000
_SOURCES_AT_ONCE = 30
_CONFLICTS_TO_IMPROVE = 2_000


class GaveUp(Exception):
    """The solver met more conflicts than it was allowed."""


class Solver:
    """A model is a mark on each of the program's edges.

    With `guarded`, a denial holds only while it is marked in `enforced`, and a hard rule only while its atom
    in `step_guards` is assumed. `core` then gives the denials and the assumptions to blame for having no model.
    """

    def __init__(self, program: PartProgram, budget: Budget, guarded: bool = False) -> None:
        self.program = program
        self.budget = budget
        self.guarded = guarded
        self.enforced = np.ones(len(program.denied), np.bool_)
        self.step_guards: dict[int, int] = {}
        self.core: tuple[list[int], set[int]] = [], set()
        self.control = Control(["--heuristic=Domain", "--warn=none", "--eq=0"])
        self._guards: dict[int, int] = {}
        self._waiting = np.ones(len(program.denied), np.bool_)
        self._switches: list[int] = []
        self._orders: dict[tuple[bytes, bool], int] = {}
        paths = Paths(program.size, program.edges, NO_KEYS if guarded else program.forbidden, budget)
        with self.control.backend() as backend:
            self.encoding = Encoding(backend, program.edges, paths, program.classes(program.edges), budget)
            self.edges = self.encoding.edges
            self._add_steps(backend)
            self._add_first_denials(backend)
        budget.work["solver calls"] += 1

    def _free_atoms(self, backend: Backend, count: int) -> Ints:
        atoms = [backend.add_atom() for _ in range(count)]
        backend.add_rule(atoms, choice=True)
        return np.array(atoms, np.int64)

    def _add_steps(self, backend: Backend) -> None:
        program, encoding = self.program, self.encoding
        heads, bodies = encoding.edge_atoms(program.heads), encoding.same(backend, program.bodies)
        encoding.add_rules(backend, heads, bodies, ~program.hard | self.guarded)
        if self.guarded:
            hard = np.flatnonzero(program.hard)
            guards = self._free_atoms(backend, len(hard))
            self.step_guards = dict(zip(hard.tolist(), guards.tolist(), strict=True))
            encoding.add_rules(backend, heads[hard], np.column_stack([bodies[hard], guards]))

    def _add_first_denials(self, backend: Backend) -> None:
        program, encoding = self.program, self.encoding
        classes = encoding.classes
        sizes = (
            np.bincount(classes)[classes] * np.bincount(classes[program.edges >> 32], minlength=program.size)[classes]
        )
        cheap = ((program.denied == 0) | (sizes <= CHEAP_CLASS)[program.denied >> 32]).all(axis=1)
        if self.guarded:
            cheap &= len(cheap) <= _ADDED_AT_ONCE
        if np.count_nonzero(cheap) <= FEW_DENIALS:
            self._add_denials(backend, np.flatnonzero(cheap))
        if not self.guarded:
            # An edge implies that its ends are in one class, which is often all that a constraint needs.
            rows = np.flatnonzero(
                self._waiting & ((program.denied == 0) | encoding.are_edges(program.denied)).all(axis=1)
            )
            merged = np.where(program.denied[rows] == 0, encoding.always, encoding.edge_atoms(program.denied[rows]))
            encoding.add_rules(backend, None, np.hstack([merged, self._none_of(backend, program.unless[rows])]))
            needed = [program.bodies, program.unless[rows], program.unless[~self._waiting]]
            encoding.colour(backend, np.concatenate([own.ravel() for own in needed]))

    def _none_of(self, backend: Backend, literals: Ints) -> Ints:
        return np.where(literals == 0, self.encoding.always, -self.encoding.same(backend, literals))

    def _add_denials(self, backend: Backend, rows: Ints) -> None:
        program = self.program
        self._waiting[rows] = False
        bodies = [self.encoding.same(backend, program.denied[rows]), self._none_of(backend, program.unless[rows])]
        if self.guarded:
            bodies.append(self._free_atoms(backend, len(rows))[:, None])
            self._guards |= zip(rows.tolist(), bodies[-1].ravel().tolist(), strict=True)
        self.encoding.add_rules(backend, None, np.hstack(bodies))

    def _learn_from(self, model: Bools) -> bool:
        """Adds some of the denials that a model breaks, and tells whether there were any."""
        program, encoding = self.program, self.encoding
        rows = np.flatnonzero(self._waiting & self.enforced)
        rows = rows[program.broken(program.classes(program.edges[model]), rows)] if len(rows) else rows
        if not len(rows):
            return False
        with self.control.backend() as backend:
            apart = program.forbidding[rows] & (not self.guarded)
            for node in unique(program.denied[rows[apart]].max(axis=1, initial=0) >> 32)[:_ADDED_AT_ONCE].tolist():
                encoding.keep_apart(backend, node)
            others = rows[~apart]
            known = encoding.are_known(np.hstack([program.denied[others], program.unless[others]])).all(axis=1)
            self._add_denials(
                backend, np.concatenate([_some(others[known], _ADDED_AT_ONCE), _some(others[~known], _SOURCES_AT_ONCE)])
            )
        return True

    def same(self, keys: Ints) -> Ints:
        """For each literal, an atom that is true when it is merged."""
        with self.control.backend() as backend:
            return self.encoding.same(backend, keys)

    def require_any(self, atoms: Iterable[int], only_if: Sequence[int] = ()) -> None:
        with self.control.backend() as backend:
            backend.add_rule([], [*only_if, *(-atom for atom in atoms)])

    def switch(self) -> int:
        """An atom that is false unless it is assumed."""
        with self.control.backend() as backend:
            self._switches += self._free_atoms(backend, 1).tolist()
        return self._switches[-1]

    def exclude_subsets(self, model: Bools) -> None:
        self.require_any(self.edges[~model].tolist())

    def fix(self, literals: Ints) -> None:
        with self.control.backend() as backend:
            self.encoding.add_rules(backend, None, -literals[:, None])

    def ordering(self, order: Ints, merged: bool = True, strict: bool = True) -> int:
        """A switch under which the solver decides these edges before all else, each first as `merged`.

        Its first model is then maximal on them, or minimal. If `strict`, the first LEVELS are decided in this order.
        """
        key = order.tobytes() + bytes([strict]), merged
        if key not in self._orders:
            switch = self._orders[key] = self.switch()
            sign = HeuristicType.True_ if merged else HeuristicType.False_
            with self.control.backend() as backend:
                for place, atom in enumerate(self.edges[order].tolist()):
                    level = max(LEVELS + 1 - place, 1) if strict else 1
                    backend.add_heuristic(atom, sign, level, level, [switch])
        return self._orders[key]

    def solve(self, assumptions: Sequence[int] = (), conflicts: int | None = None) -> Bools | None:
        """The first model, or None. Raises GaveUp after so many conflicts in one search."""
        while True:
            models, whole = self._search(assumptions, conflicts)
            if not models and not whole:
                raise GaveUp
            if not models or not self._learn_from(models[0]):
                return models[0] if models else None

    def minimize(self, atoms: Ints, weights: Ints, priorities: Ints) -> Iterator[Bools]:
        """Models, of which the last has the least sum of the weights of its true atoms.

        Improving on a model soon gives good ones. Working up from cores is far better at proving the best.
        """
        with self.control.backend() as backend:
            for priority in unique(priorities).tolist():
                own = priorities == priority
                backend.add_minimize(priority, list(zip(atoms[own].tolist(), weights[own].tolist(), strict=True)))
        for strategy, conflicts in (("bb", _CONFLICTS_TO_IMPROVE), ("usc,oll,7", None)):
            while True:
                models, whole = self._search((), conflicts, strategy)
                if models and not self._learn_from(models[-1]):
                    yield models[-1]
                    if whole:
                        return
                    break
                if not models:
                    break

    def _search(
        self, assumptions: Sequence[int], conflicts: int | None, strategy: str | None = None
    ) -> tuple[list[Bools], bool]:
        """The last model found, if any, and whether the search came to its end. A strategy is one of optimising."""
        found: list[Bools] = []
        atoms = self.edges.tolist()

        def keep(model: Model) -> bool:
            found[:] = [np.fromiter(map(model.is_true, atoms), np.bool_, len(atoms))]
            return strategy is not None

        self.budget.check()
        self.budget.work["searches"] += 1
        guards = [guard if self.enforced[row] else -guard for row, guard in self._guards.items()]
        off = [-switch for switch in sorted(set(self._switches).difference(assumptions))]
        settings: Any = self.control.configuration
        settings.solve.solve_limit, settings.solve.opt_mode = str(conflicts or "umax"), "opt" if strategy else "ignore"
        if strategy is not None:
            settings.solver.opt_strategy, settings.solve.models = strategy, "0"
        with self.control.solve([*off, *guards, *assumptions], on_model=keep, async_=True) as search:
            while not search.wait(0.05):
                self.budget.report("Choosing among the open merges")
            result = search.get()
            if result.unsatisfiable:
                blamed = set(search.core())
                self.core = [row for row, guard in self._guards.items() if guard in blamed], blamed
        return found, bool(result.exhausted)


def _some(rows: Ints, most: int) -> Ints:
    """From all over the part, so that each round mends many places."""
    return rows[:: len(rows) // most + 1]
