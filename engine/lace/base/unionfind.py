"""Disjoint sets of a few hashable things. Entities, of which there are millions, use `arrays.components`."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

T = TypeVar("T", bound=Hashable)


class UnionFind(Generic[T]):
    def __init__(self, pairs: Iterable[tuple[T, T]] = ()) -> None:
        self._parent: dict[T, T] = {}
        for left, right in pairs:
            self.join(left, right)

    def find(self, item: T) -> T:
        parent = self._parent
        while (above := parent.get(item, item)) != item:
            parent[item] = parent.get(above, above)
            item = parent[item]
        return item

    def join(self, left: T, right: T) -> None:
        """The root of `left` becomes the root of both."""
        self._parent[self.find(right)] = self.find(left)

    def same(self, left: T, right: T) -> bool:
        return self.find(left) == self.find(right)

    def groups(self, items: Iterable[T]) -> list[list[T]]:
        """The given items by set, in the order of first appearance."""
        found: dict[T, list[T]] = {}
        for item in items:
            found.setdefault(self.find(item), []).append(item)
        return list(found.values())
