"""From a spec to an outcome. One engine keeps tables, scores and answers warm from run to run."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from lace.base.arrays import Bools, Ints, concat, unique
from lace.base.budget import Budget
from lace.base.executor import Executor, LocalExecutor
from lace.data.answer_tables import answer_tables
from lace.data.answers import Labels, read_answers
from lace.data.catalog import Catalog, Inputs
from lace.data.checks import check_cells
from lace.data.checks.patterns import bad_patterns
from lace.data.database import Database
from lace.data.databases.postgres import ACCESS
from lace.data.entities import Entities
from lace.data.nearest import Neighbours, Searches, made_tables
from lace.data.nearest_plan import NearestPlan
from lace.data.outlines import Outlines, Slow
from lace.data.point_zero import read_alike
from lace.data.table import Store, Table
from lace.data.truth import read_truth
from lace.errors import DataError, SpecError
from lace.match.cache import MatchCache
from lace.match.grounding import Grounding
from lace.match.matcher import Matcher
from lace.match.pairs import Merges
from lace.results.modes import Mode
from lace.results.obeying import Obeying, without_clashes
from lace.results.outcome import Outcome, PreparedSpec
from lace.similarity.given import GivenScorer
from lace.similarity.nearest import nearest
from lace.similarity.registry import MEASURES
from lace.similarity.scorer import MeasuredScorer, Runtime, Scorer
from lace.solve.cheapest import Cheapest
from lace.solve.preferred import Preferred
from lace.solve.search import Search, SearchResult
from lace.solve.solutions import Solutions
from lace.spec.answer_rules import with_answers
from lace.spec.checks import arrange, check
from lace.spec.diagnostics import Diagnostic
from lace.spec.directives import ColumnDirective, NearestDirective, lookup_tables
from lace.spec.loader import Spec
from lace.spec.preferences import read_preferences
from lace.spec.presets import PRESETS
from lace.spec.program import Program
from lace.spec.resolve import table_atoms
from lace.spec.schema import GIVEN, table_name
from lace.spec.source import Span


@dataclass(frozen=True)
class Checked:
    """`prepared` is None when there are errors, or when the spec names no data for its tables.

    In `tables`, those that `%!nearest` defines have no rows: only a run searches for them.
    """

    program: Program
    tables: dict[str, Table]
    diagnostics: list[Diagnostic]
    prepared: PreparedSpec | None
    outlines: Slow


@dataclass(frozen=True)
class _Ready:
    prepared: PreparedSpec
    obeying: Obeying


class Engine:
    def __init__(self, executor: Executor | None = None) -> None:
        self.executor = executor or LocalExecutor()
        ACCESS.epoch += 1
        self._forget()

    def _forget(self) -> None:
        self.store = Store()
        self._scorers: dict[Hashable, Scorer] = {}
        self._sources: dict[str, Hashable] = {}
        self._searches: Searches = {}
        self._entities: Entities | None = None
        self._cache = MatchCache()

    def check(self, spec: Spec, inputs: Inputs | None = None, budget: Budget | None = None) -> Checked:
        """Reads the data and finds every diagnostic that needs no run."""
        return self._check(spec, inputs, budget)[0]

    def _check(self, spec: Spec, inputs: Inputs | None, budget: Budget | None) -> tuple[Checked, _Ready | None]:
        budget = budget or Budget()
        if self.store.stale:
            self._forget()
        with budget.stage("read"), self.store.reading(budget):
            catalog = Catalog(spec, inputs, outlines=Outlines(budget))
            program = catalog.program()
            found = check(program)
            tables = self._read(catalog, found, budget)
            tables |= read_alike(program, tables, self.store)
            found += check_cells(program, tables)
            ready = None
            if not _has_error(found) and not _without_data(spec, tables):
                ready = self._prepared(catalog, program, tables, found, budget)
        found[:] = arrange(program, found)
        ready = None if _has_error(found) else ready
        return Checked(program, tables, found, ready.prepared if ready else None, catalog.listing.outlines.slow), ready

    def open(self, spec: Spec, inputs: Inputs | None = None, budget: Budget | None = None) -> PreparedSpec:
        """Unlike `check`, it matches the hard rules if an answer could clash with them."""
        checked, ready = self._check(spec, inputs, budget)
        if ready is not None:
            return without_clashes(ready.prepared, ready.obeying)
        if not _has_error(checked.diagnostics):
            name = _without_data(spec, checked.tables)[0]
            message = f'There is no data for the table {name.text}. Add %!data "DIR" to the spec, or pass --data DIR'
            message += " (from Python, data= or tables=)."
            checked.diagnostics.append(Diagnostic("unknown-table", name, message))
        raise SpecError(checked.diagnostics)

    def _read(self, catalog: Catalog, found: list[Diagnostic], budget: Budget) -> dict[str, Table]:
        tables: dict[str, Table] = {}
        faults = bad_patterns(catalog.spec)
        found += [fault for own in faults.values() for fault in own]
        for name, source in catalog.sources.items():
            if name in faults:
                continue
            budget.report(f"Reading {name}", len(tables) / len(catalog.sources))
            try:
                tables[name] = self.store.table(source)
            except DataError as error:
                found.append(Diagnostic("bad-data", source.span, str(error)))
        members = (member for plan in catalog.nearest for member in plan.members.items())
        return tables | {name: self.store.table(member.source) for name, member in members}

    def _prepared(
        self,
        catalog: Catalog,
        program: Program,
        tables: dict[str, Table],
        found: list[Diagnostic],
        budget: Budget,
    ) -> _Ready | None:
        runtime, matcher = Runtime(budget, self.executor), None

        def search(texts: Sequence[str], k: int, *, queries: Bools, targets: Bools, groups: Ints | None) -> Neighbours:
            # The search comes later, and counts against the budget that the matcher has by then.
            current = matcher.runtime if matcher else runtime
            return nearest(texts, k, current, queries=queries, targets=targets, groups=groups)

        entities = self._entities_of(program, tables, catalog.nearest)
        for plan in catalog.nearest:
            tables = tables | made_tables(plan, tables, search, self._searches)
        database = Database(tables, entities)
        labels, faults = read_answers(catalog, database)
        truth = read_truth(catalog, database, self.store)
        found += faults + (truth.diagnostics if truth else [])

        def obeying(obeyed: Labels) -> PreparedSpec:
            nonlocal matcher
            made = answer_tables(obeyed, entities)
            whole = with_answers(program, list(made), obeyed.span) if obeyed.span else program
            data = database.with_tables({plan.name: own for plan, own in made.items()}, whole.layout.stand_ins)
            scorers = {name: self._scorer(program, database, name) for name in _used_predicates(program)}
            matcher = Matcher(whole, data, scorers, self._cache, runtime)
            return PreparedSpec(catalog, self.store, Search(Grounding(matcher)), truth, found, program, labels, obeyed)

        try:
            prepared = obeying(labels if catalog.inputs.obeys_labels else Labels())
        except SpecError as error:
            found += error.diagnostics
            return None
        found += prepared.matcher.warnings
        return _Ready(prepared, obeying)

    def _entities_of(self, program: Program, tables: dict[str, Table], plans: list[NearestPlan]) -> Entities:
        """Earlier answers stay valid as long as the cells are the same."""
        sources: dict[str, Hashable] = {name: table.source for name, table in tables.items()}
        sources |= {name: (plan, member) for plan in plans for name, member in plan.members.items()}
        if not self._sources or any(self._sources.get(name, source) != source for name, source in sources.items()):
            self._sources, self._entities = {}, None
            self._cache = MatchCache.for_rows(sum(map(len, tables.values())))
        self._sources |= sources
        if self._entities is None or self._entities.layout != program.layout:
            self._entities = Entities(program.layout, tables, self.store.pool, self._entities)
        self._entities.layout = program.layout
        return self._entities

    def _scorer(self, program: Program, database: Database, predicate: str) -> Scorer:
        pool = self.store.pool
        if program.measures[predicate] == GIVEN:
            table = database.tables[table_name(predicate)]
            try:
                return self._scorers.get(table.source) or self._scorers.setdefault(table.source, GivenScorer(table))
            except DataError as error:
                raise SpecError([Diagnostic("bad-data", table.source.span, str(error))]) from None
        measure = MEASURES[program.measures[predicate]]
        columns = program.compared_columns(predicate) if measure.needs_corpus else []
        key = measure, tuple((column, self._sources[column.table]) for column in columns)
        if key not in self._scorers:
            values = unique(concat(database.texts(column) for column in columns))
            self._scorers[key] = MeasuredScorer(measure.fitted(lambda: pool.decode(values[values != 0])), pool)
        return self._scorers[key]


def _without_data(spec: Spec, tables: dict[str, Table]) -> list[Span]:
    """The names of tables that a run needs, and that nothing gives."""
    made = {table_name(directive.name.value) for directive in spec.all(NearestDirective)}
    names = [side.table.span for directive in spec.all(NearestDirective) for side in directive.sides]
    names += [table.span for column in spec.all(ColumnDirective) for table in lookup_tables(column.value)]
    names += [atom.name_span for atom in table_atoms(spec)]
    return [name for name in names if table_name(name.text) not in tables.keys() | made]


def _has_error(diagnostics: list[Diagnostic]) -> bool:
    return any(found.severity == "error" for found in diagnostics)


def _used_predicates(program: Program) -> list[str]:
    """Those that need a scorer, which a distance does not."""
    return sorted({similar.predicate for similar in program.similars if not similar.distance})


def run(prepared: PreparedSpec, mode: Mode = "maximal") -> Outcome:
    """When the budget's time or memory runs out in the search, the outcome is partial and says so."""
    grounding = prepared.grounding
    if mode in ("lower", "upper"):
        derivation = grounding.lower if mode == "lower" else grounding.upper.derivation
        return Outcome(prepared, mode, Merges(derivation.roots), derivation)
    search = prepared.search
    with prepared.solving():
        if mode == "maximal":
            chooser = _chooser(prepared)
            found = chooser.best() if chooser else search.maximal()
        else:
            found = search.possible() if mode == "possible" else search.certain()
    if found.undecided:
        prepared.spend(Budget(stages=prepared.budget.stages))
    return _outcome(prepared, mode, found)


