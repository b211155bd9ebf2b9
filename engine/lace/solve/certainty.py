"""The pairs of one part that every maximal solution merges, found without listing those solutions."""

from __future__ import annotations

import numpy as np

from lace.base.arrays import NO_KEYS, Bools, Ints, components, concat, find, marks, split_keys
from lace.base.bitsets import are_mutual, keys_of
from lace.base.budget import Budget
from lace.match.instances import hold, stacked
from lace.solve.narrowing import narrowed
from lace.solve.ordering import extended
from lace.solve.parts import PartProgram
from lace.solve.paths import Paths
from lace.solve.reasoning import Findings, pairs_of, paths_of, spanning
from lace.solve.solver import Solver

_GREEDY_TRIES = 200
_MISSES = 3
"""How often a solution without a pair may extend to one with it, before the solver is told more of maximality."""


def certain(program: PartProgram, budget: Budget, among: Ints | None = None) -> Findings:
    """Pairs that give all those, or all those `among` some."""
    search = _Certainty(narrowed(program, budget), budget)
    if search.start(among):
        yield lambda: spanning(search.proved)
        search.finish()


class _Certainty:
    """`doubtful` holds the pairs that every maximal solution so far has merged, and that are not yet `proved`."""

    def __init__(self, program: PartProgram, budget: Budget) -> None:
        self.program = program
        self.budget = budget
        self.paths: Paths = paths_of(program, budget)
        self.proved = np.arange(program.size, dtype=np.int32)
        self.doubtful = NO_KEYS
        self._solver: Solver | None = None

    @property
    def solver(self) -> Solver:
        self._solver = self._solver or Solver(self.program, self.budget)
        return self._solver

    def start(self, among: Ints | None) -> bool:
        """Whether there is a solution."""
        program = self.program
        if program.is_plain:
            classes = self.paths.greedy(program.edges)
        elif (model := self.solver.solve()) is None:
            return False
        else:
            classes = self._maximal(model)
        self.budget.reserve(20 * int(np.square(np.bincount(classes)).sum()), "The pairs of a solution")
        self.doubtful = pairs_of(classes[: program.real]) if among is None else among[hold(classes, among)]
        return True

    def _maximal(self, model: Bools) -> Ints:
        larger = extended(self.solver, model)
        self.solver.exclude_subsets(larger)
        return self.program.classes(self.program.edges[larger])

    def _keep(self, classes: Ints) -> None:
        self.doubtful = self.doubtful[hold(classes, self.doubtful)]

    def _prove(self, pairs: Ints) -> None:
        self.proved = components(self.proved, *split_keys(pairs))
        self.doubtful = self.doubtful[~hold(self.proved, self.doubtful)]

    def finish(self) -> None:
        if self.program.is_plain:
            self._settle_by_chains()
        misses = 0
        while len(self.doubtful):
            # A solution without a pair is extended to a maximal one. If that has the pair after all, its subsets are
            # excluded and the search goes on. Edges go first, since proving them proves most of the rest.
            edges = self.doubtful[self.solver.encoding.are_edges(self.doubtful)]
            pair = (edges if len(edges) else self.doubtful)[:1]
            without = self.solver.solve((-self.solver.same(pair)).tolist())
            if without is None:
                self._prove(pair)
                continue
            classes = self._maximal(without)
            self._keep(classes)
            misses += bool(hold(classes, pair)[0])
            if misses == _MISSES:
                misses += 1
                self._exclude_easy_gains()

    def _settle_by_chains(self) -> None:
        """Two nodes can be parted if an edge joins one to a foe of the other, or if some greedy order parts them."""
        paths, edges, chance = self.paths, self.program.edges, np.random.default_rng(0)
        self.doubtful = self.doubtful[are_mutual([paths.everyone & ~own for own in paths.rivals()], self.doubtful)]
        for _ in range(min(len(edges), _GREEDY_TRIES)):
            if not len(self.doubtful):
                return
            order = chance.permutation(edges)
            last = find(self.doubtful, order)[1]
            self._keep(paths.greedy(np.concatenate([order[~last], order[last]])))
        for pair in self.doubtful[find(np.sort(edges), self.doubtful)[1]].tolist():
            one, other = pair >> 32, pair & 0xFFFFFFFF
            if self.proved[one] != self.proved[other] and paths.are_inseparable(one, other):
                self._prove(np.array([pair]))

    def _risky(self) -> Bools:
        """The nodes whose merges can break a constraint, or force one that can."""
        program = self.program
        reach = program.classes(program.edges)
        risky, hard = marks(program.size, reach[program.denied[program.denied != 0] >> 32]), program.hard.copy()
        while (forcing := hard & risky[reach[program.heads >> 32]]).any():
            bodies = program.bodies[forcing]
            risky[reach[bodies[bodies != 0] >> 32]] = True
            hard &= ~forcing
        return risky[reach]

    def _exclude_easy_gains(self) -> None:
        """Rules out solutions that plainly are not maximal: those that leave out a derivable edge
        though joining its two classes would set off no constraint or hard rule that is not met already.
        """
        program, solver = self.program, self.solver
        reach = keys_of(self.paths.in_reach)
        joinable = reach[are_mutual(self.paths.in_reach, reach)]
        hard = np.flatnonzero(program.hard & self._risky()[program.heads >> 32])
        reading, meeting = (
            stacked([program.denied, program.bodies[hard]]),
            stacked([program.unless, program.heads[hard, None]]),
        )
        unmet = np.where(meeting == 0, solver.encoding.always, -solver.same(meeting))
        rows, columns = np.nonzero(reading)
        atoms, bodies, heads = solver.same(joinable), solver.same(program.bodies), solver.same(program.heads)
        # For each node, the nodes that can be in its class, and the body that says that they are.
        mates: list[dict[int, list[int]]] = [{node: []} for node in range(program.size)]
        for one, other, atom in zip(*(side.tolist() for side in split_keys(joinable)), atoms.tolist(), strict=True):
            mates[one][other] = mates[other][one] = [atom]
        left, right = split_keys(reading[rows, columns])
        conditions = unmet[concat([rows, rows])].tolist()
        with solver.control.backend() as backend:
            # foe[u, y]: the class of u holds a node that is read together with y by something unmet.
            foe: dict[tuple[int, int], int] = {}
            for x, y, condition in zip(
                concat([left, right]).tolist(), concat([right, left]).tolist(), conditions, strict=True
            ):
                self.budget.check()
                for node, body in mates[x].items():
                    foe[node, y] = foe.get((node, y)) or backend.add_atom()
                    backend.add_rule([foe[node, y]], [*body, *condition])
            excused = {edge: backend.add_atom() for edge in program.edges.tolist()}
            for edge, atom in excused.items():
                self.budget.check()
                for y, body in mates[edge & 0xFFFFFFFF].items():
                    if (edge >> 32, y) in foe:
                        backend.add_rule([atom], [foe[edge >> 32, y], *body])
            unexcused = np.array([-excused[head] for head in program.heads.tolist()], np.int64)
            solver.encoding.add_rules(backend, None, np.column_stack([bodies, -heads, unexcused]))
