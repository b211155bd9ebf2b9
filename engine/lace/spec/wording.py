"""A rule in plain words: in general, or for one instance of it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from lace.spec.body import FLIPPED, Body, both_ways
from lace.spec.diagnostics import listed
from lace.spec.literals import (
    Aggregation,
    Call,
    Either,
    Empty,
    Link,
    Literal,
    Negation,
    Row,
    Similar,
    as_written,
    name_of,
)
from lace.spec.names import is_number
from lace.spec.program import Program
from lace.spec.rules import Rule
from lace.spec.schema import ColumnRef
from lace.spec.syntax import Comparison, Constant, Formula, Operation, Term, Variable

_BOUNDS = {"=": "exactly", "!=": "other than", "<": "under", "<=": "at most", ">": "over", ">=": "at least"}
AGGREGATES = {"#count": "count", "#sum": "sum", "#sum+": "sum", "#min": "minimum", "#max": "maximum"}
_RELATIONS = {
    "=": "is",
    "!=": "is not",
    "<": "is below",
    "<=": "is at most",
    ">": "is above",
    ">=": "is at least",
}


def shown(text: str, most: int = 60) -> str:
    """A cell inside a sentence: on one line, cut when long, and in quotes unless it is a number."""
    text = " ".join(text.split())
    text = text if len(text) <= most else f"{text[: most - 1]}…"
    return text if is_number(text) else f"“{text}”" if text else "(empty)"


def contrasted(one: str, other: str, most: int = 60) -> tuple[str, str]:
    """Two cells as `shown` gives them. Where the cut would hide how they differ, their common start goes instead."""
    one, other = " ".join(one.split()), " ".join(other.split())
    same = next((at for at, (a, b) in enumerate(zip(f"{one}\0", f"{other}\n", strict=False)) if a != b), 0)
    if one == other or max(len(one), len(other)) <= most or same < most * 2 // 3:
        return shown(one, most), shown(other, most)
    context = same - most // 4
    start = one.find(" ", context, same) + 1 or context
    head = one[: most // 4].rstrip()
    return shown(f"{head}… {one[start:]}", most), shown(f"{head}… {other[start:]}", most)


class Wording:
    """`values` gives the text of each variable, and `scores` those of the similarities by their id.

    It speaks of the rule's own body, unless `body` is one inside it.
    """

    def __init__(
        self,
        program: Program,
        rule: Rule,
        values: Mapping[str, str] | None = None,
        scores: Mapping[int, int] | None = None,
        body: Body | None = None,
    ) -> None:
        self.program = program
        self.rule = rule
        self.body = body or rule
        self.values = values or {}
        self.scores = scores or {}
        ends = rule.id_terms[:2] if rule.head else []
        self._head = {name_of(term) for term in ends}
        self._said: list[Literal | None] = []
        # Only a branch knows which tables a helper reads.
        self._branches = branches = (program.branches_of(rule) if rule in program.rules else []) or [rule]
        self._subjects = [table for term in ends for table in _tables_of(program, branches, term)]
        self._tables = list(dict.fromkeys(row.table for branch in branches for row in branch.rows))

    def general(self) -> str:
        if self.rule.kind == "helper":
            return self._helper()
        if self.rule.head is None and (kept_apart := self._kept_apart()):
            return kept_apart
        if self.rule.head is None:
            held, had = self._held_and_had()
            rows = f"rows of {listed(self._tables, last=' and ')}"
            values = f"with {had}" if had else "" if held else "with any values"
            return _sentence(f"No solution may have {rows}", values, held)
        tables = list(dict.fromkeys(self._subjects))
        who = f"Two {listed(tables, last=' or ')} records"
        if len(tables) == 2 and len(self._subjects) == 2:
            who = f"A record of {tables[0]} and one of {tables[1]}"
        verb = "must" if self.rule.kind == "hard" else "may"
        return _sentence(f"{who} {verb} be merged", self._when())

    def _helper(self) -> str:
        head, (held, had) = self.rule.clause.head, self._held_and_had()
        own = {name_of(term) for term in head.terms} if head else set()
        given = [
            f"{found.result.span.text} as the {AGGREGATES[found.function]} of its terms"
            for found in self.rule.aggregations
            if name_of(found.result) in own
        ]
        says = f"gives {listed(given, last=' and ')}" if given else "holds"
        scope = f"for {had}" if had else "" if held or given else "for every such row"
        return _sentence(self.rule.clause.head_span.text, says, scope, held)

    def _when(self) -> str:
        held, had = self._held_and_had()
        lead = f"{held} and" if held else "when"
        return f"{lead} they have {had}" if had else held

    def _held_and_had(self) -> tuple[str, str]:
        """A helper that is asked about no column is nothing that records have, so it gets a clause: "when … holds"."""
        calls = [own for own in self.body.body if isinstance(own, Call | Negation) and self._is_bare(own)]
        clauses = []
        for sort, verbs in ((Call, ("holds", "hold")), (Negation, ("does not hold", "do not hold"))):
            atoms = [own.atom.name_span.to(own.atom.span).text for own in calls if isinstance(own, sort)]
            clauses += [f"{listed(atoms, last=' and ')} {verbs[len(atoms) > 1]}"] if atoms else []
        held = f"when {' and '.join(clauses)}" if clauses else ""
        return held, listed(self.conditions(but=calls), last=" and ")

    def _is_bare(self, call: Call | Negation) -> bool:
        about = self._about(call)
        named = all(isinstance(term, Constant) or self.rule.columns(term) for term in about)
        return self._call(call) is not None and not (about and named)

    def _kept_apart(self) -> str | None:
        """For a constraint on one merge of two records, which it then speaks of as a rule does."""
        links = [link for link in self.rule.links if not link.atom.negated]
        if len(links) != 1:
            return None
        ends = [self._end(term) for term in (links[0].left, links[0].right)]
        tables = [_tables_of(self.program, self._branches, term) for term in (links[0].left, links[0].right)]
        if not all(own or end for own, end in zip(tables, ends, strict=True)):
            return None
        self._head = {name_of(links[0].left), name_of(links[0].right)}
        self._subjects = [table for own in tables for table in own]
        self._said = [links[0], *(end[1] for end in ends if end)]
        names = [listed(own, last=" or ") for own in tables]
        sides = [
            f"{name} {shown(end[0])}".strip() if end else f"a record of {name}"
            for name, end in zip(names, ends, strict=True)
        ]
        who = f"two {names[0]} records" if sides[0] == sides[1] else " with ".join(sides)
        return _sentence(f"No solution may merge {who}", self._when())

    def _end(self, term: Term) -> tuple[str, Literal | None] | None:
        """The one id that a term can be, and the comparison that says so."""
        if isinstance(term, Constant):
            return term.value, None
        return next(((own.value, test) for sign, own, test in self.rule.tests_of(term) if sign == "="), None)

    def label(self, of: Rule | None = None) -> str | None:
        """The label of the rule, or of a helper's, with the values put in. A miscounted `%` is left standing."""
        label = (of or self.rule).label
        if label is None or not label.text:
            return None
        values = [" ".join(self.values.get(span.text, span.text).split()) for span in label.variables]
        pieces = label.text.split("%")
        fillers = [*values, *["%"] * len(pieces)][: len(pieces) - 1]
        return "".join(piece + filler for piece, filler in zip(pieces, [*fillers, ""], strict=True))

    def column(self, column: ColumnRef) -> str:
        if column in self.program.layout.keys:
            return column.table
        if self._is_made(column):
            unions = (name for name, members in self.program.schema.unions.items() if column.table in members)
            return f"{next(unions, column.table)} {self.program.schema.name(column)}"
        own = column.table in (self._subjects or self._tables)
        return self.program.schema.name(column) if own else self.program.schema.label(column)

    def term(self, term: Term) -> str:
        if isinstance(term, Constant):
            return shown(term.value)
        for rule in [self.rule, *self._branches[:1]]:
            if columns := rule.columns(term):
                target = (
                    self.program.layout.target(columns[0]) if columns[0] in self.program.schema.references else None
                )
                return self.column(target or columns[0])
            if (name := _value_name(rule, term)) is not None:
                return name
        return term.span.text if term.hidden else as_written(term.name)

    def both(self, left: Term, right: Term) -> str:
        one, other = self.term(left), self.term(right)
        return one if one == other else f"{one} and {other}"

    def _seen(self, *terms: Term) -> str:
        values = [self.values[name] for term in terms if (name := name_of(term)) in self.values]
        texts = contrasted(values[0], values[1], 40) if len(values) == 2 else [shown(value, 40) for value in values]
        return f" ({', '.join(dict.fromkeys(texts))})" if texts else ""

    def conditions(self, but: Sequence[Literal] = ()) -> Iterator[str]:
        as_id = {name_of(term) for term in self.rule.id_terms}
        for name, cells in self.body.cells.items():
            if len(cells) > 1 and name not in as_id:
                columns = listed(dict.fromkeys(self.column(cell.column) for cell in cells), last=" and ")
                yield f"the same {columns}{self._seen(cells[0].term)}"
        unsaid = (literal for literal in self.body.body if not any(literal is own for own in [*self._said, *but]))
        yield from dict.fromkeys(filter(None, map(self._phrase, unsaid)))

    def _phrase(self, literal: Literal) -> str | None:
        if isinstance(literal, Comparison):
            return self._comparison(literal)
        if isinstance(literal, Formula):
            return self._formula(literal)
        if isinstance(literal, Either):
            return listed(dict.fromkeys(filter(None, map(self._phrase, literal.options))), last=" or ")
        if isinstance(literal, Aggregation):
            return None
        if isinstance(literal, Call | Negation):
            return self._call(literal)
        negated = literal.atom.negated
        if isinstance(literal, Row):
            fixed = [cell for cell in literal.cells if isinstance(cell.term, Constant)]
            values = listed((f"{self.column(c.column)} {self.term(c.term)}" for c in fixed), last=" and ")
            if not negated and any(cell.column in self.program.schema.references for cell in literal.cells):
                return values or f"a row in {literal.atom.name}" * (len(literal.cells) == 2)
            return f"no matching row in {literal.table}" if negated else values
        if isinstance(literal, Empty):
            joined = len(self.body.cells.get(name_of(literal.term), ())) > 1
            if negated and (joined or self.values):
                return None
            return f"{'a value for' if negated else 'an empty'} {self.term(literal.term)}"
        what = self.both(literal.left, literal.right)
        if isinstance(literal, Similar):
            least, score = self.program.least_score(self.body, literal), self.scores.get(id(literal))
            if negated or literal.distance:
                return f"dissimilar {what} (under {least})" if negated else None
            if score is None and not least:
                return f"a score for {what}"
            return f"similar {what} ({f'at least {least}' if score is None else f'score {score}'})"
        assert isinstance(literal, Link)
        if self.body is self.rule and self._head & {name_of(literal.left), name_of(literal.right)}:
            return None
        state = "unmerged" if negated else "the same or merged" if not self.values else "merged"
        if self.values and self.values.get(name_of(literal.left)) == self.values.get(name_of(literal.right)):
            state = "unmerged" if negated else "the same"
        return f"{state} {what}{self._seen(literal.left, literal.right)}"

    def _call(self, literal: Call | Negation) -> str | None:
        """A helper whose value the rule compares is named in that comparison."""
        negated = isinstance(literal, Negation)
        if not negated and any(any(self.body.tests_of(term)) for term in literal.terms):
            return None
        about = self._about(literal)
        what = listed(dict.fromkeys(map(self.term, about)), last=" and ")
        return f"{'no ' * negated}{literal.atom.name.replace('_', ' ')} {what}".strip() + self._seen(*about)

    def _about(self, call: Call | Negation) -> list[Term]:
        return [term for term in call.terms if name_of(term) not in self._head and term.span.text != "_"]

    def _formula(self, test: Formula) -> str | None:
        named = [name_of(side) for side, _ in both_ways(test)]
        if any(self.body.assignments.get(name) is test for name in named):
            return None
        seen = self._seen(*test.terms)
        match test:
            case Formula(
                sign, Operation("|", [Operation("-", [Variable() as one, Variable() as other])]), Constant() as most
            ):
                return f"{self.both(one, other)} {_BOUNDS[sign]} {most.value} apart{seen}"
            case Formula("=", Variable(hidden=True) as cell, value):
                return f"{self.term(cell)} {value.span.text}"
        return f"{' '.join(test.span.text.split())}{seen}"

    def _is_amount(self, variable: Variable) -> bool:
        columns = self.rule.columns(variable)
        return self._is_made(columns[0]) if columns else _value_name(self.rule, variable) is not None

    def _is_made(self, column: ColumnRef) -> bool:
        table = self.program.schema.tables.get(column.table)
        return table is not None and table.is_made

    def _comparison(self, test: Comparison) -> str | None:
        if any(threshold.comparison is test for threshold in self.body.thresholds):
            return None
        sides = [self.rule.source(term) for term in test.terms]
        linked = [{name_of(term) for term in link.terms} for link in self.body.links]
        if test.operator == "!=" and self.values and set(map(name_of, test.terms)) in linked:
            return None
        if {name_of(test.left), name_of(test.right)} == self._head or (test.operator == "=" and sides[0] is sides[1]):
            return None
        for sign, (value, bound) in zip((test.operator, FLIPPED[test.operator]), both_ways(test), strict=True):
            if isinstance(bound, Constant) and isinstance(value, Variable) and self._is_amount(value):
                return f"a {self.term(value)} of {_BOUNDS[sign]} {shown(bound.value)}{self._seen(value)}"
        left, right = self.term(test.left), self.term(test.right)
        if left == right and test.operator in ("=", "!="):
            return f"{'the same' if test.operator == '=' else 'different'} {left}{self._seen(*test.terms)}"
        right = f"the other {right}" if left == right else right
        return f"{left} that {_RELATIONS[test.operator]} {right}{self._seen(*test.terms)}"


