"""What a partial answer holds, and which rule made the part that a limit left undecided."""

from __future__ import annotations

import numpy as np

from lace.base.arrays import components, concat, marks
from lace.match.pairs import by_written_rule
from lace.results.outcome import Outcome
from lace.spec.diagnostics import Diagnostic, counted, listed
from lace.spec.rules import Rule

_HELD = {
    "maximal": "the best solution found so far",
    "possible": "the merges already shown to be possible",
    "certain": "the merges already shown to be certain",
}


def loosest_rule(outcome: Outcome) -> tuple[Rule, int] | None:
    """The rule without which the largest undecided part would fall apart the most, and its pairs there."""
    if not outcome.undecided:
        return None
    grounding = outcome.prepared.grounding
    upper, lower = grounding.upper, grounding.lower.roots
    inside = marks(len(lower), upper.roots[max(outcome.undecided, key=len)])[upper.roots]
    pairs = by_written_rule({rule: own.where(inside[own.left]) for rule, own in upper.derivable.items()})

    def pairs_without(rule: Rule) -> tuple[int, int]:
        others = [own for other, own in pairs.items() if other is not rule]
        classes = components(lower, concat(own.left for own in others), concat(own.right for own in others))
        return int(np.square(np.bincount(classes[inside])).sum()), -len(pairs[rule])

    rule = min(pairs, key=pairs_without)
    return rule, len(pairs[rule])


def partial_note(outcome: Outcome, undecided: list[list[str]]) -> str:
    parts = listed((f"{counted(len(ids), 'id')} linked to the id {ids[0]}" for ids in undecided), 5, "; ")
    held = _HELD[outcome.mode] if outcome.solvable else "only what is known so far, and they may have no solution"
    return (
        f"{outcome.stopped} The search was cut short, with {counted(len(undecided), 'part')} undecided: {parts}. "
        f"For {'these' if undecided[1:] else 'this'} the answer holds {held}."
    )


def looseness(outcome: Outcome) -> list[Diagnostic]:
    if (found := loosest_rule(outcome)) is None:
        return []
    rule, size = found[0], max(map(len, outcome.undecided))
    message = (
        f"The rule on line {rule.line} does most to tie {size:,} ids into one part that is too hard to decide: "
        f"it derives {counted(found[1], 'pair')} there. Raise its threshold, or add a condition."
    )
    return [Diagnostic("costly-rule", rule.clause.head_span, message)]
