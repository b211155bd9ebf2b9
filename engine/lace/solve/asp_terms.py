"""Entities, rows and scores as ASP text. Cells only ever appear as numbers or quoted strings."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lace.base.arrays import unique
from lace.data.database import Database
from lace.match.context import Context
from lace.match.evaluate import evaluate
from lace.match.grounding import Grounding
from lace.match.query import Alike, Near, Query, Test, Total, Unless, inner_queries
from lace.match.relation import Relation
from lace.spec.kinds import Space
from lace.spec.names import asp_value, quoted


class AspTerms:
    """ASP has one name space, so where the same text is two ids, each is written `("table", id)`."""

    def __init__(self, database: Database) -> None:
        self.entities = entities = database.entities
        layout = entities.layout
        repeated = np.bincount(entities.codes)[entities.codes] > 1
        self._space_of_owner = [layout.space_of(key) for key in entities.keys]
        clashing = {self._space_of_owner[owner] for owner in unique(entities.owner[repeated]).tolist()}
        self.tags: dict[Space, str] = {}
        for kind in layout.kinds:
            for space in kind.spaces if clashing.intersection(kind.spaces) else ():
                key = (space.keys or space.columns)[0]
                taken = quoted(key.table) in self.tags.values() or not space.keys
                self.tags[space] = quoted(f"{key.table}.{key.position + 1}" if taken else key.table)

    def tag(self, entity: int) -> str | None:
        space = self._space_of_owner[self.entities.owner[entity]]
        return self.tags.get(space) if space else None

    def entity(self, entity: int) -> str:
        term, tag = asp_value(self.entities.id(entity).id), self.tag(entity)
        return term if tag is None else f"({tag},{term})"


def row_facts(database: Database, name: str) -> Iterator[str]:
    """A row with several values in a cell gives a fact for each."""
    schema = database.tables[name].schema
    yield f"% {schema.name}({', '.join(schema.names)})"
    rows, codes = database.read(name, [(at, False) for at in range(len(schema.names))])
    columns = [map(asp_value, database.pool.decode(column)) for column in codes]
    facts = sorted({f"{schema.name}({','.join(row)})." for row in zip(*columns, strict=True)})
    yield from facts if columns else [f"{schema.name}."]
    if not len(rows):
        yield f"#defined {schema.name}/{len(columns)}."


def score_facts(grounding: Grounding, predicate: str) -> list[str]:
    """Only the scores that some instance reads under the upper bound, which suffice (the paper's Theorem 4)."""
    matcher = grounding.matcher
    facts: set[str] = set()
    for query in matcher.queries.values():
        context = matcher.context(query, grounding.upper.roots, grounding.lower.roots)
        facts.update(_scores_read(context, predicate, None))
    return sorted(facts)


def _scores_read(context: Context, predicate: str, given: Relation | None) -> Iterator[str]:
    query, pool = context.query, context.database.pool

    def is_ours(test: Test) -> bool:
        inner = (own for body in inner_queries(test) for scope in body.scopes for own in scope.tests)
        return any(isinstance(own, Alike | Near) and own.predicate == predicate for own in (test, *inner))

    loose = replace(context, query=replace(query, tests=_unfailing(query)))
    for test in filter(is_ours, query.tests):
        if not isinstance(test, Alike | Near):
            found = evaluate(loose, test.variables, given)
            yield from (
                fact
                for inner in inner_queries(test)
                for fact in _scores_read(replace(context, query=inner), predicate, found)
            )
            continue
        found = evaluate(loose, {test.left, test.right}, given)
        left, right = context.texts(found, test.left), context.texts(found, test.right)
        if isinstance(test, Near):
            reached, metres = context.distances.measure(left, right)
            scores = metres[reached].tolist()
        else:
            reached, points = context.scorers[predicate].score(left, right, test.least, context.runtime)
            scores = points[reached].tolist()
        rows = zip(pool.decode(left[reached]), pool.decode(right[reached]), scores, strict=True)
        yield from (f"{predicate}({asp_value(a)},{asp_value(b)},{score})." for a, b, score in rows)


def _unfailing(query: Query) -> tuple[Test, ...]:
    """Without the tests that a score can make fail: a negation or an aggregate needs those very scores."""
    totals = {test.binds for test in query.tests if isinstance(test, Total)}
    for _ in query.tests if totals else ():
        totals |= {test.binds for test in query.tests if test.binds and test.variables & totals}

    def may_fail(test: Test) -> bool:
        denies = isinstance(test, Unless) or (isinstance(test, Alike) and test.negated)
        return denies or (not test.binds and bool(test.variables & totals))

    return tuple(test for test in query.tests if not may_fail(test))
