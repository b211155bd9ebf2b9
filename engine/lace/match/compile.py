"""A checked rule to its query."""

from __future__ import annotations

from dataclasses import replace

from lace.data.database import Database
from lace.errors import SpecError
from lace.match.query import (
    Absent,
    Alike,
    Apart,
    Calculate,
    Compare,
    Computed,
    Dependence,
    Fixed,
    Near,
    Operand,
    Query,
    Same,
    Scan,
    Summand,
    Test,
    Total,
    Unless,
    Value,
    variables_of,
)
from lace.match.variables import NO_KIND, Variables
from lace.spec.body import Body, both_ways
from lace.spec.diagnostics import Diagnostic, listed
from lace.spec.kinds import Kind
from lace.spec.literals import Aggregation, Empty, Link, Literal, Negation, Row, Similar, name_of
from lace.spec.program import Program
from lace.spec.rules import Rule
from lace.spec.source import Span
from lace.spec.syntax import Comparison, Expression, Formula, Operation, Term, has_several_values
from lace.spec.trends import trend_of


def compile_rule(program: Program, database: Database, rule: Rule) -> tuple[Query, list[Diagnostic]]:
    """The warnings name the constants that stand for no id in the data."""
    variables, warnings = Variables(program.layout, rule), list[Diagnostic]()
    query = _Compiler(program, database, variables, rule, warnings).query(rule.head)
    query = replace(query, cost=tuple(map(variables.operand, rule.clause.cost)))
    # The ids that are written as constants have a kind only now.
    return _with_kinds(query, tuple(sorted(variables.kinds.items(), key=lambda item: item[0]))), warnings


def _with_kinds(query: Query, kinds: tuple[tuple[str, Kind], ...]) -> Query:
    def test_with_kinds(test: Test) -> Test:
        if isinstance(test, Unless):
            return replace(test, options=tuple(_with_kinds(option, kinds) for option in test.options))
        if isinstance(test, Total):
            return replace(test, summands=tuple(replace(s, query=_with_kinds(s.query, kinds)) for s in test.summands))
        return test

    return replace(query, id_kinds=kinds, tests=tuple(map(test_with_kinds, query.tests)))


