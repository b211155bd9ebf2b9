"""Why a body has no answer for some values: the conditions that fail where the most of them hold."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from lace.explain.nodes import Node
from lace.explain.witness import Witness, complete, equation, single
from lace.match.context import Context
from lace.match.evaluate import evaluate
from lace.match.matcher import Matcher
from lace.match.query import Absent, Alike, Calculate, Compare, Near, Query, Same, Scan, Test, Total, Unless, Value
from lace.spec.body import lineage
from lace.spec.literals import Link, Negation, Similar, as_written, name_of
from lace.spec.rules import Rule
from lace.spec.schema import ColumnRef
from lace.spec.wording import Wording, contrasted, shown


@dataclass(frozen=True)
class _Join:
    """That a cell, which was given the variable `copy`, equals the earlier `variable`."""

    variable: str
    copy: str
    column: ColumnRef


_Condition = _Join | Scan | Same | Test


@dataclass(frozen=True)
class Miss:
    """`shortfall` adds up by how much scores and sums fall short, and `narrow` counts the failures that are such."""

    failures: list[Node]
    rows: list[Node]
    narrow: int
    shortfall: int


class Loosened:
    """A body cut down to a skeleton, which only finds the rows of some known variables, and conditions on those."""

    def __init__(self, matcher: Matcher, rule: Rule, context: Context, known: Collection[str]) -> None:
        self.matcher = matcher
        self.rule = rule
        self.context = context
        self.query = query = context.query
        self.wording = Wording(matcher.program, rule)
        self.skeleton: list[Scan | Same] = []
        self.joins: list[_Join] = []
        # A row that names both ids, such as one of nearest rows, is a condition on the pair.
        ids = {name for name in known if name in query.kinds}
        pairings = [scan for scan in query.scans if len(scan.variables & ids) > 1]
        self._reach([scan for scan in query.scans if scan not in pairings], list(query.sames), set(known))
        tests = [test for test in query.tests if not _is_implied(test, rule)]
        tests.sort(key=lambda test: isinstance(test, Alike))
        sames = [same for same in query.sames if same not in self.skeleton]
        self.conditions: list[_Condition] = [*self.joins, *pairings, *sames, *_in_order(tests)]

    def _reach(self, scans: list[Scan], sames: list[Same], reached: set[str]) -> None:
        """Works outward from what is known: by ids first, then through `eq`, and by other values last."""
        query = self.query
        reached |= {fixed.variable for fixed in query.fixed}
        while scans or any(len(same.variables & reached) == 1 < len(same.variables) for same in sames):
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

    def _with(self, parts: list[Scan | Same], conditions: list[_Condition]) -> Context:
        undo = {join.copy: join.variable for join in conditions if isinstance(join, _Join)}
        scans = [part for part in [*parts, *conditions] if type(part) is Scan]
        kinds = self.query.kinds
        query = replace(
            self.query,
            scans=tuple(replace(s, cells=tuple((at, undo.get(name, name)) for at, name in s.cells)) for s in scans),
            sames=tuple(part for part in [*parts, *conditions] if isinstance(part, Same)),
            tests=tuple(test for test in conditions if isinstance(test, Test)),
            id_kinds=(*self.query.id_kinds, *((j.copy, kinds[j.variable]) for j in self.joins if j.variable in kinds)),
        )
        return replace(self.context, query=query)

    def _satisfiable(self, known: Mapping[str, int], parts: list[Scan | Same], conditions: list[_Condition]) -> bool:
        return len(evaluate(self._with(parts, conditions), (), single(known))) > 0

    def lacking(self, known: Mapping[str, int]) -> Scan | Same | None:
        """The first part of the skeleton that finds nothing, if one does."""
        if self._satisfiable(known, self.skeleton, []):
            return None
        ends = range(1, len(self.skeleton) + 1)
        return next(self.skeleton[end - 1] for end in ends if not self._satisfiable(known, self.skeleton[:end], []))

    def miss(self, known: Mapping[str, int]) -> Miss:
        """Nothing may be `lacking`."""
        held: list[_Condition] = []
        failed: list[_Condition] = []
        for condition in self.conditions:
            if self._satisfiable(known, self.skeleton, [*held, condition]):
                held.append(condition)
                continue
            failed.append(condition)
            if isinstance(condition, Near) and self._satisfiable(
                known, self.skeleton, [*held, replace(condition, most=None)]
            ):
                held.append(replace(condition, most=None))
                failed.pop()  # Its comparison fails in its place, and tells the distance.
        # With its threshold at 0, a failed similarity steers the choice to the rows that come closest.
        alikes = [test for test in failed if isinstance(test, Alike) and not test.negated]
        for alike in alikes:
            if self._satisfiable(known, self.skeleton, [*held, replace(alike, least=0)]):
                held.append(replace(alike, least=0))
        context = self._with(self.skeleton, held)
        witness = Witness(self.matcher, self.rule, context, {**known, **(complete(context, known) or {})})
        rows = [row for leaf in witness.leaves(totals=False) for row in leaf.walk() if row.kind == "row"]
        shortfalls = [alike.least - (witness.score(alike) or 0) for alike in alikes]
        failures = []
        for condition in failed:
            totals = _totals_read(context.query, condition)
            details = tuple(self._total(witness, total) for total in totals)
            shortfalls += [
                abs(own.needs - own.score) for own in details if own.needs is not None and own.score is not None
            ][:1]
            node = Node("failed", self._through(condition) + self._describe(witness, condition), details)
            failures.append(self._measured(witness, condition, node))
        return Miss(failures, rows, len(shortfalls), sum(shortfalls))

    def _measured(self, witness: Witness, condition: _Condition, node: Node) -> Node:
        if isinstance(condition, _Join):
            return replace(node, condition=f"the same {self.wording.column(condition.column)}")
        if isinstance(condition, Alike) and not condition.negated:
            return witness.about(condition, replace(node, score=witness.score(condition), needs=condition.least))
        if isinstance(condition, Scan):
            return replace(node, condition=f"being a pair of {condition.span.text.partition('(')[0]}")
        return replace(node, condition=" ".join(condition.span.text.split()))

    def _through(self, condition: _Condition) -> str:
        uses = [] if isinstance(condition, _Join) else lineage(self.query.body.via.get(id(condition.literal)))
        return "".join(f"in {use.atom.name}, " for use in uses[-1:])

    def _total(self, witness: Witness, total: Total) -> Node:
        """The terms that count, and for each that could have raised the value and does not, why not."""
        node, missing = witness.total(total), []
        known = {name: witness.binding[name] for name in total.variables}
        for summand in witness.absent_summands(total):
            inner = Loosened(self.matcher, self.rule, replace(witness.inner_context(total), query=summand.query), known)
            lacking = inner.lacking(known)
            whys = [own.text for own in inner.miss(known).failures] if lacking is None else [_no_row(lacking)]
            missing.append(Node("failed", f"missing {witness.term_name(total, summand)}: {'; '.join(whys)}"))
        return replace(node, children=(*node.children, *missing))

    def _describe(self, witness: Witness, condition: _Condition) -> str:
        if isinstance(condition, _Join):
            values = contrasted(witness.text(condition.variable), witness.text(condition.copy))
            return f"{self.wording.column(condition.column)} differs: {values[0]} and {values[1]}"
        if isinstance(condition, Absent):
            return f"{condition.table} has a row that {condition.span.text} rules out"
        if isinstance(condition, Scan):
            return f"{condition.span.text.partition('(')[0]} has no row for this pair"
        if isinstance(condition, Alike | Near):
            return self._describe_score(witness, condition)
        if isinstance(condition, Compare | Calculate):
            return self._describe_comparison(witness, condition)
        if isinstance(condition, Unless):
            assert isinstance(condition.literal, Negation)
            atom = witness.atom_text(condition.literal.atom.name, condition.literal.terms)
            return f"{atom} holds, but line {condition.span.line} needs {condition.span.text}"
        if isinstance(condition, Total):
            return f"the {condition.function} on line {condition.span.line} is too large to have a value"
        ends = witness.binding[condition.left], witness.binding[condition.right]
        if 0 in ends:
            return f"{condition.span.text} is false, since a reference is empty"
        return f"it needs {equation(self.matcher, ends)}, which no rule derives"

    def _describe_score(self, witness: Witness, test: Alike | Near) -> str:
        assert isinstance(test.literal, Similar)
        what, score = self.wording.both(test.literal.left, test.literal.right), witness.score(test)
        values = " and ".join(contrasted(witness.text(test.left), witness.text(test.right)))
        if score is None or isinstance(test, Near):
            return f"{what} has no {'distance' if isinstance(test, Near) else 'score'}: {values}"
        return f"{what} scores {score}, line {test.span.line} needs {'under ' * test.negated}{test.least}: {values}"

    def _describe_comparison(self, witness: Witness, test: Compare | Calculate) -> str:
        terms = {self.query.names.get(name_of(term)): term for term in test.literal.terms}
        cells = [(scan.table, at, name) for scan in self.query.scans for at, name in scan.cells]
        labels = {name: self.wording.column(ColumnRef(table, at)) for table, at, name in reversed(cells)}
        labels |= {
            name: self.wording.term(term)
            for name, term in terms.items()
            if isinstance(name, str) and name not in labels
        }
        order = [side for side in (test.left, test.right) if isinstance(side, str)] + sorted(test.mentioned)
        names = [name for name in dict.fromkeys(order) if name in witness.binding]
        empty = [name for name in names if not witness.text(name)]
        if empty and (isinstance(test, Calculate) or (test.right == Value("") and test.operator == "!=")):
            return f"{labels.get(empty[0], as_written(empty[0]))} is empty"
        values: dict[str, list[str]] = {}
        for name in names:
            values.setdefault(labels.get(name, as_written(name)), []).append(witness.text(name))
        texts = {
            label: contrasted(own[0], own[1]) if len(own) == 2 else map(shown, own) for label, own in values.items()
        }
        seen = ", ".join(f"{label} is {' and '.join(own)}" for label, own in texts.items())
        return f"{seen or 'the comparison fails'}, but line {test.span.line} needs {test.span.text}"


def _no_row(part: Scan | Same) -> str:
    return f"there is no such row in {part.table}" if isinstance(part, Scan) else f"{part.span.text} is false"


def _is_implied(test: Test, rule: Rule) -> bool:
    """The tests that a head or a similarity implies are not the author's, so they are not reported."""
    made = isinstance(test.literal, Similar) and not test.literal.atom.negated
    in_head = isinstance(test.literal, Link) and test.literal is rule.head
    return isinstance(test, Compare) and test.operator == "!=" and (made or in_head)


def _in_order(tests: list[Test]) -> list[Test]:
    """Each after those that bind what it reads."""
    ordered: list[Test] = []
    while tests:
        made = {test.binds for test in tests}
        able = [test for test in tests if not test.variables & made] or tests[:1]
        ordered += able
        tests = [test for test in tests if not any(test is own for own in able)]
    return ordered


def _totals_read(query: Query, condition: _Condition) -> list[Total]:
    """The aggregates whose values reach a comparison."""
    names = set(condition.mentioned) if isinstance(condition, Compare | Calculate) else set()
    for test in reversed(query.tests):
        if isinstance(test, Calculate) and test.binds in names:
            names |= test.variables
    return [test for test in query.tests if isinstance(test, Total) and test.binds in names]
