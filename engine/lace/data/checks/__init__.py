"""Checks that read cells. Each is one function from the cells to diagnostics."""

from __future__ import annotations

from collections.abc import Mapping

from lace.data.checks import arithmetic, joins, keys, values
from lace.data.checks.cells import Cells
from lace.data.table import Table
from lace.spec.diagnostics import Diagnostic
from lace.spec.program import Program

_CHECKS = (
    keys.repeated_key,
    keys.several_ids,
    keys.empty_key,
    values.odd_data,
    values.null_text,
    values.rounded_numbers,
    values.unreadable,
    values.no_places,
    values.emptied,
    values.truth_in_rules,
    values.unordered,
    values.empty_above_numbers,
    arithmetic.not_whole,
    joins.null_join,
    joins.shared_ids,
    joins.unlinked_reference,
    joins.costly_rule,
    joins.costly_sum,
)


def check_cells(program: Program, tables: Mapping[str, Table]) -> list[Diagnostic]:
    cells = Cells(program, tables)
    return [found for check in _CHECKS for found in check(cells)]