def _chooser(prepared: PreparedSpec) -> Cheapest | Preferred | None:
    """What chooses among the solutions, unless the default order does. That order already gives a maximal one."""
    program, preset = prepared.program, prepared.program.spec.preset
    if preset is not None or program.objectives:
        return None if preset == PRESETS["superset"] else Cheapest(prepared.search, preset)
    preferences = read_preferences(program.spec)
    return Preferred(prepared.search, preferences) if preferences.goal else None


def _outcome(prepared: PreparedSpec, mode: Mode, found: SearchResult) -> Outcome:
    merges = found.merges
    derivation = prepared.grounding.derive(merges)
    if mode == "certain" and not np.array_equal(derivation.roots, merges.roots):
        # Every solution has these merges, but for different reasons. They get those of the default one.
        merges = Merges(merges.roots, merges.keys(prepared.budget))
        derivation = prepared.grounding.derive(prepared.search.decided_so_far())
    return Outcome(prepared, mode, merges, derivation, found.undecided, found.stopped, found.solvable)


def solutions(prepared: PreparedSpec, most: int) -> Solutions:
    """The maximal solutions, or the preferred ones. No more than `most` will be wanted, unless it is 0."""
    chooser = _chooser(prepared)
    with prepared.solving():
        if chooser is not None:
            return (
                chooser.solutions(most and max(most + 1, 20)) if isinstance(chooser, Preferred) else chooser.solutions()
            )
        prepared.search.maximal()
        return prepared.search.solutions()


def outcomes(prepared: PreparedSpec, found: Solutions, most: int) -> Iterator[Outcome]:
    for roots in islice(found, most or None):
        prepared.budget.check()
        yield _outcome(prepared, "maximal", SearchResult(Merges(roots)))
