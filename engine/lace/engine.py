"""From a spec to an outcome. One engine keeps tables, scores and answers warm from run to run."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from lace.base.arrays import concat, unique
from lace.base.budget import Budget
from lace.base.executor import Executor, LocalExecutor
from lace.data.catalog import Catalog, Inputs, TableSource
from lace.data.checks import check_cells
from lace.data.database import Database
from lace.data.entities import Entities
from lace.data.table import Store, Table
from lace.data.truth import read_truth
from lace.errors import DataError, SpecError
from lace.match.answers import Answers
from lace.match.matcher import Matcher
from lace.match.pairs import Merges
from lace.match.problem import Problem
from lace.results.modes import Mode
from lace.results.outcome import Case, Outcome
from lace.similarity.given import GivenScorer
from lace.similarity.registry import MEASURES
from lace.similarity.scorer import MeasuredScorer, Scorer, Workplace
from lace.solve.preferred import Preferred
from lace.solve.search import Answer, Search
from lace.solve.solutions import Solutions
from lace.spec.checks import arrange, check
from lace.spec.diagnostics import Diagnostic
from lace.spec.loader import Spec
from lace.spec.preferences import read_preferences
from lace.spec.program import Program
from lace.spec.resolve import table_atoms
from lace.spec.schema import GIVEN, table_name


@dataclass(frozen=True)
class Checked:
    """`case` is None when there are errors, or when the spec names no data for its tables."""

    program: Program
    tables: dict[str, Table]
    diagnostics: list[Diagnostic]
    case: Case | None


class Engine:
    def __init__(self, executor: Executor | None = None) -> None:
        self.executor = executor or LocalExecutor()
        self._forget()

    def _forget(self) -> None:
        self.store = Store()
        self._scorers: dict[Hashable, Scorer] = {}
        self._sources: dict[str, TableSource] = {}
        self._entities: Entities | None = None
        self._answers = Answers()

    def check(self, spec: Spec, inputs: Inputs | None = None, budget: Budget | None = None) -> Checked:
        """Reads the data and finds every diagnostic that needs no run."""
        budget = budget or Budget()
        if self.store.stale:
            self._forget()
        with budget.stage("read"):
            catalog = Catalog(spec, inputs)
            program = catalog.program()
            found = check(program)
            tables = self._read(catalog, found, budget)
            found += check_cells(program, tables)
            case = None
            if not _has_error(found) and all(table_name(atom.name) in tables for atom in table_atoms(spec)):
                case = self._case(catalog, program, tables, found, budget)
        found[:] = arrange(program, found)
        return Checked(program, tables, found, None if _has_error(found) else case)

    def open(self, spec: Spec, inputs: Inputs | None = None, budget: Budget | None = None) -> Case:
        checked = self.check(spec, inputs, budget)
        if checked.case is not None:
            return checked.case
        if not _has_error(checked.diagnostics):
            atom = next(atom for atom in table_atoms(spec) if table_name(atom.name) not in checked.tables)
            message = f'There is no data for the table {atom.name}. Add %!data "DIR" to the spec, or pass --data DIR'
            message += " (from Python, data= or tables=)."
            checked.diagnostics.append(Diagnostic("unknown-table", atom.name_span, message))
        raise SpecError(checked.diagnostics)

    def _read(self, catalog: Catalog, found: list[Diagnostic], budget: Budget) -> dict[str, Table]:
        tables: dict[str, Table] = {}
        for name, source in catalog.sources.items():
            budget.report(f"Reading {name}", len(tables) / len(catalog.sources))
            if source.schema.path is not None and source.schema.path.is_file():
                budget.reserve(4 * source.schema.path.stat().st_size, f"The table {name}")
            try:
                tables[name] = self.store.table(source)
            except DataError as error:
                found.append(Diagnostic("bad-data", source.span, str(error)))
        return tables

    def _case(
        self,
        catalog: Catalog,
        program: Program,
        tables: dict[str, Table],
        found: list[Diagnostic],
        budget: Budget,
    ) -> Case | None:
        database = self._database(program, tables)
        try:
            scorers = {name: self._scorer(program, database, name) for name in _used_predicates(program)}
            matcher = Matcher(program, database, scorers, self._answers, Workplace(budget, self.executor))
        except SpecError as error:
            found += error.diagnostics
            return None
        truth = read_truth(catalog, database, self.store)
        found += matcher.warnings + (truth.diagnostics if truth else [])
        return Case(catalog, self.store, Search(Problem(matcher)), truth, found)

    def _database(self, program: Program, tables: dict[str, Table]) -> Database:
        """Earlier answers stay valid as long as the cells are the same."""
        sources = {name: table.source for name, table in tables.items()}
        if any(self._sources.get(name, source) != source for name, source in sources.items()):
            self._sources, self._entities, self._answers = {}, None, Answers()
        self._sources |= sources
        if self._entities is None or self._entities.layout != program.layout:
            self._entities = Entities(program.layout, tables, self.store.pool, self._entities)
        self._entities.layout = program.layout
        return Database(tables, self._entities)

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
        key = measure, tuple((column, database.tables[column.table].source) for column in columns)
        if key not in self._scorers:
            values = unique(concat(database.texts(column) for column in columns))
            self._scorers[key] = MeasuredScorer(measure.fitted(lambda: pool.decode(values[values != 0])), pool)
        return self._scorers[key]


def _has_error(diagnostics: list[Diagnostic]) -> bool:
    return any(found.severity == "error" for found in diagnostics)


def _used_predicates(program: Program) -> list[str]:
    return sorted({similar.predicate for rule in program.rules for similar in rule.similars})


def run(case: Case, mode: Mode = "maximal") -> Outcome:
    """When the budget's time runs out in the search, the outcome is partial and says so."""
    problem = case.problem
    if mode in ("lower", "upper"):
        derivation = problem.lower if mode == "lower" else problem.upper.derivation
        return Outcome(case, mode, Merges(derivation.roots), derivation)
    with case.solving():
        preferences = read_preferences(case.program.spec)
        if mode == "maximal":
            answer = Preferred(case.search, preferences).best() if preferences.goal else case.search.maximal()
        else:
            answer = case.search.possible() if mode == "possible" else case.search.certain()
    if answer.undecided:
        case.spend(Budget(memory=case.budget.memory))
    return _outcome(case, mode, answer)


def _outcome(case: Case, mode: Mode, answer: Answer) -> Outcome:
    merges = answer.merges
    derivation = case.problem.derive(merges)
    if mode == "certain" and not np.array_equal(derivation.roots, merges.roots):
        # Every solution has these merges, but for different reasons. They get those of the default one.
        merges = Merges(merges.roots, merges.keys(case.budget))
        derivation = case.problem.derive(case.search.decided_so_far())
    return Outcome(case, mode, merges, derivation, answer.undecided)


def solutions(case: Case, most: int) -> Solutions:
    """The maximal solutions, or the preferred ones. No more than `most` will be wanted, unless it is 0."""
    preferences = read_preferences(case.program.spec)
    with case.solving():
        if preferences.goal:
            return Preferred(case.search, preferences).solutions(most and max(most + 1, 20))
        case.search.maximal()
        return case.search.solutions()


def outcomes(case: Case, found: Solutions, most: int) -> Iterator[Outcome]:
    for roots in islice(found, most or None):
        case.budget.check()
        yield _outcome(case, "maximal", Answer(Merges(roots)))
