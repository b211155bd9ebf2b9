"""The rules of one program over one database."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from lace.arrays import Bools, Ints, fingerprint
from lace.data.database import Database
from lace.errors import LimitError, TimeUp
from lace.match.compile import Compiler
from lace.match.context import Context
from lace.match.evaluate import evaluate
from lace.match.pairs import Pairs
from lace.match.query import Alike, Query
from lace.match.relation import Relation
from lace.memo import Memo
from lace.similarity.scorer import Scorer, Workplace
from lace.spec.diagnostics import Diagnostic
from lace.spec.program import Program
from lace.spec.rules import Rule


@dataclass
class Answers:
    """What earlier runs worked out on one database, so that an unchanged rule costs nothing."""

    scans: Memo[Relation] = field(default_factory=Memo)
    pairs: Memo[Pairs] = field(default_factory=Memo)
    bindings: Memo[Relation] = field(default_factory=Memo)


class Matcher:
    def __init__(
        self,
        program: Program,
        database: Database,
        scorers: Mapping[str, Scorer],
        answers: Answers,
        place: Workplace,
    ) -> None:
        self.program = program
        self.database = database
        self.scorers = scorers
        self.answers = answers
        self.place = place
        compilers = [Compiler(program, database, rule) for rule in program.rules]
        self.queries = {compiler.rule: compiler.query() for compiler in compilers}
        self.warnings: list[Diagnostic] = [warning for compiler in compilers for warning in compiler.warnings]
        self.merging = [rule for rule in program.rules if rule.kind != "constraint"]
        self.hard = [rule for rule in program.rules if rule.kind == "hard"]
        self.constraints = [rule for rule in program.rules if rule.kind == "constraint"]

    def context(self, query: Query, roots: Ints, apart_roots: Ints | None = None) -> Context:
        apart = roots if apart_roots is None else apart_roots
        return Context(self.database, self.scorers, self.place, self.answers.scans, query, roots, apart)

    def _key(self, query: Query, *arrays: Ints | Bools | None) -> tuple[object, ...]:
        """Only the classes of the kinds that a query reads can change its answers."""
        spans = [self.database.entities.of_kind(kind) for kind in query.reads]
        scorers = tuple(self.scorers[test.predicate] for test in query.tests if isinstance(test, Alike))
        states = tuple(None if a is None else fingerprint(*(a[span] for span in spans)) for a in arrays)
        return query, scorers, states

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
        query = self.queries[rule]
        seed = None if given is None else (tuple(given.columns), fingerprint(*given.columns.values()))
        key = self._key(query, roots, apart_roots), frozenset(outputs), seed
        found = self.answers.bindings.get(key)
        if found is None:
            found = self._evaluate(rule, self.context(query, roots, apart_roots), outputs, given)
            self.answers.bindings.put(key, found, found.nbytes)
        return found

    def pairs(self, rule: Rule, roots: Ints, changed: Bools | None = None, among: Pairs | None = None) -> Pairs:
        """The pairs that a rule derives, or those of them that are `among` some.

        With `changed`, which marks the roots of the classes that just grew, pairs that were
        already derivable before may be left out.
        """
        query = self.queries[rule]
        classes = sorted(set(query.classes.values()))
        if changed is not None and (among is not None or self._mostly(changed, roots, query, len(classes))):
            changed = None
        key = self._key(query, roots, changed), None if among is None else fingerprint(among.keys)
        found = self.answers.pairs.get(key)
        if found is None:
            context = self.context(query, roots)
            given = None if among is None else among.as_bindings(query.head)
            parts = [
                self._evaluate(rule, context, query.head, given, within)
                for within in ([{}] if changed is None else [{name: changed} for name in classes])
            ]
            heads = Relation.stack(parts, query.head)
            found = Pairs.of(heads[query.head[0]], heads[query.head[1]], heads.strength)
            self.answers.pairs.put(key, found, 17 * len(found))
        return found

    def _mostly(self, changed: Bools, roots: Ints, query: Query, times: int) -> bool:
        """Whether so much changed that one full evaluation beats one for each class variable."""
        spans = [self.database.entities.of_kind(kind) for kind in query.reads]
        touched = sum(int(np.count_nonzero(changed[roots[span]])) for span in spans)
        return times > 1 and touched * times > sum(span.stop - span.start for span in spans)
