"""Literals that must hold together: the body of a rule, an element of an aggregate, or one case of a negation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from lace.spec.literals import Aggregation, Cell, Link, Literal, Negation, Row, Similar, name_of
from lace.spec.names import is_number
from lace.spec.syntax import Atom, Comparison, Constant, Expression, Formula, Term, Variable

if TYPE_CHECKING:
    from lace.spec.rules import Rule

T = TypeVar("T")

FLIPPED = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


@dataclass(frozen=True)
class Threshold:
    """A lower bound on a score. `constant` is where its number is written."""

    similar: Similar
    value: int
    constant: Constant
    comparison: Comparison | None


@dataclass(frozen=True, eq=False)
class Use:
    """A helper rule unfolded at an atom. `names` gives the term that each of its variables became."""

    definition: Rule
    atom: Atom
    terms: list[Term]
    names: Mapping[str, Term]
    parent: Use | None


@dataclass(eq=False, kw_only=True)
class Body:
    """`inputs` are the variables that the body around it binds. `via` gives, by id, the use that brought a literal."""

    body: list[Literal]
    inputs: frozenset[str] = frozenset()
    via: Mapping[int, Use] = field(default_factory=dict)

    def all(self, sort: type[T]) -> list[T]:
        return [literal for literal in self.body if isinstance(literal, sort)]

    @cached_property
    def rows(self) -> list[Row]:
        """The table atoms that are not negated."""
        return [row for row in self.all(Row) if not row.atom.negated]

    @cached_property
    def links(self) -> list[Link]:
        return self.all(Link)

    @cached_property
    def similars(self) -> list[Similar]:
        return self.all(Similar)

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return self.all(Comparison)

    @cached_property
    def aggregations(self) -> list[Aggregation]:
        return self.all(Aggregation)

    @property
    def scopes(self) -> list[Body]:
        """This body and all those inside it, the outer first. Were it cached, the body would be a cycle."""
        return [self, *self._inner_scopes]

    @cached_property
    def _inner_scopes(self) -> list[Body]:
        inner = [own.condition for aggregation in self.aggregations for own in aggregation.contributions]
        inner += [option for negation in self.all(Negation) for option in negation.options]
        return [scope for body in inner for scope in body.scopes]

    @cached_property
    def reads_eq(self) -> bool:
        return any(scope.links for scope in self.scopes)

    @cached_property
    def uses(self) -> list[Use]:
        """Each after the use that it is part of."""
        return list(dict.fromkeys(use for innermost in self.via.values() for use in lineage(innermost)))

    @cached_property
    def cells(self) -> dict[str, list[Cell]]:
        """Where each variable stands in the table atoms that are not negated."""
        found: dict[str, list[Cell]] = {}
        for row in self.rows:
            for cell in row.cells:
                if isinstance(cell.term, Variable):
                    found.setdefault(cell.term.name, []).append(cell)
        return found

    @cached_property
    def measured(self) -> set[str]:
        """The variables that a similarity or an aggregate gives a value."""
        scores = {name_of(similar.score) for similar in self.similars if not similar.atom.negated}
        return (scores | {name_of(aggregation.result) for aggregation in self.aggregations}) - {""}

    @cached_property
    def assignments(self) -> dict[str, Formula]:
        """For each variable that nothing but arithmetic binds, the first formula that does."""
        bound = {*self.cells, *self.measured, *self.inputs}
        bound |= self._aliases_of(bound).keys() if self.all(Formula) else set()
        sides = [(name_of(side), own) for own in self.all(Formula) if own.operator == "=" for side, _ in both_ways(own)]
        return {name: formula for name, formula in reversed(sides) if name and name not in bound}

    @cached_property
    def aliases(self) -> dict[str, Term]:
        """For each variable that only `=` binds, the bound variable or constant that it stands for."""
        return self._aliases_of({*self.cells, *self.measured, *self.inputs, *self.assignments})

    def _aliases_of(self, bound: set[str]) -> dict[str, Term]:
        tests = [test for test in self.comparisons if test.operator == "="]
        sides = [pair for test in tests for pair in ((test.left, test.right), (test.right, test.left))]
        found: dict[str, Term] = {}
        while True:
            before = len(found)
            for free, other in sides:
                name, source = name_of(free), found.get(name_of(other), other)
                if name and name not in bound and (isinstance(source, Constant) or name_of(source) in bound):
                    found.setdefault(name, source)
            if len(found) == before:
                return found

    def tests_of(self, term: Term | None) -> Iterator[tuple[str, Constant, Comparison]]:
        """Each comparison of a variable with a constant, turned so that the variable is on its left."""
        name = name_of(term)
        for test in self.comparisons if name else ():
            if name_of(test.left) == name and isinstance(test.right, Constant):
                yield test.operator, test.right, test
            elif name_of(test.right) == name and isinstance(test.left, Constant):
                yield FLIPPED[test.operator], test.left, test

    @cached_property
    def thresholds(self) -> list[Threshold]:
        found = []
        for similar in self.similars:
            tests: list[tuple[str, Constant, Comparison | None]] = [*self.tests_of(similar.score)]
            if isinstance(similar.score, Constant):
                tests.append(("=", similar.score, None))
            for operator, constant, test in tests:
                if operator in (">=", ">", "=") and is_number(constant.value) and not similar.distance:
                    least = least_whole(operator, constant.value)
                    found.append(Threshold(similar, min(max(least, 0), 101), constant, test))
        return found

    def least(self, term: Term | None) -> int | None:
        """The least whole number that the comparisons with constants allow a variable."""
        tests = [(sign, own.value) for sign, own, _ in self.tests_of(term) if is_number(own.value)]
        return max((least_whole(*test) for test in tests if test[0] in (">=", ">", "=")), default=None)

    def most(self, term: Term | None) -> int | None:
        """The greatest."""
        tests = [(sign, Decimal(own.value)) for sign, own, _ in self.tests_of(term) if is_number(own.value)]
        tops = (math.ceil(top) - 1 if sign == "<" else math.floor(top) for sign, top in tests if sign in "<=")
        return min(tops, default=None)


def least_whole(operator: str, number: str) -> int:
    return math.floor(Decimal(number)) + 1 if operator == ">" else math.ceil(Decimal(number))


def both_ways(test: Comparison | Formula) -> list[tuple[Expression, Expression]]:
    return [(test.left, test.right), (test.right, test.left)]


def lineage(use: Use | None) -> list[Use]:
    """From the atom in the rule itself down to this use."""
    return [] if use is None else [*lineage(use.parent), use]
