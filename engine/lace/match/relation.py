"""Bindings of variables, by column."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lace.base.arrays import Bools, Ints, are_distinct, argsort, concat, first_of_runs, pack

Strengths = NDArray[np.integer[Any]]


@dataclass(frozen=True, eq=False)
class Relation:
    """A set of rows. A row's strength is the lowest score in the best match that gave it, or 100."""

    columns: dict[str, Ints]
    strength: Strengths

    @classmethod
    def of(cls, columns: dict[str, Ints], length: int | None = None) -> Relation:
        """The rows must be distinct already, or be made so with `distinct`."""
        length = len(next(iter(columns.values()))) if length is None else length
        return cls(columns, np.full(length, 100, np.uint8))

    @classmethod
    def stack(cls, parts: Sequence[Relation], variables: Collection[str]) -> Relation:
        columns = {name: concat(part[name] for part in parts) for name in variables}
        return cls(columns, concat((part.strength for part in parts), np.uint8))

    def __len__(self) -> int:
        return len(self.strength)

    def __getitem__(self, variable: str) -> Ints:
        return self.columns[variable]

    @property
    def nbytes(self) -> int:
        return len(self) * (4 * len(self.columns) + 1)

    def take(self, rows: Ints) -> Relation:
        return Relation({name: column[rows] for name, column in self.columns.items()}, self.strength[rows])

    def where(self, keep: Bools) -> Relation:
        return self if keep.all() else self.take(np.flatnonzero(keep))

    def with_column(self, variable: str, column: Ints) -> Relation:
        return Relation(self.columns | {variable: column}, self.strength)

    def moved(self, by: Mapping[str, int]) -> Relation:
        """With the entities in some columns numbered further on. The empty id stays 0."""
        columns = {
            name: np.where(column == 0, column, column + by[name]) if by.get(name) else column
            for name, column in self.columns.items()
        }
        return Relation(columns, self.strength)

    def project(self, keep: Collection[str]) -> Relation:
        columns = {name: column for name, column in self.columns.items() if name in keep}
        return self if len(columns) == len(self.columns) else Relation(columns, self.strength).distinct()

    def distinct(self) -> Relation:
        if len(self) < 2 or any(map(are_distinct, self.columns.values())):
            return self
        key = pack(list(self.columns.values()), len(self))
        order = argsort(key)
        first = np.flatnonzero(first_of_runs(key[order]))
        if len(first) == len(self):
            return self
        rows = order[first]
        strength = np.maximum.reduceat(self.strength[order], first)
        return Relation({name: column[rows] for name, column in self.columns.items()}, strength)

    def row(self, at: int) -> dict[str, int]:
        return {name: int(column[at]) for name, column in self.columns.items()}
