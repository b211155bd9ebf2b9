"""The solutions that `#minimize`, `#maximize`, weak constraints or `--prefer` like best, one part at a time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lace.base.arrays import Groups, Ints, components, factorize
from lace.match.costs import Costs, derivation_costs, objective_costs
from lace.solve.optimum import Priced, all_cheapest, cheapest
from lace.solve.parts import Part, part_labels, split, tied
from lace.solve.search import Search, SearchResult, put_together
from lace.solve.simplify import closure
from lace.solve.solutions import Choices, Solutions
from lace.spec.presets import Preset

_NO_COSTS = Costs(*[np.zeros(0, np.int64)] * 3, *[np.zeros((0, 1), np.int64)] * 2)


class Cheapest:
    """Without a preset, by the spec's own objectives."""

    def __init__(self, search: Search, preset: Preset | None) -> None:
        self.search = search
        self.preset = preset

    def best(self) -> SearchResult:
        default = self.search.maximal()
        return default if default.stopped else self.search.within_limits(self._best, default.merges)

    def _best(self) -> SearchResult:
        nodes, parts = self._parts(every=False)
        distinct = sorted(
            {priced.content: priced for _, priced in parts}.items(), key=lambda own: len(own[1].program.heads)
        )
        replies = dict(
            zip(
                (content for content, _ in distinct),
                self.search.replies(cheapest, [own for _, own in distinct]),
                strict=True,
            )
        )
        found = put_together(nodes, [(part.entities, replies[priced.content]) for part, priced in parts])[1]
        if found.solvable:
            return found
        # Where the search had not begun, the default solution is the best so far.
        default = self.search.maximal().merges.roots
        waiting = np.concatenate([part.entities for part, priced in parts if replies[priced.content].pairs is None])
        roots = components(found.merges.roots, waiting, default[waiting])
        return replace(found, merges=replace(found.merges, roots=roots), solvable=True)

    def solutions(self) -> Solutions:
        self.search.maximal().whole()
        nodes, parts = self._parts(every=True)
        lists = {priced.content: Choices(all_cheapest(priced, self.search.budget)) for _, priced in parts}
        return Solutions(nodes, [(part.entities, lists[priced.content]) for part, priced in parts])

    def _parts(self, every: bool) -> tuple[Ints, list[tuple[Part, Priced]]]:
        """If not `every` best solution is wanted, maximal ones do wherever merges cannot raise the cost."""
        grounding, preset = self.search.grounding, self.preset
        counts_merges = preset is not None and preset.counts == "merges"
        if preset is None:
            costs = objective_costs(grounding)
        else:
            costs = (
                _NO_COSTS if counts_merges else derivation_costs(grounding, preset.by_rule, preset.counts == "support")
            )
        maximal = counts_merges or (costs.favours_merges and not every)
        literals = np.hstack([costs.body, costs.unless])
        ground = grounding.with_counters(self.search.ground if maximal else grounding.whole_ground, literals.ravel())
        costs = costs.between(ground.nodes, closure(ground.nodes, ground.steps))
        literals = np.hstack([costs.body, costs.unless])
        ends, (first, items) = literals.max(axis=1) >> 32, factorize(costs.item)
        labels = components(tied(part_labels(ground), literals), ends, ends[first][items])
        by_label, sizes = Groups.of(labels[ends], len(labels)), np.bincount(ground.classes, minlength=len(labels))
        parts = []
        for part in split(ground, self.search.budget, labels):
            own = costs.take(by_label.members(int(labels[part.nodes[0]])))
            own = replace(own, item=factorize(own.item)[1], body=part.local(own.body), unless=part.local(own.unless))
            by_inclusion = preset is not None and preset.by_inclusion
            parts.append((part, Priced(part.program, own, sizes[part.nodes] if counts_merges else None, by_inclusion)))
        return ground.classes, parts
