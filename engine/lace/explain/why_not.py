"""Why a pair is not merged: it is underivable, possible in another solution, or blocked."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from lace.base.arrays import Bools, Ints, find, marks, pair_keys, split_keys
from lace.explain.blocking import Blame, direct_blame, least_blame, rough_blame
from lace.explain.near_miss import nearest_rules
from lace.explain.nodes import Explanation, Node, Status
from lace.explain.proofs import Prover
from lace.explain.witness import EntityPair, equation, ids_of, on_lines
from lace.match.instances import hold
from lace.match.pairs import Merges
from lace.match.plain_kinds import PlainKinds
from lace.solve import reasoning
from lace.solve.local import chain_between, with_chain
from lace.solve.search import Search
from lace.spec.diagnostics import counted

_SHOWN = 10


class WhyNot:
    """For one result. What a possible pair would cost is measured against it."""

    def __init__(self, search: Search, merges: Merges, is_solution: bool) -> None:
        self.is_solution = is_solution
        self.search = search
        self.grounding = search.grounding
        self.matcher = search.grounding.matcher
        self.merges = merges

    @cached_property
    def _upper_prover(self) -> Prover:
        return Prover(self.matcher, self.grounding.upper.derivation)

    def _answer(self, pair: EntityPair, status: Status, why: str, reasons: list[Node]) -> Explanation:
        summary = f"Not merged: {equation(self.matcher, pair, 'and')}. {why}"
        return Explanation(*ids_of(self.matcher, pair), status, summary, reasons=tuple(reasons))

    def explain(self, pair: EntityPair) -> Explanation:
        entities, upper = self.matcher.database.entities, self.grounding.upper.roots
        if entities.kind(pair[0]) is not entities.kind(pair[1]):
            return self._answer(pair, "underivable", "They are different kinds of entity.", [])
        if upper[pair[0]] != upper[pair[1]]:
            why = "No rule derives this merge, even with every other merge made."
            return self._answer(pair, "underivable", why, nearest_rules(self.matcher, upper, pair))
        default, plain = self.search.maximal().whole(), self.search.plain
        if plain is not None and plain.inside[pair[0]]:
            return self._in_plain_kind(plain, default.roots, pair)
        search = self.search.rest
        if search.ground.nodes[pair[0]] == search.ground.nodes[pair[1]]:
            return self._answer(pair, "possible", "Every maximal solution has this merge.", [])
        grounding = search.grounding
        constraints = [rule for rule in self.matcher.constraints if len(grounding.violations[rule])]
        blame = direct_blame(grounding, constraints, pair)
        found = None if blame else search.part_of(*pair)
        if found is not None:
            part, real = found[0], found[0].program.edges & 0xFFFFFFFF < found[0].program.real
            near = np.zeros(len(real), np.bool_)
            near[real] = self.merges.holds(*(part.nodes[side] for side in split_keys(part.program.edges[real])))
            classes = reasoning.holding(part.program, search.budget, found[1], part.program.edges[near])
            if classes is not None:
                nodes, other = search.ground.classes, search.ground.classes.copy()
                other[part.entities] = part.nodes[classes[: len(part.entities)]]
                return self._possible(pair, marks(len(nodes), part.entities)[nodes], other[nodes], nodes)
        blame = blame or least_blame(grounding, pair) or rough_blame(grounding, constraints, self._upper_prover, pair)
        return self._blocked(pair, blame)

    def _in_plain_kind(self, plain: PlainKinds, default: Ints, pair: EntityPair) -> Explanation:
        budget, grounding = self.search.budget, self.grounding
        blame = direct_blame(grounding, plain.constraints, pair)
        chain = None if blame else chain_between(plain, *pair, budget)
        if chain is None:
            return self._blocked(pair, blame or rough_blame(grounding, plain.constraints, self._upper_prover, pair))
        start = self.merges.roots if self.is_solution else default
        other = with_chain(plain, start, chain, budget)
        changed = marks(
            len(other), np.concatenate([own[other != self.merges.roots] for own in (other, self.merges.roots)])
        )
        inside = plain.inside & (changed[other] | changed[self.merges.roots] | (self.merges.only is not None))
        return self._possible(pair, inside, other, grounding.lower.roots)

    def _possible(self, pair: EntityPair, inside: Bools, other: Ints, nodes: Ints) -> Explanation:
        """Compares the result with other classes on the entities marked `inside`, which hold the `nodes` whole."""
        budget, each = self.search.budget, np.arange(len(inside), dtype=np.int32)
        ours, theirs = (Merges(np.where(inside, own, each)).keys(budget) for own in (self.merges.roots, other))
        ours = ours[self.merges.holds(*split_keys(ours))]
        lost, gained = (
            list(zip(*(side.tolist() for side in split_keys(keys[~hold(nodes, keys)])), strict=True))
            for keys in (ours[~hold(other, ours)], theirs[~self.merges.holds(*split_keys(theirs))])
        )
        why = f"Another maximal solution has this merge, at the cost of {counted(len(lost), 'merge')} of this one."
        why = why if lost else "A maximal solution has this merge, but the result of this mode leaves it out."
        reasons = [self._list(title, found) for title, found in [("Give up", lost), ("Gain", gained)] if found]
        give_up = tuple(ids_of(self.matcher, merge) for merge in lost)
        return replace(self._answer(pair, "possible", why, reasons), give_up=give_up)

    def _list(self, title: str, pairs: list[EntityPair]) -> Node:
        items = [Node("merge", equation(self.matcher, p), merge=ids_of(self.matcher, p)) for p in pairs[:_SHOWN]]
        more = [Node("note", f"and {len(pairs) - _SHOWN:,} more")] if len(pairs) > _SHOWN else []
        return Node("note", f"{title} {counted(len(pairs), 'merge')}", (*items, *more))

    def _blocked(self, pair: EntityPair, blame: Blame) -> Explanation:
        prover = self._upper_prover
        if blame.world is not None:
            prover = Prover(self.matcher, self.grounding.derive(Merges(blame.world)))

        def prove(merge: EntityPair) -> Node:
            return (prover if prover.holds(merge) else self._upper_prover).prove(merge)

        reasons = [violation.node(self.grounding, prove) for violation in blame.violations[:_SHOWN]]
        ids = frozenset(ids_of(self.matcher, pair))
        if not any(node.merge and frozenset(node.merge) == ids for reason in reasons for node in reason.walk()):
            reasons.append(Node("note", "The merge would come about like this", (prove(pair),)))
        derived = find(self.grounding.upper.derived, pair_keys(np.array(pair[:1]), np.array(pair[1:])))[1][0]
        if blame.world is not None and not derived:
            nearest = tuple(nearest_rules(self.matcher, self.grounding.upper.roots, pair))
            reasons += [Node("note", "No rule derives it directly", nearest)] if nearest else []
        lines = sorted({rule.line for rule in blame.constraints})
        named = on_lines("constraint", blame.constraints)
        why = f"It is blocked by {named}" + ("." if blame.world is None else ", through merges that come with it.")
        why += "" if blame.minimal else " Perhaps fewer of these constraints would do."
        return replace(self._answer(pair, "blocked", why, reasons), constraints=tuple(lines), minimal=blame.minimal)
