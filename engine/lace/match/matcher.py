"""The rules of one program over one database. Here and in all that builds on it, a rule is a branch."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from lace.base.arrays import Bools, Ints, fingerprint
from lace.data.database import Database
from lace.errors import LimitError, TimeUp
from lace.match.cache import MatchCache
from lace.match.compile import compile_rule
from lace.match.context import Context
from lace.match.evaluate import evaluate
from lace.match.pairs import Pairs
from lace.match.query import Alike, Query
from lace.match.relation import Relation, Strengths
from lace.similarity.distance import Distances
from lace.similarity.scorer import Runtime, Scorer
from lace.spec.diagnostics import Diagnostic
from lace.spec.program import Program
from lace.spec.rules import Rule


def strengths(context: Context, found: Relation) -> Strengths:
    """What `%!strength` names, or 0 where that is no whole number; without it, the lowest score."""
    named, pool = context.query.strength, context.database.pool
    if named is None:
        return found.strength
    codes = context.texts(found, named) if isinstance(named, str) else np.full(len(found), pool.code(named.text))
    numbers, whole = pool.numbers(codes)
    return np.where(whole, numbers, 0)


class Matcher:
    def __init__(
        self,
        program: Program,
        database: Database,
        scorers: Mapping[str, Scorer],
        cache: MatchCache,
        runtime: Runtime,
    ) -> None:
        self.program = program
        self.database = database
        self.scorers = scorers
        self.cache = cache
        self.runtime = runtime
        self.distances = Distances(database.pool)
        compiled = {rule: compile_rule(program, database, rule) for rule in program.branches}
        self.queries = {rule: query for rule, (query, _) in compiled.items()}
        self.warnings: list[Diagnostic] = [warning for _, warnings in compiled.values() for warning in warnings]
        self.merging = [rule for rule in program.branches if rule.kind in ("hard", "soft")]
        self.hard = [rule for rule in program.branches if rule.kind == "hard"]
        self.weak = [rule for rule in program.branches if rule.kind == "weak"]
        self.constraints = [rule for rule in program.branches if rule.kind == "constraint"]

    def context(self, query: Query, roots: Ints, apart_roots: Ints | None = None) -> Context:
        apart = roots if apart_roots is None else apart_roots
        return Context(self.database, self.scorers, self.distances, self.runtime, self.cache.scans, query, roots, apart)

    def _key(self, context: Context, given: Relation | None, changed: Bools | None = None) -> tuple[object, ...]:
        """Only the classes of the kinds that a query reads can change its answers."""
        query = context.query
        spans = [self.database.entities.of_kind(kind) for kind in query.reads]
        tests = [test for scope in query.scopes for test in scope.tests]
        scorers = tuple(self.scorers[test.predicate] for test in tests if isinstance(test, Alike))
        partitions = [context.roots, context.apart_roots] if query.reads_absence else [context.roots]
        state = [roots[span] - span.start for roots in partitions for span in spans]
        grown = None if changed is None else fingerprint(*(changed[span] for span in spans))
        seed = None
        if given is not None:
            own = given.moved({name: -offset for name, offset in context.offsets(given.columns).items()})
            seed = tuple(own.columns), fingerprint(*own.columns.values())
        # A constant id is in the query by its number, which names another entity once its kind has moved.
        constants = tuple(context.offsets(fixed.variable for scope in query.scopes for fixed in scope.fixed).values())
        return query, scorers, fingerprint(*state), grown, seed, constants

    def _evaluate(
        self,
        rule: Rule,
        context: Context,
        outputs: Collection[str],
        given: Relation | None,
        within: Mapping[str, Bools] | None = None,
    ) -> Relation:
        try:
            return evaluate(context, outputs, given, within)
        except TimeUp:
            raise
        except (LimitError, MemoryError) as error:
            cause = str(error) if isinstance(error, LimitError) else "It ran out of memory."
            where = f"{rule.span.source.name}:{rule.line}"
            advice = "Narrow it with a join on a more varied column or a higher threshold."
            raise LimitError(f"{where}: the rule on line {rule.line} is too large. {cause} {advice}") from None

    def bindings(
        self,
        rule: Rule,
        roots: Ints,
        outputs: Collection[str],
        given: Relation | None = None,
        apart_roots: Ints | None = None,
    ) -> Relation:
        """The answers of a rule's body under the classes of `roots`."""
        context = self.context(self.queries[rule], roots, apart_roots)
        key = self._key(context, given), frozenset(outputs)
        offsets = context.offsets(outputs)
        return self.cache.bindings.get(key, offsets, lambda: self._evaluate(rule, context, outputs, given))

    def pairs(self, rule: Rule, roots: Ints, changed: Bools | None = None, among: Pairs | None = None) -> Pairs:
        """The pairs that a rule derives, or those of them that are `among` some.

        With `changed`, which marks the roots of the classes that just grew, pairs that were
        already derivable before may be left out.
        """
        query = self.queries[rule]
        classes = sorted(set(query.classes.values()))
        if changed is not None and (
            among is not None or query.moving or self._mostly(changed, roots, query, len(classes))
        ):
            changed = None
        context = self.context(query, roots)
        given = None if among is None else among.as_bindings(query.head)

        outputs = [*query.head, *([query.strength] if isinstance(query.strength, str) else [])]

        def derive() -> Pairs:
            parts = [
                self._evaluate(rule, context, outputs, given, within)
                for within in ([{}] if changed is None else [{name: changed} for name in classes])
            ]
            heads = Relation.stack(parts, outputs)
            return Pairs.of(heads[query.head[0]], heads[query.head[1]], strengths(context, heads))

        return self.cache.pairs.get(self._key(context, given, changed), context.offsets(query.head[:1]), derive)

    def _mostly(self, changed: Bools, roots: Ints, query: Query, times: int) -> bool:
        """Whether so much changed that one full evaluation beats one for each class variable."""
        spans = [self.database.entities.of_kind(kind) for kind in query.reads]
        touched = sum(int(np.count_nonzero(changed[roots[span]])) for span in spans)
        return times > 1 and touched * times > sum(span.stop - span.start for span in spans)
