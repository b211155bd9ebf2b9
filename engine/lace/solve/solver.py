"""One program in clingo.

An atom stands for each edge, a pair that a rule merges. Whether two nodes are in one class is
reachability over the chosen edges, encoded only from as many nodes as it takes to cover the pairs
that some body reads. A model with a maximal set of edges is a maximal solution, and clingo's domain
heuristic finds one at its first try by deciding the edges in order, each as true.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from clingo import Backend, Control, HeuristicType, Model

from lace.base.budget import Budget
from lace.solve.parts import Pair, PartProgram

Edges = frozenset[Pair]

_TOP_LEVEL = 32_767


class Solver:
    """`order` is that in which edges are tried, and `eager` whether each is first tried as merged.

    With `guarded`, each constraint and each hard rule holds only while its atom in `denial_guards`
    or `step_guards` is assumed; a hard rule is otherwise soft.
    """

    def __init__(
        self,
        program: PartProgram,
        budget: Budget,
        order: Sequence[Pair] | None = None,
        eager: bool = True,
        guarded: bool = False,
    ) -> None:
        self.program = program
        self.budget = budget
        self.core: list[int] = []
        self.denial_guards: list[int] = []
        self.step_guards: dict[int, int] = {}
        self._control = Control(["--heuristic=Domain", "--warn=none"])
        self._reach: dict[int, dict[int, int]] = {}
        self._class_of = program.classes(program.edges)
        self._class_edges: dict[int, list[Pair]] = {}
        for edge in program.edges:
            self._class_edges.setdefault(self._class_of[edge[0]], []).append(edge)
        with self._control.backend() as backend:
            self._never = backend.add_atom()
            self.edges = {edge: backend.add_atom() for edge in program.edges}
            self._add_program(backend, guarded)
            wanted = HeuristicType.True_ if eager else HeuristicType.False_
            for place, edge in enumerate(order or program.edges):
                level = max(_TOP_LEVEL - place, 1)
                backend.add_heuristic(self.edges[edge], wanted, level, level, [])
        budget.work["solver calls"] += 1

    def _add_program(self, backend: Backend, guarded: bool) -> None:
        program = self.program
        read = [pair for step in program.steps for pair in step.body]
        same = self._same(backend, read + [pair for denial in program.denials for pair in denial.body + denial.unless])

        def guard() -> int:
            atom = backend.add_atom()
            backend.add_rule([atom], choice=True)
            return atom

        for index, step in enumerate(program.steps):
            head, body = [self.edges[step.head]], [same[pair] for pair in step.body]
            backend.add_rule(head, body, choice=guarded or not step.hard)
            if guarded and step.hard:
                self.step_guards[index] = guard()
                backend.add_rule(head, [*body, self.step_guards[index]])
        for denial in program.denials:
            body = [same[pair] for pair in denial.body] + [-same[pair] for pair in denial.unless]
            if guarded:
                self.denial_guards.append(guard())
                body.append(self.denial_guards[-1])
            backend.add_rule([], body)

    def _same(self, backend: Backend, pairs: Collection[Pair]) -> dict[Pair, int]:
        degree = Counter(node for pair in set(pairs) for node in pair)
        atoms = {}
        for pair in dict.fromkeys(pairs):
            if self._class_of[pair[0]] != self._class_of[pair[1]]:
                atoms[pair] = self._never
                continue
            source, target = sorted(pair, key=lambda node: (node not in self._reach, -degree[node]))
            if source not in self._reach:
                self._add_reach(backend, source)
            atoms[pair] = self._reach[source][target]
        return atoms

    def _add_reach(self, backend: Backend, source: int) -> None:
        self.budget.check()
        edges = self._class_edges[self._class_of[source]]
        self.budget.reserve(400 * len(edges) * (len(self._reach) + 1) // 8, "The solver's program")
        targets = {node for edge in edges for node in edge} - {source}
        reach = self._reach[source] = {node: backend.add_atom() for node in sorted(targets)}
        for edge in edges:
            chosen = self.edges[edge]
            for start, end in (edge, edge[::-1]):
                if end != source:
                    backend.add_rule([reach[end]], [chosen] if start == source else [chosen, reach[start]])

    def same(self, pairs: Collection[Pair]) -> dict[Pair, int]:
        """For each pair, an atom that is true when it is merged."""
        with self._control.backend() as backend:
            return self._same(backend, pairs)

    def require_any(self, atoms: Iterable[int]) -> None:
        with self._control.backend() as backend:
            backend.add_rule([], [-atom for atom in atoms])

    def exclude_subsets(self, edges: Edges) -> None:
        self.require_any(atom for edge, atom in self.edges.items() if edge not in edges)

    def exclude_easy_gains(self, joinable: Collection[Pair]) -> None:
        """Rules out solutions that plainly are not maximal: those that leave out a derivable edge
        though joining its two classes would merge no pair that a constraint or a hard rule reads.

        `joinable` must hold every pair that some solution merges.
        """
        program = self.program
        watched = {pair for denial in program.denials for pair in denial.body}
        watched |= {pair for step in program.steps if step.hard for pair in step.body}
        with self._control.backend() as backend:
            same = self._same(
                backend, [*joinable, *(pair for step in program.steps for pair in (step.head, *step.body))]
            )
            # For each node, the nodes that can be in its class, and the body that says that they are.
            mates: list[dict[int, list[int]]] = [{node: []} for node in range(program.size)]
            for one, other in joinable:
                mates[one][other] = mates[other][one] = [same[one, other]]
            # foe[u, y]: the class of u holds a node that is watched together with y.
            foe: dict[Pair, int] = {}
            for x, y in sorted(watched | {pair[::-1] for pair in watched}):
                self.budget.check()
                for node, body in mates[x].items():
                    foe[node, y] = foe.get((node, y)) or backend.add_atom()
                    backend.add_rule([foe[node, y]], body)
            excused = {edge: backend.add_atom() for edge in program.edges}
            for (u, v), atom in excused.items():
                self.budget.check()
                for y, body in mates[v].items():
                    if (u, y) in foe:
                        backend.add_rule([atom], [foe[u, y], *body])
            for step in program.steps:
                backend.add_rule([], [*(same[pair] for pair in step.body), -same[step.head], -excused[step.head]])

    def solve(self, assumptions: Sequence[int] = ()) -> Edges | None:
        """The edges of the first model; or None, with the assumptions to blame in `core`."""
        found: list[Edges] = []
        self.core = []

        def keep(model: Model) -> bool:
            found.append(frozenset(edge for edge, atom in self.edges.items() if model.is_true(atom)))
            return False

        self.budget.check()
        with self._control.solve(assumptions, on_model=keep, async_=True) as search:
            while not search.wait(0.05):
                self.budget.report("Choosing among the open merges")
            if search.get().unsatisfiable:
                self.core = search.core()
        return found[0] if found else None
