"""The figures of a run: in all, and by level, kind, rule and constraint."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from lace.base.arrays import Ints, concat, factorize
from lace.data.entities import Entities
from lace.match.pairs import Merges
from lace.results.accuracy import Accuracy, accuracy_by_kind, judge
from lace.results.large_clusters import large_clusters
from lace.results.modes import MODES, Mode
from lace.results.obeying import unmet_answers
from lace.results.outcome import Outcome
from lace.results.partial import looseness, partial_note
from lace.spec.diagnostics import Diagnostic
from lace.spec.rules import Rule


@dataclass(frozen=True)
class Tally:
    """The merges of one kind, or those up to one level."""

    name: str
    merges: int
    accuracy: Accuracy | None

    def to_json(self) -> dict[str, Any]:
        return {"merges": self.merges} | (self.accuracy.to_json() if self.accuracy else {})


@dataclass(frozen=True)
class RuleTally:
    """`only` counts the merges that no other rule produced."""

    rule: Rule
    merges: int
    only: int
    precision: float | None


@dataclass(frozen=True)
class ConstraintTally:
    rule: Rule
    blocked: int


@dataclass(frozen=True)
class Summary:
    """`clusters` counts those of two or more ids, and is None for possible merges, which form none."""

    mode: Mode
    merges: int
    clusters: int | None
    accuracy: Accuracy | None
    levels: list[Tally]
    kinds: list[Tally]
    rules: list[RuleTally]
    constraints: list[ConstraintTally]
    undecided: list[list[str]]
    notes: list[str]
    diagnostics: list[Diagnostic]

    @property
    def title(self) -> str:
        return f"partial answer, not the {MODES[self.mode]}" if self.undecided else MODES[self.mode]

    def to_json(self) -> dict[str, Any]:
        found: dict[str, Any] = {"mode": self.mode, "exact": not self.undecided}
        found |= {"merges": self.merges, "clusters": self.clusters}
        found |= self.accuracy.to_json() if self.accuracy else {}
        found["levels"] = [level.merges for level in self.levels]
        if self.accuracy:
            found["level_accuracy"] = [level.to_json() for level in self.levels]
        found["kinds"] = [{"kind": kind.name} | kind.to_json() for kind in self.kinds]
        found["rules"] = [
            _place(tally.rule)
            | {"kind": tally.rule.kind, "merges": tally.merges, "only": tally.only}
            | ({} if tally.precision is None else {"precision": round(tally.precision, 2)})
            for tally in self.rules
        ]
        found["constraints"] = [_place(tally.rule) | {"blocked": tally.blocked} for tally in self.constraints]
        return (
            found
            | {"undecided": self.undecided, "notes": self.notes}
            | ({"diagnostics": [own.to_json() for own in self.diagnostics]} if self.diagnostics else {})
        )


def _place(rule: Rule) -> dict[str, Any]:
    return {"line": rule.line, "file": rule.span.source.name}


def summarize(outcome: Outcome) -> Summary:
    prepared, merges = outcome.prepared, outcome.merges
    entities, truth = prepared.database.entities, prepared.truth

    def overall(part: Merges) -> Accuracy | None:
        return None if truth is None else Accuracy.total(accuracy_by_kind(part, truth, entities).values())

    stages = map(merges.within, outcome.derivation.stages())
    levels = [Tally(str(level), part.count(), overall(part)) for level, part in enumerate(stages, 1)]
    while len(levels) > 1 and levels[-1].merges == levels[-2].merges:
        levels.pop()
    by_kind = {} if truth is None else accuracy_by_kind(merges, truth, entities)
    counts = {kind.name: merges.count(entities.of_kind(kind)) for kind in entities.layout.kinds if kind.keys}
    undecided, loose = [_names(entities, part) for part in outcome.undecided], looseness(outcome)
    return Summary(
        outcome.mode,
        merges.count(),
        None if outcome.mode == "possible" else int(np.count_nonzero(np.bincount(merges.roots) > 1)),
        overall(merges),
        levels,
        [Tally(name, counts.get(name, 0), by_kind.get(name)) for name in sorted(counts | by_kind)],
        _rule_tallies(outcome, entities),
        [ConstraintTally(rule, len(keys)) for rule, keys in outcome.blocked.items()],
        undecided,
        _notes(outcome, undecided, loose),
        loose,
    )


def _names(entities: Entities, part: Ints) -> list[str]:
    """As `Entities.name` gives them, for many at once."""
    shared = np.bincount(entities.codes)[entities.codes[part]] > 1
    return [
        entities.name(entity) if twice else text
        for entity, text, twice in zip(part.tolist(), entities.texts(part), shared.tolist(), strict=True)
    ]


def _rule_tallies(outcome: Outcome, entities: Entities) -> list[RuleTally]:
    produced, truth = outcome.produced, outcome.prepared.truth
    numbers = factorize(concat((pairs.keys for pairs in produced.values()), np.int64))[1]
    alone = np.bincount(numbers)[numbers] == 1
    tallies, start = [], 0
    for rule, pairs in produced.items():
        precision = None
        if truth is not None:
            judged, true = judge(pairs.left, pairs.right, truth, entities)
            precision = 100 * float(true[judged].mean()) if judged.any() else None
        tallies.append(RuleTally(rule, len(pairs), int(alone[start : start + len(pairs)].sum()), precision))
        start += len(pairs)
    return tallies


def _size(span: slice) -> int:
    return int(span.stop - span.start)


def _notes(outcome: Outcome, undecided: list[list[str]], loose: list[Diagnostic]) -> list[str]:
    notes = [partial_note(outcome, undecided), *(found.message for found in loose)] if undecided else []
    notes += unmet_answers(outcome)
    truth, entities = outcome.prepared.truth, outcome.prepared.database.entities
    if truth and truth.is_labels_file and len(outcome.prepared.obeyed):
        notes.append("The truth is the labels file, which this run obeys, so its accuracy says nothing of the rules.")
    for name, own in truth.kinds.items() if truth else ():
        if own.is_sample:
            notes.append(f"The truth of {name} is a sample, so accuracy counts only the merges that it judges.")
        elif own.kind and 0 < 2 * len(own.reviewed) < (ids := _size(entities.of_kind(own.kind))):
            notes.append(
                f"The truth gives a cluster to {len(own.reviewed):,} of the {ids:,} ids of {name}, and takes the "
                "others to have no duplicates. If nobody has looked at them, add the word sample to %!truth."
            )
        if own.across_tables:
            notes.append(f"Every true pair of {name} joins two tables, so accuracy counts only such merges.")
    return notes if outcome.mode == "possible" or undecided else [*notes, *large_clusters(outcome)]
