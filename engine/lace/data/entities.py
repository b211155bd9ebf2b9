"""Numbers the ids. From here on the engine speaks of entities by number."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lace.base.arrays import Bools, Ints, among, argsort, concat, fingerprint, marks, unique
from lace.data.pool import EMPTY, Pool
from lace.data.table import Table
from lace.errors import UsageError
from lace.spec.diagnostics import listed
from lace.spec.kinds import Kind, Layout, Space
from lace.spec.schema import ColumnRef, table_name


@dataclass(frozen=True, order=True)
class Id:
    table: str
    id: str


class Entities:
    """Entity 0 is the empty id. The rest are in order of kind, table and id, whatever the order of rows.

    `earlier` numbered the same cells for another layout, and spares sorting the ids that it had.
    """

    def __init__(self, layout: Layout, tables: Mapping[str, Table], pool: Pool, earlier: Entities | None) -> None:
        self.layout = layout
        self.pool = pool
        self.keys: list[ColumnRef] = []
        """The columns that give ids their table; `owner` indexes this."""
        self._ranges: dict[Kind, slice] = {}
        self._numbers: dict[Space, Ints] = {}
        self._orders: dict[bytes, Ints] = {}
        known = earlier._orders if earlier else {}
        codes, owners, listed_ids = [np.zeros(1, np.int32)], [np.zeros(1, np.int32)], [np.zeros(1, np.bool_)]
        count = 1
        for kind in layout.kinds:
            start = count
            blocks = [block for space in kind.spaces for block in _blocks(space, tables)]
            for space in kind.spaces:
                top = max(int(ids.max(initial=0)) for _, own, ids, _ in blocks if own is space)
                self._numbers[space] = np.zeros(top + 1, np.int32)
            for key, space, ids, in_key in sorted(blocks, key=lambda block: block[0]):
                content = fingerprint(ids)
                order = known[content] if content in known else argsort(pool.ranks(ids, ties=False))
                self._orders[content] = order.astype(np.int32)
                self._numbers[space][ids[order]] = np.arange(count, count + len(ids))
                codes.append(ids[order])
                listed_ids.append(in_key[order])
                owners.append(np.full(len(ids), len(self.keys), np.int32))
                self.keys.append(key)
                count += len(ids)
            self._ranges[kind] = slice(start, count)
        self.codes: Ints = concat(codes)
        self.owner: Ints = concat(owners)
        self.has_row: Bools = concat(listed_ids)
        """False for an id that only a reference holds."""

    def __len__(self) -> int:
        return len(self.codes)

    def of_kind(self, kind: Kind) -> slice:
        return self._ranges[kind]

    def offset(self, kind: Kind) -> int:
        """How many entities come before a kind, the empty id aside."""
        return self._ranges[kind].start - 1 if kind in self._ranges else 0

    def kind(self, entity: int) -> Kind:
        return next(kind for kind, span in self._ranges.items() if span.start <= entity < span.stop)

    def encode(self, space: Space, codes: Ints) -> Ints:
        """The entities that these texts are in a space, and 0 for a text that is none."""
        numbers = self._numbers[space]
        return numbers[np.where(codes < len(numbers), codes, EMPTY)]

    def id(self, entity: int) -> Id:
        return Id(self.keys[self.owner[entity]].table, self.pool.text(int(self.codes[entity])))

    def table_names(self, entities: Ints) -> list[str]:
        return [self.keys[owner].table for owner in self.owner[entities].tolist()]

    def texts(self, entities: Ints) -> list[str]:
        return self.pool.decode(self.codes[entities])

    @cached_property
    def ranks(self) -> Ints:
        """The order of `<` between ids of one kind: by value, then by table."""
        ranks = np.empty(len(self), np.int32)
        ranks[argsort(self.pool.ranks(self.codes, ties=False) + 1)] = np.arange(len(self))
        return ranks

    def find(self, text: str, kind: Kind | None = None) -> list[int]:
        """The entities with this id, in one kind or in all that rules merge."""
        kinds = [kind] if kind else [kind for kind in self.layout.kinds if kind.keys]
        code = self.pool.lookup([text])
        found = (int(self.encode(space, code)[0]) for kind in kinds for space in kind.spaces)
        return [entity for entity in found if entity]

    def name(self, entity: int) -> str:
        """The id, with its table in front where it would be ambiguous without."""
        table, text = self.id(entity).table, self.id(entity).id
        return text if len(self.find(text)) <= 1 else f"{table}:{text}"

    def named(self, name: str) -> list[int]:
        """The entities that `id` or `table:id` may mean."""
        table, colon, text = name.strip().partition(":")
        found = self.find(text.strip()) if colon else []
        return [entity for entity in found if self.id(entity).table == table_name(table)] or self.find(name.strip())

    def pair(self, left: str, right: str) -> tuple[int, int]:
        """The two entities that a user means. One id may settle the kind of the other."""
        sides = [self.named(left), self.named(right)]
        for name, found in zip((left, right), sides, strict=True):
            if not found:
                tables = listed(sorted({key.table for key in self.layout.keys})) or "none"
                raise UsageError(f"There is no id {name} in the tables that the rules merge ({tables}).")
        pairs = [(a, b) for a in sides[0] for b in sides[1]]
        akin = [(a, b) for a, b in pairs if self.kind(a) is self.kind(b)] or pairs
        if len(akin) > 1:
            side = 0 if len({a for a, _ in akin}) > 1 else 1
            choices = listed(sorted({self.name(pair[side]) for pair in akin}), last=" or ")
            raise UsageError(f"The id {(left, right)[side]} is in several tables. Write {choices}.")
        return akin[0]


def _blocks(space: Space, tables: Mapping[str, Table]) -> list[tuple[ColumnRef, Space, Ints, Bools]]:
    """The ids of a space, split by the first key that holds them. Those in no key go with the first."""
    cells = {column: tables[column.table].values(column.position).codes for column in space.columns}
    every = concat(cells.values())
    free = marks(int(every.max(initial=0)) + 1, every)
    free[EMPTY] = False
    keys = space.keys or space.columns[:1]
    held = []
    for key in keys:
        held.append(unique(cells[key][free[cells[key]]]))
        free[held[-1]] = False
    dangling = np.flatnonzero(free).astype(np.int32)
    ids = [np.concatenate([held[0], dangling]), *held[1:]]
    return [(key, space, own, among(own, listed)) for key, own, listed in zip(keys, ids, held, strict=True)]
