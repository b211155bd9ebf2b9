"""Joins and comparisons that, on these cells, do not do what they seem to."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from lace.base.arrays import among
from lace.base.unionfind import UnionFind
from lace.data.checks.cells import Cells
from lace.data.pool import EMPTY
from lace.data.profile import profile_column
from lace.spec.checks.ids import unlinked_columns, unlinked_id
from lace.spec.diagnostics import Diagnostic, Edit, Fix, counted, listed
from lace.spec.edits import add_directive, add_literal, add_table_option
from lace.spec.literals import Empty, Link, Similar, name_of
from lace.spec.program import Program
from lace.spec.rules import Rule
from lace.spec.schema import GIVEN, ColumnRef
from lace.spec.syntax import Comparison, Constant, Formula

_MINUTE = 60e9
_TERM = 300
"""Nanoseconds for one element of an aggregate on one pair."""


def null_join(cells: Cells) -> Iterator[Diagnostic]:
    for rule in cells.rules:
        guarded = never_empty_or_meant(rule)
        for name, uses in rule.cells.items():
            if len(uses) < 2 or name in guarded:
                continue
            empties = [int(np.count_nonzero(cells[use.column] == EMPTY)) for use in uses]
            owner = rule.owner(name)
            if all(empties) and owner is not None:
                written, own = owner[0], owner[1].name
                message = (
                    f"{own} also joins empty cells: {cells.program.schema.label(uses[0].column)} has "
                    f"{empties[0]:,}, and they all equal each other. Add not empty({own})."
                )
                fix = Fix(f"Add not empty({own})", (add_literal(written, f"not empty({own})"),))
                places = [use.term.span for use in uses if written.span.touches(use.term.span.start)]
                yield Diagnostic("null-join", places[0] if places else owner[1].span, message, (fix,))


def never_empty_or_meant(rule: Rule) -> set[str]:
    terms = [rule.head.left, rule.head.right] if rule.head else []
    for literal in rule.body:
        if isinstance(literal, Empty):
            terms.append(literal.term)
        elif isinstance(literal, Comparison):
            values = [term.value for term in literal.terms if isinstance(term, Constant)]
            terms += literal.terms if values == [""] or (values and literal.operator == "=") else []
        elif isinstance(literal, Link | Similar) and not literal.atom.negated:
            terms += [literal.left, literal.right]
        elif isinstance(literal, Formula):
            terms += literal.terms
    return {name_of(term) for term in terms}


def shared_ids(cells: Cells) -> Iterator[Diagnostic]:
    program = cells.program
    for rule in cells.rules:
        if rule.head is None:
            continue
        ends = [[c for c in rule.columns(term) if c in program.layout.keys] for term in rule.id_terms[:2]]
        if not all(ends) or ends[0][0].table == ends[1][0].table:
            continue
        left, right = ends[0][0], ends[1][0]
        undeclared = [key for key in (left, right) if program.schema.tables[key.table].key is None]
        common = cells.values(left)[among(cells.values(left), cells[right])]
        if len(common) and undeclared and program.layout.space_of(left) == program.layout.space_of(right):
            examples = listed(cells.tables[left.table].pool.decode(common[:3]))
            message = (
                f"{left.table} and {right.table} have {counted(len(common), 'id')} in common, such as {examples}, "
                "and each counts as one record. If the tables number their rows separately, declare both keys."
            )
            yield Diagnostic("shared-ids", rule.head.atom.span, message, (_declare_keys(program, undeclared),))


def _declare_keys(program: Program, keys: list[ColumnRef]) -> Fix:
    edits = [add_table_option(program.spec, key.table, f"key={program.schema.name(key)}") for key in keys]
    if len(edits) == 2 and edits[0].span == edits[1].span == add_directive(program.spec, "").span:
        edits = [Edit(edits[0].span, "".join(sorted((edit.text for edit in edits), key=lambda text: text[0] != " ")))]
    return Fix("Declare both keys", tuple(edits))


def unlinked_reference(cells: Cells) -> Iterator[Diagnostic]:
    program = cells.program
    holders = {}
    for _, column in unlinked_columns(program):
        if column.table in cells.tables:
            values = cells.values(column)
            keys = [key for key in program.layout.keys if key.table in cells.tables]
            held = {key.table: int(among(values, cells[key]).sum()) for key in keys}
            ranked = sorted(held, key=lambda table: -held[table])
            holders[column] = [table for table in ranked if held[table] and held[table] * 2 >= len(values)]
    return unlinked_id(program, holders)


def costly_rule(cells: Cells) -> Iterator[Diagnostic]:
    for rule in cells.rules:
        joined = _joined_variables(rule)
        costs: dict[frozenset[str], list[tuple[float, int, Similar]]] = {}
        for similar in rule.similars:
            sides = frozenset(joined.find(name_of(term)) for term in (similar.left, similar.right))
            columns = [rule.columns(term) for term in (similar.left, similar.right)]
            if (
                len(sides) == 2
                and all(columns)
                and not similar.distance
                and cells.program.measures[similar.predicate] != GIVEN
            ):
                least = cells.program.least_score(rule, similar)
                costs.setdefault(sides, []).append((*_cost(cells, columns[0][0], columns[1][0], least), similar))
        for options in costs.values():
            nanoseconds, pairs, similar = min(options, key=lambda option: option[0])
            if nanoseconds > _MINUTE:
                message = (
                    f"No join narrows this comparison, so it covers {pairs:,} pairs of values and may take minutes "
                    "or more. Join on a shared column or a %!column key, or raise the threshold."
                )
                yield Diagnostic("costly-rule", similar.atom.span, message)


def costly_sum(cells: Cells) -> Iterator[Diagnostic]:
    """An aggregate over a pair is worked out for every pair that the rest of its rule lets through."""
    for rule in cells.rules:
        joined = _joined_variables(rule)
        for similar in rule.similars:
            joined.join(name_of(similar.left), name_of(similar.right))
        for aggregation in rule.aggregations:
            columns = {joined.find(name_of(t)): rule.columns(t)[0] for t in aggregation.inputs if rule.columns(t)}
            pairs = math.prod(len(cells[column]) for column in columns.values()) if len(columns) > 1 else 0
            if pairs * len(aggregation.contributions) * _TERM > _MINUTE:
                message = (
                    f"No join narrows the pairs that line {rule.line} gives this {aggregation.function}, so it covers "
                    f"{pairs:,} and may take minutes or more. Join on a shared column, or on %!nearest rows."
                )
                yield Diagnostic("costly-rule", rule.clause.head_span, message)


def _joined_variables(rule: Rule) -> UnionFind[str]:
    groups = [[cell.term for cell in row.cells] for row in rule.rows]
    groups += [[link.left, link.right] for link in rule.links if not link.atom.negated]
    groups += [test.terms for test in rule.comparisons if test.operator == "="]
    groups += [test.terms for test in rule.all(Formula) if test.operator == "="]
    names = [[name for term in group if (name := name_of(term))] for group in groups]
    return UnionFind((group[0], name) for group in names for name in group)


def _cost(cells: Cells, left: ColumnRef, right: ColumnRef, least: int) -> tuple[float, int]:
    """Nanoseconds and pairs. The rates are those of Jaro-Winkler on two cores; its filter bites from 90."""
    if len(cells[left]) * len(cells[right]) < 10**8:
        return 0, 0
    one, other = (profile_column(cells.tables[column.table], column.position) for column in (left, right))
    pairs = one.distinct * (one.distinct - 1) // 2 if left == right else one.distinct * other.distinct
    length = max(one.length, other.length, 8)
    return pairs * (length / 12 if least >= 90 else length**2 / 20), pairs
