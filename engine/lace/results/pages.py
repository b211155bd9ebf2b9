"""The JSON of a page of results. It imports nothing heavy, so that the language server can name these types."""

from typing import NotRequired, TypedDict


class Id(TypedDict):
    table: str
    id: str


class Place(TypedDict):
    file: NotRequired[str | None]
    line: NotRequired[int]


class DataRecord(Id, Place):
    cells: list[tuple[str, str]]


class Pair(TypedDict):
    """`level` is null when the pair is not merged, and `isTrue` when truth does not judge it."""

    left: Id
    right: Id
    level: int | None
    rules: list[int]
    isTrue: bool | None
    answer: NotRequired[bool]
    score: NotRequired[int]


class ColumnValues(TypedDict):
    """The most common of a column's `distinct` values in one cluster, each with its count."""

    column: str
    values: list[tuple[str, int]]
    distinct: int


class Drawing(TypedDict):
    """Some links, between positions in `ids`. The first `apart` ids are one side of the weakest bridge."""

    ids: list[str]
    apart: int
    links: list[tuple[int, int]]


class Cluster(TypedDict):
    """`bridge` is one of the `bridgeLinks` that alone tie the two `sides`. A `forced` one is made by a hard rule."""

    values: list[ColumnValues]
    drawing: Drawing
    sides: tuple[int, int]
    bridge: Pair
    bridgeLinks: int
    forced: bool


class Item(TypedDict):
    """Of `size` records, some. `rivals` are the other records in `alternatives`."""

    kind: str
    size: int
    records: list[DataRecord]
    pairCount: int
    pairs: list[Pair]
    cluster: NotRequired[Cluster]
    alternatives: NotRequired[list[Pair]]
    rivals: NotRequired[list[DataRecord]]


class BoundEdit(TypedDict):
    """Puts `text` between two offsets of the spec that ran."""

    title: str
    start: int
    end: int
    text: str


class Cause(TypedDict):
    text: str
    pairs: int
    line: NotRequired[int]
    edit: NotRequired[BoundEdit]


class Causes(TypedDict):
    """Of all the `pairs` in error, `seen` were looked at."""

    causes: list[Cause]
    seen: int
    pairs: int


class Page(TypedDict):
    total: int
    pairs: int
    page: int
    pageSize: int
    items: list[Item]


class Reduction(TypedDict):
    """So many rows of a kind are so many things."""

    kind: str
    rows: int
    things: int
