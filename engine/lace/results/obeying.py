"""Answers that a spec cannot obey. They are set aside and reported, so that no answer leaves it without a solution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lace.base.arrays import Ints
from lace.data.answers import Labels
from lace.results.outcome import Outcome, PreparedSpec
from lace.solve.search import Unsolvable

Obeying = Callable[[Labels], PreparedSpec]
"""Prepares the same spec again, to obey only some of its answers."""


def without_clashes(prepared: PreparedSpec, obeying: Obeying) -> PreparedSpec:
    """Only a no can clash, since a yes is soft: with hard rules, or with a constraint that demands merges."""
    labels, matcher = prepared.obeyed, prepared.matcher
    if labels.same.all():
        return prepared
    lower = prepared.grounding.lower.roots
    dropped = labels.keys[~labels.same & (lower[labels.left] == lower[labels.right])]
    remarks = labels.remarks(dropped, "hard rules merge these two, so this no is not obeyed. Make such a rule soft")
    if len(dropped):
        labels = labels.without(dropped.tolist())
        prepared = obeying(labels)
    demanding = any(matcher.queries[rule].aparts or matcher.queries[rule].moving for rule in matcher.constraints)
    noes = labels.keys[~labels.same]
    if demanding and not _is_solvable(prepared):
        to_blame = _is_solvable(obeying(labels.without(noes.tolist())))
        dropped = _too_many(labels, noes, obeying) if to_blame else noes[:0]
        remarks += labels.remarks(dropped, "the constraints leave no solution with this no, so it is not obeyed")
        prepared = obeying(labels.without(dropped.tolist()))
    return replace(prepared, warnings=prepared.warnings + labels.warnings(remarks))


def _is_solvable(prepared: PreparedSpec) -> bool:
    try:
        prepared.search.maximal()
    except Unsolvable:
        return False
    return True


def _too_many(labels: Labels, suspects: Ints, obeying: Obeying) -> Ints:
    """Those to drop, found by halving. There is a solution without all the suspects."""
    if _is_solvable(obeying(labels)):
        return suspects[:0]
    if len(suspects) == 1:
        return suspects
    first, second = np.array_split(suspects, 2)
    dropped = _too_many(labels.without(second.tolist()), first, obeying)
    return np.concatenate([dropped, _too_many(labels.without(dropped.tolist()), second, obeying)])


def unmet_answers(outcome: Outcome) -> list[str]:
    """A note for each yes that a solution does not have."""
    labels = outcome.prepared.obeyed
    if outcome.mode != "maximal" or outcome.undecided:
        return []
    unmet = labels.keys[labels.same & ~outcome.merges.holds(labels.left, labels.right)]
    return labels.remarks(unmet, "this yes is not obeyed, as it clashes with a constraint or a no. Explain the pair")
