"""The branches of weak constraints and of the elements of `#minimize` and `#maximize`.

These may read `active`, which unfolds to the soft rules, and may leave it to `eq` alone to bind both its ids. Which of
those rules, and which ids, can be meant follows from the kinds. So they are unfolded once the kinds are known.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from lace.spec.kinds import Layout
from lace.spec.literals import Call, Empty, Link, Literal, name_of
from lace.spec.rules import Rule
from lace.spec.syntax import Comparison
from lace.spec.unfold import Unfolder


def _is_active(literal: Literal) -> bool:
    return isinstance(literal, Call) and literal.atom.name == "active"


def for_layout(objective: Rule) -> Rule:
    """With `active` read as `eq`, which says as much of its columns, and ties no two kinds together."""
    body = [Link(own.atom, *own.terms) if isinstance(own, Call) and _is_active(own) else own for own in objective.body]
    return replace(objective, body=body)


def objective_branches(objective: Rule, unfolder: Unfolder, layout: Layout) -> Iterator[Rule]:
    different: list[Literal] = []
    for call in filter(_is_active, objective.body):
        assert isinstance(call, Call)
        different.append(Comparison("!=", call.terms[0], call.terms[1], call.span))
        different += [Empty(replace(call.atom, name="empty", negated=True), term) for term in call.terms]
    for branch in unfolder.branches(replace(objective, body=[*objective.body, *different])):
        branch = replace(branch, unfolded_from=objective)
        spaces = [{layout.space_of(cell.column) for cell in cells} - {None} for cells in branch.all_cells.values()]
        if different and any(len(own) > 1 for own in spaces):
            continue
        free = any(
            all(name_of(branch.source(t)) and not branch.columns(t) for t in link.terms) for link in branch.links
        )
        for kind in [kind for kind in layout.kinds if kind.keys] if free else [None]:
            yield replace(branch, free_kind=kind)
