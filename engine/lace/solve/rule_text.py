"""One branch of a rule as statements for plain clingo."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from lace.base.arrays import Ints, concat, unique
from lace.errors import SpecError
from lace.match import nested
from lace.match.evaluate import evaluate
from lace.match.grounding import Grounding
from lace.match.query import Total
from lace.solve.asp_terms import AspTerms
from lace.spec.binding import binders, bound_variables
from lace.spec.body import FLIPPED, Body
from lace.spec.diagnostics import Diagnostic
from lace.spec.kinds import Kind
from lace.spec.literals import Aggregation, Empty, Link, Literal, Negation, Row, Similar, name_of, names_in
from lace.spec.names import asp_value, is_asp_integer, is_number
from lace.spec.rules import Rule
from lace.spec.source import Span
from lace.spec.syntax import Comparison, Constant, Expression, Formula, Operation, Term, terms_of
from lace.spec.trends import trend_of


@dataclass
class Needs:
    """What the rules written so far need beside them: rules for inner bodies, and facts on the order of values."""

    by_rule: bool = False
    """Whether a preference reads `active(X,Y,RULE)`: that this rule derives the pair."""
    inner: int = 0
    ranked_values: list[Ints] = field(default_factory=list)
    rounded_values: list[Ints] = field(default_factory=list)
    ranked_kinds: dict[Kind, None] = field(default_factory=dict)


class RuleWriter:
    def __init__(self, grounding: Grounding, asp: AspTerms, needs: Needs, rule: Rule) -> None:
        self.grounding = grounding
        self.program = grounding.matcher.program
        self.database = grounding.matcher.database
        self.query = grounding.matcher.queries[rule]
        self.asp = asp
        self.needs = needs
        self.rule = rule
        self._fresh = 0
        self._names: dict[str, str] = {}
        self._statements: list[str] = []

    def statements(self) -> list[str]:
        rule = self.rule
        body = self._own_body()
        if rule.kind == "weak":
            weight, priority, *others = (
                self._id(term, self._kind(term)) if at > 1 and self._kind(term) else self._term(term)
                for at, term in enumerate(rule.clause.cost)
            )
            cost = ",".join([f"{'-' * rule.clause.maximizes}({weight})@{priority}", *others])
            return [f":~ {', '.join(body)}. [{cost}]", *self._statements]
        if rule.head is None:
            return [f":- {', '.join(body)}.", *self._statements]
        left, right = self._ids(rule.head)
        for term in rule.head.terms:
            if not rule.columns(term) or all((self._cells(c.table, c.position) == 0).any() for c in rule.columns(term)):
                body.append(f"not empty({self._term(term)})")
        if rule.kind == "soft":
            body.append(f"{left} != {right}")
        if any(isinstance(rule.source(term), Constant) for term in rule.head.terms):
            body += [f"eq({side},{side})" for side in (left, right)]
        for ends in (f"{left},{right}", f"{right},{left}") if self.needs.by_rule else ():
            self._statements.append(f"active({ends},{rule.index + 1}) :- {', '.join(body)}, {left} != {right}.")
        return [f"{'eq' if rule.kind == 'hard' else 'active'}({left},{right}) :- {', '.join(body)}.", *self._statements]

    def _own_body(self) -> list[str]:
        """`W = #sum{…}, W >= 9` in a rule that its own merges help is not monotone to clingo, so bounds move inside."""
        rule, texts = self.rule, []
        done: list[Literal] = []
        for test in self.query.moving if rule.head else ():
            aggregation = test.literal
            assert isinstance(aggregation, Aggregation)
            trend, value = trend_of(rule, aggregation), self._aggregate(aggregation, rule.body)
            bounds = [self._bound_on(aggregation.result, own) for own in trend.readers if own.operator != "="]
            done.append(aggregation)
            if all(bounds) and not any(isinstance(own, Formula) and own.operator == "=" for own in trend.readers):
                texts += [f"{value} {bound}" for bound in bounds]
                done += trend.readers
            else:
                result, (low, high) = self._term(aggregation.result), self._range(test)
                texts += [f"{result} = {low}..{high}", f"{value} {'>=' if trend.direction > 0 else '<='} {result}"]
        return [self._literal(own, rule.body) for own in rule.body if not any(own is other for other in done)] + texts

    def _bound_on(self, result: Term, test: Comparison | Formula) -> str | None:
        for sign, side, other in (
            (test.operator, test.left, test.right),
            (FLIPPED[test.operator], test.right, test.left),
        ):
            direct = not isinstance(side, Operation) and name_of(self.rule.source(side)) == name_of(result)
            sources = {name_of(self.rule.source(term)) for term in terms_of(other)}
            if (
                direct
                and name_of(result) not in sources
                and (isinstance(other, Operation) or not self._is_exotic(other))
            ):
                return f"{sign} {self._expression(other)}"
        return None

    def _range(self, test: Total) -> tuple[int, int]:
        """The values of a sum that reads `eq`, from no merges to all."""
        context = self.grounding.matcher.context(self.query, self.grounding.upper.roots)
        found = evaluate(context, test.variables)
        ends = [
            nested.total(own, found, test)[0] for own in (context, replace(context, roots=self.database.singletons()))
        ]
        numbers = self.database.pool.numbers(concat(ends))[0]
        return int(numbers.min(initial=0)), int(numbers.max(initial=0))

    def _term(self, term: Term) -> str:
        if isinstance(term, Constant):
            return asp_value(term.value)
        if term.name not in self._names:
            plain = term.name.replace("_#", "_Value").replace("@", "_")
            while plain != term.name and (plain in self.rule.occurrences or plain in self._names.values()):
                plain += "'"
            self._names[term.name] = plain
        return self._names[term.name]

    def _expression(self, expression: Expression) -> str:
        if not isinstance(expression, Operation):
            return self._term(expression)
        parts = [self._expression(operand) for operand in expression.operands]
        if expression.operator == "|":
            return f"(|{parts[0]}|)"
        # To clingo, a minus before a name makes another name.
        prefix = {"-": "0 - ", "~": "~"}[expression.operator] if len(parts) == 1 else ""
        return f"({prefix}{f' {expression.operator} '.join(parts)})"

    def _kind(self, term: Term) -> Kind | None:
        operand = self.query.names.get(name_of(term))
        return self.query.kinds.get(operand) if isinstance(operand, str) else None

    def _id(self, term: Term, kind: Kind | None) -> str:
        asp, source = self.asp, self.rule.source(term)
        if isinstance(source, Constant):
            found = self.database.entities.find(source.value, kind)
            return asp.entity(found[0]) if found else "nan"
        name = self._term(source)
        spaces = [self.program.layout.space_of(column) for column in self.rule.columns(term)]
        space = spaces[0] if spaces else kind.spaces[0] if kind else None
        if space not in asp.tags or space is None or source.anonymous:
            return name
        known = spaces or kind is None or len(kind.spaces) == 1
        return f"({asp.tags[space] if known else f'_Table{name}'},{name})"

    def _ids(self, link: Link) -> tuple[str, str]:
        kind = self._kind(link.left) or self._kind(link.right)
        if kind is None:
            values = [term.value for term in map(self.rule.source, link.terms) if isinstance(term, Constant)]
            kinds = self.program.layout.kinds
            kind = next((k for k in kinds if all(self.database.entities.find(value, k) for value in values)), None)
        return self._id(link.left, kind), self._id(link.right, kind)

    def _literal(self, literal: Literal, around: list[Literal], in_element: bool = False) -> str:
        """`around` holds the literals of its own body and of those that enclose it."""
        if isinstance(literal, Comparison | Formula):
            return self._comparison(literal)
        if isinstance(literal, Negation):
            return f"not {self._inner('_holds', literal, [own.body for own in literal.options], around)}"
        if isinstance(literal, Aggregation):
            if in_element:
                return self._inner("_value", literal, [[literal]], around)
            return f"{self._term(literal.result)} = {self._aggregate(literal, around)}"
        if isinstance(literal, Row):
            terms = {cell.column.position: self._term(cell.term) for cell in literal.cells}
            width = len(self.program.schema.tables[literal.table].names)
            name, arguments = literal.table, [terms.get(at, "_") for at in range(width)]
        elif isinstance(literal, Link):
            name, arguments = "eq", list(self._ids(literal))
        else:
            assert isinstance(literal, Similar | Empty), "a branch has no helper left"
            name, arguments = literal.atom.name, [self._term(term) for term in literal.terms]
        return f"{'not ' if literal.atom.negated else ''}{name}({','.join(arguments)})"

    def _aggregate(self, aggregation: Aggregation, around: list[Literal]) -> str:
        elements = []
        for own in aggregation.contributions:
            values = list(map(self._in_tuple, own.values))
            if aggregation.function in ("#min", "#max") and own.values and self._is_exotic(own.values[0]):
                raise _inexpressible(own.element.span)
            inside = [*around, *own.condition.body]
            condition = [self._literal(literal, inside, True) for literal in own.condition.body]
            elements.append(f"{','.join(values)} : {', '.join(condition)}".rstrip(" :") or ":")
        return f"{aggregation.function}{{ {'; '.join(elements)} }}"

    def _in_tuple(self, term: Term) -> str:
        kind = self._kind(term)
        return self._id(term, kind) if kind and kind.spaces[1:] else self._term(term)

    def _inner(self, name: str, literal: Literal, bodies: list[list[Literal]], around: list[Literal]) -> str:
        """An atom for what clingo cannot nest, with a rule for each body. These borrow what binds their inputs."""
        self.needs.inner += 1
        names = names_in(literal.terms)
        arguments = sorted({self._term(term) for term in literal.terms if name_of(term)})
        atom = f"{name}{self.needs.inner}" + (f"({','.join(arguments)})" if arguments else "")
        outside = Body(body=[own for own in around if own is not literal])
        self._statements.append(f"#defined {name}{self.needs.inner}/{len(arguments)}.")
        for body in bodies:
            whole = [*binders(outside, names - bound_variables(Body(body=body))), *body]
            self._statements.append(
                f"{atom} :- {', '.join(self._literal(own, [*outside.body, *body]) for own in whole)}."
            )
        return atom

    def _cells(self, table: str, position: int) -> Ints:
        return self.database.read(table, [(position, False)])[1][0]

    def _values(self, expression: Expression) -> Ints | None:
        """The codes that it can take, or None for a computed number."""
        pool, rule = self.database.pool, self.rule
        if isinstance(expression, Operation):
            options = map(self._values, expression.operands if expression.operator == ";" else ())
            known = [own for own in options if own is not None]
            return concat(known) if known else None
        source, kind, entities = rule.source(expression), self._kind(expression), self.database.entities
        if isinstance(source, Constant):
            return pool.encode([source.value])
        if columns := rule.columns(expression):
            return unique(self._cells(*columns[0]))
        if kind:
            return entities.codes[entities.of_kind(kind)]
        formula = next((own.assignments[source.name] for own in rule.scopes if source.name in own.assignments), None)
        sides = [side for side in (formula.left, formula.right) if isinstance(side, Operation)] if formula else []
        return self._values(sides[0]) if sides else None

    def _is_exotic(self, expression: Expression) -> bool:
        """Whether it can be a number that clingo takes for a text."""
        values = self._values(expression)
        texts = [] if values is None else self.database.pool.decode(values)
        return any(is_number(text) and not is_asp_integer(text) for text in texts)

    def _comparison(self, test: Comparison | Formula) -> str:
        exotic = test.operator not in ("=", "!=") and (self._is_exotic(test.left) or self._is_exotic(test.right))
        if isinstance(test, Comparison) and (kind := self._kind(test.left)) and kind == self._kind(test.right):
            sides = [self._id(term, kind) for term in test.terms]
            if exotic or len({side.partition(",")[0] for side in sides if side.startswith("(")}) > 1:
                self.needs.ranked_kinds[kind] = None
                return self._looked_up(("_id_rank", "_id_rank"), sides, test.operator)
        sides = [self._expression(test.left), self._expression(test.right)]
        if not exotic:
            return f"{sides[0]} {test.operator} {sides[1]}"
        left, right = self._values(test.left), self._values(test.right)
        if left is not None and right is not None:
            self.needs.ranked_values.append(np.concatenate([left, right, np.arange(1, 102, dtype=np.int32)]))
            return self._looked_up(("_rank", "_rank"), sides, test.operator)
        # Against a whole number, a decimal can be rounded: 2 < 2.5 as 2 < 3, and 2 <= 2.5 as 2 <= 2.
        self.needs.rounded_values += [own for own in (left, right) if own is not None]
        rounding = "_ceiling" if (test.operator in ("<", ">=")) == (left is None) else "_floor"
        return self._looked_up((None, rounding) if left is None else (rounding, None), sides, test.operator)

    def _looked_up(self, predicates: tuple[str | None, str | None], sides: list[str], operator: str) -> str:
        parts, compared = [], list(sides)
        for at, predicate in enumerate(predicates):
            if predicate is not None:
                self._fresh += 1
                compared[at] = f"_Rank{self._fresh}"
                parts.append(f"{predicate}({sides[at]},{compared[at]})")
        return ", ".join([*parts, f"{compared[0]} {operator} {compared[1]}"])


def _inexpressible(span: Span) -> SpecError:
    message = "This takes the least or greatest of numbers that clingo reads as text. Scale them to whole numbers."
    return SpecError([Diagnostic("outside-lace", span, message)])
