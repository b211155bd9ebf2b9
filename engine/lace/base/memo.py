"""A cache with a bound on its size in bytes."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

V = TypeVar("V")

CAPACITY = 128 << 20
_OVERHEAD = 1024


class Memo(Generic[V]):
    """Forgets what was used longest ago. Keys must say all that a value depends on."""

    def __init__(self, capacity: int = CAPACITY) -> None:
        self._entries: OrderedDict[Hashable, tuple[V, int]] = OrderedDict()
        self._free = capacity

    def get(self, key: Hashable) -> V | None:
        if key not in self._entries:
            return None
        self._entries.move_to_end(key)
        return self._entries[key][0]

    def put(self, key: Hashable, value: V, size: int) -> V:
        if key in self._entries:
            self._free += self._entries.pop(key)[1]
        self._entries[key] = value, size + _OVERHEAD
        self._free -= size + _OVERHEAD
        while self._free < 0:
            self._free += self._entries.popitem(last=False)[1][1]
        return value
