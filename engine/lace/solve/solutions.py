"""Several solutions: every way to take one choice from each independent part."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from lace.base.arrays import Ints, components, concat, pair_keys, split_keys
from lace.errors import TimeUp

COUNT_UP_TO = 1000


def entity_pairs(chosen: Iterable[tuple[Ints, Ints]]) -> Ints:
    """Keys of pairs of nodes, each array with the entities of its part, as keys of pairs of entities."""
    parts = list(chosen)
    entities, keys = concat(own for own, _ in parts), concat((own for _, own in parts), np.int64)
    sizes, counts = (np.array([len(part[at]) for part in parts], np.int64) for at in (0, 1))
    starts, (left, right) = np.repeat(np.cumsum(sizes) - sizes, counts), split_keys(keys)
    real = right < np.repeat(sizes, counts)
    return pair_keys(entities[(starts + left)[real]], entities[(starts + right)[real]])


def join_parts(nodes: Ints, chosen: Iterable[tuple[Ints, Ints]]) -> Ints:
    return components(nodes, *split_keys(entity_pairs(chosen)))


class Choices:
    """The solutions of one part, found when they are asked for. `whole` is false if the source stops short."""

    def __init__(self, source: Iterator[Ints], whole: bool = True) -> None:
        self._source = source
        self.whole = whole
        self.found: list[Ints] = []

    def has(self, index: int) -> bool:
        try:
            while len(self.found) <= index and (choice := next(self._source, None)) is not None:
                self.found.append(choice)
        except TimeUp:
            self.whole = False
            raise
        return index < len(self.found)


@dataclass(frozen=True)
class Count:
    """A number of solutions or, when not `exact`, a lower bound on it."""

    solutions: int
    exact: bool


@dataclass(frozen=True)
class Solutions:
    nodes: Ints
    parts: list[tuple[Ints, Choices]]

    def __iter__(self) -> Iterator[Ints]:
        """The classes of each solution, counting through the parts like an odometer."""
        places = [0] * len(self.parts)
        if not all(choices.has(0) for _, choices in self.parts):
            return
        while True:
            yield join_parts(self.nodes, ((n, c.found[at]) for (n, c), at in zip(self.parts, places, strict=True)))
            for wheel, (_, choices) in enumerate(self.parts):
                places[wheel] = places[wheel] + 1 if choices.has(places[wheel] + 1) else 0
                if places[wheel]:
                    break
            else:
                return

    def count(self) -> Count:
        """The product over the parts, each of which is counted up to a limit."""
        total, exact = 1, True
        for _, choices in self.parts:
            try:
                exact = not choices.has(max(COUNT_UP_TO, len(choices.found))) and choices.whole and exact
            except TimeUp:
                exact = False
            total *= max(len(choices.found), 1)
        return Count(total, exact)
