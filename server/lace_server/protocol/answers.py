"""What commands answer. Where that is the JSON of a `lace` command, only the keys that the editor reads are named."""

from typing import Literal, NotRequired, TypedDict

from lace.results.modes import Mode, View
from lace.results.pages import Id, Item, Place, Reduction


class TreeNode(Place):
    kind: Literal[
        "rule", "helper", "sum", "term", "transitive", "row", "score", "elided", "constraint", "failed", "merge", "note"
    ]
    text: str
    children: list["TreeNode"]
    left: NotRequired[Id]
    right: NotRequired[Id]
    level: NotRequired[int]
    score: NotRequired[int]
    needs: NotRequired[int]


class Clash(TypedDict):
    summary: str
    reasons: list[TreeNode]


class Failure(TypedDict):
    error: str
    message: str
    clash: NotRequired[Clash]


class Explanation(TypedDict):
    status: Literal["merged", "possible", "blocked", "underivable"]
    summary: str
    left: Id
    right: Id
    proof: NotRequired[TreeNode | None]
    other_proofs: NotRequired[list[TreeNode]]
    reasons: NotRequired[list[TreeNode]]


class KindTally(TypedDict):
    kind: str
    merges: int


class RuleTally(TypedDict):
    merges: int
    only: int
    precision: NotRequired[float]


class ConstraintTally(TypedDict):
    blocked: int


class Summary(TypedDict):
    mode: Mode
    merges: int
    clusters: int | None
    precision: NotRequired[float]
    recall: NotRequired[float]
    f1: NotRequired[float]
    levels: list[int]
    kinds: list[KindTally]
    rules: list[RuleTally]
    constraints: list[ConstraintTally]
    notes: list[str]


class RuleOutline(TypedDict):
    index: int
    line: int
    kind: str
    text: str


class Interval(TypedDict):
    value: float
    low: float
    high: float


class Estimate(TypedDict):
    precision: Interval | None
    recall: Interval | None
    used: int
    unanswered: int
    current: bool
    notes: list[str]


class Tally(TypedDict):
    """The answers to learn from, those drawn for the estimate, and how many that were not drawn say yes or no."""

    taught: int
    drawn: int
    judging: int


class Offer(TypedDict):
    """A change to the spec that waits for the user."""

    title: str
    notes: list[str]


class Settling(TypedDict):
    """The percentage of the merges that the `recent` answers changed."""

    recent: int
    change: float
    settled: bool


Work = Literal["learning", "estimating"]


class Review(TypedDict):
    """`failure` says why Lace last could not learn or estimate."""

    answers: Tally
    busy: Work | None
    offer: NotRequired[Offer]
    estimate: NotRequired[Estimate]
    settling: NotRequired[Settling]
    failure: NotRequired[str]


class Overview(TypedDict):
    """`detailed` says whether the server still holds the details behind the summary."""

    headline: str
    running: bool
    stale: NotRequired[bool]
    detailed: NotRequired[bool]
    failure: NotRequired[Failure]
    summary: NotRequired[Summary]
    changes: NotRequired[dict[View, int]]
    rules: NotRequired[list[RuleOutline]]
    reductions: NotRequired[list[Reduction]]
    review: Review


class Items(TypedDict):
    items: list[Item]


class Question(TypedDict):
    """`fields` are a name and both values. `row` is what an answer adds to the labels file."""

    left: Id
    right: Id
    fields: list[tuple[str, str, str]]
    row: dict[str, str]


class Asked(TypedDict):
    """`remaining` is how many answers the estimate still wants."""

    questions: list[Question]
    remaining: int | None


class Proposed(TypedDict):
    text: str


class TuneScores(TypedDict):
    whole: float
    held_out: float


class TuneReport(TypedDict):
    before: TuneScores
    after: TuneScores


class Drafted(TypedDict):
    uri: str


class Exported(TypedDict):
    folder: str
    notes: list[str]


class Decided(TypedDict):
    """The rows that were added to the labels file, which `lace.retract` takes back."""

    rows: list[dict[str, str]]
