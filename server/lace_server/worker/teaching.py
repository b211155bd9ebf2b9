"""The calls that ask questions, keep the answers, and write specs."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

from lace import engine
from lace.assist.labelling import Labelling
from lace.assist.records import side_by_side
from lace.assist.tune import Tuner
from lace.base.budget import Budget, Progress
from lace.data.catalog import Inputs
from lace.data.label_writing import add_rows, remove_rows
from lace.data.labels import read_entries
from lace.results.outcome import PreparedSpec
from lace.spec.diagnostics import apply_edits
from lace.spec.directives import LabelsDirective
from lace_server.protocol.answers import Asked, Estimate, Question, Settling, Tally, TuneReport
from lace_server.worker.answers import Relearned, Tuned
from lace_server.worker.messages import LABELS, PackedSpec, unpack_spec


def tally(path: Path | None) -> Tally:
    last = {frozenset((row.left, row.right)): row for row in (read_entries(path).rows if path else ()) if row.same}
    drawn = sum(row.seed is not None for row in last.values())
    judging = [row for row in last.values() if row.seed is None and row.same != "unsure"]
    return {"taught": len(last) - drawn - sum(row.implied for row in judging), "drawn": drawn, "judging": len(judging)}


def judged_by_answers(runner: engine.Engine, prepared: PreparedSpec) -> PreparedSpec:
    """A spec with no truth has its answers as truth, and then does not obey them."""
    if prepared.truth is not None or not len(prepared.labels):
        return prepared
    inputs = Inputs(truth=prepared.labels.path, truth_is_sample=True, obeys_labels=False)
    return runner.open(prepared.program.spec, inputs, prepared.budget)


@dataclass
class _Sitting:
    """`asked_of` is the spec and the sort of questions that `labelling` is for."""

    engine: engine.Engine = field(default_factory=engine.Engine)
    labelling: Labelling | None = None
    asked_of: tuple[PackedSpec, bool] | None = None


class Teaching:
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._sittings: dict[str, _Sitting] = {}

    def forget(self, document: str) -> None:
        self._sittings.pop(document, None)

    def _open(self, document: str, spec: PackedSpec) -> tuple[_Sitting, PreparedSpec]:
        sitting = self._sittings.setdefault(document, _Sitting())
        return sitting, sitting.engine.open(unpack_spec(spec), budget=Budget(progress=self._progress))

    def questions(self, document: str, spec: PackedSpec, count: int, estimate: bool) -> Asked:
        loaded = unpack_spec(spec)
        if not loaded.all(LabelsDirective):
            # The spec gets this line with the first answer.
            spec = {**spec, "text": f"{spec['text']}\n{LABELS}\n"}
        sitting = self._sittings.setdefault(document, _Sitting())
        if sitting.labelling is None or sitting.asked_of != (spec, estimate) or sitting.labelling.prepared.store.stale:
            sitting.labelling = Labelling(sitting.engine, self._open(document, spec)[1], estimate)
            sitting.asked_of = spec, estimate
        labelling = sitting.labelling
        labelling.reread()
        questions: list[Question] = [
            {
                "left": {"table": own.left.table, "id": own.left.id},
                "right": {"table": own.right.table, "id": own.right.id},
                "fields": side_by_side(own.left, own.right),
                "row": dict(labelling.row(own.pair, None)),
            }
            for own in labelling.next(count)
        ]
        return {"questions": questions, "remaining": labelling.remaining()}

    def add(self, path: str, rows: list[dict[str, str]]) -> Tally:
        add_rows(Path(path), rows)
        return tally(Path(path))

    def remove(self, path: str, rows: list[dict[str, str]]) -> Tally:
        remove_rows(Path(path), rows)
        return tally(Path(path))

    def learn(self, document: str, spec: PackedSpec) -> Relearned:
        """Also over learned rules that were edited, since the user sees the diff before anything changes."""
        from lace.assist import settling  # The learner is slow to load, and most workers do without.
        from lace.assist.learn import learn
        from lace.assist.learner.blocks import Known, blocks_in

        sitting, prepared = self._open(document, spec)
        learned, change = learn(prepared, Known(), force=True), settling.recent_change(prepared)
        edited = any(block.edited for block in blocks_in(spec["text"]))
        notes = [*learned.notes, *["This replaces your edits to the learned rules."] * edited]
        trend: Settling | None = None
        if change is not None:
            trend = {"recent": settling.RECENT, "change": 100 * change, "settled": change <= settling.SETTLED}
        if sitting.asked_of and not sitting.asked_of[1]:
            # Which constraints are in doubt has changed too.
            sitting.labelling = None
        return {"text": learned.text, "notes": notes, "settling": trend}

    def estimate(self, document: str, spec: PackedSpec) -> Estimate:
        from lace.assist.estimate import estimate

        sitting, prepared = self._open(document, spec)
        return cast(Estimate, estimate(sitting.engine, prepared).to_json())

    def tune(self, document: str, spec: PackedSpec) -> Tuned:
        sitting, prepared = self._open(document, spec)
        judged = judged_by_answers(sitting.engine, prepared)
        tuning = Tuner(sitting.engine, judged, lambda source: unpack_spec(spec, source)).tune()
        return {
            "report": cast(TuneReport, tuning.to_json()),
            "text": apply_edits(spec["text"], tuning.edits),
            "changes": len(tuning.changes),
            "verdicts": [str(verdict) for verdict in tuning.verdicts],
        }

    def draft(self, source: str, beside: str) -> str:
        from lace.assist.draft import draft
        from lace.assist.learner.blocks import Known

        return draft(Path(source), Path(beside), Known(), Budget(progress=self._progress)).text
