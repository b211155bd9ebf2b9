"""One sitting of questions and answers, for every front end."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lace import engine
from lace.assist import sampling
from lace.assist.records import Record, Records, side_by_side
from lace.base.arrays import Ints, split_keys
from lace.data.answers import key_of, read_answers
from lace.data.label_writing import Row, add_rows, remove_rows, row_of
from lace.data.labels import ESTIMATE, Same
from lace.errors import UsageError
from lace.results.outcome import PreparedSpec
from lace.similarity.measure import Floats
from lace.spec.names import printable

if TYPE_CHECKING:
    from lace.assist.questions import Questions

Pair = tuple[int, int]


def _questions(prepared: PreparedSpec) -> Questions:
    from lace.assist.questions import Questions  # It imports the learner, which is slow to load.

    return Questions(prepared)


def candidates_of(prepared: PreparedSpec) -> tuple[Ints, Floats]:
    return _questions(prepared).candidates()


def require_labels(prepared: PreparedSpec) -> Path:
    if prepared.labels.path is None:
        raise UsageError('The spec names no file for answers. Add the line %!labels "labels.csv" to it.')
    return prepared.labels.path


@dataclass(frozen=True)
class Question:
    """Are these two the same? `seed` is that of the draw, for a question that serves the estimate."""

    left: Record
    right: Record
    seed: int | None
    pair: Pair = field(repr=False)

    def to_json(self) -> dict[str, Any]:
        found: dict[str, Any] = {"left_table": self.left.table, "left_id": self.left.id}
        found |= {"right_table": self.right.table, "right_id": self.right.id}
        found |= {} if self.seed is None else {"purpose": ESTIMATE, "seed": self.seed}
        return found

    def __str__(self) -> str:
        lines = [f"{self.left.table} {self.left.id} | {self.right.table} {self.right.id}"]
        lines += [f"  {name}: {one} | {other}" for name, one, other in side_by_side(self.left, self.right)]
        return "\n".join(printable(line.replace("\n", "; ")) for line in lines)


class Labelling:
    """With `estimate` the questions are drawn at random: by `seed`, or else as the latest draw in the file was."""

    def __init__(
        self, runner: engine.Engine, prepared: PreparedSpec, estimate: bool = False, seed: int | None = None
    ) -> None:
        self.runner = runner
        self.prepared = prepared
        self.path = require_labels(prepared)
        self.seed = ((prepared.labels.seed or 0) if seed is None else seed) if estimate else None
        self._given: list[tuple[Pair, Same, Row]] = []
        self._taken_in = 0
        """How many of the given answers `prepared` has among its labels."""

    @cached_property
    def _useful(self) -> Questions:
        return _questions(self.prepared)

    @cached_property
    def _draw(self) -> sampling.Draw:
        return sampling.draw(self.runner, self.prepared, self.seed or 0, candidates_of)

    @cached_property
    def _records(self) -> Records:
        return Records(self.prepared)

    def refresh(self) -> PreparedSpec:
        """Takes in what others have written to the file."""
        self.prepared = self.runner.open(self.prepared.program.spec, self.prepared.catalog.inputs, self.prepared.budget)
        for name in ("_useful", "_draw", "_records"):
            vars(self).pop(name, None)
        self._taken_in = len(self._given)
        return self.prepared

    def reread(self) -> None:
        """Takes in the file's answers, and keeps all that was worked out from the cells."""
        self.prepared = replace(self.prepared, labels=read_answers(self.prepared.catalog, self.prepared.database)[0])
        self._taken_in = len(self._given)

    @property
    def answers(self) -> list[Same]:
        """Those of this sitting."""
        return [same for _, same, _ in self._given]

    def _answered(self) -> dict[int, bool | None]:
        fresh = self._given[self._taken_in :]
        return {key_of(pair): None if same == "unsure" else same == "yes" for pair, same, _ in fresh}

    def _undrawn(self, among: int) -> list[Pair]:
        done, keys = {*self.prepared.labels.asked.tolist(), *self._answered()}, self._draw.questions(among)
        pairs = zip(*(side.tolist() for side in split_keys(keys)), strict=True)
        return [pair for key, pair in zip(keys.tolist(), pairs, strict=True) if key not in done]

    def remaining(self) -> int | None:
        """How many answers the estimate still wants. There is no end to other questions."""
        return None if self.seed is None else len(self._undrawn(sampling.SIZE))

    def next(self, count: int = 1) -> list[Question]:
        """Pairs without an answer, the most useful first. Fewer when they run out."""
        if not count:
            return []
        if self.seed is None:
            pairs = self._useful.next(count, self.prepared.labels, self._answered())
        else:
            pairs = self._undrawn(count + len(self.prepared.labels.asked) + len(self._given))[:count]
        return [self.question(pair) for pair in pairs]

    def question(self, pair: Pair) -> Question:
        return Question(self._records.of(pair[0]), self._records.of(pair[1]), self.seed, pair)

    def row(self, pair: Pair, same: Same | None) -> Row:
        return row_of(self.prepared.database, pair, same, self.seed)

    def hand_out(self, questions: list[Question]) -> None:
        """Notes drawn questions in the file, so that their answers count for the estimate whoever writes them."""
        noted = set(self.prepared.labels.drawn(self.seed))
        rows = [self.row(own.pair, None) for own in questions if key_of(own.pair) not in noted]
        if rows and self.seed is not None:
            add_rows(self.path, rows)

    def answer(self, pair: Pair, same: Same) -> Path:
        """It is on disk when this returns. Gives the file, which is another while the labels file is locked."""
        entities = self.prepared.database.entities
        if pair[0] == pair[1] or entities.kind(pair[0]) is not entities.kind(pair[1]):
            raise UsageError("An answer is about two different ids of one kind.")
        row = self.row(pair, same)
        written = add_rows(self.path, [row])
        self._given.append((pair, same, row))
        return written

    def undo(self) -> Question | None:
        """Takes back the last answer of this sitting, and gives its question."""
        if not self._given:
            return None
        remove_rows(self.path, [self._given[-1][2]])
        pair = self._given.pop()[0]
        if self._taken_in > len(self._given):
            self.reread()
        return self.question(pair)
