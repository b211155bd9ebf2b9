"""Checks that need only the text and the headers. Each is one function from a program to diagnostics."""

from __future__ import annotations

from collections.abc import Iterable

from lace.spec.checks import directives, golden, ids, labels, monotony, preferences, scores, slips, variables
from lace.spec.diagnostics import Diagnostic
from lace.spec.program import Program

_CHECKS = (
    directives.known_names,
    directives.no_repeats,
    directives.known_measures,
    golden.combined_sources,
    golden.golden_columns,
    variables.unsafe_variable,
    variables.lone_variable,
    ids.sim_safety,
    ids.computed_id,
    ids.unlinked_id,
    ids.literal_id_join,
    monotony.absence_of_merges,
    monotony.moving_aggregates,
    scores.no_threshold,
    slips.compared_with_itself,
    slips.shared_score,
    slips.unused_helper,
    slips.repeated_tuple,
    slips.spaced_directive,
    labels.bad_label,
    preferences.well_formed,
)


def check(program: Program) -> list[Diagnostic]:
    return arrange(program, [*program.diagnostics, *(found for run in _CHECKS for found in run(program))])


def arrange(program: Program, diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """In reading order, once each, and without the warnings that a rule allows."""
    lenient = [rule for rule in program.written if rule.allowed]

    def allowed(found: Diagnostic) -> bool:
        return any(
            found.code in rule.allowed
            and found.span.source is rule.span.source
            and (rule.span.touches(found.span.start) or (rule.label and rule.label.span.touches(found.span.start)))
            for rule in lenient
        )

    # Of two alike, the later comes from the cells and may have more fixes.
    distinct = {(found.span, found.code, found.message): found for found in diagnostics if not allowed(found)}
    main = program.spec.source
    return sorted(
        distinct.values(),
        key=lambda found: (found.span.source is not main, found.span.source.name, found.span.start),
    )
