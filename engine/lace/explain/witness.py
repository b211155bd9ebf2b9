"""One instance of a rule, with the rows and scores that it read."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lace.base.arrays import Ints
from lace.data.entities import Id
from lace.data.table import Place
from lace.explain.nodes import Node
from lace.match import nested
from lace.match.context import Context
from lace.match.evaluate import evaluate, read_cells
from lace.match.matcher import Matcher, strengths
from lace.match.query import Alike, Near, Operand, Scan, Summand, Total, Value
from lace.match.relation import Relation
from lace.spec.body import Use
from lace.spec.checks.variables import unused_variables
from lace.spec.diagnostics import listed
from lace.spec.literals import Aggregation, Similar, name_of
from lace.spec.names import is_whole
from lace.spec.rules import Rule
from lace.spec.schema import ColumnRef
from lace.spec.syntax import Constant, Term
from lace.spec.wording import AGGREGATES, Wording, contrasted, shown

_TERMS_SHOWN = 40
_ROWS_COUNTED = 5
"""An element that counts rows shows this many of them."""
_CELLS_TO_KNOW_BY = 2
_READS_AS_TEXT = re.compile(r"(?:^|\s)[^\W\d_]+(?:[\s,.]|$)")

EntityPair = tuple[int, int]


def place_of(rule: Rule) -> Place:
    return Place(rule.span.source.path, rule.line)


def on_lines(what: str, rules: Iterable[Rule]) -> str:
    """As in "the constraints on lines 3 and 7"."""
    lines = [str(line) for line in sorted({rule.line for rule in rules})]
    return f"the {what}{'s on lines' if lines[1:] else ' on line'} {listed(lines, last=' and ')}"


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
            binding |= found.row(_best(context, found))
    found = evaluate(context, query.variables, single(binding))
    return binding | found.row(_best(context, found)) if len(found) else None


def _best(context: Context, found: Relation) -> int:
    """The strongest row; then the one that needs fewest merges; then the one with the first ids."""
    query = context.query
    named = query.strength in found.columns
    sames = [same for same in query.sames if same.variables <= found.columns.keys()]
    needed = sum((found[same.left] != found[same.right] for same in sames), np.zeros(len(found), np.int32))
    ids = [found[name] for name in sorted(found.columns, reverse=True) if name in query.kinds]
    return int(np.lexsort([*ids, needed, 100 - found.strength, *([-strengths(context, found)] if named else [])])[0])


@dataclass(frozen=True)
class Witness:
    """The query of its `context` is that of the rule, or of an element inside it."""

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
        return operand.text if isinstance(operand, Value) else self.matcher.database.pool.text(self.code(operand))

    def score(self, test: Alike | Near) -> int | None:
        left, right = (np.array([self.code(name)], np.int32) for name in (test.left, test.right))
        if isinstance(test, Near):
            known, metres = self.context.distances.measure(left, right)
            return int(metres[0]) if known[0] else None
        known, scores = self.matcher.scorers[test.predicate].score(left, right, 0, self.matcher.runtime)
        return int(scores[0]) if known[0] else None

    @cached_property
    def merges(self) -> list[EntityPair]:
        """One for each `eq` literal that holds between different ids, also in the terms of an aggregate."""
        query = self.context.query
        pairs = [(self.binding[same.left], self.binding[same.right]) for same in query.sames]
        helping = [total for total in query.moving if total.merges and total.merges.helps]
        terms = [own for total in helping for summand, own in self._terms(total, None) if summand.query.sames]
        return [pair for pair in pairs if pair[0] != pair[1]] + list(
            dict.fromkeys(p for own in terms for p in own.merges)
        )

    @cached_property
    def _measured(self) -> list[Alike | Near]:
        return [*self.context.query.alikes, *(test for test in self.context.query.tests if isinstance(test, Near))]

    @cached_property
    def wording(self) -> Wording:
        query = self.context.query
        known = {name: op for name, op in query.names.items() if isinstance(op, Value) or op in self.binding}
        values = {name: self.text(operand) for name, operand in known.items()}
        scores = {id(alike.literal): score for alike in query.alikes if (score := self.score(alike)) is not None}
        for similar in query.body.all(Similar):
            if name_of(similar.score) and id(similar) in scores:
                values[name_of(similar.score)] = str(scores[id(similar)])
        return Wording(self.matcher.program, self.rule, values, scores, query.body)

    def _answer(self) -> str:
        place = self._row(self.context.query.scans[0]).place
        assert place is not None, "a row has a place"
        return f"the answer on {place.in_words} is {'yes' if self.rule.head else 'no'}"

    def sentence(self, subject: str) -> str:
        if self.rule.is_answer:
            return f"{subject if self.rule.head else 'This is forbidden'}: {self._answer()}"
        wording = self.wording
        conditions = listed(wording.conditions(), last=" and ")
        return f"{subject}: {wording.label() or conditions or 'the rule asks no more than these rows'}"

    def evidence(self) -> str:
        """The cells that were compared and their scores or, where none were, the conditions that held."""
        if self.rule.is_answer:
            return self._answer()
        compared = [
            f"{' ≈ '.join(contrasted(self.text(alike.left), self.text(alike.right), 40))} ({self.score(alike)})"
            for alike in self.context.query.alikes
        ]
        totals = any(isinstance(test, Total) for test in self.context.query.tests)
        return ", ".join(self.wording.conditions() if totals or not compared else compared)

    def leaves(self, totals: bool = True) -> list[Node]:
        """The rows, scores and aggregates that it read, each under the helper that did."""
        query = self.context.query
        parts: list[tuple[Scan | Alike | Near | Total, Node]] = [(scan, self._row(scan)) for scan in query.scans]
        parts += [(test, self._score(test)) for test in self._measured if test.variables <= self.binding.keys()]
        parts += [(test, self.total(test)) for test in query.tests if isinstance(test, Total) and totals]

        def under(use: Use | None) -> list[Node]:
            own = [node for part, node in parts if query.body.via.get(id(part.literal)) is use]
            return own + [self._helper(inner, under(inner)) for inner in query.body.uses if inner.parent is use]

        return under(None)

    def _value(self, term: Term) -> str | None:
        return term.value if isinstance(term, Constant) else self.wording.values.get(term.name)

    def atom_text(self, name: str, terms: Sequence[Term]) -> str:
        values = ["_" if value is None else shown(value, 40) for value in map(self._value, terms)]
        return f"{name}({', '.join(values)})" if values else name

    def _helper(self, use: Use, children: list[Node]) -> Node:
        values = {name: value for name, term in use.names.items() if (value := self._value(term)) is not None}
        label = Wording(self.matcher.program, self.rule, values).label(use.definition)
        text = self.atom_text(use.atom.name, use.terms) + (f": {label}" if label else "")
        return Node("helper", text, tuple(children), place=place_of(use.definition))

    def inner_context(self, total: Total) -> Context:
        falling = total.merges is not None and not total.merges.helps
        return replace(self.context, roots=self.context.apart_roots) if falling else self.context

    def _tuples(self, total: Total) -> Iterator[tuple[Summand, list[dict[str, int]]]]:
        """For each element, the values of its variables in each tuple that no earlier element gave."""
        context, known = self.inner_context(total), {name: self.binding[name] for name in total.variables}
        seen: set[tuple[int, ...]] = set()
        for summand in total.summands:
            found = nested.answers(context, single(known), summand.query, summand.variables)
            columns = [column.tolist() for column in nested.tuple_columns(context, found, summand.values)]
            rows = (
                {own: at for at, own in enumerate(zip(*columns, strict=True))}
                if columns
                else dict.fromkeys([()][: len(found)], 0)
            )
            fresh = [
                known | {name: int(found[name][at]) for name in summand.variables}
                for own, at in rows.items()
                if own not in seen
            ]
            seen |= rows.keys()
            yield (
                summand,
                sorted(fresh, key=lambda own: [replace(self, binding=own).text(value) for value in summand.values]),
            )

    def _terms(self, total: Total, most: int | None) -> Iterator[tuple[Summand, Witness]]:
        """With `most`, only so many tuples of each element. Without, those of the elements that read `eq`."""
        for summand, tuples in self._tuples(total):
            context = replace(self.inner_context(total), query=summand.query)
            for known in tuples[:most] if most or summand.query.sames else ():
                yield summand, Witness(self.matcher, self.rule, context, complete(context, known) or known)

    def absent_summands(self, total: Total) -> list[Summand]:
        """Those that give no tuple, but for the ones that could only have lowered a sum."""
        given = {id(summand) for summand, tuples in self._tuples(total) if tuples}
        groups = [group for group in total.groups if not any(id(own) in given for own in group)]
        summing = total.function in ("#sum", "#sum+")
        firsts = [own for group in groups for own in group[:1] if own.values or not summing]
        return [
            own
            for own in firsts
            if not (summing and isinstance(weight := own.values[0], Value) and weight.text[:1] == "-")
        ]

    def term_name(self, total: Total, summand: Summand) -> str:
        """A tuple as `+20 born`. What has no value yet stands as written."""
        written = summand.contribution.element.values
        words = [
            self.text(value) if isinstance(value, Value) or value in self.binding else term.span.text
            for value, term in zip(summand.values, written, strict=True)
        ]
        words = [word if word.isidentifier() else shown(word, 40) for word in words]
        if total.function in ("#sum", "#sum+") and words:
            return f"{'' if words[0].startswith('-') else '+'}{words[0]} {', '.join(words[1:])}".strip()
        return ", ".join(words) or "a term"

    def total(self, total: Total) -> Node:
        assert isinstance(total.literal, Aggregation)
        terms = []
        for summand, own in self._terms(total, _ROWS_COUNTED):
            weight = "1" if total.function == "#count" else own.text(summand.values[0]) if summand.values else ""
            conditions = listed(own.wording.conditions(), last=" and ")
            text = own.term_name(total, summand) + (f": {conditions}" if conditions else "")
            terms.append(Node("term", text, tuple(own.leaves()), score=int(weight) if is_whole(weight) else None))
        more = sum(len(tuples) for _, tuples in self._tuples(total)) - len(terms[:_TERMS_SHOWN])
        terms[_TERMS_SHOWN:] = [Node("note", f"and {more:,} more")] if more else []
        body, result, value = self.context.query.body, total.literal.result, self.text(total.binds)
        least, most = body.least(result), body.most(result)
        bound = f", needs {least}" if least is not None else f", which is at most {most}" if most is not None else ""
        text = f"{AGGREGATES[total.function]} {shown(value)}{bound}"
        score, place = int(value) if is_whole(value) else None, Place(total.span.source.path, total.span.line)
        node = Node("sum", text, tuple(terms), place=place, score=score, needs=most if least is None else least)
        floors = (own for sign, own, _ in body.tests_of(result) if sign in (">=", ">"))
        return replace(node, condition=f"the {AGGREGATES[total.function]}", bound=next(floors, None))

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
        if self.rule.is_answer:
            (_, left), (_, right) = scan.cells
            pair = equation(self.matcher, (self.binding[left], self.binding[right]), "and")
            return Node("row", f"{pair}: {'the same' if self.rule.head else 'different'}", place=table.place(row))
        names = table.schema.names
        cells = {names[position]: self.text(name) for position, name in scan.cells}
        unused = {variable.name for variable in unused_variables(self.rule)}
        used = [position for position, name in scan.cells if name not in unused]
        keys = [at for at in used if ColumnRef(scan.table, at) in self.matcher.program.layout.keys][:1]
        subject = " ".join([scan.table, *(cells[names[at]] for at in keys)])
        labels = [f"{name} " if table.schema.has_header else "" for name in names]
        parts = [labels[at] + shown(cells[names[at]]) for at in used if at not in keys]
        if all(name in self.context.query.kinds for at, name in scan.cells if at in used):
            parts += self._recognisable(scan, row, labels)
        text = f"{subject}: {', '.join(parts)}" if parts else subject
        return Node("row", text, place=table.place(row), table=scan.table, cells=cells)

    def _recognisable(self, scan: Scan, row: int, labels: list[str]) -> list[str]:
        """For a row of which the rule reads only ids: its first cells of text, by which a person knows it."""
        table, layout = self.matcher.database.tables[scan.table], self.matcher.program.layout
        read = {at for at, name in scan.cells if name in self.context.query.kinds}
        others = [at for at in range(table.schema.arity) if at not in read and not table.schema.is_made]
        cells = ((at, table.cell(row, at)) for at in others if layout.space_of(ColumnRef(scan.table, at)) is None)
        return [labels[at] + shown(cell, 40) for at, cell in cells if _READS_AS_TEXT.search(cell)][:_CELLS_TO_KNOW_BY]

    def _score(self, test: Alike | Near) -> Node:
        values, score = (self.text(test.left), self.text(test.right)), self.score(test)
        needs = test.most if isinstance(test, Near) else test.least or None
        text = f"{' ≈ '.join(contrasted(*values))}: "
        if isinstance(test, Near):
            text += f"{score} metres apart" + (f", at most {needs} allowed" if needs is not None else "")
        else:
            text += f"score {score}" + (f", needs {needs}" if needs else "")
        return self.about(test, Node("score", text, values=values, score=score, needs=needs))

    def about(self, test: Alike | Near, node: Node) -> Node:
        """With what a similarity compares, and its threshold."""
        assert isinstance(test.literal, Similar)
        own = [found for found in self.context.query.body.thresholds if found.similar is test.literal]
        bound = max(own, key=lambda found: found.value).constant if own and not test.literal.atom.negated else None
        what = self.wording.both(test.literal.left, test.literal.right)
        return replace(
            node, condition=f"the {'distance' if isinstance(test, Near) else 'score'} of {what}", bound=bound
        )


def ids_of(matcher: Matcher, pair: EntityPair) -> tuple[Id, Id]:
    return matcher.database.entities.id(pair[0]), matcher.database.entities.id(pair[1])


def equation(matcher: Matcher, pair: EntityPair, sign: str = "=") -> str:
    left, right = ids_of(matcher, pair)
    other = right.id if left.table == right.table else f"{right.table} {right.id}"
    return f"{left.table} {left.id} {sign} {other}"
