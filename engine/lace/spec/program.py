"""A spec read against the headers of its tables."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from lace.spec.diagnostics import Diagnostic
from lace.spec.directives import SimDirective
from lace.spec.kinds import Layout, infer_layout
from lace.spec.loader import Spec
from lace.spec.resolve import Resolver, predicates
from lace.spec.rules import Rule, Similar
from lace.spec.schema import GIVEN, ColumnRef, Schema, table_name


@dataclass(eq=False)
class Program:
    """`diagnostics` are those met in reading it; `checks.check` adds the rest."""

    spec: Spec
    schema: Schema
    rules: list[Rule]
    layout: Layout
    diagnostics: list[Diagnostic]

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
        for threshold in (threshold for rule in self.rules for threshold in rule.thresholds):
            name = threshold.similar.predicate
            floors[name] = min(floors.get(name, threshold.value), threshold.value)
        return floors

    @cached_property
    def similars(self) -> list[Similar]:
        """Every similarity literal that a run can reach."""
        return [similar for rule in self.rules for similar in rule.similars]

    def least_score(self, rule: Rule, similar: Similar) -> int:
        """No score below this satisfies the literal and the comparisons on it."""
        if similar.score is None:
            return self.floors.get(similar.predicate, 0)
        if similar.atom.negated:
            return 0
        return max((threshold.value for threshold in rule.thresholds if threshold.similar is similar), default=0)

    def compared_columns(self, predicate: str) -> list[ColumnRef]:
        return sorted(
            {
                column
                for rule in self.rules
                for similar in rule.similars
                if similar.predicate == predicate
                for column in rule.columns(similar.left) + rule.columns(similar.right)
            }
        )


def build_program(spec: Spec, schema: Schema) -> Program:
    resolver = Resolver(spec, schema)
    rules = resolver.rules()
    return Program(spec, schema, rules, infer_layout(spec, schema, rules), spec.diagnostics + resolver.diagnostics)
