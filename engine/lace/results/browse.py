"""Pages of a result for a person to read: which clusters or pairs, and in what order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lace.base import arrays
from lace.base.arrays import NO_KEYS, Bools, Groups, Ints, components, find, marks, pair_keys, split_keys, unique
from lace.match.pairs import Pairs, by_written_rule
from lace.results.accuracy import judge
from lace.results.cards import ROWS, Cards
from lace.results.causes import causes_of
from lace.results.modes import Order, View
from lace.results.outcome import Outcome
from lace.results.pages import Cause, Causes, Item, Page, Reduction
from lace.results.searching import found_by, nearest_rows
from lace.solve.parts import part_labels
from lace.spec.rules import Rule

PAGE = 20
_ALTERNATIVES = 5


@dataclass(frozen=True)
class Filter:
    """`rule` is a rule or, among the blocked pairs, a constraint. `cause` is a position among the view's causes.

    `scored` holds the pairs of that view.
    """

    view: View = "clusters"
    text: str = ""
    rule: Rule | None = None
    kind: str | None = None
    level: int | None = None
    order: Order = "doubt"
    cause: int | None = None
    scored: Pairs | None = None


def _ends(keys: Ints) -> list[int]:
    return list(np.column_stack(split_keys(keys)).ravel().tolist())


class Browser:
    """`changes` holds the pairs that were added and removed since the last run: by rule, and under None in all."""

    def __init__(self, outcome: Outcome, changes: Mapping[tuple[View, Rule | None], Ints]) -> None:
        self.outcome = outcome
        self.prepared = outcome.prepared
        self.entities = outcome.prepared.database.entities
        self.changes = changes
        self.cards = Cards(outcome)
        self._causes: dict[View, list[tuple[Cause, Ints]]] = {}

    def reductions(self) -> list[Reduction]:
        found: list[Reduction] = []
        for kind in self.entities.layout.kinds if self.outcome.mode != "possible" else ():
            span = self.entities.of_kind(kind)
            roots = self.outcome.merges.roots[span][self.entities.has_row[span]]
            found += [{"kind": kind.name, "rows": len(roots), "things": len(unique(roots))}] if kind.keys else []
        return found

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
        if chosen.view == "scored":
            return NO_KEYS if chosen.scored is None else chosen.scored.keys
        if chosen.view in ("added", "removed"):
            return self.changes.get((chosen.view, rule), NO_KEYS)
        if chosen.view == "blocked":
            return unique(
                arrays.concat((keys for own, keys in outcome.blocked.items() if rule in (None, own)), np.int64)
            )
        if chosen.view == "missed":
            return truth.keys[~outcome.merges.holds(*split_keys(truth.keys))] if truth else NO_KEYS
        keys = self._contested if chosen.view == "contested" else outcome.keys
        if rule is not None:
            contested = chosen.view == "contested"
            source = by_written_rule(self.prepared.grounding.upper.derivable) if contested else outcome.produced
            keys = keys[find(source[rule].keys, keys)[1]] if rule in source else NO_KEYS
        if chosen.view == "wrong":
            judged, true = judge(*split_keys(keys), truth, self.entities) if truth else (keys < 0, keys < 0)
            keys = keys[judged & ~true]
        return keys

    def _causes_in(self, view: View) -> list[tuple[Cause, Ints]]:
        if view not in self._causes:
            keys = self._pairs(Filter(view)) if view in ("wrong", "missed") else NO_KEYS
            self._causes[view] = causes_of(self.outcome, keys, view == "missed")
        return self._causes[view]

    def causes(self, view: View) -> Causes:
        found = [cause for cause, _ in self._causes_in(view)]
        return {"causes": found, "seen": sum(own["pairs"] for own in found), "pairs": len(self._pairs(Filter(view)))}

    def _found(self, chosen: Filter) -> Bools:
        """The entities of the chosen kind that the text finds."""
        allowed = np.zeros(len(self.entities), np.bool_)
        for kind in self.entities.layout.kinds:
            allowed[self.entities.of_kind(kind)] = chosen.kind in (None, "", kind.name)
        return allowed & found_by(self.prepared, chosen.text.strip()) if chosen.text.strip() else allowed

    def page(self, chosen: Filter, number: int) -> Page:
        keys, found = self._pairs(chosen), self._found(chosen)
        if chosen.cause is not None:
            own = [pairs for at, (_, pairs) in enumerate(self._causes_in(chosen.view)) if at == chosen.cause]
            keys = keys[find(arrays.concat(own, np.int64), keys)[1]]
        left, right = split_keys(keys)
        keep = found[left] | found[right]
        if chosen.level is not None:
            keep &= self.outcome.derivation.levels(left, right) == chosen.level
        keys = keys[keep]
        first, numbers = arrays.factorize(self._group_of(chosen, keys))
        groups, alone = Groups.of(numbers, len(first)), self._unmerged(chosen, found)
        order = np.argsort(-groups.counts, kind="stable")
        if self._by_cluster(chosen) and chosen.view == "clusters" and chosen.order == "doubt":
            weakest = self.cards.links.weakest[self.outcome.merges.roots[keys[first] >> 32]]
            order = order[np.argsort(weakest[order], kind="stable")]
        total = len(first) + len(alone)
        number = min(max(number, 0), max(total - 1, 0) // PAGE)
        start = number * PAGE
        items = [self._item(keys[groups.members(group)], chosen, found) for group in order[start:][:PAGE].tolist()]
        items += self._lone(alone[max(start - len(first), 0) :][: PAGE - len(items)])
        return {"total": total, "pairs": len(keys), "page": number, "pageSize": PAGE, "items": items}

    def _by_cluster(self, chosen: Filter) -> bool:
        return chosen.view in ("clusters", "wrong") and self.outcome.mode != "possible"

    def _group_of(self, chosen: Filter, keys: Ints) -> Ints:
        """Merges go by their cluster, missed ones by the cluster that they would make, and the rest one by one."""
        left, right = split_keys(keys)
        if self._by_cluster(chosen):
            return self.outcome.merges.roots[left]
        if chosen.view == "missed":
            return components(self.prepared.database.singletons(), left, right)[left]
        return keys

    def _unmerged(self, chosen: Filter, found: Bools) -> Ints:
        """The records that a search finds in no merge."""
        if chosen.view != "clusters" or not chosen.text.strip() or chosen.rule or chosen.level is not None:
            return arrays.NONE
        merged = marks(len(found), arrays.concat(split_keys(self.outcome.keys)))
        is_key = np.array([key in self.entities.layout.keys for key in self.entities.keys] or [False])
        return np.flatnonzero(found & self.entities.has_row & is_key[self.entities.owner] & ~merged)

    def _lone(self, entities: Ints) -> list[Item]:
        items = []
        for entity, near in nearest_rows(self.prepared, entities).items():
            others = np.array([other for other, _ in near], np.int32)
            item = self.cards.of_records([entity], NO_KEYS)
            item["rivals"] = list(map(self.cards.record, others.tolist()))
            item["alternatives"] = self.cards.pairs(pair_keys(np.full_like(others, entity), others))
            for pair, (_, score) in zip(item["alternatives"], near, strict=True):
                pair["score"] = score
            items.append(item)
        return items

    def _item(self, keys: Ints, chosen: Filter, found: Bools) -> Item:
        if self._by_cluster(chosen):
            is_narrowed = chosen.view == "wrong" or chosen.rule is not None or chosen.level is not None
            hits = [end for end in _ends(keys[:100]) if found[end]] if chosen.text.strip() else []
            return self.cards.of_cluster(int(keys[0] >> 32), keys if is_narrowed else None, hits)
        item = self.cards.of_records(_ends(keys), keys)
        if chosen.view == "contested":
            rivals = self._alternatives(int(keys[0]))
            item["alternatives"] = self.cards.pairs(rivals)
            item["rivals"] = [self.cards.record(end) for end in dict.fromkeys(_ends(rivals)) if end not in _ends(keys)]
        if chosen.view == "scored" and chosen.scored is not None:
            item["pairs"][0]["score"] = int(chosen.scored.strength[find(chosen.scored.keys, keys)[0][0]])
        return item

    def about(self, entities: Sequence[int], rows: int = ROWS) -> list[Item]:
        """The clusters that hold some records now. Two records that are not merged are shown as that pair."""
        roots = self.outcome.merges.roots
        is_pair = len(entities) == 2 and entities[0] != entities[1]
        if is_pair and (self.outcome.mode == "possible" or roots[entities[0]] != roots[entities[1]]):
            return [self.cards.of_records(entities, pair_keys(np.array(entities[:1]), np.array(entities[1:])))]
        clusters = {int(roots[entity]): entity for entity in entities}
        return [self.cards.of_cluster(entity, None, [entity], rows) for entity in clusters.values()]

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
