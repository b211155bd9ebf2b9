"""A rule's body as a query: plain values that say all that its answers depend on, besides the data."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from lace.base.unionfind import UnionFind
from lace.spec.kinds import Kind
from lace.spec.source import Span


@dataclass(frozen=True)
class Value:
    text: str


Operand = str | Value
"""A variable's name, or a constant."""


@dataclass(frozen=True)
class Scan:
    """A table atom: the variable at each position that is read."""

    table: str
    cells: tuple[tuple[int, str], ...]
    span: Span = field(compare=False)

    @property
    def variables(self) -> frozenset[str]:
        return frozenset(name for _, name in self.cells)


@dataclass(frozen=True)
class Absent(Scan):
    """A negated table atom."""


@dataclass(frozen=True)
class Fixed:
    """A variable that stands for a constant: the code of a text, or an entity."""

    variable: str
    value: int


@dataclass(frozen=True)
class _Binary:
    left: str
    right: str
    span: Span = field(compare=False)

    @property
    def variables(self) -> frozenset[str]:
        return frozenset((self.left, self.right))


@dataclass(frozen=True)
class Same(_Binary):
    """`eq(A,B)`."""


@dataclass(frozen=True)
class Apart(_Binary):
    """`not eq(A,B)`."""


@dataclass(frozen=True)
class Alike(_Binary):
    """A score of at least `least`. It binds `score`, or, when negated, denies that very score."""

    predicate: str
    least: int
    score: str | None = None
    negated: bool = False

    @property
    def variables(self) -> frozenset[str]:
        return super().variables | ({self.score} if self.negated and self.score else set())


@dataclass(frozen=True)
class Compare:
    """Also `empty(V)`, which compares with the empty value."""

    operator: str
    left: Operand
    right: Operand
    span: Span = field(compare=False)

    @property
    def variables(self) -> frozenset[str]:
        return frozenset(side for side in (self.left, self.right) if isinstance(side, str))


Test = Compare | Alike | Apart | Absent


@dataclass(frozen=True)
class Query:
    """Variables in `id_kinds` hold entities; all others hold the codes of texts.

    `names` gives the variable that stands for each one of the rule, where they differ.
    """

    head: tuple[str, ...]
    scans: tuple[Scan, ...]
    fixed: tuple[Fixed, ...]
    sames: tuple[Same, ...]
    tests: tuple[Test, ...]
    id_kinds: tuple[tuple[str, Kind], ...]
    names: dict[str, Operand] = field(compare=False)

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        return dict(self.id_kinds)

    @cached_property
    def classes(self) -> dict[str, str]:
        """For each variable of an `eq`, a variable for its class, shared by all that `eq` chains together."""
        chained = UnionFind((same.left, same.right) for same in self.sames)
        return {name: f"~{chained.find(name)}" for same in self.sames for name in (same.left, same.right)}

    @cached_property
    def aparts(self) -> list[Apart]:
        return [test for test in self.tests if isinstance(test, Apart)]

    @cached_property
    def alikes(self) -> list[Alike]:
        return [test for test in self.tests if isinstance(test, Alike) and not test.negated]

    @cached_property
    def reads(self) -> list[Kind]:
        """The kinds whose merges the answers depend on."""
        links: list[Same | Apart] = [*self.sames, *self.aparts]
        return list(dict.fromkeys(self.kinds[link.left] for link in links))

    @cached_property
    def variables(self) -> list[str]:
        names = [name for scan in self.scans for _, name in scan.cells]
        names += [fixed.variable for fixed in self.fixed]
        names += [alike.score for alike in self.alikes if alike.score]
        return list(dict.fromkeys([*names, *self.classes]))
