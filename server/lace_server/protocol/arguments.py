"""What commands take, and what notifications carry."""

from typing import Literal, NotRequired, TypedDict

from lace.results.modes import Mode, Order, View
from lace.results.pages import BoundEdit, Place


class OfSpec(TypedDict):
    uri: str


class OfFolder(TypedDict):
    folder: str


class OfPair(OfSpec):
    left: str
    right: str


class Run(OfSpec):
    mode: NotRequired[Mode]


class Explain(OfPair):
    """With `forced` the answer is by the hard rules alone, and needs no solution. With `unaided` it heeds no labels."""

    forced: NotRequired[bool]
    unaided: NotRequired[bool]
    others: NotRequired[int]


class Decide(OfPair):
    merge: bool


class Split(OfSpec):
    """Of the cluster of `id`: at its weakest bridge or, with `alone`, between that record and the rest."""

    id: str
    alone: NotRequired[bool]


class Retract(OfSpec):
    rows: list[dict[str, str]]


class Scored(TypedDict):
    """The pairs that meet the rest of a rule, and score from `least` to `most` at one of its thresholds."""

    rule: int
    threshold: int
    least: int
    most: int


class OfView(OfSpec):
    view: NotRequired[View]


class Browse(OfView):
    text: NotRequired[str]
    kind: NotRequired[str]
    rule: NotRequired[int | None]
    level: NotRequired[int | None]
    order: NotRequired[Order]
    cause: NotRequired[int | None]
    scored: NotRequired[Scored | None]
    page: NotRequired[int]


class About(OfSpec):
    ids: list[str]
    rows: NotRequired[int]


class MoveBound(OfSpec):
    edit: BoundEdit


class Ask(OfSpec):
    """With `estimate`, the questions are drawn at random."""

    count: int
    estimate: NotRequired[bool]


class Answer(OfSpec):
    """`row` is that of the question."""

    row: dict[str, str]
    same: Literal["yes", "no", "unsure"]


class Settle(OfSpec):
    accept: bool


class OfSource(TypedDict):
    """The URI of a table's file, or of a folder of them."""

    source: str


class Export(OfSpec, OfFolder):
    pass


class LinkData(OfSpec):
    folder: NotRequired[str]


class Reveal(OfSpec, Place):
    rule: NotRequired[bool]


class Focus(OfSpec):
    """Asks the panel to show a rule's merges, the pairs at a threshold, or the explanation of a pair."""

    scored: NotRequired[Scored | None]
    rule: NotRequired[int | None]
    left: NotRequired[str]
    right: NotRequired[str]


class Status(OfSpec):
    """`fresh` tells the panel that there are new results to fetch. `mode` is that of the results, if any."""

    text: str
    running: bool
    fresh: bool
    mode: Mode | None
