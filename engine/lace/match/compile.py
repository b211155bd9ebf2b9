"""A checked rule to its query."""

from __future__ import annotations

from lace.base.unionfind import UnionFind
from lace.data.database import Database
from lace.errors import SpecError
from lace.match.query import Absent, Alike, Apart, Compare, Fixed, Operand, Query, Same, Scan, Test, Value
from lace.spec.diagnostics import Diagnostic, listed
from lace.spec.kinds import Kind
from lace.spec.program import Program
from lace.spec.rules import Empty, Link, Row, Rule, Similar, name_of
from lace.spec.source import Span
from lace.spec.syntax import Comparison, Constant, Term

_NO_KIND = Kind("", ())


class Compiler:
    """`warnings` name the constants that stand for no id in the data."""

    def __init__(self, program: Program, database: Database, rule: Rule) -> None:
        self.program = program
        self.database = database
        self.rule = rule
        self.warnings: list[Diagnostic] = []
        self._fixed: list[Fixed] = []
        self._tests: list[Test] = []
        self._fresh = 0
        self._kinds = self._id_kinds()
        self._joins = [test for test in rule.comparisons if self._is_join(test)]
        self._equal = UnionFind((self._source(test.left), self._source(test.right)) for test in self._joins)
        self._scored: set[str] = set()

    def query(self) -> Query:
        rule = self.rule
        head: tuple[str, ...] = self._link(rule.head) if rule.head else ()
        scans, sames = [], []
        for literal in rule.body:
            if isinstance(literal, Row):
                scans += self._row(literal)
            elif isinstance(literal, Link):
                sames += self._eq(literal)
            elif isinstance(literal, Similar):
                self._similar(literal)
            elif isinstance(literal, Empty):
                operator = "!=" if literal.atom.negated else "="
                self._tests.append(Compare(operator, self._operand(literal.term), Value(""), literal.atom.span))
            elif not self._is_implied(literal):
                left, right = self._operand(literal.left), self._operand(literal.right)
                self._tests.append(Compare(literal.operator, left, right, literal.span))
        if rule.head:
            span = rule.head.atom.span
            self._tests += [
                Compare("!=", head[0], head[1], span),
                *(Compare("!=", name, Value(""), span) for name in head),
            ]
        names = {name: self._operand(places[0]) for name, places in rule.occurrences.items()}
        kinds = tuple(sorted(self._kinds.items(), key=lambda item: item[0]))
        return Query(head, tuple(scans), tuple(self._fixed), tuple(sames), tuple(self._tests), kinds, names)

    def _resolved(self, term: Term) -> Term:
        return self.rule.aliases.get(name_of(term), term)

    def _source(self, term: Term) -> str:
        return name_of(self._resolved(term))

    def _operand(self, term: Term) -> Operand:
        term = self._resolved(term)
        return Value(term.value) if isinstance(term, Constant) else self._equal.find(term.name)

    def _new_variable(self) -> str:
        self._fresh += 1
        return f"#{self._fresh}"

    def _variable(self, term: Term) -> str:
        operand = self._operand(term)
        if isinstance(operand, str):
            return operand
        self._fixed.append(Fixed(self._new_variable(), self.database.pool.code(operand.text)))
        return self._fixed[-1].variable

    def _id_kinds(self) -> dict[str, Kind]:
        rule, layout = self.rule, self.program.layout
        kinds: dict[str, Kind] = {}
        for term in rule.id_terms:
            for column in rule.columns(term)[:1]:
                kinds[self._source(term)] = layout.kind_of(column) or _NO_KIND
        # Ids of two tables with separate keys differ even where their text is equal.
        for test in rule.comparisons:
            columns = [rule.columns(term) for term in test.terms]
            found = [{layout.kind_of(column) for column in side} for side in columns]
            kind = next(iter(found[0]), None)
            if kind is not None and found == [{kind}, {kind}] and len(kind.spaces) > 1:
                kinds |= {self._source(term): kind for term in test.terms}
        for _ in rule.links:
            for link in rule.links:
                names = [name for term in (link.left, link.right) if (name := self._source(term))]
                known = next((kinds[name] for name in names if name in kinds), None)
                kinds |= {name: known for name in names if known and name not in kinds}
        return kinds

    def _is_join(self, test: Comparison) -> bool:
        """Whether `A = B` can be had by making the two one variable."""
        left, right = self._source(test.left), self._source(test.right)
        in_rows = left in self.rule.cells and right in self.rule.cells
        return test.operator == "=" and in_rows and self._kinds.get(left) == self._kinds.get(right)

    def _is_implied(self, test: Comparison) -> bool:
        if test.operator == "=" and self._operand(test.left) == self._operand(test.right):
            return True
        folded = (t for t in self.rule.thresholds if t.comparison is test and not t.similar.atom.negated)
        return test.operator != "=" and any(folded)

    def _row(self, row: Row) -> list[Scan]:
        cells = []
        for cell in row.cells:
            operand = self._operand(cell.term)
            if isinstance(operand, Value) and not row.atom.negated:
                name = self._new_variable()
                self._tests.append(Compare("=", name, operand, cell.term.span))
            else:
                name = self._variable(cell.term)
            cells.append((cell.column.position, name))
        if row.atom.negated:
            self._tests.append(Absent(row.table, tuple(cells), row.atom.span))
            return []
        return [Scan(row.table, tuple(cells), row.atom.span)]

    def _eq(self, link: Link) -> list[Same]:
        span, negated = link.atom.span, link.atom.negated
        named = [term for term in (link.left, link.right) if term.span.text != "_"]
        if len(named) == 1:
            self._tests.append(Compare("=" if negated else "!=", self._operand(named[0]), Value(""), span))
        elif negated:
            self._tests.append(Apart(*self._link(link), span))
        else:
            return [Same(*self._link(link), span)]
        return []

    def _link(self, link: Link) -> tuple[str, str]:
        """The variables for two ids. A constant is looked up among the ids of the other's kind."""
        operands = [self._operand(term) for term in (link.left, link.right)]
        kind = next((self._kinds[side] for side in operands if isinstance(side, str) and side in self._kinds), None)
        kind = kind or self._kind_of_constants([side.text for side in operands if isinstance(side, Value)], link)
        names = []
        for operand, term in zip(operands, (link.left, link.right), strict=True):
            if isinstance(operand, Value):
                self._fixed.append(Fixed(self._new_variable(), self._entity(operand.text, kind, term.span)))
                operand = self._fixed[-1].variable
            elif any(operand == name_of(similar.score) for similar in self.rule.similars):
                raise SpecError([Diagnostic("sim-safety", term.span, f"{operand} is a score, so it is no id.")])
            self._kinds.setdefault(operand, kind)
            names.append(operand)
        return names[0], names[1]

    def _kind_of_constants(self, texts: list[str], link: Link) -> Kind:
        entities = self.database.entities
        kinds = [kind for kind in self.program.layout.kinds if all(entities.find(text, kind) for text in texts)]
        if len(kinds) > 1:
            raise _ambiguous(texts[0] if texts else "", [kind.name for kind in kinds], link.atom.span)
        return next(iter(kinds or self.program.layout.kinds), _NO_KIND)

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
        rule, span = self.rule, similar.atom.span
        left, right = self._variable(similar.left), self._variable(similar.right)
        score = None
        if similar.score is not None and similar.atom.negated:
            score = self._variable(similar.score)
        elif similar.score is not None:
            score = name = name_of(similar.score)
            if not name or name in rule.cells or name in self._scored:
                score = self._new_variable()
                self._tests.append(Compare("=", score, self._operand(similar.score), span))
            elif not self._is_read(name):
                score = None
            self._scored.add(name)
        least = self.program.least_score(rule, similar)
        self._tests.append(Alike(left, right, span, similar.predicate, least, score, similar.atom.negated))
        if not similar.atom.negated:
            self._tests += [Compare("!=", name, Value(""), span) for name in (left, right)]

    def _is_read(self, score: str) -> bool:
        """Whether anything but its thresholds reads a score."""
        parts = [
            part for part in self.rule.clause.body if not isinstance(part, Comparison) or not self._is_implied(part)
        ]
        return sum(self._source(term) == score for part in parts for term in part.terms) > 1


def _ambiguous(text: str, tables: list[str], span: Span) -> SpecError:
    message = f"{text} is an id of {listed(tables, last=' and ')}. Take it from a table atom, and compare with =."
    return SpecError([Diagnostic("bad-data", span, message)])
