"""Rules as the engine reads them: as written, and as the branches that their helpers unfold to."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from lace.spec.body import Body, Threshold
from lace.spec.directives import Label
from lace.spec.literals import Cell, Link, name_of
from lace.spec.schema import ColumnRef
from lace.spec.source import Span
from lace.spec.syntax import Clause, Constant, RuleKind, Term, Variable

if TYPE_CHECKING:
    from lace.spec.kinds import Kind


@dataclass(eq=False, kw_only=True)
class Rule(Body):
    """A hard rule, a soft rule, a constraint or a helper rule. `index` is its place among the rules, or helpers.

    A branch is one way through a rule's helpers, in which no two variables have one name. It has
    the index of its rule, and its own place in `branch`. A rule without helpers is its own branch.
    """

    index: int
    clause: Clause
    head: Link | None
    label: Label | None = None
    allowed: frozenset[str] = frozenset()
    strength: Variable | None = None
    resolved: bool = True
    """False when a literal was left out or guessed because of an error that is already reported."""
    is_answer: bool = False
    """Whether it is one of those that `%!labels` stands for."""
    branch: int = -1
    unfolded_from: Rule | None = None
    free_kind: Kind | None = None
    """In a weak constraint, the kind of the ids that nothing but `eq` binds."""

    @property
    def written(self) -> Rule:
        return self.unfolded_from or self

    @property
    def kind(self) -> RuleKind:
        return self.clause.kind

    @property
    def span(self) -> Span:
        return self.clause.span

    @cached_property
    def line(self) -> int:
        return self.span.line

    @cached_property
    def signature(self) -> str:
        """Equal for rules that differ only in layout, comments and place."""
        values = [repr(term.value) for term in self.clause.terms if isinstance(term, Constant)]
        words = [token.text for token in self.clause.tokens if token.text != "."]
        return " ".join([*words, *values, name_of(self.strength)])

    @cached_property
    def terms(self) -> list[Term]:
        if self.unfolded_from is None:
            return self.clause.terms
        aggregations = [aggregation for scope in self.scopes for aggregation in scope.aggregations]
        found = [term for aggregation in aggregations for own in aggregation.contributions for term in own.values]
        found += [term for scope in self.scopes for literal in scope.body for term in literal.terms]
        return (self.head.terms if self.head else []) + found + self.clause.cost

    @cached_property
    def occurrences(self) -> dict[str, list[Variable]]:
        found: dict[str, list[Variable]] = {}
        for term in self.terms:
            if isinstance(term, Variable) and term.name != "_":
                places = found.setdefault(term.name, [])
                # The middle of `1 < S < 9` is one place, though two comparisons read it.
                if not places or places[-1] is not term:
                    places.append(term)
        return found

    @cached_property
    def all_cells(self) -> dict[str, list[Cell]]:
        """`cells`, followed by those inside aggregates and negated helpers."""
        found: dict[str, list[Cell]] = {}
        for scope in self.scopes:
            for name, cells in scope.cells.items():
                found.setdefault(name, []).extend(cells)
        return found

    @cached_property
    def _sources(self) -> dict[str, Term]:
        found: dict[str, Term] = {}
        for scope in self.scopes:
            found |= {name: found.get(name_of(term), term) for name, term in scope.aliases.items()}
        return found

    def source(self, term: Term) -> Term:
        """The term itself or, for a variable that only `=` binds, what it stands for."""
        return self._sources.get(name_of(term), term)

    def columns(self, term: Term) -> list[ColumnRef]:
        """The columns that a term takes its value from."""
        name = name_of(self.source(term))
        binding = (scope.cells[name] for scope in self.scopes if name in scope.cells and name not in scope.inputs)
        return [cell.column for cell in next(binding, ())]

    @cached_property
    def all_links(self) -> list[Link]:
        return [link for scope in self.scopes for link in scope.links]

    @cached_property
    def all_thresholds(self) -> list[Threshold]:
        return [threshold for scope in self.scopes for threshold in scope.thresholds]

    @cached_property
    def id_terms(self) -> list[Term]:
        """The arguments of the head and of each `eq`."""
        links = [self.head, *self.all_links] if self.head else self.all_links
        return [term for link in links for term in link.terms]

    def owner(self, name: str) -> tuple[Rule, Variable] | None:
        """The outermost written rule that has a variable of this branch, and where it first stands there."""
        if name in self.written.occurrences:
            return self.written, self.written.occurrences[name][0]
        for use in (use for scope in self.scopes for use in scope.uses):
            for own, term in use.names.items():
                if name_of(term) == name and own in use.definition.occurrences:
                    return use.definition, use.definition.occurrences[own][0]
        return None
