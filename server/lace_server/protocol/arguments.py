"""What commands take, and what notifications carry."""

from typing import NotRequired, TypedDict

from lace.results.modes import Mode, View
from lace.results.pages import Place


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
    """With `forced`, the answer is by the hard rules alone, and so needs no solution."""

    forced: NotRequired[bool]
    others: NotRequired[int]


class Decide(OfPair):
    merge: bool


class Browse(OfSpec):
    view: NotRequired[View]
    text: NotRequired[str]
    kind: NotRequired[str]
    rule: NotRequired[int | None]
    level: NotRequired[int | None]
    page: NotRequired[int]


class Export(OfSpec, OfFolder):
    pass


class LinkData(OfSpec):
    folder: NotRequired[str]


class Reveal(OfSpec, Place):
    rule: NotRequired[bool]


class Focus(OfSpec):
    """Asks the panel to show a rule's merges, or the explanation of a pair."""

    rule: NotRequired[int | None]
    left: NotRequired[str]
    right: NotRequired[str]


class Status(OfSpec):
    """`fresh` tells the panel that there are new results to fetch. `mode` is that of the results, if any."""

    text: str
    running: bool
    fresh: bool
    mode: Mode | None
