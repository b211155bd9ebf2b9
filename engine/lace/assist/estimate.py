"""Precision and recall from a random sample of answers. `docs/labels.md` gives the method."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from lace import engine
from lace.assist import sampling
from lace.assist.intervals import Answered, Interval
from lace.assist.labelling import candidates_of, require_labels
from lace.base.arrays import Ints, find, split_keys
from lace.data.answers import Labels
from lace.errors import UsageError
from lace.results.outcome import Outcome, PreparedSpec
from lace.spec.diagnostics import counted

_FEW_CHANGED = 0.05
_LEAST_SHARE = 0.8
"""With less of its answers in use, a draw is out of date."""


@dataclass(frozen=True)
class Estimate:
    """Percentages for the default solution; None where there is nothing to count, or no answer to count by.

    Of the `drawn` answers, `used` are a random sample of today's pairs. Unless the estimate is `current`, too few
    are, and its intervals are wide. Recall sees the merges and the likeliest `unmerged` pairs, and no others.
    The sample's answers have `changed` that many other pairs, which it cannot judge.
    """

    precision: Interval | None
    recall: Interval | None
    precision_without_sample: Interval | None
    merges: int
    unmerged: int
    drawn: int
    used: int
    unanswered: int
    current: bool
    changed: int
    seed: int

    @property
    def notes(self) -> list[str]:
        return list(self._notes())

    def _notes(self) -> Iterator[str]:
        if not self.current:
            yield (
                f"The spec, its data or its other answers have changed since the draw, and only {self.used:,} of its "
                f"{counted(self.drawn, 'answer')} are a random sample of today's pairs."
            )
        if self.unanswered:
            yield f"{counted(self.unanswered, 'more answer')} would complete the sample, and narrow the intervals."
        if self.changed > _FEW_CHANGED * self.merges:
            yield (
                f"Obeying the sample's answers changed {counted(self.changed, 'other pair')}, which widens the "
                "intervals. A draw with another seed would judge the result as it now is."
            )
        if self.recall is not None:
            yield (
                f"Recall sees the merges and the {counted(self.unmerged, 'likeliest unmerged pair')}. "
                "Duplicates that look less alike than those are not counted, so the true recall may be lower."
            )

    def to_json(self) -> dict[str, Any]:
        def rounded(value: object) -> object:
            return {name: round(own, 2) for name, own in value.items()} if isinstance(value, dict) else value

        return {name: rounded(value) for name, value in asdict(self).items()} | {"notes": self.notes}

    def __str__(self) -> str:
        def line(title: str, found: Interval | None, otherwise: str) -> str:
            figures = found and f"{found.value:5.1f}  (95% interval {found.low:.1f} to {found.high:.1f})"
            return f"{title:10}{figures or otherwise}"

        head = f"{counted(self.merges, 'merge')}, judged by {counted(self.used, 'random answer')}"
        precision = line("Precision", self.precision, "unknown" if self.merges else "none, as nothing is merged")
        return "\n".join([head, precision, line("Recall", self.recall, "unknown"), "", *self.notes]).rstrip()


def estimate(runner: engine.Engine, prepared: PreparedSpec) -> Estimate:
    require_labels(prepared)
    seed = prepared.labels.seed
    if seed is None or not _answers_of(prepared.labels, seed):
        raise UsageError("There are no randomly drawn answers yet. Give some with: lace label SPEC --estimate")
    drawn = sampling.draw(runner, prepared, seed, candidates_of)
    return estimate_from(drawn, sampling.whole_run(prepared))


def _answers_of(labels: Labels, seed: int) -> int:
    return sum(labels.entries[key].same is not None for key in labels.drawn(seed))


def estimate_from(draw: sampling.Draw, outcome: Outcome) -> Estimate:
    """`outcome` obeys every answer. The sample tells of the run without its own, and what those change is added."""
    labels, before = outcome.prepared.labels, draw.outcome
    merged, unmerged = Answered.of(draw.merged, labels), Answered.of(draw.unmerged, labels)
    earlier = before.prepared.labels.keys[before.prepared.labels.same]
    known = int(before.merges.holds(*split_keys(earlier)).sum())
    right_before = merged.true_among_equals() + Interval(known, known, known)
    missed_before = unmerged.true_among_weighted() + Interval(*[len(earlier) - known] * 3)
    gained, lost = (
        _true_among(one.keys[~other.merges.holds(*split_keys(one.keys))], labels)
        for one, other in ((outcome, before), (before, outcome))
    )
    certain, yeses = _true_among(outcome.keys, labels), int(labels.same.sum())
    right = (right_before + gained + -lost).within(certain.low, certain.high)
    missed = (missed_before + lost + -gained).within(yeses - certain.low, float("inf"))
    sees_merges, sees_rest = (bool(own.answers or not len(own.stratum)) for own in (merged, unmerged))
    used = sum(int(find(labels.asked, own.stratum.keys[: len(own)])[1].sum()) for own in (merged, unmerged))
    drawn, wanted = _answers_of(labels, draw.seed), draw.questions(sampling.SIZE)
    unanswered = int((~find(labels.asked, wanted)[1]).sum())
    return Estimate(
        right.times(100 / len(outcome.keys)) if len(outcome.keys) and sees_merges else None,
        _recall(right, missed) if sees_merges and sees_rest and right.value + missed.value else None,
        right_before.times(100 / len(before.keys)) if len(before.keys) and sees_merges else None,
        len(outcome.keys),
        len(draw.unmerged),
        drawn,
        used,
        unanswered,
        not unanswered or (used >= _LEAST_SHARE * drawn and merged.answers >= _LEAST_SHARE * _asked(merged, labels)),
        int(gained.high - gained.low + lost.high - lost.low),
        draw.seed,
    )


def _asked(answered: Answered, labels: Labels) -> int:
    """The pairs that were gone through, but for those with the answer unsure."""
    keys = answered.stratum.keys[: len(answered)]
    return answered.answers + int((~find(labels.asked, keys)[1]).sum())


def _true_among(keys: Ints, labels: Labels) -> Interval:
    """These answers are no random sample: they give a guess, but any pair without one may be true or not."""
    yes, no = (int(np.count_nonzero(find(keys, labels.keys[own])[1])) for own in (labels.same, ~labels.same))
    return Interval(yes + (len(keys) - yes - no) * (yes + 0.5) / (yes + no + 1), yes, len(keys) - no)


def _recall(right: Interval, missed: Interval) -> Interval:
    ends = (right.value, missed.value), (right.low, missed.high), (right.high, missed.low)
    return Interval(*(100 * found / (found + rest) if found else 0 for found, rest in ends))
