"""What an exported report says of the answers: how good they show the result to be, and what they merged."""

from __future__ import annotations

from collections.abc import Iterator

from lace import engine
from lace.errors import LaceError
from lace.match.pairs import Pairs
from lace.results.outcome import Outcome
from lace.spec.diagnostics import counted


def notes_on_answers(runner: engine.Engine, outcome: Outcome) -> Iterator[str]:
    if outcome.mode == "maximal" and outcome.prepared.labels.seed is not None:
        yield from _estimated(runner, outcome)
    answered = Pairs.union(pairs for rule, pairs in outcome.produced_by_all.items() if rule.is_answer)
    if len(answered):
        alone = sum(all(rule.is_answer for rule in rules) for rules in outcome.rules_of(answered.keys))
        yield f"Answers made {counted(len(answered), 'merge')}, {alone:,} of which no rule made."


def _estimated(runner: engine.Engine, outcome: Outcome) -> list[str]:
    from lace.assist.estimate import estimate  # The learner is slow to load, and most workers do without.

    try:
        found = estimate(runner, outcome.prepared)
    except LaceError as error:
        return [f"The accuracy could not be estimated. {error}"]
    figures = [
        f"{name} {own.value:.1f}% (95% interval {own.low:.1f} to {own.high:.1f})" if own else f"{name} unknown"
        for name, own in (("precision", found.precision), ("recall", found.recall))
    ]
    return [" ".join([f"Estimated from {counted(found.used, 'random answer')}: {', '.join(figures)}.", *found.notes])]
