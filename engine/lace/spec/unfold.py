"""Puts the bodies of helpers in place of their atoms. A rule becomes one branch for each way through them.

A helper is thus only ever worked out for the values that its caller brings, and the checks, the
planner and the proofs all see plain bodies.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, count

from lace.spec import limits
from lace.spec.body import Body, Use
from lace.spec.diagnostics import Diagnostic
from lace.spec.literals import Aggregation, Call, Contribution, Either, Literal, Negation, Row, name_of, names_in
from lace.spec.renaming import Renaming, renamed, renamed_term
from lace.spec.rules import Rule
from lace.spec.schema import ColumnRef
from lace.spec.syntax import Comparison, Constant, Term, Variable

TablePair = frozenset[str]
_Homes = Mapping[str, frozenset[str]]
"""For each variable that stands for ids, the tables whose keys they are."""


class _TooLarge(Exception):
    pass


@dataclass(frozen=True)
class _Way:
    """Literals with no helper left among them but inside aggregates and negations, each with its use."""

    literals: tuple[tuple[Literal, Use | None], ...]
    homes: _Homes

    def then(self, other: _Way) -> _Way:
        return _Way(self.literals + other.literals, _together(self.homes, other.homes))

    @cached_property
    def uses(self) -> list[Use]:
        return Body(body=[], via={id(literal): use for literal, use in self.literals if use}).uses


def _together(one: _Homes, other: _Homes) -> _Homes:
    return {**one, **{name: tables | one.get(name, tables) for name, tables in other.items()}}


class Unfolder:
    """An id keeps its table. Where the rules of one helper give the ids of several tables, those tables are
    `siblings`, and no branch asks one variable to be an id of two of them, unless they are among the `joined`.

    `homes` gives the table whose key a column holds, where a directive says so.
    """

    def __init__(
        self, helpers: Mapping[str, Sequence[Rule]], homes: Mapping[ColumnRef, str], joined: set[TablePair]
    ) -> None:
        self.helpers = helpers
        self.homes = homes
        self.joined = joined
        self.siblings: set[TablePair] = set()
        self.diagnostics: list[Diagnostic] = []
        self._ways: dict[Rule, list[_Way]] = {}
        self._marks = count(1)
        self._size = 0

    def branches(self, rule: Rule) -> list[Rule]:
        if not any(isinstance(literal, Call | Either | Negation | Aggregation) for literal in rule.body):
            return [rule]
        self._size = 0
        try:
            bodies = [self._finished(way, frozenset(), {}) for way in self._ways_of(rule.body)]
        except _TooLarge:
            message = (
                f"Through its helpers and pools this rule comes to more than {limits.BRANCHES:,} rules, or "
                f"{limits.UNFOLDED_LITERALS:,} literals. Put long lists of values in facts, or count with #count."
            )
            self.diagnostics.append(Diagnostic("outside-lace", rule.clause.head_span, message))
            return []
        resolved = rule.resolved and all(
            own.resolved for rules in self.helpers.values() for own in rules if not own.head
        )
        return [replace(rule, body=body.body, via=body.via, resolved=resolved, unfolded_from=rule) for body in bodies]

    def _ways_of(self, literals: Sequence[Literal]) -> list[_Way]:
        ways = [_Way((), {})]
        for literal in literals:
            options = self._options(literal)
            ways = [way.then(own) for way in ways for own in options if not self._clash(way.homes, own.homes)]
            if len(ways) > limits.BRANCHES or any(len(way.literals) > limits.UNFOLDED_LITERALS for way in ways):
                raise _TooLarge
        return ways

    def _clash(self, one: _Homes, other: _Homes) -> bool:
        pairs = ({ours, theirs} for name in one.keys() & other.keys() for ours in one[name] for theirs in other[name])
        return any(pair in self.siblings for pair in pairs)

    def _options(self, literal: Literal) -> list[_Way]:
        if isinstance(literal, Call):
            ways = [way for definition in self.helpers[literal.atom.name] for way in self._used(definition, literal)]
        elif isinstance(literal, Either):
            ways = [way for option in literal.options for way in self._options(option)]
        else:
            return [self._way([(literal, None)])]
        for name in names_in(literal.terms):
            options = {way.homes.get(name, frozenset()) for way in ways}
            pairs = {frozenset((a, b)) for one, other in combinations(options, 2) for a in one for b in other}
            self.siblings |= {pair for pair in pairs if len(pair) == 2} - self.joined
        return ways

    def _way(self, literals: list[tuple[Literal, Use | None]]) -> _Way:
        homes: dict[str, frozenset[str]] = {}
        rows = (literal for literal, _ in literals if isinstance(literal, Row) and not literal.atom.negated)
        for cell in (cell for row in rows for cell in row.cells if cell.column in self.homes and name_of(cell.term)):
            homes[name_of(cell.term)] = homes.get(name_of(cell.term), frozenset()) | {self.homes[cell.column]}
        return _Way(tuple(literals), homes)

    def _used(self, definition: Rule, call: Call) -> list[_Way]:
        """The ways through one rule of a helper, in the terms of an atom."""
        assert definition.clause.head is not None
        actual: dict[str, Term] = {}
        new = self._renaming(actual)
        equal = []
        for formal, term in zip(definition.clause.head.terms, call.terms, strict=True):
            if isinstance(term, Variable) and term.anonymous:
                continue
            if name_of(formal) and name_of(formal) not in actual:
                actual[name_of(formal)] = term
            else:
                equal.append(Comparison("=", renamed_term(formal, new), term, formal.span))
        fixed = [[side.value for side in test.terms if isinstance(side, Constant)] for test in equal]
        if any(len(set(values)) == 2 for values in fixed):
            return []
        if definition not in self._ways:
            self._ways[definition] = self._ways_of(definition.body)
        terms = [renamed_term(term, new) for term in definition.clause.head.terms]
        names = {name: new(places[0]) for name, places in definition.occurrences.items()}
        use = Use(definition, call.atom, terms, names, None)
        tests = self._way([(test, use) for test in equal])
        return [self._moved(way, new, use).then(tests) for way in self._ways[definition]]

    def _renaming(self, actual: Mapping[str, Term]) -> Renaming:
        """Variables other than the `actual` ones get a mark that no other variable has."""
        mark = f"@{next(self._marks)}"

        def new(variable: Variable) -> Term:
            term = actual.get(variable.name)
            return (
                term if isinstance(term, Constant) else Variable(name_of(term) or variable.name + mark, variable.span)
            )

        return new

    def _finished(self, way: _Way, inputs: frozenset[str], around: _Homes) -> Body:
        """Also unfolds what is inside aggregates and negations, which depends on the ids around them."""
        self._size += len(way.literals)
        if self._size > limits.BRANCHES * limits.BODY_LITERALS:
            raise _TooLarge
        homes = _together(around, way.homes)
        literals = [(self._opened(literal, homes), use) for literal, use in way.literals]
        via = {id(literal): use for literal, use in literals if use is not None}
        return Body(body=[literal for literal, _ in literals], inputs=inputs, via=via)

    def _opened(self, literal: Literal, homes: _Homes) -> Literal:
        if isinstance(literal, Negation):
            options = [body for own in literal.options for _, body in self._inner(own, literal.terms, homes)]
            return replace(literal, options=options)
        if isinstance(literal, Aggregation):
            contributions = [
                Contribution([renamed_term(term, new) for term in own.values], body, own.element)
                for own in literal.contributions
                for new, body in self._inner(own.condition, literal.inputs, homes)
            ]
            return replace(literal, contributions=contributions)
        return literal

    def _inner(self, written: Body, inputs: list[Term], homes: _Homes) -> Iterator[tuple[Renaming, Body]]:
        """Each way through an element or a negation, with local variables that no other way has."""
        for way in self._ways_of(written.body):
            new = self._renaming({name_of(term): term for term in inputs})
            if not self._clash(homes, way.homes):
                yield new, self._finished(self._moved(way, new, None), frozenset(names_in(inputs)), homes)

    def _moved(self, way: _Way, new: Renaming, parent: Use | None) -> _Way:
        """A copy in other terms, as part of a use if one is given."""
        uses: dict[Use | None, Use | None] = {None: parent}
        for use in way.uses:
            names = {name: renamed_term(term, new) for name, term in use.names.items()}
            terms = [renamed_term(term, new) for term in use.terms]
            uses[use] = Use(use.definition, use.atom, terms, names, uses[use.parent])
        return self._way([(renamed(literal, new), uses[use]) for literal, use in way.literals])
