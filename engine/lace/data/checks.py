"""Checks that read cells."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from lace.arrays import Ints, among, factorize, pack, unique
from lace.data.pool import EMPTY
from lace.data.profile import profile_column
from lace.data.table import Table
from lace.spec.checks.ids import unlinked_columns, unlinked_id
from lace.spec.diagnostics import Diagnostic, Edit, Fix, counted, listed
from lace.spec.edits import add_directive, add_literal, add_table_option
from lace.spec.names import quoted
from lace.spec.program import Program
from lace.spec.rules import Cell, Empty, Row, Rule, Similar, name_of
from lace.spec.schema import GIVEN, ColumnRef
from lace.spec.syntax import Comparison, Constant
from lace.unionfind import UnionFind

# `NA` and `None` are left out: they are also Namibia and an answer.
_NULL_SPELLINGS = ("NULL", "null", "N/A", "n/a", "#N/A", "\\N", "NaN", "nan", "<NA>", "(null)")
_MINUTE = 60e9


@dataclass(frozen=True)
class _Cells:
    program: Program
    tables: Mapping[str, Table]

    def __getitem__(self, column: ColumnRef) -> Ints:
        return self.tables[column.table].column(column.position)

    def values(self, column: ColumnRef) -> Ints:
        return unique(self[column][self[column] != EMPTY])

    @property
    def rules(self) -> list[Rule]:
        """Those whose tables were all read."""
        return [
            rule
            for rule in self.program.rules
            if rule.resolved and all(row.table in self.tables for row in rule.body if isinstance(row, Row))
        ]


def check_cells(program: Program, tables: Mapping[str, Table]) -> list[Diagnostic]:
    cells = _Cells(program, tables)
    checks = (_repeated_key, _odd_data, _null_text, _null_join, _shared_ids, _unlinked_id, _costly_rule)
    return [found for check in checks for found in check(cells)]


def _repeated_key(cells: _Cells) -> Iterator[Diagnostic]:
    for table in cells.tables.values():
        key = table.schema.key
        if key is None:
            continue
        ids = table.column(key)
        first, numbers = factorize(ids)
        repeats = np.flatnonzero((first[numbers] != np.arange(len(ids))) & (ids != EMPTY))
        if len(repeats):
            # A row that is there twice is one fact, and does no harm.
            whole = pack([table.column(position) for position in range(table.schema.arity)], len(ids))
            repeats = repeats[whole[repeats] != whole[first[numbers[repeats]]]]
        if len(repeats):
            row = int(repeats[0])
            earlier, later = table.place(int(first[numbers[row]])), table.place(row)
            more = f" So do {counted(len(repeats) - 1, 'more row')}." if len(repeats) > 1 else ""
            message = (
                f"{later.path or table.schema.name}, lines {earlier.line} and {later.line}: two different rows "
                f"have the id {table.cell(row, key)} in the key column {table.schema.names[key]}.{more} "
                "Correct the ids, choose another key, or use key=row."
            )
            yield Diagnostic("bad-data", table.source.span, message)


def _odd_data(cells: _Cells) -> Iterator[Diagnostic]:
    for table in cells.tables.values():
        for warning in table.grid.warnings:
            yield Diagnostic("odd-data", table.source.span, warning)


def null_spellings(table: Table, position: int) -> Iterator[tuple[str, int]]:
    """The usual ways to write a missing value that fill much of a column, and their counts."""
    codes = table.column(position)
    for text, code in zip(_NULL_SPELLINGS, table.pool.lookup(_NULL_SPELLINGS).tolist(), strict=True):
        count = int(np.count_nonzero(codes == code)) if code else 0
        if count >= max(2, len(codes) // 50):
            yield text, count


def _null_text(cells: _Cells) -> Iterator[Diagnostic]:
    program = cells.program
    first_uses: dict[ColumnRef, Cell] = {}
    for rule in cells.rules:
        for cell in (cell for name, uses in rule.cells.items() if len(rule.occurrences[name]) > 1 for cell in uses):
            first_uses.setdefault(cell.column, cell)
    spelt_out = {term.value for rule in program.rules for term in rule.clause.terms if isinstance(term, Constant)}
    for column, cell in first_uses.items():
        table = cells.tables[column.table]
        for text, count in null_spellings(table, column.position):
            option = f"null={quoted(text)}".replace("\\\\", "\\")
            message = (
                f"{program.schema.label(column)} holds {text} in {count:,} of {len(table):,} rows. "
                f"It counts as a value, so those rows match each other. If it means missing, add {option}."
            )
            fix = Fix(f"Read {text} as empty", (add_table_option(program.spec, column.table, option),))
            if text not in spelt_out:
                yield Diagnostic("null-text", cell.term.span, message, (fix,))


def _null_join(cells: _Cells) -> Iterator[Diagnostic]:
    for rule in cells.rules:
        guarded = _never_empty_or_meant(rule)
        for name, uses in rule.cells.items():
            if len(uses) < 2 or name in guarded:
                continue
            empties = [int(np.count_nonzero(cells[use.column] == EMPTY)) for use in uses]
            if all(empties):
                message = (
                    f"{name} also joins empty cells: {cells.program.schema.label(uses[0].column)} has "
                    f"{empties[0]:,}, and they all equal each other. Add not empty({name})."
                )
                fix = Fix(f"Add not empty({name})", (add_literal(rule, f"not empty({name})"),))
                yield Diagnostic("null-join", uses[0].term.span, message, (fix,))


def _never_empty_or_meant(rule: Rule) -> set[str]:
    terms = [rule.head.left, rule.head.right] if rule.head else []
    for literal in rule.body:
        if isinstance(literal, Empty):
            terms.append(literal.term)
        elif isinstance(literal, Comparison):
            values = [term.value for term in literal.terms if isinstance(term, Constant)]
            terms += literal.terms if values == [""] or (values and literal.operator == "=") else []
        elif not isinstance(literal, Row) and not literal.atom.negated:
            terms += [literal.left, literal.right]
    return {name_of(term) for term in terms}


def _shared_ids(cells: _Cells) -> Iterator[Diagnostic]:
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


def _unlinked_id(cells: _Cells) -> Iterator[Diagnostic]:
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


def _costly_rule(cells: _Cells) -> Iterator[Diagnostic]:
    for rule in cells.rules:
        joined = _joined_variables(rule)
        costs: dict[frozenset[str], list[tuple[float, int, Similar]]] = {}
        for similar in rule.similars:
            sides = frozenset(joined.find(name_of(term)) for term in (similar.left, similar.right))
            columns = [rule.columns(term) for term in (similar.left, similar.right)]
            if len(sides) == 2 and all(columns) and cells.program.measures[similar.predicate] != GIVEN:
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


def _joined_variables(rule: Rule) -> UnionFind[str]:
    groups = [[cell.term for cell in row.cells] for row in rule.rows]
    groups += [[link.left, link.right] for link in rule.links if not link.atom.negated]
    groups += [test.terms for test in rule.comparisons if test.operator == "="]
    names = [[name for term in group if (name := name_of(term))] for group in groups]
    return UnionFind((group[0], name) for group in names for name in group)


def _cost(cells: _Cells, left: ColumnRef, right: ColumnRef, least: int) -> tuple[float, int]:
    """Nanoseconds and pairs. The rates are those of Jaro-Winkler on two cores; its filter bites from 90."""
    if len(cells[left]) * len(cells[right]) < 10**8:
        return 0, 0
    one, other = (profile_column(cells.tables[column.table], column.position) for column in (left, right))
    pairs = one.distinct * (one.distinct - 1) // 2 if left == right else one.distinct * other.distinct
    length = max(one.length, other.length, 8)
    return pairs * (length / 12 if least >= 90 else length**2 / 20), pairs
