"""One item of a page: a cluster as its rows and links, or a pair as its two records."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from lace.base.arrays import Ints, among, concat, find, split_keys, unique
from lace.results.accuracy import judge
from lace.results.links import Cut, Links
from lace.results.outcome import Outcome
from lace.results.pages import Cluster, ColumnValues, DataRecord, Drawing, Id, Item, Pair
from lace.spec.schema import ColumnRef

ROWS = 8
"""Of a cluster, unless more are asked for."""
_PAIRS = 10
_VALUES = 6
_SAMPLE = 1_000
_DRAWN_IDS, _DRAWN_LINKS, _DRAWN_ACROSS = 300, 700, 12


class Cards:
    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.database = outcome.prepared.database
        self.entities = self.database.entities
        self._orders: dict[ColumnRef, list[int]] = {}

    @cached_property
    def links(self) -> Links:
        return Links(self.outcome)

    def of_records(self, members: Iterable[int], keys: Ints, rows: int = ROWS) -> Item:
        """`keys` are the pairs that the item is about."""
        members = list(dict.fromkeys(members))
        return {
            "kind": self.entities.kind(members[0]).name,
            "size": len(members),
            "records": list(map(self.record, members[:rows])),
            "pairCount": len(keys),
            "pairs": self.pairs(keys[:_PAIRS]),
        }

    def of_cluster(self, entity: int, keys: Ints | None, first: Iterable[int] = (), rows: int = ROWS) -> Item:
        """Without `keys`, it is about its links. The rows start with `first`, and then those at its weakest bridge."""
        roots = self.outcome.merges.roots
        root = int(roots[entity])
        members, cut = np.flatnonzero(roots == root), self.links.cut(root)
        if cut is None or len(members) < 3:
            return self.of_records(members.tolist(), self.links.inside(root) if keys is None else keys, rows)
        ends = np.column_stack(split_keys(cut.crossing[:1] if keys is None else keys[:_PAIRS])).ravel()
        order = [*first, *ends.tolist(), *cut.smaller[: ROWS // 2].tolist(), *cut.larger.tolist(), *members.tolist()]
        if len(members) <= rows:
            order = [*cut.larger.tolist(), *members.tolist()]
        item = self.of_records(order, np.sort(self.links.inside(root)) if keys is None else keys, rows)
        item["cluster"] = self._cluster(root, members, cut)
        return item

    def _cluster(self, root: int, members: Ints, cut: Cut) -> Cluster:
        return {
            "values": self._values(members),
            "drawing": self._drawing(root, cut),
            "sides": (len(cut.smaller), len(cut.larger)),
            "bridge": self.pairs(cut.crossing[:1])[0],
            "bridgeLinks": len(cut.crossing),
            "forced": cut.forced,
        }

    def _values(self, members: Ints) -> list[ColumnValues]:
        counts: dict[str, Counter[str]] = {}
        for key in dict.fromkeys(self.entities.keys[owner] for owner in self.entities.owner[members].tolist()):
            table = self.database.tables[key.table]
            rows = table.values(key.position).rows[among(self.database.ids(key), members)]
            for at in self._columns(key):
                cells = filter(None, table.pool.decode(table.column(at)[rows]))
                counts.setdefault(table.schema.names[at], Counter()).update(cells)
        return [
            {
                "column": name,
                "values": sorted(own.items(), key=lambda entry: (-entry[1], entry[0]))[:_VALUES],
                "distinct": len(own),
            }
            for name, own in counts.items()
            if own
        ]

    def _drawing(self, root: int, cut: Cut) -> Drawing:
        """On each side, the ids at the bridge come first."""
        at_bridge = concat(split_keys(cut.crossing[:_DRAWN_ACROSS]))
        smaller, larger = (
            side[np.argsort(~among(side, at_bridge), kind="stable")][: _DRAWN_IDS // 2]
            for side in (cut.smaller, cut.larger)
        )
        drawn = concat([smaller, larger])
        place = {entity: at for at, entity in enumerate(drawn.tolist())}
        others = self.links.inside(root)
        left, right = split_keys(
            concat([cut.crossing[:_DRAWN_ACROSS], others[~find(np.sort(cut.crossing), others)[1]]])
        )
        shown = np.flatnonzero(among(left, drawn) & among(right, drawn))[:_DRAWN_LINKS]
        links = [
            (place[one], place[other]) for one, other in zip(left[shown].tolist(), right[shown].tolist(), strict=True)
        ]
        return {"ids": self.entities.texts(drawn), "apart": len(smaller), "links": links}

    def _columns(self, key: ColumnRef) -> list[int]:
        """The others of a key's table. Few fit in view, so ids, sparse columns and those of few values come last."""
        if key not in self._orders:
            table = self.database.tables[key.table]

            def dullness(at: int) -> tuple[bool, bool, bool]:
                sample = table.column(at)[:: len(table) // _SAMPLE + 1]
                is_id = self.entities.layout.space_of(ColumnRef(key.table, at)) is not None
                return len(unique(sample)) * 10 < len(sample), bool(np.count_nonzero(sample) * 2 < len(sample)), is_id

            self._orders[key] = sorted((at for at in range(table.schema.arity) if at != key.position), key=dullness)
        return self._orders[key]

    def _id(self, entity: int) -> Id:
        found = self.entities.id(entity)
        return {"table": found.table, "id": found.id}

    def record(self, entity: int) -> DataRecord:
        table, rows = self.database.rows_of(entity)
        found = self.entities.id(entity)
        record: DataRecord = {"table": found.table, "id": found.id, "cells": []}
        if not len(rows):
            return record
        row, schema = int(rows[0]), table.schema
        key = self.entities.keys[self.entities.owner[entity]]
        place = table.place(row)
        cells = [(schema.names[at], table.cell(row, at)) for at in self._columns(key)]
        record.update({"cells": cells, "file": str(place.path) if place.path else None, "line": place.line})
        return record

    def pairs(self, keys: Ints) -> list[Pair]:
        outcome, (left, right) = self.outcome, split_keys(keys)
        truth, merged = outcome.prepared.truth, outcome.merges.holds(left, right).tolist()
        judged, true = judge(left, right, truth, self.entities) if truth else (keys < 0, keys < 0)
        order = np.argsort(keys)
        rules = dict(zip(order.tolist(), outcome.rules_of(keys[order]), strict=True))
        found: list[Pair] = []
        for at, ends in enumerate(zip(left.tolist(), right.tolist(), strict=True)):
            pair: Pair = {
                "left": self._id(ends[0]),
                "right": self._id(ends[1]),
                "level": outcome.prover.level(ends) if merged[at] else None,
                "rules": [rule.line for rule in rules[at] if not rule.is_answer],
                "isTrue": bool(true[at]) if judged[at] else None,
            }
            entry = outcome.prepared.labels.entries.get(int(keys[at]))
            if entry is not None and entry.same in ("yes", "no"):
                pair["answer"] = entry.same == "yes"
            found.append(pair)
        return found