def _sentence(*parts: str) -> str:
    return " ".join(" ".join(parts).split()) + "."


def _tables_of(program: Program, branches: list[Rule], term: Term) -> list[str]:
    """Those whose ids a variable of the head holds."""
    layout, found = program.layout, []
    for columns in (branch.columns(term) for branch in branches):
        made = [layout.target(column) or column for column in columns if column in program.schema.references]
        found += ([column for column in columns if column in layout.keys] or made or columns)[:1]
    return list(dict.fromkeys(column.table for column in found))


def _value_name(rule: Rule, variable: Variable) -> str | None:
    """What to call a variable that stands in no column: after the helper that gives it, or what measures it."""
    name = name_of(rule.source(variable))
    for scope in rule.scopes:
        computed = name in scope.assignments or any(name_of(own.result) == name for own in scope.aggregations)
        calls = [(use.atom, use.terms) for use in scope.uses if computed]
        calls += [(call.atom, call.terms) for call in scope.all(Call) if name not in scope.cells]
        for atom, terms in calls:
            if name in map(name_of, terms[-1:]) and (computed or any(scope.tests_of(variable))):
                return atom.name.replace("_", " ")
        for aggregation in (own for own in scope.aggregations if name_of(own.result) == name):
            return AGGREGATES[aggregation.function]
        for similar in (own for own in scope.similars if name_of(own.score) == name):
            return "distance in metres" if similar.distance else f"score {as_written(name)}"
    return None
