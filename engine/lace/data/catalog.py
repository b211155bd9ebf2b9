"""Finds where each table of a spec comes from, and reads only its header."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from lace.data.databases.postgres import is_url
from lace.data.files import TableFile, waiting_path
from lace.data.grid import Grid, Header, fault
from lace.data.listing import Listing
from lace.data.nearest_plan import NearestPlan, plan_nearest
from lace.data.outlines import NotYet, Outlines
from lace.data.sources import Derived, Expression, TableSource
from lace.errors import DataError
from lace.spec import directives
from lace.spec.diagnostics import Diagnostic
from lace.spec.directives import (
    Call,
    ColumnDirective,
    DataDirective,
    LabelsDirective,
    NearestDirective,
    TableDirective,
    Word,
)
from lace.spec.helpers import predicates
from lace.spec.kinds import likely_key
from lace.spec.loader import Spec
from lace.spec.names import identifier, is_number
from lace.spec.preferences import read_preferences
from lace.spec.program import Program, build_program
from lace.spec.resolve import table_atoms
from lace.spec.schema import GIVEN, Schema, TableSchema, column_names, table_name
from lace.spec.source import Span
from lace.spec.syntax import Constant, Fact


@dataclass(frozen=True)
class Inputs:
    """What the command line or the API puts in place of the spec's own directives.

    `data` is a text only as the URL of a database server.
    `without_draw` is the seed of a draw whose answers are left out. Unless it `obeys_labels`, a run heeds no answer.
    """

    data: Path | str | None = None
    truth: Path | None = None
    frames: Mapping[str, Grid] = field(default_factory=dict)
    truth_is_sample: bool = False
    without_draw: int | None = None
    obeys_labels: bool = True


class Catalog:
    """With `read_files` false no folder is listed and no file opened, as an untrusted workspace demands."""

    def __init__(
        self, spec: Spec, inputs: Inputs | None = None, read_files: bool = True, outlines: Outlines | None = None
    ) -> None:
        self.spec = spec
        self.inputs = inputs or Inputs()
        self.diagnostics: list[Diagnostic] = []
        self.listing = Listing(outlines or Outlines())
        self.sources: dict[str, TableSource] = {}
        self.labels = next((spec.path_of(d.path) for d in spec.all(LabelsDirective) if read_files), None)
        self._label_files = [self.labels, waiting_path(self.labels)] if self.labels else []
        self._files = self.listing.files
        self._holders: list[Path] = []
        self._facts: dict[str, list[Fact]] = {}
        self._described = {table_name(d.table.value): d for d in reversed(spec.all(TableDirective))}
        self._made = {table_name(d.name.value): d for d in reversed(spec.all(NearestDirective))}
        self._lost = not read_files and any(isinstance(d, DataDirective | TableDirective) for d in spec.directives)
        for fact in spec.all(Fact):
            if fact.atom.name != "empty" and not fact.atom.named:
                self._facts.setdefault(table_name(fact.atom.name), []).append(fact)
        used = self._used()
        if read_files:
            self._list_files(used)
        for name, span in used.items():
            try:
                source = self.source(name, span)
            except DataError as error:
                self.diagnostics.append(Diagnostic("bad-data", self._blame(name, span), str(error)))
            except NotYet:
                self.listing.waiting = True
            else:
                self.sources |= {name: source} if source else {}
        available = frozenset(self._files.keys() | self._facts.keys() | self.inputs.frames.keys())
        self.has_data = bool(self.listing.places or available - predicates(spec))
        # A misspelt %!data or %!table may be why a table is missing.
        self._lost |= any(
            found.code == "bad-directive" and found.span.source.line_text(found.line - 1).count("%!data")
            for found in spec.diagnostics
        )
        self.nearest = self._plan_nearest(available)
        made = {name: member.source for plan in self.nearest for name, member in plan.members.items()}
        self.schema = Schema(
            {name: source.schema for name, source in (self.sources | made).items()},
            available.union(self._made, made),
            self.has_data and not self._lost and not self.listing.waiting,
            self.listing.skipped,
            dict(reference for plan in self.nearest for reference in plan.references),
            {plan.name: tuple(plan.members) for plan in self.nearest if plan.name not in plan.members},
        )

    def _plan_nearest(self, available: frozenset[str]) -> list[NearestPlan]:
        plans: list[NearestPlan] = []
        taken = {*available, *map(table_name, predicates(self.spec))}
        for name, directive in self._made.items():
            if plan := plan_nearest(directive, self.sources, taken | (self._made.keys() - {name}), self.diagnostics):
                plans.append(plan)
                taken.update(plan.members)
        for word in (word for other in self.spec.directives for word in directives.tables_of(other)):
            if table_name(word.value) in self._made.keys() - available:
                message = f"{word.value} is made by %!nearest, and only rules can read it."
                self.diagnostics.append(Diagnostic("bad-directive", word.span, message))
        return plans

    def program(self) -> Program:
        program = build_program(self.spec, self.schema)
        program.diagnostics += self.diagnostics
        return program

    @property
    def paths(self) -> list[Path]:
        """The folders and files whose change would change the tables or the answers."""
        tables = (file.path for name in self._used() for file in self._files.get(name, ()))
        folders = (place for place in self.listing.places if isinstance(place, Path))
        return [*folders, *self._holders, *tables, *self._label_files]

    @property
    def servers(self) -> list[str]:
        """The URLs of those that the spec reads."""
        named = [own.path for own in self.spec.all(DataDirective)] + [own.file for own in self._described.values()]
        return list(dict.fromkeys(word.value for word in named if word and is_url(word.value)))

    def files(self) -> list[TableFile]:
        return [file for files in self._files.values() for file in files]

    def table_names(self) -> list[str]:
        """Every table of the data, once. A file that may well be none is one only if the spec says so."""
        self.listing.open_holders(self._used())
        sheets = {
            name: files[0].path
            for name, files in self._files.items()
            if files[0].options.sheet is not None or "sheet" in self._options(name)
        }
        names = set(self.sources) | set(self.inputs.frames)
        for name, files in self._files.items():
            whole_book = name not in sheets and files[0].path in sheets.values()
            names |= {name} if not whole_book and files[0].is_surely_table() else set()
        return sorted(names)

    def _used(self) -> dict[str, Span]:
        used: dict[str, Span] = {}
        for atom in table_atoms(self.spec):
            used.setdefault(table_name(atom.name), atom.name_span)
        for directive in self.spec.directives:
            for word in directives.tables_of(directive):
                used.setdefault(table_name(word.value), word.span)
        measured = {d.name.value for d in self.spec.all(directives.SimDirective) if d.measure.value != GIVEN}
        for name in sorted(predicates(self.spec) - measured | read_preferences(self.spec).predicates):
            used.setdefault(table_name(name), self.spec.source.span(0, 0))
        return used | {name: facts[0].atom.name_span for name, facts in self._facts.items() if name not in used}

    def _blame(self, name: str, use: Span) -> Span:
        described = self._described.get(name)
        return (described.file or described.table).span if described else use

    def _place(self, word: Word) -> Path | str:
        return word.value if is_url(word.value) else self.spec.path_of(word)

    def _lose(self, span: Span, error: DataError) -> None:
        self.diagnostics.append(Diagnostic("bad-data", span, str(error)))
        self._lost = True

    def _list_files(self, used: dict[str, Span]) -> None:
        listing = self.listing
        declared = [(self._place(own.path), own.path.span) for own in self.spec.all(DataDirective)]
        for place, span in [(self.inputs.data, self.spec.source.span(0, 0))] if self.inputs.data else declared:
            listing.add(place, self._label_files, partial(self._lose, span))
        for name, file in ((name, own.file) for name, own in self._described.items() if own.file):
            place = self._place(file)
            try:
                place = listing.locate(place, bool(self.inputs.data)) if isinstance(place, Path) else place
                self._files[name] = [TableFile.at(place)]
            except DataError as error:
                self._lose(file.span, error)
        if used.keys() - self._made.keys() - self._files.keys() - self._facts.keys() - predicates(self.spec):
            self._holders = [holder.path for holder in listing.holders]
            listing.open_holders(used)

    def source(self, name: str, span: Span) -> TableSource | None:
        """None when nothing gives such a table."""
        source = self._plain_source(name, span)
        return source and self._extended(source)

    def _plain_source(self, name: str, span: Span) -> TableSource | None:
        """A table with only the columns of its file."""
        described = self._described.get(name)
        options = self._options(name)
        facts = self._facts.get(name, [])
        origin = self.inputs.frames.get(name) or self.listing.file(name, options)
        if origin is not None:
            header = origin.header if isinstance(origin, Grid) else self.listing.outlines.header(origin, name)
            stored = len(header.titles) - header.optional
            if header.optional and stored in self._arities(name, options):
                header = Header(header.titles[:stored], header.line)
        elif facts:
            arities = Counter(len(fact.atom.arguments) for fact in facts)
            header = Header(("",) * arities.most_common(1)[0][0], 0)
        else:
            return None
        titles = _titles(name, header, options.get("columns"))
        path = origin.path if isinstance(origin, TableFile) else None
        if path and "columns" in options and "header" not in options and any(map(is_number, header.titles)):
            cause = "columns= replaces this line, which reads like a row. Add header=0 if it is one, or else its line"
            self.diagnostics.append(
                Diagnostic("odd-data", self._blame(name, span), str(fault(path, header.line, cause)))
            )
        has_header = bool(header.line or "columns" in options)
        schema = TableSchema(name, column_names(titles), titles, len(titles), None, path, header.line, has_header)
        facts = [fact for fact in facts if len(fact.atom.arguments) == schema.arity]
        rows = tuple(tuple(t.value if isinstance(t, Constant) else "" for t in fact.atom.terms) for fact in facts)
        nulls = self.spec.empty_spellings | frozenset(described.nulls if described else ())
        spans = tuple(fact.span for fact in facts)
        column_nulls = tuple(frozenset(self._column_nulls(schema, position)) for position in range(schema.arity))
        return TableSource(schema, origin, rows, nulls, column_nulls, (), self._blame(name, span), spans)

    def _arities(self, name: str, options: dict[str, str]) -> set[int]:
        """The numbers of columns that the spec takes a table to have."""
        atoms = (atom for atom in table_atoms(self.spec) if table_name(atom.name) == name and not atom.named)
        return {len(atom.arguments) for atom in atoms} | {
            options.get("columns", "").count(",") + ("columns" in options)
        }

    def _column_nulls(self, schema: TableSchema, position: int) -> tuple[str, ...]:
        described = self._described.get(schema.name)
        nulls = described.column_nulls if described else ()
        return tuple(null.text for null in nulls if schema.find(null.column.value) == position)

    def _options(self, name: str) -> dict[str, str]:
        described = self._described.get(name)
        return {option: word.value for option, word in described.options.items()} if described else {}

    def _extended(self, source: TableSource) -> TableSource:
        """With its derived columns and its key."""
        schema, derived = source.schema, []
        key = self._options(schema.name).get("key")
        if key == "row" and schema.find("row") is None:
            derived.append(Derived("row", ()))
            schema = _with_column(schema, "row")
        for directive in self.spec.all(ColumnDirective):
            if table_name(directive.table.value) == schema.name and schema.find(directive.column.value) is None:
                value = self._derived(schema, directive.value)
                schema = _with_column(schema, directive.column.value)
                derived.append(Derived("column", (value,), self._column_nulls(schema, len(schema.names) - 1)))
        position = schema.find(key) if key else None
        if key and position is None and not schema.has_header:
            position = schema.find(f"column_{key}")
        if position is None:
            position = self._implied_key(schema)
        return replace(source, schema=replace(schema, key=position), derived=tuple(derived))

    def _implied_key(self, schema: TableSchema) -> int | None:
        """`%!nearest` needs a key, and takes a column that is named like one."""
        searched = {table_name(side.table.value) for directive in self._made.values() for side in directive.sides}
        if schema.name not in searched or not schema.names:
            return None
        position = likely_key(schema)
        return position if schema.names[position].rpartition("_")[2] == "id" else None

    def _derived(self, schema: TableSchema, value: Call | Word) -> Expression:
        if isinstance(value, Word):
            position = None if value.is_quoted else schema.find(value.value)
            return value.value if position is None else position
        cells = tuple(self._derived(schema, argument) for argument in value.given("cell"))
        settings = tuple(word.value for word in value.words("setting"))
        table = next(map(self._lookup_source, value.words("table")), None)
        return Derived(value.function, cells, settings, table)

    def _lookup_source(self, table: Word) -> TableSource | None:
        try:
            source = self._plain_source(table_name(table.value), table.span)
        except DataError:
            return None  # The spec uses that table, so its fault is reported under its own name.
        return source if source and source.schema.arity in (1, 2) else None


def _titles(name: str, header: Header, given: str | None) -> tuple[str, ...]:
    if given is None:
        return header.titles
    titles = tuple(title.strip() for title in given.split(","))
    if len(titles) != len(header.titles) and header.titles:
        raise DataError(f"columns= gives {len(titles)} names, but {name} has {len(header.titles)} columns.")
    return titles


def _with_column(schema: TableSchema, title: str) -> TableSchema:
    return replace(schema, names=(*schema.names, identifier(title)), titles=(*schema.titles, title))
