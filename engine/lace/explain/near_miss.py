"""Why no rule derives a pair: for each rule, the conditions that fail where the most of them hold."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

from lace.base.arrays import Ints
from lace.explain.nodes import Node
from lace.explain.witness import EntityPair, Witness, complete, equation, place_of, single
from lace.match.evaluate import evaluate
from lace.match.matcher import Matcher
from lace.match.query import Absent, Alike, Compare, Query, Same, Scan, Test, Value
from lace.spec.diagnostics import counted
from lace.spec.rules import Rule, Similar
from lace.spec.schema import ColumnRef
from lace.spec.wording import Wording, shown

_NEAREST = 3
_FARTHEST = 1 << 30


@dataclass(frozen=True)
class _Join:
    """That a cell, which was given the variable `copy`, equals the earlier `variable`."""

    variable: str
    copy: str
    column: ColumnRef


_Condition = _Join | Same | Test


def nearest_rules(matcher: Matcher, upper: Ints, pair: EntityPair) -> list[Node]:
    entities = matcher.database.entities
    misses = []
    for rule in matcher.merging:
        query = matcher.queries[rule]
        if query.kinds[query.head[0]] == entities.kind(pair[0]):
            loosened = _Loosened(matcher, rule, upper)
            found = [miss for ends in (pair, pair[::-1]) if (miss := loosened.miss(ends)) is not None]
            misses += [min(found, key=lambda miss: miss[0])] if found else []
    rowless = [entities.id(entity) for entity in pair if not entities.has_row[entity]]
    notes = [Node("failed", f"{found.id} is referred to, but has no row in {found.table}") for found in rowless]
    return notes + [node for _, node in sorted(misses, key=lambda miss: miss[0])[:_NEAREST]]


class _Loosened:
    """A rule cut down to a skeleton, which only finds the rows of two ids, and conditions on those rows."""

    def __init__(self, matcher: Matcher, rule: Rule, upper: Ints) -> None:
        self.matcher = matcher
        self.rule = rule
        self.upper = upper
        self.query = query = matcher.queries[rule]
        self.wording = Wording(matcher.program, rule)
        self.skeleton: list[Scan | Same] = []
        self.joins: list[_Join] = []
        self._reach(list(query.scans), list(query.sames))
        # The tests that a head or a similarity implies are not the author's, so they are not reported.
        implied = {alike.span for alike in query.alikes} | {rule.head.atom.span if rule.head else None}
        tests = [t for t in query.tests if not (isinstance(t, Compare) and t.span in implied and t.operator == "!=")]
        scores = {alike.score for alike in query.alikes}
        tests.sort(key=lambda test: (bool(test.variables & scores), isinstance(test, Alike)))
        sames = [same for same in query.sames if same not in self.skeleton]
        self.conditions: list[_Condition] = [*self.joins, *sames, *tests]

    def _reach(self, scans: list[Scan], sames: list[Same]) -> None:
        """Works outward from the head: by ids first, then through `eq`, and by other values last."""
        query = self.query
        reached = {*query.head, *(fixed.variable for fixed in query.fixed)}
        while scans or any(not same.variables <= reached for same in sames):
            ids = reached & query.kinds.keys()
            layer = [scan for scan in scans if scan.variables & ids]
            onward = [same for same in sames if len(same.variables & reached) == 1 < len(same.variables)]
            if onward and not layer:
                for same in onward:
                    self.skeleton += [] if same.variables <= reached else [same]
                    reached |= same.variables
                continue
            layer = layer or [scan for scan in scans if scan.variables & reached][:1] or scans[:1]
            for scan in layer:
                anchors = scan.variables & ids or set(sorted(scan.variables & reached)[:1])
                self.skeleton.append(self._split(scan, reached, anchors))
                scans.remove(scan)

    def _split(self, scan: Scan, reached: set[str], anchors: Collection[str]) -> Scan:
        cells = []
        for position, name in scan.cells:
            if name in reached and name not in anchors:
                self.joins.append(_Join(name, f"{name}#{len(self.joins)}", ColumnRef(scan.table, position)))
                cells.append((position, self.joins[-1].copy))
            else:
                cells.append((position, name))
            reached.add(name)
        return replace(scan, cells=tuple(cells))

    def _with(self, parts: list[Scan | Same], conditions: list[_Condition]) -> Query:
        undo = {join.copy: join.variable for join in conditions if isinstance(join, _Join)}
        scans = [part for part in parts if isinstance(part, Scan)]
        kinds = self.query.kinds
        return replace(
            self.query,
            scans=tuple(replace(s, cells=tuple((at, undo.get(name, name)) for at, name in s.cells)) for s in scans),
            sames=tuple(part for part in [*parts, *conditions] if isinstance(part, Same)),
            tests=tuple(test for test in conditions if not isinstance(test, _Join | Same)),
            id_kinds=(
                *self.query.id_kinds,
                *((j.copy, kinds[j.variable]) for j in self.joins if j.variable in kinds),
            ),
        )

    def miss(self, pair: EntityPair) -> tuple[tuple[int, int, int], Node] | None:
        """How far the rule is from deriving the pair this way round, and why; None if it is about other ids."""
        known = dict(zip(self.query.head, pair, strict=True))

        def satisfiable(parts: list[Scan | Same], conditions: list[_Condition]) -> bool:
            return len(evaluate(self.matcher.context(self._with(parts, conditions), self.upper), (), single(known))) > 0

        if not satisfiable(self.skeleton, []):
            ends = range(1, len(self.skeleton) + 1)
            part = next((self.skeleton[end - 1] for end in ends if not satisfiable(self.skeleton[:end], [])), None)
            if not isinstance(part, Scan) or part.table in {
                key.table for key in self.query.kinds[self.query.head[0]].keys
            }:
                return None
            failure = Node("failed", f"one of the two has no row in {part.table}")
            return (_FARTHEST, 0, 0), self._node([failure], [])
        held: list[_Condition] = []
        failed: list[_Condition] = []
        for condition in self.conditions:
            (held if satisfiable(self.skeleton, [*held, condition]) else failed).append(condition)
        # With its threshold at 0, a failed similarity steers the choice to the rows that come closest.
        for alike in [test for test in failed if isinstance(test, Alike) and not test.negated]:
            if satisfiable(self.skeleton, [*held, replace(alike, least=0)]):
                held.append(replace(alike, least=0))
        context = self.matcher.context(self._with(self.skeleton, held), self.upper)
        witness = Witness(self.matcher, self.rule, context, complete(context, known) or {})
        alikes = [test for test in failed if isinstance(test, Alike) and not test.negated]
        shortfall = sum(alike.least - (witness.score(alike) or 0) for alike in alikes)
        failures = [Node("failed", self._describe(witness, condition)) for condition in failed]
        rows = [leaf for leaf in witness.leaves() if leaf.kind == "row"]
        return (len(failed), len(failed) - len(alikes), shortfall), self._node(failures, rows)

    def _node(self, failures: list[Node], rows: list[Node]) -> Node:
        text = f"The rule on line {self.rule.line} fails on {counted(len(failures), 'condition')}"
        return Node("note", text, (*failures, *rows), place=place_of(self.rule))

    def _describe(self, witness: Witness, condition: _Condition) -> str:
        if isinstance(condition, _Join):
            values = [shown(witness.text(name)) for name in (condition.variable, condition.copy)]
            return f"{self.wording.column(condition.column)} differs: {values[0]} and {values[1]}"
        if isinstance(condition, Absent):
            return f"{condition.table} has a row that {condition.span.text} rules out"
        if isinstance(condition, Alike):
            return self._describe_score(witness, condition)
        if isinstance(condition, Compare):
            return self._describe_comparison(witness, condition)
        ends = witness.binding[condition.left], witness.binding[condition.right]
        if 0 in ends:
            return f"{condition.span.text} is false, since a reference is empty"
        return f"it needs {equation(self.matcher, ends)}, which no rule derives"

    def _describe_score(self, witness: Witness, alike: Alike) -> str:
        similar: Similar = next(s for s in self.rule.similars if s.atom.span == alike.span)
        what, score = self.wording.both(similar.left, similar.right), witness.score(alike)
        values = f"{shown(witness.text(alike.left))} and {shown(witness.text(alike.right))}"
        if score is None:
            return f"{what} has no score: {values}"
        return f"{what} scores {score}, line {alike.span.line} needs {'under ' * alike.negated}{alike.least}: {values}"

    def _describe_comparison(self, witness: Witness, test: Compare) -> str:
        cells = [(scan.table, at, name) for scan in self.query.scans for at, name in scan.cells]
        labels = {name: self.wording.column(ColumnRef(table, at)) for table, at, name in reversed(cells)}
        names = [side for side in (test.left, test.right) if isinstance(side, str) and side in witness.binding]
        if test.right == Value("") and test.operator == "!=" and names:
            return f"{labels.get(names[0], names[0])} is empty"
        seen = ", ".join(f"{labels.get(name, name)} is {shown(witness.text(name))}" for name in names)
        return f"{seen or 'the comparison fails'}, but line {test.span.line} needs {test.span.text}"