class _Compiler:
    """Of one body: the rule's own, or one inside it."""

    def __init__(
        self, program: Program, database: Database, variables: Variables, body: Body, warnings: list[Diagnostic]
    ) -> None:
        self.program = program
        self.database = database
        self.variables = variables
        self.body = body
        self.warnings = warnings
        self._operand = variables.operand
        self._fixed: list[Fixed] = []
        self._tests: list[Test] = []
        self._bound = {*body.cells, *body.inputs}

    def query(self, head_link: Link | None = None) -> Query:
        head: tuple[str, ...] = self._link(head_link) if head_link else ()
        scans, sames = [], []
        for literal in self.body.body:
            if isinstance(literal, Row):
                scans += self._row(literal)
            elif isinstance(literal, Link):
                sames += self._eq(literal)
            else:
                self._test(literal)
        if head_link:
            self._tests.append(Compare(head_link, "!=", head[0], head[1]))
            self._tests += [Compare(head_link, "!=", name, Value("")) for name in head]
        tests = tuple(map(self._with_dependence, self._tests))
        strength = self.variables.rule.strength if head_link else None
        named = self._operand(strength) if strength else None
        return Query(
            head, tuple(scans), tuple(self._fixed), tuple(sames), tests, (), self.variables.names, self.body, named
        )

    def _test(self, literal: Literal) -> None:
        match literal:
            case Similar():
                self._similar(literal)
            case Empty(term=term):
                self._tests.append(
                    Compare(literal, "!=" if literal.atom.negated else "=", self._operand(term), Value(""))
                )
            case Comparison(operator=sign, left=left, right=right) if not self.variables.is_implied(self.body, literal):
                self._tests.append(Compare(literal, sign, self._operand(left), self._operand(right)))
            case Formula():
                self._tests.append(self._formula(literal))
            case Negation(terms=terms, options=options):
                inputs = variables_of(*map(self._operand, terms))
                self._tests.append(Unless(literal, inputs, tuple(map(self._inner, options))))
            case Aggregation():
                self._aggregation(literal)

    def _inner(self, body: Body) -> Query:
        return _Compiler(self.program, self.database, self.variables, body, self.warnings).query()

    def _variable(self, term: Term) -> str:
        operand = self._operand(term)
        if isinstance(operand, str):
            return operand
        self._fixed.append(Fixed(self.variables.fresh(), self.database.pool.code(operand.text)))
        return self._fixed[-1].variable

    def _result(self, literal: Literal, term: Term) -> str:
        """The variable for a score or an aggregate's value. If the term has a value already, the two are compared."""
        name = name_of(term)
        if name and name not in self._bound:
            self._bound.add(name)
            return name
        fresh = self.variables.fresh()
        self._tests.append(Compare(literal, "=", fresh, self._operand(term)))
        return fresh

    def _expression(self, expression: Expression) -> Operand | Computed:
        if isinstance(expression, Operation):
            return Computed(expression.operator, tuple(map(self._expression, expression.operands)))
        return self._operand(expression)

    def _formula(self, formula: Formula) -> Calculate:
        several = any(map(has_several_values, (formula.left, formula.right)))
        for side, other in both_ways(formula) if formula.operator == "=" else ():
            if not isinstance(side, Operation):
                target, value, name = self._operand(side), self._expression(other), self.variables.source(side)
                # A cell is bound too where that can only give its join a key.
                keyed = name in self.body.cells and not several and target not in self.variables.kinds
                free = isinstance(target, str) and target not in variables_of(value)
                binds = str(target) if free and (keyed or name in self.body.assignments) else None
                return Calculate(formula, "=", target, value, several, binds=binds)
        return Calculate(
            formula, formula.operator, self._expression(formula.left), self._expression(formula.right), several
        )

    def _aggregation(self, literal: Aggregation) -> None:
        summands = tuple(
            Summand(tuple(map(self._operand, own.values)), self._inner(own.condition), own)
            for own in literal.contributions
        )
        inputs = variables_of(*map(self._operand, literal.inputs))
        self._tests.append(
            Total(literal, literal.function, inputs, summands, binds=self._result(literal, literal.result))
        )

    def _with_dependence(self, test: Test) -> Test:
        if not (isinstance(test, Total) and isinstance(test.literal, Aggregation) and test.literal.reads_eq):
            return test
        trend = trend_of(self.body, test.literal)
        tests = [own for own in self._tests if isinstance(own, Compare | Calculate)]
        readers = tuple(own for own in tests if any(own.literal is reader for reader in trend.readers))
        return replace(test, merges=Dependence(trend.direction, trend.helps, readers))

    def _row(self, row: Row) -> list[Scan]:
        cells = []
        for cell in row.cells:
            operand = self._operand(cell.term)
            if isinstance(operand, Value) and not row.atom.negated:
                name = self.variables.fresh()
                self._tests.append(Compare(Comparison("=", cell.term, cell.term, cell.term.span), "=", name, operand))
            else:
                name = self._variable(cell.term)
            cells.append((cell.column.position, name))
        if row.atom.negated:
            self._tests.append(Absent(row, row.table, tuple(cells)))
            return []
        return [Scan(row, row.table, tuple(cells))]

    def _eq(self, link: Link) -> list[Same]:
        negated = link.atom.negated
        named = [term for term in link.terms if term.span.text != "_"]
        if len(named) == 1:
            self._tests.append(Compare(link, "=" if negated else "!=", self._operand(named[0]), Value("")))
        elif negated:
            self._tests.append(Apart(link, *self._link(link)))
        else:
            return [Same(link, *self._link(link))]
        return []

    def _link(self, link: Link) -> tuple[str, str]:
        """The variables for two ids. A constant is looked up among the ids of the other's kind."""
        operands = [self._operand(term) for term in (link.left, link.right)]
        kind = next(
            (self.variables.kinds[side] for side in operands if isinstance(side, str) and side in self.variables.kinds),
            None,
        )
        kind = (
            kind
            or self.variables.rule.free_kind
            or self._kind_of_constants([side.text for side in operands if isinstance(side, Value)], link)
        )
        names = []
        for operand, term in zip(operands, (link.left, link.right), strict=True):
            if isinstance(operand, Value):
                self._fixed.append(Fixed(self.variables.fresh(), self._entity(operand.text, kind, term.span)))
                operand = self._fixed[-1].variable
            self.variables.kinds.setdefault(operand, kind)
            names.append(operand)
        return names[0], names[1]

    def _kind_of_constants(self, texts: list[str], link: Link) -> Kind:
        entities = self.database.entities
        kinds = [kind for kind in self.program.layout.kinds if all(entities.find(text, kind) for text in texts)]
        if len(kinds) > 1:
            raise _ambiguous(texts[0] if texts else "", [kind.name for kind in kinds], link.atom.span)
        return next(iter(kinds or self.program.layout.kinds), NO_KIND)

    def _entity(self, text: str, kind: Kind, span: Span) -> int:
        entities = self.database.entities
        found = entities.find(text, kind)
        if len(found) > 1:
            raise _ambiguous(text, [entities.id(entity).table for entity in found], span)
        if not found and text:
            message = f"{text} is not an id of {kind.name or 'a table that the rules merge'}, so this eq never holds."
            self.warnings.append(Diagnostic("odd-data", span, message))
        return found[0] if found else 0

    def _similar(self, similar: Similar) -> None:
        left, right, negated = self._variable(similar.left), self._variable(similar.right), similar.atom.negated
        least, score = self.program.least_score(self.body, similar), similar.score
        if negated:
            denied = None if score is None else self._variable(score)
            self._tests.append(Alike(similar, left, right, similar.predicate, least, True, denied))
            return
        binds = None if score is None else self._result(similar, score)
        if similar.distance:
            self._tests.append(Near(similar, left, right, similar.predicate, self.body.most(score), binds=binds))
        else:
            unread = binds == name_of(score) and not self.variables.is_read(name_of(score))
            self._tests.append(Alike(similar, left, right, similar.predicate, least, binds=None if unread else binds))
        self._tests += [Compare(similar, "!=", name, Value("")) for name in (left, right)]


def _ambiguous(text: str, tables: list[str], span: Span) -> SpecError:
    message = f"{text} is an id of {listed(tables, last=' and ')}. Take it from a table atom, and compare with =."
    return SpecError([Diagnostic("bad-data", span, message)])
