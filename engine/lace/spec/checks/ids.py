"""Id columns that are used in ways which merges cannot reach."""

from __future__ import annotations

from collections.abc import Iterator

from lace.spec.diagnostics import Diagnostic, Edit, Fix, Note
from lace.spec.edits import add_directive, add_literal, fresh_variable
from lace.spec.literals import Call, name_of
from lace.spec.program import Program
from lace.spec.rules import Rule
from lace.spec.schema import ColumnRef
from lace.spec.syntax import Term


def sim_safety(program: Program) -> Iterator[Diagnostic]:
    merged: dict[ColumnRef, Term] = {}
    heads = [(rule, term) for rule in program.branches if rule.head for term in rule.id_terms[:2]]
    for rule, term in heads:
        for column in rule.columns(term):
            merged.setdefault(column, term)
    for rule, scope in program.scopes():
        for term in (term for similar in scope.similars for term in (similar.left, similar.right)):
            for column in rule.columns(term):
                kind = program.layout.kind_of(column)
                place = next((merged[key] for key in [column, *(kind.keys if kind else ())] if key in merged), None)
                if place is not None:
                    message = (
                        f"{program.schema.label(column)} holds ids that line {place.span.line} merges, "
                        "so it cannot be compared by similarity. Compare another column, or use eq."
                    )
                    owner = rule.owner(name_of(term)) if rule.unfolded_from else None
                    uses = [
                        own for use in scope.uses for own in use.atom.terms if owner and name_of(own) == owner[1].name
                    ]
                    span = uses[0].span if uses else term.span
                    yield Diagnostic("sim-safety", span, message, notes=(Note(place.span, "merged here"),))
                    break


def computed_id(program: Program) -> Iterator[Diagnostic]:
    for rule in program.branches:
        computed = {name for scope in rule.scopes for name in scope.measured | scope.assignments.keys()}
        for term in rule.id_terms if computed else ():
            if name_of(rule.source(term)) in computed and not rule.columns(term):
                message = f"{term.span.text} is a score or a computed value, so it is no id. Take it from a table atom."
                yield Diagnostic("sim-safety", term.span, message)


def unlinked_columns(program: Program) -> Iterator[tuple[Term, ColumnRef]]:
    """For each `eq` that no merge can ever satisfy, its first argument and that argument's column."""
    if not program.schema.complete or not all(rule.resolved for rule in program.written):
        return
    # A rule that failed to parse may be the one that merges the column.
    if any(found.code in ("syntax", "outside-lace", "bad-directive") for found in program.diagnostics):
        return
    for rule in program.branches:
        for link in rule.all_links:
            places = [(term, column) for term in (link.left, link.right) for column in rule.columns(term)]
            for term, column in places[:1]:
                kind = program.layout.kind_of(column)
                if kind is not None and not kind.keys and column.table in program.schema.tables:
                    yield term, column


def unlinked_id(program: Program, holders: dict[ColumnRef, list[str]] | None = None) -> Iterator[Diagnostic]:
    """`holders` gives the merged tables that hold a column's values, where the cells were read."""
    for term, column in unlinked_columns(program):
        label = program.schema.label(column)
        message = (
            f"No rule merges the ids in {label}, so this eq only tests for equal text. "
            f"If it is a reference, declare it: %!ref {label} -> TABLE."
        )
        lines = [f"%!ref {label} -> {table}" for table in (holders or {}).get(column, [])]
        fixes = tuple(Fix(f"Add {line}", (add_directive(program.spec, line),)) for line in lines)
        yield Diagnostic("unlinked-id", term.span, message, fixes)


def literal_id_join(program: Program) -> Iterator[Diagnostic]:
    layout = program.layout
    for rule in program.written:
        # What a helper's head or another helper gets may be read as an id there.
        passed = [term for call in rule.all(Call) for term in call.terms]
        passed += rule.clause.head.terms if rule.clause.head else []
        as_id = {name_of(term) for term in rule.id_terms + passed}
        for name, cells in rule.cells.items():
            if len(cells) < 2 or name in as_id:
                continue
            targets = [layout.target(cell.column) for cell in cells]
            if all(target is not None and target != cell.column for target, cell in zip(targets, cells, strict=True)):
                yield _literal_join(program, rule, name, targets[0].table if targets[0] else "")


def _literal_join(program: Program, rule: Rule, name: str, table: str) -> Diagnostic:
    last = rule.cells[name][-1]
    other = fresh_variable(rule, name)
    message = (
        f"{name} joins {program.schema.label(last.column)} on equal text, "
        f"so two ids of {table} that are merged will not match here."
    )
    edits = (Edit(last.term.span, other), add_literal(rule, f"eq({name},{other})"))
    return Diagnostic(
        "literal-id-join", last.term.span, message, (Fix(f"Split {name} and add eq({name},{other})", edits),)
    )
