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


class Item(TypedDict):
    kind: str
    size: int
    records: list[DataRecord]
    pairCount: int
    pairs: list[Pair]
    alternatives: NotRequired[list[Pair]]


class Page(TypedDict):
    total: int
    pairs: int
    page: int
    pageSize: int
    items: list[Item]
