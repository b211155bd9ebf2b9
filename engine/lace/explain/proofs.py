"""Proof trees of least rule depth, read off the rounds of a finished run."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from lace.base.arrays import Groups, Ints, components, concat, unique
from lace.explain.nodes import Node
from lace.explain.witness import EntityPair, Witness, equation, ids_of
from lace.match.derivation import Derivation
from lace.match.matcher import Matcher
from lace.match.relation import Strengths
from lace.spec.rules import Rule

# Past this many nodes a merge is proved only once, and past this depth not at all, so that trees
# stay finite to read and shallow enough for JSON. What is left out can be asked for by itself.
_WHOLE_NODES = 500
_DEEPEST = 100


@dataclass(frozen=True)
class _Steps:
    """The merges that rules produced in one class, between positions in `members`."""

    members: Ints
    left: Ints
    right: Ints
    level: Ints
    rule: Ints
    strength: Strengths

    @cached_property
    def stages(self) -> list[tuple[int, Ints]]:
        roots = np.arange(len(self.members), dtype=np.int32)
        found = []
        for level in unique(self.level).tolist():
            roots = components(roots, self.left[self.level == level], self.right[self.level == level])
            found.append((level, roots))
        return found

    def path(self, start: int, end: int, level: int) -> list[int]:
        """A shortest chain of merges of at most this level."""
        usable = self.level <= level
        tails, heads = (
            concat([self.left[usable], self.right[usable]]),
            concat([self.right[usable], self.left[usable]]),
        )
        previous = np.full(len(self.members), -1)
        previous[start] = start
        while previous[end] < 0:
            onward = (previous[tails] >= 0) & (previous[heads] < 0)
            previous[heads[onward][::-1]] = tails[onward][::-1]
        chain = [end]
        while chain[-1] != start:
            chain.append(int(previous[chain[-1]]))
        return chain[::-1]


class Prover:
    def __init__(self, matcher: Matcher, derivation: Derivation) -> None:
        self.matcher = matcher
        self.derivation = derivation
        self._roots_at = lru_cache(maxsize=8)(derivation.roots_at)
        self._steps_of = lru_cache(maxsize=256)(self._class_steps)
        self.witness = lru_cache(maxsize=4096)(self._witness)

    @cached_property
    def _all_steps(self) -> tuple[Groups, list[Ints]]:
        rounds = enumerate(self.derivation.rounds, 1)
        found = [(level, rule, pairs) for level, produced in rounds for rule, pairs in produced.items()]
        columns = [
            concat(pairs.left for _, _, pairs in found),
            concat(pairs.right for _, _, pairs in found),
            concat(np.full(len(pairs), level, np.int32) for level, _, pairs in found),
            concat(np.full(len(pairs), rule.branch, np.int32) for _, rule, pairs in found),
            concat(pairs.strength for _, _, pairs in found),
        ]
        roots = self.derivation.roots
        return Groups.of(roots[columns[0]], len(roots)), columns

    def _class_steps(self, root: int) -> _Steps:
        groups, columns = self._all_steps
        left, right, level, rule, strength = (column[groups.members(root)] for column in columns)
        members = unique(concat([left, right]))
        ends = (np.searchsorted(members, side) for side in (left, right))
        return _Steps(members, next(ends), next(ends), level, rule, strength)

    def holds(self, pair: EntityPair) -> bool:
        return bool(self.derivation.roots[pair[0]] == self.derivation.roots[pair[1]])

    def _locate(self, pair: EntityPair) -> tuple[_Steps, int, int]:
        steps = self._steps_of(int(self.derivation.roots[pair[0]]))
        start, end = np.searchsorted(steps.members, pair).tolist()
        return steps, start, end

    def level(self, pair: EntityPair) -> int:
        steps, start, end = self._locate(pair)
        return next(level for level, roots in steps.stages if roots[start] == roots[end])

    def chain(self, pair: EntityPair) -> list[int]:
        """The entities from one to the other, each merged with the next by a rule, at the pair's level or less."""
        steps, start, end = self._locate(pair)
        return [int(steps.members[at]) for at in steps.path(start, end, self.level(pair))]

    def _witness(self, pair: EntityPair, rule: Rule | None = None) -> Witness:
        """Of a produced merge: by the given rule, or else by the one with the strongest evidence."""
        steps, start, end = self._locate(pair)
        own = np.flatnonzero((steps.left == min(start, end)) & (steps.right == max(start, end)))
        branches = self.matcher.program.branches
        own = own[[rule in (None, branches[branch].written) for branch in steps.rule[own].tolist()]]
        branch = branches[steps.rule[own[steps.strength[own].argmax()]]]
        found = Witness.of_pair(self.matcher, branch, self._roots_at(int(steps.level[own[0]]) - 1), pair)
        assert found is not None, "a rule that produced a merge has an instance one level below"
        return found

    def prove(self, pair: EntityPair, rule: Rule | None = None) -> Node:
        """With `rule`, which must have produced the merge, the proof ends in that rule."""
        proved: set[frozenset[int]] = set()
        count = 0

        def prove(pair: EntityPair, depth: int, rule: Rule | None = None) -> Node:
            nonlocal count
            count += 1
            level, again = self.level(pair), frozenset(pair) in proved
            if depth > _DEEPEST or (again and count > _WHOLE_NODES):
                note = "proved above" if again else "explain this pair to see its proof"
                return Node("elided", f"{equation(self.matcher, pair)}: {note}", (), ids_of(self.matcher, pair), level)
            proved.add(frozenset(pair))
            chain = self.chain(pair)
            if len(chain) == 2:
                return self.witness(pair, rule).node(pair, level, lambda needed: prove(needed, depth + 1))
            middle = chain[len(chain) // 2]
            halves = prove((pair[0], middle), depth + 1), prove((middle, pair[1]), depth + 1)
            return transitive(self.matcher, pair, middle, halves, level)

        return prove(pair, 0, rule)


def transitive(matcher: Matcher, pair: EntityPair, middle: int, halves: tuple[Node, Node], level: int) -> Node:
    through = matcher.database.entities.id(middle)
    at_home = all(end.table == through.table for end in ids_of(matcher, pair))
    text = f"{equation(matcher, pair)}: both are merged with {'' if at_home else f'{through.table} '}{through.id}"
    return Node("transitive", text, halves, ids_of(matcher, pair), level)
