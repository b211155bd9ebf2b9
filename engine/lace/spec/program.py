"""A spec read against the headers of its tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from lace.spec.body import Body
from lace.spec.diagnostics import Diagnostic
from lace.spec.directives import SimDirective
from lace.spec.helpers import predicates
from lace.spec.kinds import Layout, infer_layout, stated_homes
from lace.spec.literals import Similar
from lace.spec.loader import Spec
from lace.spec.objectives import for_layout, objective_branches
from lace.spec.resolve import Resolver
from lace.spec.rules import Rule
from lace.spec.schema import GIVEN, ColumnRef, Schema, table_name
from lace.spec.unfold import TablePair, Unfolder


@dataclass(eq=False)
class Program:
    """`rules`, `helpers` and `objectives` are as written. `branches` are what runs, with the helpers unfolded.

    `diagnostics` are those met in reading it; `checks.check` adds the rest.
    """

    spec: Spec
    schema: Schema
    rules: list[Rule]
    helpers: list[Rule]
    objectives: list[Rule]
    branches: list[Rule]
    layout: Layout
    diagnostics: list[Diagnostic]
    unfolder: Unfolder

    @cached_property
    def written(self) -> list[Rule]:
        return [*self.rules, *self.helpers, *self.objectives]

    @cached_property
    def _branches(self) -> dict[Rule, list[Rule]]:
        found: dict[Rule, list[Rule]] = {rule: [] for rule in [*self.rules, *self.objectives]}
        for branch in self.branches:
            found[branch.written].append(branch)
        return found

    def branches_of(self, rule: Rule) -> list[Rule]:
        return self._branches[rule]

    def scopes(self) -> Iterator[tuple[Rule, Body]]:
        """Every body that a run can reach, with its branch."""
        return ((branch, scope) for branch in self.branches for scope in branch.scopes)

    @cached_property
    def measures(self) -> dict[str, str]:
        """The measure behind each similarity predicate."""
        declared = {directive.name.value: directive.measure.value for directive in self.spec.all(SimDirective)}
        return {
            name: declared.get(name, GIVEN if table_name(name) in self.schema.available else "aspen")
            for name in predicates(self.spec)
        }

    @cached_property
    def floors(self) -> dict[str, int]:
        """The lowest threshold of each predicate that has one. `sim(A,B)` means reaching it."""
        floors: dict[str, int] = {}
        for threshold in (threshold for rule in self.branches for threshold in rule.all_thresholds):
            name = threshold.similar.predicate
            floors[name] = min(floors.get(name, threshold.value), threshold.value)
        return floors

    @cached_property
    def similars(self) -> list[Similar]:
        """Every similarity literal that a run can reach."""
        return [similar for _, scope in self.scopes() for similar in scope.similars]

    def least_score(self, body: Body, similar: Similar) -> int:
        """No score below this satisfies a literal of the body and the comparisons on it."""
        if similar.score is None:
            return self.floors.get(similar.predicate, 0)
        if similar.atom.negated:
            return 0
        return max((threshold.value for threshold in body.thresholds if threshold.similar is similar), default=0)

    def compared_columns(self, predicate: str) -> list[ColumnRef]:
        return sorted(
            {
                column
                for rule, scope in self.scopes()
                for similar in scope.similars
                if similar.predicate == predicate
                for column in rule.columns(similar.left) + rule.columns(similar.right)
            }
        )


def build_program(spec: Spec, schema: Schema) -> Program:
    resolver = Resolver(spec, schema)
    homes = stated_homes(spec, schema)
    joined: set[TablePair] = set()
    # Unfolding takes the ids of two tables to be apart until the layout that follows from it says otherwise.
    while True:
        unfolder = Unfolder(resolver.helpers, homes, joined)
        branches = [branch for rule in resolver.rules for branch in unfolder.branches(rule)]
        weighed = [branch for rule in resolver.objectives for branch in unfolder.branches(for_layout(rule))]
        layout = infer_layout(spec, schema, [*branches, *weighed])
        wrong = {pair for pair in unfolder.siblings if not _are_apart(layout, pair)}
        if not wrong:
            break
        joined |= wrong
    branches += [branch for rule in resolver.objectives for branch in objective_branches(rule, unfolder, layout)]
    for place, branch in enumerate(branches):
        branch.branch = place
    diagnostics = spec.diagnostics + resolver.diagnostics + unfolder.diagnostics
    return Program(
        spec, schema, resolver.rules, resolver.written, resolver.objectives, branches, layout, diagnostics, unfolder
    )


def _are_apart(layout: Layout, tables: TablePair) -> bool:
    """Whether rules merge the ids of some of two tables, and no id is one of both."""
    spaces = [layout.space_of(key) for key in layout.keys if key.table in tables]
    return bool(spaces) and len(set(spaces)) == len(spaces)
