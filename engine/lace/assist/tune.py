"""Searches a spec's thresholds for the best F1, one threshold at a time, on half of the true clusters."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from lace import engine
from lace.assist.halves import Halves, Scores
from lace.base.arrays import fingerprint
from lace.base.budget import Budget
from lace.data.catalog import Inputs
from lace.data.truth import Truth
from lace.errors import LimitError, NoSolutionError, SpecError, TimeUp, UsageError
from lace.results.accuracy import Accuracy, accuracy_by_kind
from lace.results.outcome import PreparedSpec
from lace.spec.body import both_ways
from lace.spec.diagnostics import Edit, apply_edits
from lace.spec.edits import removal, written_number
from lace.spec.literals import name_of
from lace.spec.loader import Spec
from lace.spec.opening import rewrite
from lace.spec.program import Program
from lace.spec.rules import Rule
from lace.spec.source import Source, Span
from lace.spec.syntax import Comparison, Constant, Formula, Operation

# A gain smaller than this, in points of F1, is more likely luck than skill.
_WORTHWHILE = 0.02
_STEPS = (1, 2, 4, 8)
_PASSES = 3
_SCORES = range(1, 101)
_NUMBERS = range(-(10**9), 10**9)


@dataclass(frozen=True)
class Change:
    span: Span
    after: int


@dataclass(frozen=True)
class Verdict:
    """`gain` is what F1 on the tuned half gains without the rule; None when no merge changes."""

    rule: Rule
    gain: float | None

    def __str__(self) -> str:
        what = f"The {'rule' if self.rule.head else 'constraint'} on line {self.rule.line}"
        if self.gain is None:
            return f"{what} adds nothing: the merges are the same without it."
        return f"{what} does harm: F1 is {self.gain:.2f} higher without it."


@dataclass(frozen=True)
class Tuning:
    """`complete` is false when a time limit ended the search.

    Against a sample, `unjudged` counts the merges that it has no say on, before and after.
    """

    before: Scores
    after: Scores
    changes: list[Change]
    verdicts: list[Verdict]
    runs: int
    complete: bool
    unjudged: tuple[int, int] | None = None

    @property
    def edits(self) -> list[Edit]:
        return [Edit(change.span, str(change.after)) for change in self.changes]

    def to_json(self) -> dict[str, Any]:
        return {
            "before": {name: round(value, 2) for name, value in vars(self.before).items()},
            "after": {name: round(value, 2) for name, value in vars(self.after).items()},
            "changes": [
                {"line": c.span.line, "column": c.span.column, "from": int(c.span.text), "to": c.after}
                for c in self.changes
            ],
            "rules": [
                {
                    "line": v.rule.line,
                    "verdict": "adds nothing" if v.gain is None else "does harm",
                    "gain": round(v.gain or 0, 2),
                }
                for v in self.verdicts
            ],
            "runs": self.runs,
            "complete": self.complete,
        } | ({"unjudged": {"before": self.unjudged[0], "after": self.unjudged[1]}} if self.unjudged else {})


@dataclass(frozen=True)
class _Trial:
    scores: Scores
    merges: bytes
    unjudged: int


def _bounds(program: Program) -> Iterator[tuple[Constant, range]]:
    """A comparison that demands an exact value is no bound."""
    for _, body in program.scopes():
        yield from ((own.constant, _SCORES) for own in body.thresholds if own.comparison is not None)
        scores = {name_of(similar.score) for similar in body.similars if not similar.distance}
        computed = (body.measured | body.assignments.keys()) - scores
        for test in (own for own in body.body if isinstance(own, Comparison | Formula)):
            for value, bound in both_ways(test) if test.operator not in ("=", "!=") else ():
                if isinstance(bound, Constant) and (isinstance(value, Operation) or name_of(value) in computed):
                    yield bound, _NUMBERS


class Tuner:
    """`load` reads a changed text as the spec itself was read. The engine keeps scores from trial to trial."""

    def __init__(
        self, runner: engine.Engine, prepared: PreparedSpec, load: Callable[[Source], Spec], seed: int = 0
    ) -> None:
        if prepared.truth is None:
            raise UsageError('Tuning needs known duplicates. Add %!truth "PATH" to the spec, or pass --truth PATH.')
        kinds = prepared.truth.kinds.values()
        if all(own.is_sample and not len(own.false) and not len(own.reviewed) for own in kinds) and kinds:
            raise UsageError("This sample has no pair that differs, so merging everything would score best. Add some.")
        if prepared.truth.is_labels_file:
            # A run that obeys the answers gets them all right, whatever its thresholds.
            inputs = replace(prepared.catalog.inputs, obeys_labels=False)
            prepared = runner.open(prepared.program.spec, inputs, prepared.budget)
        self.runner = runner
        self.prepared = prepared
        self.load = load
        self.inputs: Inputs = prepared.catalog.inputs
        self.source = prepared.program.spec.source
        self.budget = prepared.budget
        self.halves = Halves(seed)
        self.ranges = dict(self._knobs())
        self.values = {span: int(span.text) for span in self.ranges}
        self._trials: dict[str, _Trial | None] = {}
        started = time.monotonic()
        self.best = self._measure(prepared)
        self._patience = 10 + 10 * (time.monotonic() - started)

    def _knobs(self) -> Iterator[tuple[Span, range]]:
        """The numbers in this file that bound a score or a sum, directly or through a `#const`, and their ranges."""
        program = self.prepared.program
        for constant, allowed in _bounds(program):
            if (span := written_number(program.spec, constant)) is not None:
                yield span, allowed

    def _measure(self, prepared: PreparedSpec) -> _Trial:
        outcome = engine.run(prepared)
        if outcome.undecided:
            raise TimeUp("The time limit passed before the spec had run once.")
        entities, roots = prepared.database.entities, outcome.merges.roots
        moved = (roots != prepared.database.singletons()).nonzero()[0]
        return _Trial(
            self.halves.scores(prepared, outcome.merges),
            fingerprint(entities.codes[moved], entities.codes[roots[moved]]),
            Accuracy.total(accuracy_by_kind(outcome.merges, self._truth(prepared), entities).values()).unjudged or 0,
        )

    @staticmethod
    def _truth(prepared: PreparedSpec) -> Truth:
        assert prepared.truth is not None, "a change of thresholds keeps the truth"
        return prepared.truth

    def _try(self, values: dict[Span, int], without: Rule | None = None) -> _Trial | None:
        """None for a spec that has no solution, or that is far slower than the one given."""
        edits = [
            Edit(span, str(value))
            for span, value in values.items()
            if not (without and without.span.touches(span.start))
        ]
        text = apply_edits(self.source.text, edits + (removal(self.prepared.program.spec, without) if without else []))
        if text not in self._trials:
            self.budget.check()
            limit = min(self._patience, self.budget.remaining or self._patience)
            budget = Budget(limit, self.budget.memory, lambda _message, _share: self.budget.check())
            try:
                self._trials[text] = self._measure(
                    self.runner.open(self.load(Source(text, self.source.path)), self.inputs, budget)
                )
            except (NoSolutionError, SpecError, LimitError):
                self.budget.check()
                self._trials[text] = None
        return self._trials[text]

    def _improve(self, span: Span) -> bool:
        start, allowed = self.values[span], self.ranges[span]
        steps = _STEPS if allowed is _SCORES else [step * max(abs(start) // 100, 1) for step in (*_STEPS, 16, 32)]
        while True:
            here, options = self.values[span], []
            for direction in (-1, 1):
                for value in dict.fromkeys(
                    min(max(here + direction * step, allowed[0]), allowed[-1]) for step in steps
                ):
                    trial = self._try(self.values | {span: value})
                    if trial is None or trial.scores.tuned < self.best.scores.tuned - 0.5:
                        break
                    options.append((trial.scores.tuned, -abs(value - here), value, trial))
            best = max(options, key=lambda option: option[:3], default=None)
            if best is None or best[0] < self.best.scores.tuned + _WORTHWHILE:
                return here != start
            self.values[span], self.best = best[2:]

    def tune(self) -> Tuning:
        before, verdicts, complete = self.best, list[Verdict](), True
        try:
            for number in range(1, _PASSES + 1):
                improved = False
                for at, span in enumerate(self.values):
                    self.budget.report(f"Pass {number}: the threshold on line {span.line}", at / len(self.values))
                    improved = self._improve(span) or improved
                if not improved:
                    break
            verdicts += self._verdicts()
        except TimeUp:
            complete = False
        changes = [Change(span, value) for span, value in self.values.items() if value != int(span.text)]
        unjudged = (before.unjudged, self.best.unjudged) if self._truth(self.prepared).is_sample else None
        return Tuning(before.scores, self.best.scores, changes, verdicts, len(self._trials) + 1, complete, unjudged)

    def write(self, tuning: Tuning) -> None:
        """Puts the new thresholds into the spec's file."""
        path = self.source.path
        assert path is not None, "only a spec that has a file is written"
        rewrite(path, self.source.text, apply_edits(self.source.text, tuning.edits))

    def _verdicts(self) -> Iterator[Verdict]:
        rules = [rule for rule in self.prepared.program.rules if rule.span.source is self.source]
        for at, rule in enumerate(rules):
            self.budget.report(f"Trying without line {rule.line}", at / len(rules))
            trial = self._try(self.values, rule)
            if trial is not None and trial.merges == self.best.merges:
                yield Verdict(rule, None)
            elif trial is not None and trial.scores.tuned >= self.best.scores.tuned + _WORTHWHILE:
                yield Verdict(rule, trial.scores.tuned - self.best.scores.tuned)
