"""Pages of a result for a person to read: records side by side, with the merges between them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lace.base import arrays
from lace.base.arrays import Bools, Groups, Ints, find, marks, split_keys, unique
from lace.match.pairs import by_written_rule
from lace.results.accuracy import judge
from lace.results.modes import View
from lace.results.outcome import Outcome
from lace.results.pages import DataRecord, Id, Item, Page, Pair
from lace.solve.parts import part_labels
from lace.spec.names import unaccent
from lace.spec.rules import Rule

PAGE = 20
_RECORDS = 8
_MERGES = 10
_ALTERNATIVES = 5


@dataclass(frozen=True)
class Filter:
    """`rule` is a rule or, among the blocked pairs, a constraint."""

    view: View = "clusters"
    text: str = ""
    rule: Rule | None = None
    kind: str | None = None
    level: int | None = None


class Browser:
    """`changes` holds the pairs that were added and removed since the last run: by rule, and under None in all."""

    def __init__(self, outcome: Outcome, changes: Mapping[tuple[View, Rule | None], Ints]) -> None:
        self.outcome = outcome
        self.prepared = outcome.prepared
        self.entities = outcome.prepared.database.entities
        self.changes = changes

    @cached_property
    def _contested(self) -> Ints:
        with self.prepared.solving():
            possible, certain = self.prepared.search.possible(), self.prepared.search.certain()
        if possible.undecided or certain.undecided:
            self.prepared.budget.check()
        keys = possible.merges.keys(self.prepared.budget)
        return keys[~certain.merges.holds(*split_keys(keys))]

    def _pairs(self, chosen: Filter) -> Ints:
        outcome, truth, rule = self.outcome, self.prepared.truth, chosen.rule
        if chosen.view in ("added", "removed"):
            return self.changes.get((chosen.view, rule), arrays.NO_KEYS)
        if chosen.view == "blocked":
            return unique(
                arrays.concat((keys for own, keys in outcome.blocked.items() if rule in (None, own)), np.int64)
            )
        if chosen.view == "missed":
            return truth.keys[~outcome.merges.holds(*split_keys(truth.keys))] if truth else arrays.NO_KEYS
        keys = self._contested if chosen.view == "contested" else outcome.keys
        if rule is not None:
            contested = chosen.view == "contested"
            source = by_written_rule(self.prepared.grounding.upper.derivable) if contested else outcome.produced
            keys = keys[find(source[rule].keys, keys)[1]] if rule in source else arrays.NO_KEYS
        if chosen.view == "wrong":
            judged, true = judge(*split_keys(keys), truth, self.entities) if truth else (keys < 0, keys < 0)
            keys = keys[judged & ~true]
        return keys

    def _found_by(self, text: str) -> Bools:
        """The entities whose id is the text or, failing that, those with a cell that holds it."""
        database = self.prepared.database
        found = marks(len(self.entities), np.array(self.entities.named(text), np.int32))
        needle = unaccent(text).casefold()
        for key in [] if found.any() else self.entities.layout.keys:
            table = database.tables[key.table]
            for position in range(table.schema.arity):
                codes = unique(table.column(position))
                hits = [needle in unaccent(cell).casefold() for cell in table.pool.decode(codes)]
                found[database.ids(key)[arrays.among(table.column(position), codes[np.array(hits, np.bool_)])]] = True
        return found

    def page(self, chosen: Filter, number: int) -> Page:
        keys = self._pairs(chosen)
        left, right = split_keys(keys)
        keep = np.ones(len(keys), np.bool_)
        for kind in self.entities.layout.kinds if chosen.kind else ():
            if kind.name != chosen.kind:
                keep &= (left < self.entities.of_kind(kind).start) | (left >= self.entities.of_kind(kind).stop)
        if chosen.level is not None:
            keep &= self.outcome.derivation.levels(left, right) == chosen.level
        if chosen.text.strip():
            found = self._found_by(chosen.text.strip())
            keep &= found[left] | found[right]
        keys = keys[keep]
        # Merges are shown by cluster, the largest first; pairs that are not merged, one by one.
        together = chosen.view in ("clusters", "wrong") and self.outcome.mode != "possible"
        first, numbers = arrays.factorize(self.outcome.merges.roots[left[keep]] if together else keys)
        groups = Groups.of(numbers, len(first))
        number = min(max(number, 0), max(len(first) - 1, 0) // PAGE)
        shown = np.argsort(-groups.counts, kind="stable")[number * PAGE :][:PAGE]
        items = [self._item(keys[groups.members(group)], together, chosen.view) for group in shown.tolist()]
        return {"total": len(first), "pairs": len(keys), "page": number, "pageSize": PAGE, "items": items}

    def _item(self, keys: Ints, whole_class: bool, view: View) -> Item:
        ends = np.column_stack(split_keys(keys[:_MERGES])).ravel().tolist()
        roots = self.outcome.merges.roots
        members = np.flatnonzero(roots == roots[ends[0]]).tolist() if whole_class else ends
        item: Item = {
            "kind": self.entities.kind(ends[0]).name,
            "size": len(members),
            "records": [self._record(entity) for entity in list(dict.fromkeys(ends + members))[:_RECORDS]],
            "pairCount": len(keys),
            "pairs": self.describe(keys[:_MERGES]),
        }
        if view == "contested":
            item["alternatives"] = self.describe(self._alternatives(int(keys[0])))
        return item

    @cached_property
    def _part_of(self) -> Ints:
        return part_labels(self.prepared.search.ground)

    def _alternatives(self, key: int) -> Ints:
        """Other contested merges of the same part: first those that share an id with this one."""
        ends = [key >> 32, key & 0xFFFFFFFF]
        rivals = self._contested[
            (self._part_of[self._contested >> 32] == self._part_of[ends[0]]) & (self._contested != key)
        ]
        left, right = split_keys(rivals)
        return np.sort(rivals[np.argsort(~(np.isin(left, ends) | np.isin(right, ends)), kind="stable")][:_ALTERNATIVES])

    def _id(self, entity: int) -> Id:
        found = self.entities.id(entity)
        return {"table": found.table, "id": found.id}

    def _record(self, entity: int) -> DataRecord:
        table, rows = self.prepared.database.rows_of(entity)
        found = self.entities.id(entity)
        record: DataRecord = {"table": found.table, "id": found.id, "cells": []}
        if not len(rows):
            return record
        row, schema = int(rows[0]), table.schema
        key = self.entities.keys[self.entities.owner[entity]].position
        place = table.place(row)
        cells = [(schema.names[at], table.cell(row, at)) for at in range(schema.arity) if at != key]
        record.update({"cells": cells, "file": str(place.path) if place.path else None, "line": place.line})
        return record

    def describe(self, keys: Ints) -> list[Pair]:
        left, right = split_keys(keys)
        truth, merged = self.prepared.truth, self.outcome.merges.holds(left, right)
        verdicts: Iterable[bool | None] = [None] * len(keys)
        if truth is not None:
            verdicts = [
                bool(true) if judged else None
                for judged, true in zip(*judge(left, right, truth, self.entities), strict=True)
            ]
        return [
            {
                "left": self._id(one),
                "right": self._id(other),
                "level": self.outcome.prover.level((one, other)) if held else None,
                "rules": [rule.line for rule in rules],
                "isTrue": verdict,
            }
            for one, other, held, rules, verdict in zip(
                left.tolist(),
                right.tolist(),
                merged.tolist(),
                self.outcome.rules_of(keys),
                verdicts,
                strict=True,
            )
        ]
