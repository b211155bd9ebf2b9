"""The part of the Python API that asks a person, and judges a spec by the answers."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lace import engine
from lace.api import PathLike, expect, inputs_of, spec_of
from lace.assist import question_sheet
from lace.assist.labelling import Labelling, Question
from lace.assist.tune import Tuner
from lace.base.budget import Budget
from lace.data.frames import ArrowStream
from lace.data.grid import as_text
from lace.data.labels import Same
from lace.errors import DataError, UsageError
from lace.results.outcome import PreparedSpec
from lace.spec.diagnostics import apply_edits
from lace.spec.opening import load_spec

if TYPE_CHECKING:
    import pandas as pd

    from lace.assist.estimate import Estimate


def _whole(name: str, value: object) -> None:
    expect(name, value, int | None, "a whole number")
    if isinstance(value, int) and value < 0:
        raise UsageError(f"{name} must not be negative.")


class Labeller:
    """Asks questions and writes their answers to the spec's labels file. Get one from `lace.label`."""

    def __init__(self, runner: engine.Engine, prepared: PreparedSpec, estimate: bool, seed: int | None) -> None:
        self._labelling = Labelling(runner, prepared, estimate, seed)

    def next(self, count: int = 1) -> list[Question]:
        """Pairs without an answer: the most useful ones, or for the estimate random ones."""
        _whole("count", count)
        return self._labelling.next(count)

    def answer(self, question: Question | tuple[str | int, str | int], same: Same | bool) -> None:
        """To a question or, other than for the estimate, to any two ids. It is on disk when this returns."""
        expect("question", question, Question | tuple, "a Question or a pair of ids")
        if same not in ("yes", "no", "unsure", True, False):
            raise UsageError(f"same must be 'yes', 'no', 'unsure', True or False, not {same!r}.")
        if isinstance(question, Question):
            names = [f"{record.table}:{record.id}" for record in (question.left, question.right)]
        else:
            names = list(map(as_text, question))
        if len(names) != 2:
            raise UsageError("A pair has two ids.")
        if self._labelling.seed != (question.seed if isinstance(question, Question) else None):
            raise UsageError("Only drawn questions count for the estimate, and they count for nothing else.")
        pair = self._labelling.prepared.database.entities.pair(*names)
        self._labelling.answer(pair, same if isinstance(same, str) else "yes" if same else "no")

    def undo(self) -> Question | None:
        """Takes back the last answer given here, and gives its question."""
        return self._labelling.undo()

    def write_sheet(self, path: PathLike, count: int = 50) -> None:
        """Writes the next questions to a new .xlsx or .csv file."""
        expect("path", path, str | os.PathLike, "a path")
        question_sheet.write_questions(Path(path), self._labelling, self.next(count))

    def read_sheet(self, path: PathLike) -> int:
        """Adds the answers of such a file, and gives how many were new. Rows with a fault raise, after the rest."""
        expect("path", path, str | os.PathLike, "a path")
        taken = question_sheet.read_back(Path(path), self._labelling.refresh())
        self._labelling.refresh()
        if taken.problems:
            raise DataError("\n".join(taken.problems))
        return taken.added.total()


def label(
    spec: PathLike,
    *,
    tables: Mapping[str, pd.DataFrame | ArrowStream] | None = None,
    data: PathLike | None = None,
    constants: Mapping[str, object] | None = None,
    estimate: bool = False,
    seed: int | None = None,
) -> Labeller:
    """Starts asking. With `estimate` the pairs are drawn at random, and a new `seed` starts a new draw."""
    _whole("seed", seed)
    if seed is not None and seed >= 10**9:
        raise UsageError("seed has at most 9 digits.")
    if seed is not None and not estimate:
        raise UsageError("seed is that of the random draw, so pass estimate=True too.")
    loaded, runner = spec_of(spec, constants), engine.Engine()
    return Labeller(runner, runner.open(loaded, inputs_of(loaded, tables, data, None)), estimate, seed)


def estimate(
    spec: PathLike,
    *,
    tables: Mapping[str, pd.DataFrame | ArrowStream] | None = None,
    data: PathLike | None = None,
    constants: Mapping[str, object] | None = None,
) -> Estimate:
    """Precision and recall, with 95% intervals, from the answers to `lace.label(spec, estimate=True)`."""
    from lace.assist import estimate as estimating  # It imports scipy.stats, which is slow to load.

    loaded, runner = spec_of(spec, constants), engine.Engine()
    return estimating.estimate(runner, runner.open(loaded, inputs_of(loaded, tables, data, None)))


def tune(
    spec: PathLike,
    *,
    tables: Mapping[str, pd.DataFrame | ArrowStream] | None = None,
    data: PathLike | None = None,
    truth: PathLike | None = None,
    sample: bool = False,
    constants: Mapping[str, object] | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    write: bool = False,
) -> dict[str, Any]:
    """What `lace tune --json` prints, and under `text` the spec with its new thresholds. `write` saves that."""
    _whole("seed", seed)
    expect("time_limit", time_limit, int | float | None, "a number")
    loaded, runner = spec_of(spec, constants), engine.Engine()
    if write and loaded.source.path is None:
        raise UsageError("write needs a spec that is given by its path.")
    prepared = runner.open(loaded, inputs_of(loaded, tables, data, truth, sample), Budget(time_limit))
    given = {name: as_text(value) for name, value in (constants or {}).items()}
    tuner = Tuner(runner, prepared, lambda source: load_spec(source, given), seed)
    tuning = tuner.tune()
    if write and tuning.changes:
        tuner.write(tuning)
    return tuning.to_json() | {"text": apply_edits(loaded.source.text, tuning.edits)}
