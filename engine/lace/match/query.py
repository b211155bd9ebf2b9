"""A rule's body as a query: plain values that say all that its answers depend on, besides the data."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

from lace.base.unionfind import UnionFind
from lace.spec.body import Body
from lace.spec.kinds import Kind
from lace.spec.literals import Contribution, Literal
from lace.spec.source import Span
from lace.spec.syntax import Function


@dataclass(frozen=True)
class Value:
    text: str


Operand = str | Value
"""A variable's name, or a constant."""


@dataclass(frozen=True)
class Computed:
    """Arithmetic, an interval or a pool."""

    operator: str
    operands: tuple[Operand | Computed, ...]


def variables_of(*expressions: Operand | Computed) -> frozenset[str]:
    inner = (variables_of(*own.operands) for own in expressions if isinstance(own, Computed))
    return frozenset(own for own in expressions if isinstance(own, str)).union(*inner)


@dataclass(frozen=True)
class _Part:
    """`literal` is what it was made from. It needs its `variables` bound, and then may bind one more."""

    literal: Literal = field(compare=False)
    binds: str | None = field(default=None, kw_only=True)

    @property
    def span(self) -> Span:
        return self.literal.span

    @property
    def variables(self) -> frozenset[str]:
        raise NotImplementedError

    @cached_property
    def mentioned(self) -> frozenset[str]:
        return self.variables | ({self.binds} if self.binds else set())


@dataclass(frozen=True)
class Scan(_Part):
    """A table atom: the variable at each position that is read."""

    table: str
    cells: tuple[tuple[int, str], ...]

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
class _Binary(_Part):
    left: str
    right: str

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
    """A score of at least `least`, which it may bind. Negated, it denies such a score, or the one in `denied`."""

    predicate: str
    least: int
    negated: bool = False
    denied: str | None = None

    @property
    def variables(self) -> frozenset[str]:
        return super().variables | ({self.denied} if self.denied else set())


@dataclass(frozen=True)
class Near(_Binary):
    """Binds the distance between two places. No row in which it is above `most` will be kept."""

    predicate: str
    most: int | None


@dataclass(frozen=True)
class Compare(_Part):
    """Also `empty(V)`, which compares with the empty value."""

    operator: str
    left: Operand
    right: Operand

    @property
    def variables(self) -> frozenset[str]:
        return variables_of(self.left, self.right)


@dataclass(frozen=True)
class Calculate(_Part):
    """A comparison with arithmetic. One that `binds` has that variable on its left, and tests it if it is bound."""

    operator: str
    left: Operand | Computed
    right: Operand | Computed
    several: bool

    @property
    def variables(self) -> frozenset[str]:
        return variables_of(self.right) if self.binds else variables_of(self.left, self.right)


@dataclass(frozen=True)
class Unless(_Part):
    """None of some bodies has an answer."""

    inputs: frozenset[str]
    options: tuple[Query, ...]

    @property
    def variables(self) -> frozenset[str]:
        return self.inputs


@dataclass(frozen=True)
class Summand:
    values: tuple[Operand, ...]
    query: Query
    contribution: Contribution = field(compare=False)

    @property
    def variables(self) -> frozenset[str]:
        return variables_of(*self.values)

    def may_equal(self, other: Summand) -> bool:
        """Whether the two could give one tuple, which would count once."""
        sides = zip(self.values, other.values, strict=False)
        told_apart = any(isinstance(a, Value) and isinstance(b, Value) and a != b for a, b in sides)
        return len(self.values) == len(other.values) and not told_apart


@dataclass(frozen=True)
class Dependence:
    """How an aggregate that reads `eq` bears on its body, as `spec.trends.Trend` has it."""

    direction: int
    helps: bool
    readers: tuple[Compare | Calculate, ...]


@dataclass(frozen=True)
class Total(_Part):
    """An aggregate, which binds its value."""

    function: Function
    inputs: frozenset[str]
    summands: tuple[Summand, ...]
    merges: Dependence | None = None
    binds: str = field(default="", kw_only=True)

    @property
    def variables(self) -> frozenset[str]:
        return self.inputs

    @cached_property
    def groups(self) -> list[list[Summand]]:
        """No two of them share a tuple."""
        pairs = combinations(enumerate(self.summands), 2)
        alike = UnionFind((a, b) for (a, one), (b, other) in pairs if one.may_equal(other))
        return [[self.summands[at] for at in group] for group in alike.groups(range(len(self.summands)))]


Test = Compare | Calculate | Alike | Near | Apart | Absent | Unless | Total


@dataclass(frozen=True)
class Query:
    """Variables in `id_kinds` hold entities; all others hold the codes of texts.

    `names` gives the variable that stands for each one of the rule, where they differ. The body inside
    an aggregate or a negation is a query too, which shares its variables with the one around it.
    """

    head: tuple[str, ...]
    scans: tuple[Scan, ...]
    fixed: tuple[Fixed, ...]
    sames: tuple[Same, ...]
    tests: tuple[Test, ...]
    id_kinds: tuple[tuple[str, Kind], ...]
    names: dict[str, Operand] = field(compare=False)
    body: Body = field(compare=False)
    strength: Operand | None = None
    cost: tuple[Operand, ...] = ()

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
    def moving(self) -> list[Total]:
        """The aggregates that read `eq`."""
        return [test for test in self.tests if isinstance(test, Total) and test.merges]

    @cached_property
    def reads_absence(self) -> bool:
        """Whether a merge can make the body false, as only that of a constraint can be."""
        return bool(self.aparts) or any(test.merges and not test.merges.helps for test in self.moving)

    @cached_property
    def scopes(self) -> list[Query]:
        """This query and all those inside it."""
        return [self, *(scope for test in self.tests for inner in inner_queries(test) for scope in inner.scopes)]

    @cached_property
    def reads(self) -> list[Kind]:
        """The kinds whose merges the answers depend on."""
        links: list[Same | Apart] = [same for scope in self.scopes for same in scope.sames]
        return list(dict.fromkeys(self.kinds[link.left] for link in [*links, *self.aparts]))

    @cached_property
    def variables(self) -> list[str]:
        """Those that it binds."""
        names = [name for scan in self.scans for _, name in scan.cells]
        names += [fixed.variable for fixed in self.fixed]
        names += [test.binds for test in self.tests if test.binds]
        return list(dict.fromkeys([*names, *self.classes]))

    @cached_property
    def mentioned(self) -> frozenset[str]:
        return frozenset(self.variables).union(*(test.mentioned for test in self.tests))


def inner_queries(test: Test) -> list[Query]:
    if isinstance(test, Total):
        return [summand.query for summand in test.summands]
    return list(test.options) if isinstance(test, Unless) else []
