"""Finds where each table of a spec comes from, and reads only its header."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from lace.base.atomic_files import same_file
from lace.data.files import TableFile, is_table, visible_files, waiting_path
from lace.data.grid import Grid, Header, ReadOptions, fault
from lace.data.nearest_plan import NearestPlan, plan_nearest
from lace.data.sources import Derived, Expression, TableSource
from lace.errors import DataError
from lace.spec import directives
from lace.spec.diagnostics import Diagnostic, listed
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

    `without_draw` is the seed of a draw whose answers are left out. Unless it `obeys_labels`, a run heeds no answer.
    """

    data: Path | None = None
    truth: Path | None = None
    frames: Mapping[str, Grid] = field(default_factory=dict)
    truth_is_sample: bool = False
    without_draw: int | None = None
    obeys_labels: bool = True


class Catalog:
    """With `read_files` false no folder is listed and no file opened, as an untrusted workspace demands."""

    def __init__(self, spec: Spec, inputs: Inputs | None = None, read_files: bool = True) -> None:
        self.spec = spec
        self.inputs = inputs or Inputs()
        self.diagnostics: list[Diagnostic] = []
        self.folders: list[Path] = []
        self.sources: dict[str, TableSource] = {}
        self.labels = next((spec.path_of(d.path) for d in spec.all(LabelsDirective) if read_files), None)
        self._label_files = [self.labels, waiting_path(self.labels)] if self.labels else []
        self._files: dict[str, list[TableFile]] = {}
        self._skipped: dict[str, Path] = {}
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
            else:
                self.sources |= {name: source} if source else {}
        available = frozenset(self._files.keys() | self._facts.keys() | self.inputs.frames.keys())
        self.has_data = bool(self.folders or available - predicates(spec))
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
            self.has_data and not self._lost,
            self._skipped,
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
        return [*self.folders, *tables, *self._label_files]

    def files(self) -> list[TableFile]:
        return [file for files in self._files.values() for file in files]

    def table_names(self) -> list[str]:
        """Every table of the data, once. A .txt file is one only if the spec says so, since most are notes."""
        self._add_sheets()
        sheets = {
            name: files[0].path
            for name, files in self._files.items()
            if files[0].options.sheet is not None or "sheet" in self._options(name)
        }
        names = set(self.sources) | set(self.inputs.frames)
        for name, files in self._files.items():
            whole_book = name not in sheets and files[0].path in sheets.values()
            names |= set() if whole_book or files[0].extension == ".txt" else {name}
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

    def _list_files(self, used: dict[str, Span]) -> None:
        declared = [(self.spec.path_of(d.path), d.path.span) for d in self.spec.all(DataDirective)]
        for folder, span in [(self.inputs.data, self.spec.source.span(0, 0))] if self.inputs.data else declared:
            if folder in self.folders:
                continue
            self.folders.append(folder)
            try:
                for file in visible_files(folder):
                    if any(same_file(file.path, own) for own in self._label_files):
                        continue
                    if is_table(file):
                        self._files.setdefault(file.name, []).append(file)
                    elif file.extension not in (".lace", ".lp"):
                        self._skipped.setdefault(file.name, file.path)
            except DataError as error:
                self.diagnostics.append(Diagnostic("bad-data", span, str(error)))
                self._lost = True
        for name, described in self._described.items():
            if described.file is not None:
                self._files[name] = [TableFile(self._locate(described.file))]
        if used.keys() - self._made.keys() - self._files.keys() - self._facts.keys() - predicates(self.spec):
            self._add_sheets()

    def _add_sheets(self) -> None:
        """Makes each sheet a table too, where a workbook has several or the spec names one."""
        for book in [file for file in self.files() if file.is_workbook and file.options.sheet is None]:
            try:
                sheets = book.sheets()
                for sheet in (s for s in sheets if len(sheets) > 1 or table_name(s) in self._used()):
                    if table_name(sheet) == book.name and book.name not in self._used():
                        del self._files[book.name]
                    self._files.setdefault(table_name(sheet), [TableFile(book.path, ReadOptions(sheet=sheet))])
            except DataError:
                continue  # Reported if the spec names the workbook itself.

    def _locate(self, file: Word) -> Path:
        written = self.spec.path_of(file)
        in_folders = [(folder.parent if folder.is_file() else folder) / written.name for folder in self.folders]
        choices = [*in_folders, written] if self.inputs.data else [written, *in_folders]
        return next((path for path in choices if path.name and _exists(path)), written)

    def source(self, name: str, span: Span) -> TableSource | None:
        """None when nothing gives such a table."""
        source = self._plain_source(name, span)
        return source and self._extended(source)

    def _plain_source(self, name: str, span: Span) -> TableSource | None:
        """A table with only the columns of its file."""
        described = self._described.get(name)
        options = self._options(name)
        facts = self._facts.get(name, [])
        origin = self.inputs.frames.get(name) or self._file(name, options)
        if origin is not None:
            header = origin.header if isinstance(origin, Grid) else origin.header()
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

    def _column_nulls(self, schema: TableSchema, position: int) -> tuple[str, ...]:
        described = self._described.get(schema.name)
        nulls = described.column_nulls if described else ()
        return tuple(null.text for null in nulls if schema.find(null.column.value) == position)

    def _options(self, name: str) -> dict[str, str]:
        described = self._described.get(name)
        return {option: word.value for option, word in described.options.items()} if described else {}

    def _file(self, name: str, options: dict[str, str]) -> TableFile | None:
        files = self._files.get(name, [])
        if len(files) > 1:
            rivals = listed((str(file.path) for file in files), last=" and ")
            raise DataError(f'{rivals} are both the table {name}. Choose: %!table {name} "FILE".')
        if not files:
            return None
        header = int(options["header"]) if "header" in options else None
        sheet = options.get("sheet", files[0].options.sheet)
        given = ReadOptions(options.get("sep"), options.get("encoding"), sheet, header, "ragged" in options)
        return TableFile(files[0].path, given)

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


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False


def _titles(name: str, header: Header, given: str | None) -> tuple[str, ...]:
    if given is None:
        return header.titles
    titles = tuple(title.strip() for title in given.split(","))
    if len(titles) != len(header.titles) and header.titles:
        raise DataError(f"columns= gives {len(titles)} names, but {name} has {len(header.titles)} columns.")
    return titles


def _with_column(schema: TableSchema, title: str) -> TableSchema:
    return replace(schema, names=(*schema.names, identifier(title)), titles=(*schema.titles, title))
