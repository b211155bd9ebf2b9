"""Solves every part of a problem, and puts the answers together."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np

from lace.base.arrays import NO_KEYS, Groups, Ints, components, concat, factorize, split_keys, unique
from lace.base.budget import Budget
from lace.errors import LimitError
from lace.match.grounding import Grounding
from lace.match.instances import Ground
from lace.match.pairs import Merges, pairs_across
from lace.match.plain_kinds import PlainKinds, plain_kinds
from lace.solve import reasoning
from lace.solve.certainty import certain
from lace.solve.greedy import greedy
from lace.solve.local import chain_between
from lace.solve.parts import Part, PartProgram, split
from lace.solve.reasoning import Findings
from lace.solve.simplify import simplify
from lace.solve.solutions import Choices, Solutions, entity_pairs
from lace.spec.rules import Rule

T = TypeVar("T")
Question = Callable[[PartProgram, Budget], Findings]
Standing = Literal["certain", "possible", "impossible"]


class Unsolvable(Exception):
    """There is no solution. `anchor` is an entity of the part to blame, or None if the bounds show it."""

    def __init__(self, grounding: Grounding, anchor: int | None) -> None:
        self.grounding = grounding
        self.anchor = anchor


@dataclass(frozen=True, eq=False)
class SearchResult:
    """`undecided` holds the entities of each part in which a limit ended the search, for the reason in `stopped`.

    Of such a part, `merges` has what was found by then. Unless `solvable`, some part may have no solution at all.
    """

    merges: Merges
    undecided: tuple[Ints, ...] = ()
    stopped: LimitError | None = None
    solvable: bool = True

    def whole(self) -> Merges:
        if self.stopped is not None:
            raise self.stopped
        return self.merges


@dataclass(frozen=True)
class Reply:
    """`pairs` is None if no solution was found. If it was not `stopped`, there is none."""

    pairs: Ints | None
    stopped: LimitError | None = None


def _reply(question: Callable[[T, Budget], Findings], subject: T, budget: Budget) -> Reply:
    finding, stopped = None, None
    try:
        for finding in question(subject, budget):  # noqa: B007 - only the last is wanted
            pass
    except LimitError as error:
        stopped = error.with_traceback(None)
    except MemoryError:
        stopped = LimitError("The solver ran out of memory.")
    return Reply(finding() if finding else None, stopped)


def _reply_to_batch(question: Callable[[T, Budget], Findings], subjects: list[T], budget: Budget) -> list[Reply]:
    """Shorter than the batch after a program that has no solution."""
    replies: list[Reply] = []
    for subject in subjects:
        try:
            budget.report("Choosing among the open merges", len(replies) / len(subjects))
        except LimitError as error:
            return replies + [Reply(None, error)] * (len(subjects) - len(replies))
        replies.append(_reply(question, subject, budget))
        if replies[-1].pairs is None and not replies[-1].stopped:
            break
    return replies


class Search:
    def __init__(self, grounding: Grounding) -> None:
        self.grounding = grounding
        self._known: dict[Question, dict[Hashable, Reply]] = {}
        self._default: SearchResult | None = None

    @property
    def budget(self) -> Budget:
        return self.grounding.matcher.runtime.budget

    @cached_property
    def ground(self) -> Ground:
        if self.grounding.denials.broken.any():
            raise Unsolvable(self.grounding, None)
        whole = self.grounding.lean_ground
        with self.budget.stage("solve"):
            ground = simplify(whole, self.budget)
        if ground.denials.broken.any():
            raise Unsolvable(self.grounding, int(ground.denials.anchor[ground.denials.broken][0]))
        return ground

    @cached_property
    def parts(self) -> list[Part]:
        ground = self.ground
        with self.budget.stage("solve"):
            return split(ground, self.budget)

    @cached_property
    def plain(self) -> PlainKinds | None:
        return plain_kinds(self.grounding)

    @cached_property
    def rest(self) -> Search:
        """The search on all but the plain kinds."""
        if self.plain is None:
            return self
        search = Search(self.plain.rest)
        search.plain = None
        return search

    def grounding_for(self, constraint: Rule) -> Grounding:
        """One in which finding a constraint's instances does not ground the plain kinds."""
        return self.grounding if self.plain is None or constraint in self.plain.constraints else self.plain.rest

    def replies(self, question: Callable[[T, Budget], Findings], subjects: Sequence[T]) -> list[Reply]:
        """Shares the work out. Give the small ones first, so that a limit leaves only hard ones undecided."""
        executor = self.grounding.matcher.runtime.executor
        places = [own for at in range(executor.width) if (own := range(at, len(subjects), executor.width))]
        found: dict[int, Reply] = {}
        missing = Reply(None)
        with self.budget.stage("solve"):
            try:
                tasks = [[subjects[at] for at in own] for own in places]
                for own, replies in zip(
                    places, executor.map(_reply_to_batch, question, tasks, self.budget), strict=True
                ):
                    found.update(zip(own, replies, strict=False))
            except LimitError as error:
                missing = Reply(None, error)
        return [found.get(at, missing) for at in range(len(subjects))]

    def _ask(self, question: Question) -> tuple[Ints, SearchResult]:
        """The pairs of entities that the parts give, and the classes of those."""
        known = self._known.setdefault(question, {})
        programs = {part.program.content: part.program for part in self.parts}
        asked = [own for content, own in programs.items() if content not in known or known[content].stopped]
        asked.sort(key=lambda program: len(program.heads))
        known.update(zip((own.content for own in asked), self.replies(question, asked), strict=True))
        if any(reply.pairs is None and not reply.stopped for reply in known.values()):
            raise Unsolvable(self.grounding, self._first_unsolvable())
        return put_together(self.ground.classes, [(part.entities, known[part.program.content]) for part in self.parts])

    def _first_unsolvable(self) -> int:
        """The same part however the work was shared out."""
        ordered = sorted(self.parts, key=lambda part: len(part.program.heads))
        return next(int(part.nodes[0]) for part in ordered if not any(reasoning.best(part.program, self.budget)))

    def within_limits(self, search: Callable[[], SearchResult], solution: Merges | None = None) -> SearchResult:
        """If a limit ends the grounding, all that is known is the lower bound, or a solution found earlier."""
        upper, lower = self.grounding.upper.roots, self.grounding.lower.roots
        try:
            return search()
        except LimitError as error:
            if np.array_equal(upper, lower):
                raise
            undecided = _classes(upper, unique(upper[upper != lower]))
            return SearchResult(solution or Merges(lower), undecided, error, solution is not None)

    def maximal(self) -> SearchResult:
        if self._default is None or self._default.stopped:
            self._default = self.within_limits(self._maximal)
        return self._default

    def _maximal(self) -> SearchResult:
        if self.plain is None:
            return self._ask(reasoning.best)[1]
        found, upper = self.rest.maximal(), self.grounding.upper.roots
        roots = found.merges.roots
        try:
            with self.budget.stage("solve"):
                for roots in greedy(found.merges.roots, self.plain.edges, self.plain.forbids, self.budget):  # noqa: B007
                    pass
        except LimitError as error:
            undecided = _classes(upper, unique(upper[self.plain.inside & (upper != roots)]))
            found = replace(found, undecided=found.undecided + undecided, stopped=error if undecided else found.stopped)
        return replace(found, merges=Merges(roots))

    def decided_so_far(self) -> Merges:
        """The default solution as far as it is known, with no further search."""
        return self._default.merges if self._default else Merges(self.grounding.lower.roots)

    def certain(self) -> SearchResult:
        default = self.maximal()
        found = self.within_limits(lambda: self._ask(certain)[1])
        if default.stopped:
            # Their proofs are those of the default solution.
            return replace(default, merges=Merges(_common(default.merges.roots, found.merges.roots)))
        return replace(found, solvable=True)

    def possible(self) -> SearchResult:
        def search() -> SearchResult:
            pairs, found = self._ask(reasoning.possible)
            nodes, budget = self.ground.classes, Budget(memory=self.budget.memory)
            keys = np.sort(concat([Merges(nodes).keys(budget), pairs_across(nodes, pairs, budget)], np.int64))
            return replace(found, merges=Merges(found.merges.roots, keys))

        return self.within_limits(search)

    def part_of(self, left: int, right: int) -> tuple[Part, int] | None:
        """The part in which a pair of entities is open, and their literal in it."""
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
        merged = self.maximal().whole().has(left, right)
        if self.plain is not None and not self.plain.inside[left]:
            return self.rest.standing(left, right)
        if self.plain is not None and not merged:
            chain = chain_between(self.plain, left, right, self.budget)
            return "impossible" if chain is None else "possible"
        if self.ground.nodes[left] == self.ground.nodes[right]:
            return "certain"
        found = self.part_of(left, right)
        if found is None:
            return "impossible"
        program, pair = found[0].program, found[1]
        if not merged:
            return "possible" if reasoning.is_possible(program, self.budget, pair) else "impossible"
        [proved] = list(certain(program, self.budget, np.array([pair])))
        return "certain" if len(proved()) else "possible"

    def solutions(self) -> Solutions:
        programs = {part.program.content: part.program for part in self.parts}
        lists = {content: Choices(reasoning.maximal_solutions(own, self.budget)) for content, own in programs.items()}
        return Solutions(self.ground.classes, [(part.entities, lists[part.program.content]) for part in self.parts])


def put_together(nodes: Ints, replies: list[tuple[Ints, Reply]]) -> tuple[Ints, SearchResult]:
    """From the reply for each part, with its entities: the pairs of entities, and the classes of those."""
    pairs = entity_pairs((own, NO_KEYS if reply.pairs is None else reply.pairs) for own, reply in replies)
    stopped = [(own, reply.stopped) for own, reply in replies if reply.stopped]
    solvable = all(reply.pairs is not None for _, reply in replies)
    merges = Merges(components(nodes, *split_keys(pairs)))
    return pairs, SearchResult(merges, tuple(own for own, _ in stopped), stopped[0][1] if stopped else None, solvable)


def _classes(roots: Ints, which: Ints) -> tuple[Ints, ...]:
    return tuple(map(Groups.of(roots, len(roots)).members, which.tolist()))


def _common(one: Ints, other: Ints) -> Ints:
    """The classes of the merges that two partitions share."""
    first, numbers = factorize(one.astype(np.int64) << 32 | other)
    return first[numbers].astype(np.int32)
