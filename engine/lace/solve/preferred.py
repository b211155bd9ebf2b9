"""The solutions that a `#preference` likes best, found by asprin one group of classes at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from lace.base.arrays import Groups, Ints, components, factorize
from lace.errors import LimitError, SpecError
from lace.match.ground import ground_rule
from lace.match.instances import Ground, tidy
from lace.solve.asp_terms import AspTerms, row_facts, score_facts
from lace.solve.asprin import Asprin, AsprinError
from lace.solve.parts import Part, part_labels, split
from lace.solve.reasoning import spanning
from lace.solve.search import Reply, Search, SearchResult, put_together
from lace.solve.solutions import Choices, Solutions
from lace.solve.solver import LEVELS
from lace.solve.weights import check_weights
from lace.spec.diagnostics import Diagnostic
from lace.spec.preferences import Preferences
from lace.spec.schema import table_name

# The classes fix the edges, so each solution is exactly one model. No table's name ends in a prime.
_ENCODING = """\
#defined soft'/2. #defined edge'/2. #defined active/2.
same'(A,A) :- member'(_,A).
same'(A,C) :- same'(A,B), edge'(B,C).
same'(A,C) :- same'(A,B), edge'(C,B).
{ edge'(A,B) } :- soft'(A,B).
:- soft'(A,B), same'(A,B), not edge'(A,B).
eq(X,Y) :- member'(X,A), same'(A,B), member'(Y,B).
#show.
#show joined(A,B) : edge'(A,B).
"""


@dataclass(frozen=True)
class _Active:
    """An instance of a soft rule: its two ids as written, and the literals of its body."""

    left: int
    right: int
    body: list[int]


@dataclass
class _Group:
    part: Part
    entities: Ints
    actives: list[_Active] = field(default_factory=list)


class Preferred:
    def __init__(self, search: Search, preferences: Preferences) -> None:
        self.search = search
        self.preferences = preferences
        self.grounding = search.grounding
        self.terms = AspTerms(self.grounding.matcher.database)

    def best(self) -> SearchResult:
        default = self.search.maximal()
        return default if default.stopped else self.search.within_limits(self._best, default.merges)

    def _best(self) -> SearchResult:
        nodes, found = self._solve(1)
        return put_together(nodes, [(own, Reply(models[0], stopped)) for own, models, stopped in found])[1]

    def solutions(self, most: int) -> Solutions:
        """`most` bounds the solutions of each group; 0 means all."""
        self.search.maximal().whole()
        nodes, found = self._solve(most)
        for stopped in (stopped for _, _, stopped in found if stopped):
            raise stopped
        return Solutions(nodes, [(own, Choices(iter(models), len(models) != most)) for own, models, _ in found])

    def _solve(self, most: int) -> tuple[Ints, list[tuple[Ints, list[Ints], LimitError | None]]]:
        """For each group its entities and its best solutions or, if a limit ended the search, the default one."""
        ground = self.search.ground if self.preferences.wants_more_merges else self.grounding.whole_ground
        budget, default = self.search.budget, self.search.maximal().merges.roots
        actives = list(self._actives(ground))
        ground = self.grounding.with_counters(ground, np.array([key for own in actives for key in own.body], np.int64))
        groups = sorted(self._groups(ground, actives), key=lambda group: len(group.part.program.heads))
        facts = "".join(f"{fact}\n" for fact in self._facts())
        check_weights(self.preferences, facts)
        found: list[tuple[Ints, list[Ints], LimitError | None]] = []
        with budget.stage("solve"), Asprin(budget) as asprin:
            for done, group in enumerate(groups):
                part, stopped = group.part, None
                try:
                    if self.preferences.wants_every_merge and not len(part.program.denied):
                        models = [part.program.edges]
                    else:
                        budget.report("Asking asprin", done / len(groups))
                        own = "\n".join(self._program(ground, group))
                        models = asprin.optimal(self.preferences.text() + _ENCODING + facts + own, most)
                except LimitError as error:
                    first, numbers = factorize(default[part.entities])
                    models, stopped = [spanning(first[numbers])], error
                except AsprinError as error:
                    span = self.preferences.statements[0].span
                    raise SpecError([Diagnostic("syntax", span, f"asprin refuses this preference: {error}.")]) from None
                found.append((part.entities, models, stopped))
        return ground.classes, found

    def _facts(self) -> Iterator[str]:
        matcher = self.grounding.matcher
        for name in sorted(self.preferences.predicates):
            if any(similar.predicate == name for similar in matcher.program.similars):
                yield from score_facts(self.grounding, name)
            elif name == "empty":
                yield "empty(nan)."
            elif table_name(name) in matcher.database.tables:
                yield from row_facts(matcher.database, table_name(name))

    def _actives(self, ground: Ground) -> Iterator[_Active]:
        matcher, upper = self.grounding.matcher, self.grounding.upper
        for rule, pairs in upper.derivable.items() if self.preferences.reads_active else ():
            # A merged pair is never a rejected one.
            pairs = pairs.apart_in(ground.nodes) if self.preferences.wants_every_merge else pairs
            if rule.kind == "soft" and len(pairs):
                found, body = ground_rule(matcher, self.grounding.counters, rule, pairs, ground.classes, upper.roots)
                left, right = (found[name].tolist() for name in matcher.queries[rule].head)
                yield from map(_Active, left, right, ([key for key in row if key] for row in tidy(body).tolist()))

    def _groups(self, ground: Ground, actives: list[_Active]) -> list[_Group]:
        """The parts, joined further where an `active` atom or the preference itself ties them together."""
        ties = np.array([(active.left, key >> 32) for active in actives for key in active.body], np.int64).reshape(
            -1, 2
        )
        labels = components(part_labels(ground), ties[:, 0], ties[:, 1])
        if not self.preferences.separable:
            labels = np.minimum(labels, 1)
        entities = Groups.of(labels, len(labels))
        groups = {int(labels[part.nodes[0]]): part for part in split(ground, self.search.budget, labels)}
        found = {label: _Group(part, entities.members(label)) for label, part in groups.items()}
        for active in actives:
            if (label := int(labels[active.left])) in found:
                found[label].actives.append(active)
        return list(found.values())

    def _program(self, ground: Ground, group: _Group) -> Iterator[str]:
        part, program = group.part, group.part.program
        numbers = {entity: node for node, entity in enumerate(part.nodes.tolist())}
        for entity, root in zip(group.entities.tolist(), ground.nodes[group.entities].tolist(), strict=True):
            node = numbers.setdefault(root, len(numbers))
            yield f"member'({self.terms.entity(entity)},{node})." if entity < ground.real else f"same'({node},{node})."
        for head, body, hard in zip(
            program.heads.tolist(), program.bodies.tolist(), program.hard.tolist(), strict=True
        ):
            yield _rule(_atom("edge" if hard else "soft", head), [_atom("same", key) for key in body if key])
        for body, unless in zip(program.denied.tolist(), program.unless.tolist(), strict=True):
            yield _rule(
                "", [_atom("same", key) for key in body if key] + [_atom("not same", key) for key in unless if key]
            )
        # Any best solution will do, so the order that breaks ties may be cut off.
        for place, edge in enumerate(program.edges.tolist()):
            yield f"#heuristic {_atom('edge', edge)}. [{max(LEVELS - place, 1)},true]"
        for active in group.actives:
            body = [f"same'({numbers[key >> 32]},{numbers[key & 0xFFFFFFFF]})" for key in active.body]
            yield _rule(f"active({self.terms.entity(active.left)},{self.terms.entity(active.right)})", body)


def _atom(name: str, key: int) -> str:
    return f"{name}'({key >> 32},{key & 0xFFFFFFFF})"


def _rule(head: str, body: list[str]) -> str:
    return f"{head} :- {', '.join(body)}." if body else f"{head}."
