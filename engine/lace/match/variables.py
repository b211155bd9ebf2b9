"""The variables of a rule's query: which of the rule's are one, and which hold entities."""

from __future__ import annotations

from collections import Counter
from functools import cached_property

from lace.base.unionfind import UnionFind
from lace.match.query import Operand, Value
from lace.spec.body import Body
from lace.spec.kinds import Kind, Layout
from lace.spec.literals import name_of
from lace.spec.rules import Rule
from lace.spec.syntax import Comparison, Constant, Term

NO_KIND = Kind("", ())


class Variables:
    """For a branch and all the bodies inside it. `kinds` has the variables that hold entities."""

    def __init__(self, layout: Layout, rule: Rule) -> None:
        self.layout = layout
        self.rule = rule
        self._fresh = 0
        self.kinds = self._id_kinds()
        self._equal: UnionFind[str] = UnionFind()
        for scope in rule.scopes:
            for test in scope.comparisons:
                self._join(scope, test)

    def source(self, term: Term) -> str:
        return name_of(self.rule.source(term))

    def operand(self, term: Term) -> Operand:
        term = self.rule.source(term)
        return Value(term.value) if isinstance(term, Constant) else self._equal.find(term.name)

    @cached_property
    def names(self) -> dict[str, Operand]:
        return {name: self.operand(places[0]) for name, places in self.rule.occurrences.items()}

    def fresh(self) -> str:
        self._fresh += 1
        return f"#{self._fresh}"

    def _id_kinds(self) -> dict[str, Kind]:
        rule, layout = self.rule, self.layout
        kinds: dict[str, Kind] = {}
        for term in rule.id_terms:
            for column in rule.columns(term)[:1]:
                kinds[self.source(term)] = layout.kind_of(column) or NO_KIND
        # Ids of two tables with separate keys differ even where their text is equal: in a comparison, or a tuple.
        told_apart = [test.terms for scope in rule.scopes for test in scope.comparisons]
        aggregations = (aggregation for scope in rule.scopes for aggregation in scope.aggregations)
        told_apart += [[term] for each in aggregations for own in each.contributions for term in own.values]
        for terms in told_apart:
            found = [{layout.kind_of(cell.column) for cell in rule.all_cells.get(self.source(t), ())} for t in terms]
            kind = next(iter(found[0]), None)
            if kind is not None and found == [{kind}] * len(terms) and len(kind.spaces) > 1:
                kinds |= {self.source(term): kind for term in terms}
        # What a weak constraint's tuple holds is told apart from the ids of every other kind, too.
        for term in rule.clause.cost[2:]:
            kinds |= {self.source(term): kind for own in rule.columns(term)[:1] if (kind := layout.kind_of(own))}
        for _ in rule.all_links:
            for link in rule.all_links:
                names = [name for term in link.terms if (name := self.source(term))]
                known = next((kinds[name] for name in names if name in kinds), None)
                kinds |= {name: known for name in names if known and name not in kinds}
        free = [name for term in rule.id_terms if (name := self.source(term)) and name not in kinds]
        return kinds | (dict.fromkeys(free, rule.free_kind) if rule.free_kind else {})

    def _join(self, scope: Body, test: Comparison) -> None:
        """Has `A = B` by making the two one variable, unless both are bound outside the body that says so."""
        names = [self.source(term) for term in test.terms]
        outside = {self._equal.find(self.source(self.rule.occurrences[name][0])) for name in scope.inputs}
        local = [name in scope.cells and self._equal.find(name) not in outside for name in names]
        known = all(own or (name and self._equal.find(name) in outside) for name, own in zip(names, local, strict=True))
        if test.operator == "=" and any(local) and known and self.kinds.get(names[0]) == self.kinds.get(names[1]):
            self._equal.join(*(names if local[1] else names[::-1]))

    def is_implied(self, scope: Body, test: Comparison) -> bool:
        if test.operator == "=":
            return self.operand(test.left) == self.operand(test.right)
        return any(own.comparison is test and not own.similar.atom.negated for own in scope.thresholds)

    @cached_property
    def _readers(self) -> Counter[str]:
        implied = [test for scope in self.rule.scopes for test in scope.comparisons if self.is_implied(scope, test)]
        literals = [own for scope in self.rule.scopes for own in scope.body if not any(own is test for test in implied)]
        terms = [term for literal in literals for term in literal.terms]
        aggregations = (aggregation for scope in self.rule.scopes for aggregation in scope.aggregations)
        terms += [term for aggregation in aggregations for own in aggregation.contributions for term in own.values]
        return Counter(
            map(self.source, [*terms, *self.rule.clause.cost, *([self.rule.strength] if self.rule.strength else [])])
        )

    def is_read(self, score: str) -> bool:
        """Whether anything but its thresholds reads a score."""
        return self._readers[score] > 1
