"""One instance of a rule, with the rows and scores that it read."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from lace.base.arrays import Ints
from lace.data.entities import Id
from lace.data.table import Place
from lace.explain.nodes import Node
from lace.match.context import Context
from lace.match.evaluate import evaluate, read_cells
from lace.match.matcher import Matcher
from lace.match.query import Alike, Operand, Query, Scan, Value
from lace.match.relation import Relation
from lace.spec.checks.variables import unused_variables
from lace.spec.diagnostics import listed
from lace.spec.rules import Rule, name_of
from lace.spec.schema import ColumnRef
from lace.spec.wording import Wording, shown

EntityPair = tuple[int, int]


def place_of(rule: Rule) -> Place:
    return Place(rule.span.source.path, rule.line)


def single(binding: Mapping[str, int]) -> Relation:
    return Relation.of({name: np.array([value], np.int32) for name, value in binding.items()}, 1)


def complete(context: Context, known: Mapping[str, int]) -> dict[str, int] | None:
    """The strongest binding that agrees with what is known, or None.

    The ids of one `eq` are settled at a time: all at once, a chain would list a power of the class size.
    """
    query, binding = context.query, dict(known)
    for same in query.sames[:-1]:
        if not same.variables <= binding.keys():
            found = evaluate(context, same.variables, single(binding))
            if not len(found):
                return None
            binding |= found.row(_best(found, query))
    found = evaluate(context, query.variables, single(binding))
    return found.row(_best(found, query)) if len(found) else None


def _best(found: Relation, query: Query) -> int:
    """The strongest row; then the one that needs fewest merges; then the one with the first ids."""
    sames = [same for same in query.sames if same.variables <= found.columns.keys()]
    needed = sum((found[same.left] != found[same.right] for same in sames), np.zeros(len(found), np.int32))
    ids = [found[name] for name in sorted(found.columns, reverse=True) if name in query.kinds]
    return int(np.lexsort([*ids, needed, 100 - found.strength])[0])


@dataclass(frozen=True)
class Witness:
    matcher: Matcher
    rule: Rule
    context: Context
    binding: Mapping[str, int]

    @classmethod
    def find(
        cls,
        matcher: Matcher,
        rule: Rule,
        roots: Ints,
        known: Mapping[str, int],
        apart_roots: Ints | None = None,
    ) -> Witness | None:
        context = matcher.context(matcher.queries[rule], roots, apart_roots)
        binding = complete(context, known)
        return None if binding is None else cls(matcher, rule, context, binding)

    @classmethod
    def of_pair(cls, matcher: Matcher, rule: Rule, roots: Ints, pair: EntityPair) -> Witness | None:
        head = matcher.queries[rule].head
        found = (cls.find(matcher, rule, roots, dict(zip(head, ends, strict=True))) for ends in (pair, pair[::-1]))
        return next((witness for witness in found if witness is not None), None)

    def code(self, variable: str) -> int:
        value = self.binding[variable]
        return int(self.matcher.database.entities.codes[value]) if variable in self.context.query.kinds else value

    def text(self, operand: Operand) -> str:
        return operand.text if isinstance(operand, Value) else self.matcher.database.pool.texts[self.code(operand)]

    def score(self, alike: Alike) -> int | None:
        left, right = (np.array([self.code(name)], np.int32) for name in (alike.left, alike.right))
        known, scores = self.matcher.scorers[alike.predicate].score(left, right, 0, self.matcher.runtime)
        return int(scores[0]) if known[0] else None

    @property
    def merges(self) -> list[EntityPair]:
        """One for each `eq` literal that holds between different ids."""
        pairs = [(self.binding[same.left], self.binding[same.right]) for same in self.context.query.sames]
        return [pair for pair in pairs if pair[0] != pair[1]]

    @property
    def wording(self) -> Wording:
        query = self.context.query
        known = {name: op for name, op in query.names.items() if isinstance(op, Value) or op in self.binding}
        values = {name: self.text(operand) for name, operand in known.items()}
        scores = {alike.span.start: score for alike in query.alikes if (score := self.score(alike)) is not None}
        for similar in self.rule.similars:
            if name_of(similar.score) and similar.atom.span.start in scores:
                values[name_of(similar.score)] = str(scores[similar.atom.span.start])
        return Wording(self.matcher.program, self.rule, values, scores)

    def sentence(self, subject: str) -> str:
        wording = self.wording
        conditions = listed(wording.conditions(), last=" and ")
        return f"{subject}: {wording.label() or conditions or 'the rule asks no more than these rows'}"

    def evidence(self) -> str:
        """The cells that were compared and their scores or, where none were, the conditions that held."""
        compared = [
            f"{shown(self.text(alike.left), 40)} ≈ {shown(self.text(alike.right), 40)} ({self.score(alike)})"
            for alike in self.context.query.alikes
        ]
        return ", ".join(compared or self.wording.conditions())

    def leaves(self) -> list[Node]:
        query = self.context.query
        return [*map(self._row, query.scans), *map(self._score, query.alikes)]

    def node(self, pair: EntityPair, level: int | None, prove: Callable[[EntityPair], Node]) -> Node:
        """The rule node for this instance. `prove` gives the node for each merge that it needs."""
        children = (*self.leaves(), *map(prove, self.merges))
        text = self.sentence(equation(self.matcher, pair))
        return Node("rule", text, children, ids_of(self.matcher, pair), level, place_of(self.rule))

    def _row(self, scan: Scan) -> Node:
        table = self.matcher.database.tables[scan.table]
        rows, places = read_cells(self.context, scan, scan.variables)
        entries = np.arange(len(rows))
        for name, values in places:
            entries = entries[values[entries] == self.binding[name]]
        row = int(rows[entries[0]])
        names = table.schema.names
        cells = {names[position]: self.text(name) for position, name in scan.cells}
        unused = {variable.name for variable in unused_variables(self.rule)}
        used = [position for position, name in scan.cells if name not in unused]
        keys = [at for at in used if ColumnRef(scan.table, at) in self.matcher.program.layout.keys][:1]
        subject = " ".join([scan.table, *(cells[names[at]] for at in keys)])
        labels = [f"{name} " if table.schema.has_header else "" for name in names]
        parts = ", ".join(labels[at] + shown(cells[names[at]]) for at in used if at not in keys)
        text = f"{subject}: {parts}" if parts else subject
        return Node("row", text, place=table.place(row), table=scan.table, cells=cells)

    def _score(self, alike: Alike) -> Node:
        values, score = (self.text(alike.left), self.text(alike.right)), self.score(alike)
        text = f"{shown(values[0])} ≈ {shown(values[1])}: score {score}, needs {alike.least}"
        return Node("score", text, values=values, score=score)


def ids_of(matcher: Matcher, pair: EntityPair) -> tuple[Id, Id]:
    return matcher.database.entities.id(pair[0]), matcher.database.entities.id(pair[1])


def equation(matcher: Matcher, pair: EntityPair, sign: str = "=") -> str:
    left, right = ids_of(matcher, pair)
    other = right.id if left.table == right.table else f"{right.table} {right.id}"
    return f"{left.table} {left.id} {sign} {other}"
