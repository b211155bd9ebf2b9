"""A spec on its data, worked out as far as it can be without a solver. Each stage is done when first needed."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from lace.base.arrays import Bools, Ints, concat, find, marks, pair_keys, split_keys, unique
from lace.match.chains import first_violations, forbidden_among, has_many_pairs, keeps_apart, violations_among
from lace.match.counters import Counters
from lace.match.derivation import Bound, Derivation, bound, confined
from lace.match.ground import ground_constraint, ground_rule, ground_steps, violations
from lace.match.instances import NO_DENIALS, Denials, Ground, Steps, contracted, hold, literals
from lace.match.matcher import Matcher
from lace.match.pairs import Merges, Pairs, pairs_across
from lace.match.relation import Relation
from lace.spec.rules import Rule


class Grounding:
    def __init__(self, matcher: Matcher, upper: Bound | None = None, lower: Derivation | None = None) -> None:
        self.matcher = matcher
        self.counters = Counters(len(matcher.database.entities))
        self._upper, self._lower = upper, lower

    @property
    def upper(self) -> Bound:
        if self._upper is None:
            with self.matcher.runtime.budget.stage("upper bound"):
                self._upper = bound(self.matcher, self.matcher.merging)
        return self._upper

    @property
    def lower(self) -> Derivation:
        matcher, upper = self.matcher, self._upper
        if self._lower is None:
            with matcher.runtime.budget.stage("lower bound"):
                if upper is None:
                    self._lower = bound(matcher, matcher.hard).derivation
                else:
                    self._lower = confined(matcher, upper, {rule: upper.derivable[rule] for rule in matcher.hard})
        return self._lower

    @cached_property
    def _first_violations(self) -> dict[Rule, Relation]:
        return first_violations(self.matcher, self.upper)

    @cached_property
    def violations(self) -> dict[Rule, Relation]:
        """For each constraint, enough instances to rule out all that it rules out."""
        upper, lower = self.upper.roots, self.lower.roots
        found = {}
        with self.matcher.runtime.budget.stage("ground"):
            for rule in self.matcher.constraints:
                self.matcher.runtime.budget.report(f"Matching the constraint on line {rule.line}")
                first = self._first_violations.get(rule)
                found[rule] = violations(self.matcher, rule, lower, upper) if first is None else first
        return found

    def violations_across(self, constraint: Rule, roots: Ints, classes: Ints) -> Relation:
        """Every instance that merging one of these pairs of classes could complete, and perhaps others.

        For several pairs of classes, the two ids of an instance may be the wrong way round.
        """
        query = self.matcher.queries[constraint]
        if not keeps_apart(query) or not has_many_pairs(self.matcher, query.reads[0], self.upper.roots):
            return self.violations[constraint]
        span = self.matcher.database.entities.of_kind(query.reads[0])
        own = classes[(classes >> 32 >= span.start) & (classes >> 32 < span.stop)]
        pairs = pairs_across(roots, own, self.matcher.runtime.budget)
        if len(classes) == 1:
            return violations_among(self.matcher, constraint, self.upper.roots, pairs)
        found = split_keys(pairs[forbidden_among(self.matcher, constraint, self.upper.roots, pairs)])
        return Relation.of(dict(zip((query.sames[0].left, query.sames[0].right), found, strict=True)))

    @cached_property
    def denials(self) -> Denials:
        """Over the classes of the lower bound."""
        rules = list(self.violations)
        with self.matcher.runtime.budget.stage("ground"):
            return Denials.stack([NO_DENIALS, *(self.instances(rule).tidied() for rule in rules)])

    def instances(self, constraint: Rule, found: Relation | None = None) -> Denials:
        found = self.violations[constraint] if found is None else found
        return ground_constraint(self.matcher, self.counters, constraint, found, self.lower.roots, self.upper.roots)

    @cached_property
    def settled(self) -> Ints:
        """The classes that all maximal solutions hold, since their merges can do no harm."""
        denials, upper = self.denials, self.upper
        if not denials.body.any():
            return upper.roots
        with self.matcher.runtime.budget.stage("ground"):
            return self._harmless(upper.derivable, upper.roots, denials.body, self.lower.roots)

    @cached_property
    def ground(self) -> Ground:
        """What is open for maximal solutions, with every step that an explanation may need."""
        return self.over(self.settled, self.upper.derivable)

    @cached_property
    def lean_ground(self) -> Ground:
        """The same but for steps that `simplify` would drop or take in its first round, which are never made.

        Loose rules derive many pairs that a constraint forbids outright, and far more that follow only from those.
        """
        matcher, upper, nodes = self.matcher, self.upper, self.settled
        denials = self.denials.over(self.counters.padded(nodes))
        forbidden = unique(denials.body[denials.forbidding, 0])
        opened = {rule: pairs.apart_in(nodes) for rule, pairs in upper.derivable.items()}

        def heads(pairs: Pairs) -> Ints:
            return literals(nodes, pairs.left, pairs.right)

        if not len(forbidden) or not any(len(pairs) and matcher.queries[rule].reads for rule, pairs in opened.items()):
            return self.ground
        with matcher.runtime.budget.stage("ground"):
            allowed = {rule: pairs.where(~find(forbidden, heads(pairs))[1]) for rule, pairs in opened.items()}
            reach = confined(matcher, upper, allowed, nodes).roots
            able = {
                rule: upper.holding(matcher, rule, pairs, reach) if len(pairs) else pairs
                for rule, pairs in opened.items()
            }
            # A counter's literal is taken to be within reach, which can only leave more open.
            live = denials.body[
                ((denials.body >> 32 >= len(reach)) | hold(self.counters.padded(reach), denials.body)).all(axis=1)
            ]
            doomed = {rule: able[rule].where(find(forbidden, heads(able[rule]))[1]) for rule in matcher.hard}
            forcing = [
                ground_rule(matcher, self.counters, rule, pairs, nodes, reach)[1]
                for rule, pairs in doomed.items()
                if len(pairs)
            ]
            allowed = {rule: pairs.where(~find(forbidden, heads(pairs))[1]) for rule, pairs in able.items()}
            taken = self._harmless(allowed, reach, concat([live.ravel(), *(own.ravel() for own in forcing)]), nodes)
            wanted = unique(concat((heads(pairs.apart_in(taken)) for pairs in able.values()), np.int64))
        return self.over(nodes, {rule: own.where(find(wanted, heads(own))[1]) for rule, own in opened.items()}, taken)

    @cached_property
    def whole_ground(self) -> Ground:
        """What is open for all solutions."""
        return self.over(self.lower.roots, self.upper.derivable)

    def over(self, nodes: Ints, pairs: dict[Rule, Pairs], taken: Ints | None = None) -> Ground:
        """The steps for some pairs. The classes that are `taken` get steps that need nothing."""
        budget, denials, counters = self.matcher.runtime.budget, self.denials, self.counters
        with budget.stage("ground"):
            budget.report("Grounding what is open")
            steps = ground_steps(self.matcher, counters, pairs, nodes, self.upper.roots)
            if taken is not None:
                steps = Steps.stack([steps, Steps.given(unique(pair_keys(nodes, taken)[nodes != taken]))])
            budget.reserve(3 * denials.nbytes, "Grounding the constraints")
            padded = counters.padded(nodes)
            ground = Ground(padded, steps, denials.over(padded), counters.real)
            ground = self.with_counters(
                ground, concat(own.ravel() for own in (steps.body, denials.body, denials.unless))
            )
        budget.work["ground rules"] += len(ground.steps) + len(ground.denials)
        return ground

    def with_counters(self, ground: Ground, literals: Ints) -> Ground:
        """With the steps that derive those of the literals that are a counter's."""
        if not (literals >> 32 >= ground.real).any():
            return ground
        nodes, counting = self.counters.padded(ground.nodes), self.counters.steps_for(literals)
        steps = Steps.stack([ground.steps, replace(counting, body=contracted(nodes, counting.body))])
        return replace(ground, nodes=nodes, steps=steps.tidied())

    def _harmless(self, pairs: dict[Rule, Pairs], reach: Ints, denied: Ints, start: Ints) -> Ints:
        """The classes once all pairs are taken that follow from the start, outside the risky classes of `reach`:
        those in which a merge is among the `denied` literals, or can force one that is.
        """

        def classes(keys: Ints) -> Bools:
            return marks(len(reach), reach[self.counters.underlying(keys) >> 32])

        risky, fresh = np.zeros(len(reach), np.bool_), classes(denied)
        while fresh.any():
            risky |= fresh
            frontier, fresh = fresh, np.zeros(len(reach), np.bool_)
            for rule in self.matcher.hard:
                forced = pairs[rule].apart_in(start)
                forced = forced.where(frontier[reach[forced.left]])
                if len(forced):
                    fresh |= classes(ground_rule(self.matcher, self.counters, rule, forced, start, reach)[1]) & ~risky
        harmless = {rule: own.where(~risky[reach[own.left]]) for rule, own in pairs.items()}
        return confined(self.matcher, self.upper, harmless, start).roots

    def derive(self, merges: Merges) -> Derivation:
        """The rounds of a run that starts from no merges and stays within these."""
        upper = self.upper
        if merges.only is None and np.array_equal(merges.roots, upper.roots):
            return upper.derivation
        with self.matcher.runtime.budget.stage("levels"):
            allowed = {
                rule: pairs.where(merges.holds(pairs.left, pairs.right)) for rule, pairs in upper.derivable.items()
            }
            return confined(self.matcher, upper, allowed)
