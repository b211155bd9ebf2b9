"""The rules that `%!labels` stands for: a soft rule for the answers yes, and a constraint for the answers no."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from lace.spec.loader import load
from lace.spec.objectives import objective_branches
from lace.spec.program import Program
from lace.spec.resolve import Resolver
from lace.spec.rules import Rule
from lace.spec.schema import ColumnRef, Schema, TableSchema
from lace.spec.source import Source, Span
from lace.spec.unfold import Unfolder

_STRENGTH = 10**9
_YES = "%!strength W\n{{eq(X,Y)}} :- {table}(X,Y), W = {strength}."
_NO = ":- eq(X,Y), {table}(X,Y)."


@dataclass(frozen=True)
class AnswerTable:
    """Pairs with one answer. `keys` are the columns whose ids its two columns hold."""

    name: str
    same: bool
    keys: tuple[ColumnRef, ColumnRef]

    @property
    def schema(self) -> TableSchema:
        return TableSchema(self.name, ("left", "right"), ("left", "right"), 2, is_made=True)


def with_answers(program: Program, tables: Sequence[AnswerTable], directive: Span) -> Program:
    """The kinds and the written rules stay the very same, and so does all that was worked out for them."""
    if not tables:
        return program
    made = {table.name: table.schema for table in tables}
    keys = {ColumnRef(table.name, at): key for table in tables for at, key in enumerate(table.keys)}
    homes = {column: key.table for column, key in keys.items()}
    schema = replace(program.schema, tables=program.schema.tables | made, references=program.schema.references | homes)
    layout = replace(program.layout, stand_ins=keys)
    added = _rules(tables, Schema(made), directive, len(program.rules))
    earlier = program.unfolder
    active = [*earlier.helpers["active"], *(rule for rule in added if rule.head)]
    unfolder = Unfolder({**earlier.helpers, "active": active}, earlier.homes, earlier.joined)
    branches = [branch for branch in program.branches if branch.kind != "weak"] + added
    branches += [branch for rule in program.objectives for branch in objective_branches(rule, unfolder, layout)]
    for place, branch in enumerate(branches):
        branch.branch = place
    return replace(program, schema=schema, layout=layout, rules=program.rules + added, branches=branches)


def _rules(tables: Sequence[AnswerTable], schema: Schema, directive: Span, first: int) -> list[Rule]:
    texts = ((_YES if table.same else _NO).format(table=table.name, strength=_STRENGTH) for table in tables)
    return [
        replace(
            rule,
            index=first + rule.index,
            clause=replace(rule.clause, span=directive, head_span=directive),
            is_answer=True,
        )
        for rule in Resolver(load(Source("\n".join(texts))), schema).rules
    ]
