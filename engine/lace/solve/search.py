"""Solves every part of a problem, and puts the answers together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from lace.base.arrays import Ints, components, concat, pair_keys
from lace.base.budget import Budget
from lace.errors import TimeUp
from lace.match.grounding import Grounding
from lace.match.instances import Ground
from lace.match.pairs import Merges, pairs_across
from lace.solve import reasoning
from lace.solve.parts import Pair, Part, PartProgram, split
from lace.solve.simplify import simplify
from lace.solve.solutions import Choices, Solutions, entity_pairs, join_parts

Question = Callable[[PartProgram, Budget], list[Pair] | None]
Standing = Literal["certain", "possible", "impossible"]


class Unsolvable(Exception):
    """There is no solution. `anchor` is an entity of the part to blame, or None if the bounds show it."""

    def __init__(self, anchor: int | None) -> None:
        self.anchor = anchor


@dataclass(frozen=True, eq=False)
class SearchResult:
    """`undecided` holds the nodes of each part that time ran out on. None of its open merges is included."""

    merges: Merges
    undecided: tuple[Ints, ...] = ()


def _answer_batch(task: tuple[Question, list[PartProgram]], budget: Budget) -> list[list[Pair] | None]:
    """Shorter than the batch when time runs out, or after a program that has no solution."""
    question, programs = task
    answers: list[list[Pair] | None] = []
    try:
        for program in programs:
            budget.report("Choosing among the open merges", len(answers) / len(programs))
            answers.append(question(program, budget))
            if answers[-1] is None:
                break
    except TimeUp:
        pass
    return answers


class Search:
    def __init__(self, grounding: Grounding) -> None:
        self.grounding = grounding
        self._known: dict[Question, dict[PartProgram, list[Pair] | None]] = {}

    @property
    def budget(self) -> Budget:
        return self.grounding.matcher.runtime.budget

    @cached_property
    def ground(self) -> Ground:
        if self.grounding.denials.broken.any():
            raise Unsolvable(None)
        whole = self.grounding.ground
        with self.budget.stage("solve"):
            ground = simplify(whole, self.budget)
        if ground.denials.broken.any():
            raise Unsolvable(int(ground.denials.anchor[ground.denials.broken][0]))
        return ground

    @cached_property
    def parts(self) -> list[Part]:
        ground = self.ground
        with self.budget.stage("solve"):
            return split(ground)

    def _ask(self, question: Question) -> tuple[list[tuple[Ints, list[Pair]]], tuple[Ints, ...]]:
        """Small programs go first, so that a limit leaves only hard ones undecided."""
        known = self._known.setdefault(question, {})
        programs = [program for program in dict.fromkeys(part.program for part in self.parts) if program not in known]
        programs.sort(key=lambda program: len(program.steps))
        executor = self.grounding.matcher.runtime.executor
        batches = [batch for at in range(executor.width) if (batch := programs[at :: executor.width])]
        with self.budget.stage("solve"):
            try:
                results = executor.map(_answer_batch, [(question, batch) for batch in batches], self.budget)
                for batch, answers in zip(batches, results, strict=True):
                    known.update(zip(batch, answers, strict=False))
            except TimeUp:
                pass
        if None in known.values():
            raise Unsolvable(self._first_unsolvable())
        answered = [(part, known.get(part.program)) for part in self.parts]
        undecided = tuple(part.entities for part, answer in answered if answer is None)
        return [(part.entities, answer) for part, answer in answered if answer is not None], undecided

    def _first_unsolvable(self) -> int:
        """The same part however the work was shared out."""
        ordered = sorted(self.parts, key=lambda part: len(part.program.steps))
        return next(int(part.nodes[0]) for part in ordered if reasoning.best(part.program, self.budget) is None)

    def maximal(self) -> SearchResult:
        chosen, undecided = self._ask(reasoning.best)
        return SearchResult(Merges(join_parts(self.ground.classes, chosen)), undecided)

    def decided_so_far(self) -> Merges:
        """The default solution on the parts that have been solved, with no further search."""
        known = self._known.get(reasoning.best, {})
        return Merges(join_parts(self.ground.classes, ((p.entities, known.get(p.program) or []) for p in self.parts)))

    def certain(self) -> SearchResult:
        self.maximal()
        chosen, undecided = self._ask(reasoning.certain)
        return SearchResult(Merges(join_parts(self.ground.classes, chosen)), undecided)

    def possible(self) -> SearchResult:
        chosen, undecided = self._ask(reasoning.possible)
        nodes, pairs = self.ground.classes, entity_pairs(chosen)
        across = pairs_across(nodes, pair_keys(pairs[:, 0], pairs[:, 1]), self.budget)
        keys = np.sort(concat([Merges(nodes).keys(self.budget), across], np.int64))
        return SearchResult(Merges(components(nodes, pairs[:, 0], pairs[:, 1]), keys), undecided)

    def part_of(self, left: int, right: int) -> tuple[Part, Pair] | None:
        """The part in which a pair of entities is open, and their nodes in it."""
        one, other = int(self.ground.nodes[left]), int(self.ground.nodes[right])
        part = self._part_by_node.get(one)
        return (
            (part, part.pair(one, other)) if part and one != other and self._part_by_node.get(other) is part else None
        )

    @cached_property
    def _part_by_node(self) -> dict[int, Part]:
        return {node: part for part in self.parts for node in part.nodes.tolist()}

    def standing(self, left: int, right: int) -> Standing:
        """Of the other parts, this only asks that they have a solution."""
        if self.maximal().undecided:
            self.budget.check()
        if self.ground.nodes[left] == self.ground.nodes[right]:
            return "certain"
        place = self.part_of(left, right)
        if place is None or reasoning.holding(place[0].program, self.budget, place[1]) is None:
            return "impossible"
        return "certain" if reasoning.certain(place[0].program, self.budget, [place[1]]) else "possible"

    def solutions(self) -> Solutions:
        programs = dict.fromkeys(part.program for part in self.parts)
        lists = {program: Choices(reasoning.maximal_solutions(program, self.budget)) for program in programs}
        return Solutions(self.ground.classes, [(part.entities, lists[part.program]) for part in self.parts])
