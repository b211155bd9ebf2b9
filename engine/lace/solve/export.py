"""A spec and its data as one program for plain clingo, with the same solutions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from decimal import Decimal

from lace.base.arrays import concat, unique
from lace.errors import SpecError
from lace.match.arithmetic import WIDE_NUMBERS
from lace.match.evaluate import evaluate
from lace.match.grounding import Grounding
from lace.match.query import Calculate, Total
from lace.solve.asp_terms import AspTerms, row_facts, score_facts
from lace.solve.rule_text import Needs, RuleWriter
from lace.spec.diagnostics import Diagnostic
from lace.spec.names import CLINGO_LIMIT, asp_value, is_number
from lace.spec.preferences import read_preferences
from lace.spec.schema import table_name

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
        self.needs = Needs(by_rule=self.program.spec.preset is not None and self.program.spec.preset.by_rule)

    def lines(self) -> Iterator[str]:
        program = self.program
        preferences = read_preferences(program.spec)
        # Scoring can fail or meet a limit, so it is done before anything is written.
        used = sorted({similar.predicate for similar in program.similars})
        scores = {name: score_facts(self.grounding, name) for name in used}
        self._refuse_wide_numbers()
        texts = {rule: RuleWriter(self.grounding, self.asp, self.needs, rule).statements() for rule in program.branches}
        yield (_HEADER if preferences.goal is None else "% Exported by Lace. It has a preference: run asprin FILE\n")
        for rule in [*program.rules, *program.objectives]:
            yield f"% Line {rule.line}"
            yield from dict.fromkeys(statement for branch in program.branches_of(rule) for statement in texts[branch])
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

    def _refuse_wide_numbers(self) -> None:
        matcher = self.grounding.matcher
        work = matcher.runtime.budget.work
        for rule, query in matcher.queries.items():
            if any(isinstance(test, Calculate | Total) for scope in query.scopes for test in scope.tests):
                work.pop(WIDE_NUMBERS, None)
                evaluate(matcher.context(query, self.grounding.upper.roots, self.grounding.lower.roots), ())
                if work[WIDE_NUMBERS]:
                    message = f"This rule calculates with numbers past {CLINGO_LIMIT - 1:,}, which clingo cannot hold."
                    raise SpecError([Diagnostic("outside-lace", rule.clause.head_span, message)])

    def _reflexivity(self) -> Iterator[str]:
        for space in (space for kind in self.program.layout.kinds for space in kind.spaces):
            term = f"({self.asp.tags[space]},X)" if space in self.asp.tags else "X"
            for column in space.columns:
                width = len(self.program.schema.tables[column.table].names)
                arguments = ",".join("X" if at == column.position else "_" for at in range(width))
                yield f"eq({term},{term}) :- {column.table}({arguments}), not empty(X)."

    def _ranks(self) -> Iterator[str]:
        if self.needs.ranked_values:
            codes = unique(concat(self.needs.ranked_values))
            yield "\n% The order of values, where clingo's own would differ: it has no decimals."
            pairs = zip(self.database.pool.ranks(codes).tolist(), self.database.pool.decode(codes), strict=True)
            yield from (f"_rank({asp_value(text)},{rank})." for rank, text in sorted(pairs))
        if self.needs.rounded_values:
            yield "\n% The whole numbers around each value that is compared with a calculated one."
            for text in sorted(self.database.pool.decode(unique(concat(self.needs.rounded_values)))):
                for name, rounded in (("_floor", math.floor), ("_ceiling", math.ceil)):
                    whole = (
                        max(min(rounded(Decimal(text)), CLINGO_LIMIT - 1), 1 - CLINGO_LIMIT)
                        if is_number(text)
                        else None
                    )
                    yield f"{name}({asp_value(text)},{asp_value(text) if whole is None else whole})."
        entities = self.database.entities
        for kind in self.needs.ranked_kinds:
            yield f"\n% The order of the ids of {kind.name}."
            span = entities.of_kind(kind)
            yield from (f"_id_rank({self.asp.entity(e)},{entities.ranks[e]})." for e in range(span.start, span.stop))
            tags = [self.asp.tags.get(space) for space in kind.spaces]
            yield from (f"_id_rank({f'({tag},nan)' if tag else 'nan'},{entities.ranks[0]})." for tag in tags)
