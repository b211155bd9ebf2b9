"""A rule in plain words: in general, or for one instance of it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from lace.spec.diagnostics import listed
from lace.spec.names import is_number
from lace.spec.program import Program
from lace.spec.rules import Empty, Link, Row, Rule, Similar, name_of
from lace.spec.schema import ColumnRef
from lace.spec.syntax import Comparison, Constant, Term

_RELATIONS = {
    "=": "is",
    "!=": "is not",
    "<": "is below",
    "<=": "is at most",
    ">": "is above",
    ">=": "is at least",
}


def shown(text: str, most: int = 60) -> str:
    """A cell inside a sentence: on one line, cut when long, and in quotes unless it is a number."""
    text = " ".join(text.split())
    text = text if len(text) <= most else f"{text[: most - 1]}…"
    return text if is_number(text) else f"“{text}”" if text else "(empty)"


class Wording:
    """`values` gives the text of each variable, and `scores` those of the similarities by their place."""

    def __init__(
        self,
        program: Program,
        rule: Rule,
        values: Mapping[str, str] | None = None,
        scores: Mapping[int, int] | None = None,
    ) -> None:
        self.program = program
        self.rule = rule
        self.values = values or {}
        self.scores = scores or {}
        ends = rule.id_terms[:2] if rule.head else []
        self._head = {name_of(term) for term in ends}
        keys = [[c for c in rule.columns(term) if c in program.layout.keys] or rule.columns(term) for term in ends]
        self._subjects = [columns[0].table for columns in keys if columns]
        self._tables = list(dict.fromkeys(row.table for row in rule.rows))

    def general(self) -> str:
        conditions = listed(self.conditions(), last=" and ")
        if self.rule.head is None:
            rows = f"rows of {listed(self._tables, last=' and ')}"
            return f"No solution may have {rows} with {conditions or 'any values'}."
        tables = list(dict.fromkeys(self._subjects))
        who = (
            f"A record of {tables[0]} and one of {tables[1]}" if len(tables) == 2 else f"Two {''.join(tables)} records"
        )
        verb = "must" if self.rule.kind == "hard" else "may"
        return " ".join(f"{who} {verb} be merged{f' when they have {conditions}' if conditions else ''}.".split())

    def label(self) -> str | None:
        """The rule's own label with the values put in. A miscounted `%` is left standing."""
        label = self.rule.label
        if label is None or not label.text:
            return None
        values = [" ".join(self.values.get(span.text, span.text).split()) for span in label.variables]
        pieces = label.text.split("%")
        fillers = [*values, *["%"] * len(pieces)][: len(pieces) - 1]
        return "".join(piece + filler for piece, filler in zip(pieces, [*fillers, ""], strict=True))

    def column(self, column: ColumnRef) -> str:
        if column in self.program.layout.keys:
            return column.table
        own = column.table in (self._subjects or self._tables)
        return self.program.schema.name(column) if own else self.program.schema.label(column)

    def term(self, term: Term) -> str:
        if isinstance(term, Constant):
            return shown(term.value)
        if any(name_of(similar.score) == term.name for similar in self.rule.similars):
            return f"score {term.name}"
        columns = self.rule.columns(term)
        return self.column(columns[0]) if columns else term.name

    def both(self, left: Term, right: Term) -> str:
        one, other = self.term(left), self.term(right)
        return one if one == other else f"{one} and {other}"

    def _seen(self, *terms: Term) -> str:
        texts = [shown(self.values[name], 40) for term in terms if (name := name_of(term)) in self.values]
        return f" ({', '.join(dict.fromkeys(texts))})" if texts else ""

    def conditions(self) -> Iterator[str]:
        rule = self.rule
        as_id = {name_of(term) for term in rule.id_terms}
        for name, cells in rule.cells.items():
            if len(cells) > 1 and name not in as_id:
                columns = listed(dict.fromkeys(self.column(cell.column) for cell in cells), last=" and ")
                yield f"the same {columns}{self._seen(cells[0].term)}"
        yield from dict.fromkeys(phrase for literal in rule.body if (phrase := self._phrase(literal)))

    def _phrase(self, literal: Row | Link | Similar | Empty | Comparison) -> str | None:
        if isinstance(literal, Comparison):
            return self._comparison(literal)
        negated = literal.atom.negated
        if isinstance(literal, Row):
            fixed = [cell for cell in literal.cells if isinstance(cell.term, Constant)]
            values = listed((f"{self.column(c.column)} {self.term(c.term)}" for c in fixed), last=" and ")
            return f"no matching row in {literal.table}" if negated else values
        if isinstance(literal, Empty):
            joined = len(self.rule.cells.get(name_of(literal.term), ())) > 1
            if negated and (joined or self.values):
                return None
            return f"{'a value for' if negated else 'an empty'} {self.term(literal.term)}"
        what = self.both(literal.left, literal.right)
        if isinstance(literal, Similar):
            least = self.program.least_score(self.rule, literal)
            if negated:
                return f"dissimilar {what} (under {least})"
            score = self.scores.get(literal.atom.span.start)
            return f"similar {what} ({f'at least {least}' if score is None else f'score {score}'})"
        if self._head & {name_of(literal.left), name_of(literal.right)}:
            return None
        state = "unmerged" if negated else "the same or merged" if not self.values else "merged"
        if self.values and self.values.get(name_of(literal.left)) == self.values.get(name_of(literal.right)):
            state = "unmerged" if negated else "the same"
        return f"{state} {what}{self._seen(literal.left, literal.right)}"

    def _comparison(self, test: Comparison) -> str | None:
        if any(threshold.comparison is test for threshold in self.rule.thresholds):
            return None
        if {name_of(test.left), name_of(test.right)} == self._head:
            return None
        left, right = self.term(test.left), self.term(test.right)
        if left == right and test.operator in ("=", "!="):
            return f"{'the same' if test.operator == '=' else 'different'} {left}{self._seen(*test.terms)}"
        right = f"the other {right}" if left == right else right
        return f"{left} that {_RELATIONS[test.operator]} {right}{self._seen(*test.terms)}"
