"""Whole-number arithmetic on columns. A row for which an operation has no value is dropped, as clingo drops it."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lace.base.arrays import Bools, Ints, concat, marks, ranges
from lace.data.pool import Pool
from lace.match.context import Context
from lace.match.query import Calculate, Computed, Operand, Value
from lace.match.relation import Relation
from lace.spec.names import CLINGO_LIMIT, WHOLE_LIMIT

WIDE_NUMBERS = "numbers past 32 bits"
"""A count of work. Where it is not 0, plain clingo would give another result."""

_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_UNARY: dict[str, Callable[[Ints], Ints]] = {"-": np.negative, "~": np.invert, "|": np.abs}
_TOTAL: dict[str, Callable[[Ints, Ints], Ints]] = {
    "+": np.add,
    "-": np.subtract,
    "&": np.bitwise_and,
    "?": np.bitwise_or,
    "^": np.bitwise_xor,
}


def holds(sign: str, left: Ints, right: Ints) -> Bools:
    return np.asarray(_COMPARISONS[sign](left, right))


def compare_codes(pool: Pool, sign: str, left: Ints, right: Ints) -> Bools:
    if sign in ("=", "!="):
        return holds(sign, left, right)
    if any(pool.numbers(side)[1].all() for side in sorted((left, right), key=len)):
        return holds(sign, pool.positions(left), pool.positions(right))
    both = pool.ranks(np.concatenate([left, right]))
    return holds(sign, both[: len(left)], both[len(left) :])


def note_width(context: Context, numbers: Ints) -> None:
    if len(numbers) and max(-int(numbers.min()), int(numbers.max())) >= CLINGO_LIMIT:
        context.runtime.budget.work[WIDE_NUMBERS] += 1


@dataclass(frozen=True)
class _Values:
    """`data[n]` is a value for the `at[n]`th of the rows asked for: a number, or else the code of a text."""

    at: Ints
    data: Ints
    numeric: bool

    def take(self, chosen: Ints | Bools) -> _Values:
        return _Values(self.at[chosen], self.data[chosen], self.numeric)


def calculate(context: Context, relation: Relation, test: Calculate) -> Relation:
    calculator, rows = _Calculator(context, relation), np.arange(len(relation))
    if test.binds is not None and test.binds not in relation.columns:
        found = calculator.values(test.right, rows)
        bound = relation.take(found.at).with_column(test.binds, calculator.codes(found))
        return bound.distinct() if test.several else bound
    return relation.where(marks(len(relation), calculator.satisfying(test.operator, test.left, test.right, rows)))


class _Calculator:
    def __init__(self, context: Context, relation: Relation) -> None:
        self.context = context
        self.relation = relation
        self.pool = context.database.pool

    def satisfying(self, sign: str, left: Operand | Computed, right: Operand | Computed, rows: Ints) -> Ints:
        if isinstance(right, Computed) and right.operator == ";":
            return concat((self.satisfying(sign, left, option, rows) for option in right.operands), np.int64)
        if isinstance(right, Computed) and right.operator == ".." and sign == "=":
            at, (value, low, high) = self._numbers([left, *right.operands], rows)
            return rows[at[(low <= value) & (value <= high)]]
        one = self.values(left, rows)
        other = self.values(right, rows[one.at])
        one = one.take(other.at)
        if not one.numeric and not other.numeric:
            return rows[one.at[compare_codes(self.pool, sign, one.data, other.data)]]
        sides = [2 * own.data if own.numeric else self._positions(own.data, sign) for own in (one, other)]
        return rows[one.at[holds(sign, *sides)]]

    def _positions(self, codes: Ints, sign: str) -> Ints:
        """`007` is as large as 7, but is not 7."""
        positions = self.pool.positions(codes)
        return np.where(self.pool.numbers(codes)[1], positions, 1) if sign in ("=", "!=") else positions

    def codes(self, values: _Values) -> Ints:
        return self.pool.encode_numbers(values.data) if values.numeric else values.data

    def values(self, expression: Operand | Computed, rows: Ints) -> _Values:
        if not isinstance(expression, Computed):
            if isinstance(expression, Value):
                return _Values(np.arange(len(rows)), np.full(len(rows), self.pool.code(expression.text)), False)
            return _Values(np.arange(len(rows)), self.context.texts(self.relation, expression)[rows], False)
        if expression.operator == ";":
            options = [self.values(option, rows) for option in expression.operands]
            return _Values(concat(own.at for own in options), concat(map(self.codes, options)), False)
        at, operands = self._numbers(list(expression.operands), rows)
        if expression.operator == "..":
            counts = np.maximum(operands[1] - operands[0] + 1, 0)
            size = int(counts.sum(dtype=np.float64))
            self.context.runtime.budget.reserve(64 * size, f"Its interval of {size:,} values")
            return _Values(np.repeat(at, counts), ranges(operands[0], counts), True)
        numbers, defined = _applied(expression.operator, operands)
        found = _Values(at, numbers, True).take(defined & (np.abs(numbers) < WHOLE_LIMIT))
        note_width(self.context, found.data)
        return found

    def _numbers(self, operands: list[Operand | Computed], rows: Ints) -> tuple[Ints, list[Ints]]:
        """Each way to give all operands a whole number."""
        at = np.arange(len(rows))
        found: list[Ints] = []
        for operand in operands:
            own = self.values(operand, rows[at])
            if not own.numeric:
                numbers, whole = self.pool.numbers(own.data)
                own = _Values(own.at, numbers, True).take(whole)
                note_width(self.context, own.data)
            at, found = at[own.at], [*(earlier[own.at] for earlier in found), own.data]
        return at, found


def _applied(sign: str, operands: list[Ints]) -> tuple[Ints, Bools]:
    """The results, and where there is one."""
    everywhere = np.ones(len(operands[0]), np.bool_)
    if len(operands) == 1:
        return _UNARY[sign](operands[0]), everywhere
    left, right = operands
    if sign in _TOTAL:
        return _TOTAL[sign](left, right), everywhere
    if sign in ("/", "\\"):
        divisor = np.where(right == 0, 1, right)
        remainder = np.fmod(left, divisor)
        return (left - remainder) // divisor if sign == "/" else remainder, right != 0
    # A result that has wrapped round in 64 bits shows in floating point.
    if sign == "*":
        return left * right, np.abs(left.astype(np.float64) * right) < 2 * WHOLE_LIMIT
    exponent = np.maximum(right, 0)
    with np.errstate(over="ignore"):
        fits = np.abs(left).astype(np.float64) ** exponent < 2 * WHOLE_LIMIT
    return np.where(right < 0, 0, left**exponent), fits & ((right >= 0) | (left != 0))
