"""A spec and its data as one program for plain clingo, with the same solutions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lace.base.arrays import Ints, concat, unique
from lace.match.grounding import Grounding
from lace.solve.asp_terms import AspTerms, row_facts, score_facts
from lace.spec.kinds import Kind
from lace.spec.names import asp_value, is_asp_integer, is_number
from lace.spec.preferences import read_preferences
from lace.spec.rules import Empty, Link, Literal, Row, Rule, Similar, name_of
from lace.spec.schema import table_name
from lace.spec.syntax import Comparison, Constant, Term

_HEADER = """\
% Exported by Lace. Each answer set is a solution. For a maximal one, run
%   clingo --heuristic=Domain FILE
"""
_AXIOMS = """\
% An empty cell is nan.
empty(nan).
% Active pairs may merge, and eq is an equivalence on the ids.
#defined active/2.
{eq(X,Y)} :- active(X,Y).
eq(Y,X) :- eq(X,Y).
eq(X,Z) :- eq(X,Y), eq(Y,Z).\
"""
_SHOW = "#show.\n#show eq(X,Y) : eq(X,Y), X < Y."


def export(grounding: Grounding) -> Iterator[str]:
    """The program, in lines."""
    return _Exporter(grounding).lines()


class _Exporter:
    def __init__(self, grounding: Grounding) -> None:
        self.grounding = grounding
        self.program = grounding.matcher.program
        self.database = grounding.matcher.database
        self.asp = AspTerms(self.database)
        self.ranked_values: list[Ints] = []
        self.ranked_kinds: dict[Kind, None] = {}

    def lines(self) -> Iterator[str]:
        program = self.program
        preferences = read_preferences(program.spec)
        # Scoring can fail or meet a limit, so it is done before anything is written.
        used = sorted({similar.predicate for rule in program.rules for similar in rule.similars})
        scores = {name: score_facts(self.grounding, name) for name in used}
        yield (_HEADER if preferences.goal is None else "% Exported by Lace. It has a preference: run asprin FILE\n")
        for rule in program.rules:
            yield f"% Line {rule.line}"
            yield _RuleWriter(self, rule).text()
        yield f"\n{_AXIOMS}"
        yield from self._reflexivity()
        yield _SHOW
        yield preferences.text() if preferences.goal else "#heuristic eq(X,Y). [1,true]"
        for name, facts in scores.items():
            yield f"\n% The scores of {name} that the rules can reach.\n#defined {name}/3."
            yield f"{name}(A,B) :- {name}(A,B,S), S >= {program.floors.get(name, 0)}."
            yield from facts
        yield from self._ranks()
        for name in self.database.tables:
            if name not in map(table_name, program.measures):
                yield ""
                yield from row_facts(self.database, name)

    def _reflexivity(self) -> Iterator[str]:
        for space in (space for kind in self.program.layout.kinds for space in kind.spaces):
            term = f"({self.asp.tags[space]},X)" if space in self.asp.tags else "X"
            for column in space.columns:
                width = len(self.program.schema.tables[column.table].names)
                arguments = ",".join("X" if at == column.position else "_" for at in range(width))
                yield f"eq({term},{term}) :- {column.table}({arguments}), not empty(X)."

    def _ranks(self) -> Iterator[str]:
        if self.ranked_values:
            codes = unique(concat(self.ranked_values))
            yield "\n% The order of values, where clingo's own would differ: it has no decimals."
            pairs = zip(self.database.pool.ranks(codes).tolist(), self.database.pool.decode(codes), strict=True)
            yield from (f"_rank({asp_value(text)},{rank})." for rank, text in sorted(pairs))
        entities = self.database.entities
        for kind in self.ranked_kinds:
            yield f"\n% The order of the ids of {kind.name}."
            span = entities.of_kind(kind)
            yield from (f"_id_rank({self.asp.entity(e)},{entities.ranks[e]})." for e in range(span.start, span.stop))
            tags = [self.asp.tags.get(space) for space in kind.spaces]
            yield from (f"_id_rank({f'({tag},nan)' if tag else 'nan'},{entities.ranks[0]})." for tag in tags)


class _RuleWriter:
    def __init__(self, exporter: _Exporter, rule: Rule) -> None:
        self.exporter = exporter
        self.rule = rule
        self.query = exporter.grounding.matcher.queries[rule]
        self.database = exporter.database
        self.fresh = 0

    def text(self) -> str:
        rule = self.rule
        body = [self._literal(literal) for literal in rule.body]
        if rule.head is None:
            return f":- {', '.join(body)}."
        left, right = self._ids(rule.head)
        for term in (rule.head.left, rule.head.right):
            if not rule.columns(term) or all((self.database.texts(c) == 0).any() for c in rule.columns(term)):
                body.append(f"not empty({self._term(term)})")
        if rule.kind == "soft":
            body.append(f"{left} != {right}")
        if any(isinstance(term, Constant) for term in map(self._resolved, (rule.head.left, rule.head.right))):
            body += [f"eq({side},{side})" for side in (left, right)]
        return f"{'eq' if rule.kind == 'hard' else 'active'}({left},{right}) :- {', '.join(body)}."

    def _resolved(self, term: Term) -> Term:
        return self.rule.aliases.get(name_of(term), term)

    @staticmethod
    def _term(term: Term) -> str:
        return asp_value(term.value) if isinstance(term, Constant) else term.name

    def _kind(self, term: Term) -> Kind | None:
        operand = self.query.names.get(name_of(term))
        return self.query.kinds.get(operand) if isinstance(operand, str) else None

    def _id(self, term: Term, kind: Kind | None) -> str:
        asp, source = self.exporter.asp, self._resolved(term)
        if isinstance(source, Constant):
            found = self.database.entities.find(source.value, kind)
            return asp.entity(found[0]) if found else "nan"
        spaces = [self.exporter.program.layout.space_of(column) for column in self.rule.columns(term)]
        space = spaces[0] if spaces else kind.spaces[0] if kind else None
        if space not in asp.tags or space is None or source.anonymous:
            return source.name
        known = spaces or kind is None or len(kind.spaces) == 1
        return f"({asp.tags[space] if known else f'_Table{source.name}'},{source.name})"

    def _ids(self, link: Link) -> tuple[str, str]:
        kind = self._kind(link.left) or self._kind(link.right)
        if kind is None:
            values = [term.value for term in map(self._resolved, (link.left, link.right)) if isinstance(term, Constant)]
            kinds = self.exporter.program.layout.kinds
            kind = next((k for k in kinds if all(self.database.entities.find(value, k) for value in values)), None)
        return self._id(link.left, kind), self._id(link.right, kind)

    def _literal(self, literal: Literal) -> str:
        if isinstance(literal, Comparison):
            return self._comparison(literal)
        if isinstance(literal, Row):
            terms = {cell.column.position: self._term(cell.term) for cell in literal.cells}
            width = len(self.exporter.program.schema.tables[literal.table].names)
            name, arguments = literal.table, [terms.get(at, "_") for at in range(width)]
        elif isinstance(literal, Similar):
            given = [literal.left, literal.right, *([literal.score] if literal.score else [])]
            name, arguments = literal.predicate, [self._term(term) for term in given]
        elif isinstance(literal, Empty):
            name, arguments = "empty", [self._term(literal.term)]
        else:
            name, arguments = "eq", list(self._ids(literal))
        return f"{'not ' if literal.atom.negated else ''}{name}({','.join(arguments)})"

    def _values(self, term: Term) -> Ints:
        pool, source, kind = self.database.pool, self._resolved(term), self._kind(term)
        if isinstance(source, Constant):
            return pool.encode([source.value])
        if columns := self.rule.columns(term):
            return unique(self.database.texts(columns[0]))
        entities = self.database.entities
        return entities.codes[entities.of_kind(kind)] if kind else np.arange(1, 102, dtype=np.int32)

    def _comparison(self, test: Comparison) -> str:
        values = concat(self._values(term) for term in test.terms)
        texts = self.database.pool.decode(values) if test.operator not in ("=", "!=") else []
        exotic = any(is_number(text) and not is_asp_integer(text) for text in texts)
        kind = self._kind(test.left)
        if kind is not None and kind == self._kind(test.right):
            sides = [self._id(term, kind) for term in test.terms]
            tags = {side.partition(",")[0] for side in sides if side.startswith("(")}
            if exotic or len(tags) > 1:
                self.exporter.ranked_kinds[kind] = None
                return self._by_rank("_id_rank", sides, test.operator)
        sides = [self._term(term) for term in test.terms]
        if exotic:
            self.exporter.ranked_values.append(values)
            return self._by_rank("_rank", sides, test.operator)
        return f"{sides[0]} {test.operator} {sides[1]}"

    def _by_rank(self, predicate: str, sides: list[str], operator: str) -> str:
        self.fresh += 2
        one, other = f"_Rank{self.fresh - 1}", f"_Rank{self.fresh}"
        return f"{predicate}({sides[0]},{one}), {predicate}({sides[1]},{other}), {one} {operator} {other}"
