"""What a worker answers that only the server reads."""

from typing import TypedDict

from lace.data.outlines import Slow
from lace.results.modes import View
from lace.results.pages import Id, Reduction
from lace_server.protocol.answers import Settling, Summary, Tally, TreeNode, TuneReport
from lace_server.worker.messages import PackedDiagnostic


class Ran(TypedDict):
    """`changes` counts the pairs of a view, for the rule with an index or in all."""

    summary: Summary
    changes: list[tuple[View, int | None, int]]
    diagnostics: list[PackedDiagnostic]
    seconds: float
    reductions: list[Reduction]
    answers: Tally


class CellsChecked(TypedDict):
    diagnostics: list[PackedDiagnostic]
    outlines: Slow


class SamplePair(TypedDict):
    left: Id
    right: Id
    evidence: str


class Sample(TypedDict):
    pairs: list[SamplePair]
    tree: TreeNode | None


class Bar(TypedDict):
    least: int
    pairs: int
    admitted: int
    true: int | None
    false: int | None


class Tuned(TypedDict):
    report: TuneReport
    text: str
    changes: int
    verdicts: list[str]


class Relearned(TypedDict):
    text: str
    notes: list[str]
    settling: Settling | None
