"""A spec on its data, worked out as far as it can be without a solver. Each stage is done when first needed."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from lace.base.arrays import Bools, Ints, concat, marks
from lace.match.chains import first_violations, violations_among
from lace.match.counters import Counters
from lace.match.derivation import Bound, Derivation, bound, confined
from lace.match.ground import ground_constraint, ground_rule, ground_steps, violations
from lace.match.instances import NO_DENIALS, Denials, Ground, Steps, contracted
from lace.match.matcher import Matcher
from lace.match.pairs import Merges, pairs_across
from lace.match.relation import Relation
from lace.spec.rules import Rule


class Grounding:
    def __init__(self, matcher: Matcher) -> None:
        self.matcher = matcher
        self.counters = Counters(len(matcher.database.entities))

    @cached_property
    def upper(self) -> Bound:
        with self.matcher.runtime.budget.stage("upper bound"):
            return bound(self.matcher, self.matcher.merging)

    @cached_property
    def lower(self) -> Derivation:
        matcher = self.matcher
        with matcher.runtime.budget.stage("lower bound"):
            if "upper" not in vars(self):
                return bound(matcher, matcher.hard).derivation
            return confined(matcher, self.upper, {rule: self.upper.derivable[rule] for rule in matcher.hard})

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
        """Every instance that merging one of these pairs of classes could complete, and perhaps others."""
        if constraint not in self._first_violations:
            return self.violations[constraint]
        pairs = pairs_across(roots, classes, self.matcher.runtime.budget)
        return violations_among(self.matcher, constraint, self.upper.roots, pairs)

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
    def ground(self) -> Ground:
        """What is open for maximal solutions, all of which hold every merge that can do no harm."""
        denials, upper = self.denials, self.upper
        with self.matcher.runtime.budget.stage("ground"):
            if not denials.body.any():
                return self._ground_over(upper.roots)
            risky = self._risky_classes()
            harmless = {rule: pairs.where(~risky[upper.roots[pairs.left]]) for rule, pairs in upper.derivable.items()}
            return self._ground_over(confined(self.matcher, upper, harmless, self.lower.roots).roots)

    @cached_property
    def whole_ground(self) -> Ground:
        """What is open for all solutions."""
        return self._ground_over(self.lower.roots)

    def _ground_over(self, nodes: Ints) -> Ground:
        self.matcher.runtime.budget.report("Grounding what is open")
        denials, counters = self.denials, self.counters
        steps = ground_steps(self.matcher, counters, self.upper.derivable, nodes, self.upper.roots)
        padded = counters.padded(nodes)
        ground = Ground(padded, steps, denials.over(padded), counters.real)
        ground = self.with_counters(ground, concat(own.ravel() for own in (steps.body, denials.body, denials.unless)))
        self.matcher.runtime.budget.work["ground rules"] += len(ground.steps) + len(ground.denials)
        return ground

    def with_counters(self, ground: Ground, literals: Ints) -> Ground:
        """With the steps that derive those of the literals that are a counter's."""
        if not (literals >> 32 >= ground.real).any():
            return ground
        nodes, counting = self.counters.padded(ground.nodes), self.counters.steps_for(literals)
        steps = Steps.stack([ground.steps, replace(counting, body=contracted(nodes, counting.body))])
        return replace(ground, nodes=nodes, steps=steps.tidied())

    def _risky_classes(self) -> Bools:
        """The classes of the upper bound in which a merge can break a constraint, or force one that can."""
        upper, lower = self.upper.roots, self.lower.roots

        def classes(literals: Ints) -> Bools:
            return marks(len(upper), upper[self.counters.underlying(literals) >> 32])

        risky = np.zeros(len(upper), np.bool_)
        fresh = classes(self.denials.body)
        while fresh.any():
            risky |= fresh
            frontier, fresh = fresh, np.zeros(len(upper), np.bool_)
            for rule in self.matcher.hard:
                pairs = self.upper.derivable[rule].apart_in(lower)
                pairs = pairs.where(frontier[upper[pairs.left]])
                if len(pairs):
                    fresh |= classes(ground_rule(self.matcher, self.counters, rule, pairs, lower, upper)[1]) & ~risky
        return risky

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
