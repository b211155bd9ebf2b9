"""A finished run, and the questions that can be asked of it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lace.base.arrays import NO_KEYS, Bools, Ints, factorize, find, marks, shared_numbers, split_keys, unique
from lace.base.budget import Budget
from lace.data.answers import Labels
from lace.data.catalog import Catalog
from lace.data.database import Database
from lace.data.table import Place, Store
from lace.data.truth import Truth
from lace.errors import LimitError
from lace.explain.nodes import Explanation, Node
from lace.match.derivation import Derivation
from lace.match.grounding import Grounding
from lace.match.instances import contracted, link_matrix, tidy
from lace.match.matcher import Matcher
from lace.match.pairs import Merges, Pairs, by_written_rule
from lace.results.modes import Mode
from lace.solve.search import Search, Unsolvable
from lace.spec.diagnostics import Diagnostic, listed
from lace.spec.program import Program
from lace.spec.rules import Rule

# Most runs explain nothing, and need not load the code that does.
if TYPE_CHECKING:
    from lace.explain.proofs import Prover
    from lace.explain.why_not import WhyNot
    from lace.explain.witness import EntityPair


@dataclass(frozen=True, eq=False)
class PreparedSpec:
    """A spec that passed its checks, with its data. Runs in several modes share its work.

    `program` is as written; that of the matcher also has the rules for the `obeyed` among the `labels`.
    """

    catalog: Catalog
    store: Store
    search: Search
    truth: Truth | None
    warnings: list[Diagnostic]
    program: Program
    labels: Labels
    obeyed: Labels

    @property
    def grounding(self) -> Grounding:
        return self.search.grounding

    @property
    def matcher(self) -> Matcher:
        return self.grounding.matcher

    @property
    def database(self) -> Database:
        return self.matcher.database

    @property
    def budget(self) -> Budget:
        return self.matcher.runtime.budget

    def spend(self, budget: Budget) -> None:
        """Further work counts against this budget."""
        self.matcher.runtime = replace(self.matcher.runtime, budget=budget)

    @contextmanager
    def solving(self) -> Iterator[None]:
        """Turns the finding that there is no solution into its explanation."""
        try:
            yield
        except Unsolvable as unsolvable:
            from lace.explain.clash import no_solution

            raise no_solution(unsolvable.grounding, unsolvable.anchor) from None


@dataclass(frozen=True, eq=False)
class Outcome:
    """`undecided` holds the entities of each part that a limit left open; when it is empty, all is exact.

    Otherwise `stopped` is that limit, and unless `solvable` there may be no solution at all.
    """

    prepared: PreparedSpec
    mode: Mode
    merges: Merges
    derivation: Derivation
    undecided: tuple[Ints, ...] = ()
    stopped: LimitError | None = None
    solvable: bool = True

    @cached_property
    def produced(self) -> dict[Rule, Pairs]:
        """For every written rule, the merges that it derives one level below their own."""
        return {rule: pairs for rule, pairs in self.produced_by_all.items() if not rule.is_answer}

    @cached_property
    def produced_by_all(self) -> dict[Rule, Pairs]:
        """The same, with the rules for answers."""
        made = by_written_rule(self.derivation.produced)
        found = {rule: made.get(rule, Pairs.union([])) for rule in self.prepared.matcher.program.rules if rule.head}
        return {rule: pairs.where(self.merges.holds(pairs.left, pairs.right)) for rule, pairs in found.items()}

    @cached_property
    def keys(self) -> Ints:
        return self.merges.keys(self.prepared.budget)

    @cached_property
    def levels(self) -> Ints:
        return self.derivation.levels(*split_keys(self.keys))

    def rules_of(self, keys: Ints) -> list[list[Rule]]:
        """The rules that produced each of these merges, which must be in order."""
        found: list[list[Rule]] = [[] for _ in range(len(keys))]
        for rule, pairs in self.produced_by_all.items():
            at, there = find(keys, pairs.keys)
            for row in at[there].tolist():
                found[row].append(rule)
        return found

    @cached_property
    def blocked(self) -> dict[Rule, Ints]:
        """For each constraint, the unmerged pairs that would break it and that are one derivable merge away.

        A partial answer has none: finding them can take as long as the search.
        """
        if self.mode in ("lower", "upper") or self.undecided or not self.prepared.matcher.constraints:
            return {}
        grounding, each, roots = self.prepared.grounding, self.prepared.database.singletons(), self._classes
        steps = unique(contracted(roots, grounding.upper.derived))
        steps = steps[steps != 0]
        found = {rule: [NO_KEYS] for rule in self.prepared.program.rules if rule.head is None}
        for rule in (rule for rule in self.prepared.matcher.constraints if not rule.is_answer):
            query = self.prepared.matcher.queries[rule]
            if query.moving:
                found[rule.written].append(self._blocked_by_aggregate(rule, roots))
                continue
            instances = self.prepared.search.grounding_for(rule).violations_across(rule, roots, steps)
            body, unless = (link_matrix(each, instances, links) for links in (query.sames, query.aparts))
            missing = tidy(np.where(self._holds(body), 0, body))
            excused = ((unless != 0) & self._holds(unless)).any(axis=1)
            last = missing[~missing[:, 1:].any(axis=1) & ~excused, 0]
            found[rule.written].append(last[find(steps, contracted(roots, last))[1]])
        return {rule: unique(np.concatenate(parts)) for rule, parts in found.items()}

    def _blocked_by_aggregate(self, rule: Rule, roots: Ints) -> Ints:
        """Such a constraint names no one pair, so these are the derivable pairs between the classes."""
        grounding = self.prepared.search.grounding_for(rule)
        instances, counters = grounding.instances(rule), grounding.counters
        rows, merges = counters.triggers(roots, instances.body)
        for column in instances.unless.T:
            saved, by = counters.triggers(roots, column[:, None])
            saving = column[saved] != 0
            always = marks(len(instances), saved[saving & (by == 0)])
            numbers = np.split(factorize(np.concatenate([merges, by[saving]]))[1], [len(rows)])
            ours, theirs, count = shared_numbers(
                [rows, numbers[0]], [saved[saving], numbers[1]], (len(rows), int(saving.sum()))
            )
            keep = ~always[rows] & ~marks(count, theirs)[ours]
            rows, merges = rows[keep], merges[keep]
        derived = grounding.upper.derived
        return derived[find(unique(merges[merges != 0]), contracted(roots, derived))[1]]

    @property
    def _classes(self) -> Ints:
        """Possible merges form no classes, so those of the default solution stand in."""
        return self.prepared.search.maximal().merges.roots if self.mode == "possible" else self.merges.roots

    def _holds(self, keys: Ints) -> Bools:
        return np.asarray(self.merges.holds(*split_keys(keys.ravel())).reshape(keys.shape))

    @cached_property
    def prover(self) -> Prover:
        from lace.explain.proofs import Prover

        return Prover(self.prepared.matcher, self.derivation)

    @cached_property
    def _why_not(self) -> WhyNot:
        from lace.explain.why_not import WhyNot

        return WhyNot(self.prepared.search, self.merges, self.mode == "maximal")

    def explain(self, pair: EntityPair, others: int = 0) -> Explanation:
        """`others` is how many further proofs to ask xclingo for."""
        from lace.explain.other_proofs import other_proofs
        from lace.explain.witness import equation, ids_of

        matcher = self.prepared.matcher
        if pair[0] == pair[1]:
            return Explanation(*ids_of(matcher, pair), "merged", "These are one and the same id.", 0)
        if not self.merges.has(*pair):
            with self.prepared.solving():
                return self._in_terms_of_answers(self._why_not.explain(pair))
        proof = self.prover.prove(pair)
        more = other_proofs(self.prepared.grounding, self.prover, pair, proof, others) if others else []
        summary = f"Merged at level {proof.level}: {equation(matcher, pair)}."
        return Explanation(*ids_of(matcher, pair), "merged", summary, proof.level, proof, tuple(more))

    def _in_terms_of_answers(self, found: Explanation) -> Explanation:
        """That nobody has answered yes is no near miss, and a no is better named by its own line."""
        span = self.prepared.obeyed.span
        if span is None:
            return found
        directive = Place(span.source.path, span.line)

        def kept(nodes: tuple[Node, ...]) -> tuple[Node, ...]:
            others = (node for node in nodes if node.kind != "note" or node.place != directive)
            return tuple(replace(node, children=kept(node.children)) for node in others)

        noes = [
            node.children[0].place for node in found.reasons if (node.kind, node.place) == ("constraint", directive)
        ]
        summary = found.summary
        if noes and found.constraints == (span.line,):
            lines = listed(dict.fromkeys(no.in_words for no in noes if no), last=" and ")
            summary = summary.replace(f"the constraint on line {span.line}", f"the answer no on {lines}")
        return replace(found, summary=summary, reasons=kept(found.reasons))
