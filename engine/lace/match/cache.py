"""What earlier runs worked out on the same cells, so that an unchanged rule costs nothing.

An edit that adds or drops a kind moves the numbers of the kinds after it, but changes nothing within
them. So keys count each entity from the start of its kind, and an answer is moved to where its kinds now are.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Generic, Protocol, Self, TypeVar

from lace.base.memo import CAPACITY, Memo
from lace.match.pairs import Pairs
from lace.match.relation import Relation

Offsets = Mapping[str, int]
"""For each variable that holds ids, how many entities come before its kind."""


class _Movable(Protocol):
    @property
    def nbytes(self) -> int: ...

    def moved(self, by: Offsets) -> Self: ...


_BYTES_A_ROW = 64
V = TypeVar("V", bound=_Movable)


class MovableCache(Generic[V]):
    def __init__(self, capacity: int = CAPACITY) -> None:
        self._kept: Memo[tuple[Offsets, V]] = Memo(capacity)

    def get(self, key: Hashable, offsets: Offsets, compute: Callable[[], V]) -> V:
        kept = self._kept.get(key)
        if kept is not None and kept[0] == offsets:
            return kept[1]
        found = compute() if kept is None else kept[1].moved({name: offsets[name] - kept[0][name] for name in offsets})
        self._kept.put(key, (offsets, found), found.nbytes)
        return found


@dataclass(frozen=True)
class MatchCache:
    scans: MovableCache[Relation] = field(default_factory=MovableCache)
    pairs: MovableCache[Pairs] = field(default_factory=MovableCache)
    bindings: MovableCache[Relation] = field(default_factory=MovableCache)

    @classmethod
    def for_rows(cls, count: int) -> MatchCache:
        """Each round reads the same atoms again, so those of a large table must fit too."""
        return cls(MovableCache(max(CAPACITY, _BYTES_A_ROW * count)))
