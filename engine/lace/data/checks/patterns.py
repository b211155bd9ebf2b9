"""Patterns must be ones that RE2 reads. Asking it needs pyarrow, so this is no check of `lace.spec`."""

from __future__ import annotations

from collections.abc import Iterator

from lace.data.patterns import pattern_fault, replacement_fault
from lace.spec.diagnostics import Diagnostic
from lace.spec.directives import Call, ColumnDirective, calls_of
from lace.spec.functions import FUNCTIONS, PATTERN
from lace.spec.loader import Spec
from lace.spec.schema import table_name


def bad_patterns(spec: Spec) -> dict[str, list[Diagnostic]]:
    """By the table whose columns cannot be made because of them."""
    found: dict[str, list[Diagnostic]] = {}
    for directive in spec.all(ColumnDirective):
        for fault in (fault for call in calls_of(directive.value) for fault in _faults(call)):
            found.setdefault(table_name(directive.table.value), []).append(fault)
    return found


def _faults(call: Call) -> Iterator[Diagnostic]:
    if PATTERN not in FUNCTIONS[call.function].parameters:
        return
    pattern, *replacement = call.words("setting")
    if fault := pattern_fault(pattern.value):
        yield Diagnostic("bad-directive", pattern.span, fault)
    elif replacement and (fault := replacement_fault(pattern.value, replacement[0].value)):
        yield Diagnostic("bad-directive", replacement[0].span, fault)
