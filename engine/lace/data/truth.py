"""Known duplicates, as pairs of entities."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path

import numpy as np

from lace.base.arrays import NO_KEYS, NONE, Bools, Ints, concat, find, pair_keys, split_keys, unique
from lace.base.atomic_files import same_file
from lace.data.catalog import Catalog
from lace.data.database import Database
from lace.data.files import TableFile, is_folder_of_tables, table_files
from lace.data.grid import ReadOptions, fault
from lace.data.outlines import Outlines
from lace.data.pool import EMPTY
from lace.data.table import Store
from lace.data.truth_forms import first_record, pairs_by_label, reads_as_titles, stated_in
from lace.data.truth_pairs import named_pairs, names_its_tables
from lace.errors import DataError
from lace.spec.diagnostics import Diagnostic, counted, listed
from lace.spec.directives import TruthColumn, TruthFile
from lace.spec.kinds import Kind, Space
from lace.spec.schema import ColumnRef, table_name
from lace.spec.source import Span


@dataclass
class KindTruth:
    """`absent` counts true pairs that no run can find, since an id is not in the data or no rule merges it.

    A sample judges only its true `keys`, the pairs that it says are `false`, and pairs of two `reviewed` entities.
    """

    kind: Kind | None
    keys: Ints = field(default_factory=NO_KEYS.copy)
    absent: int = 0
    across_tables: bool = False
    is_sample: bool = False
    false: Ints = field(default_factory=NO_KEYS.copy)
    reviewed: Ints = field(default_factory=NONE.copy)

    def judges(self, left: Ints, right: Ints) -> Bools:
        """Which pairs a sample has a say on."""
        keys = pair_keys(left, right)
        return np.asarray(self.are_reviewed(left, right) | find(self.keys, keys)[1] | find(self.false, keys)[1])

    def are_reviewed(self, left: Ints, right: Ints) -> Bools:
        return np.asarray(find(self.reviewed, left)[1] & find(self.reviewed, right)[1])

    @property
    def only_listed(self) -> tuple[Ints, Ints]:
        """The judged pairs that are not of two reviewed entities."""
        left, right = split_keys(unique(np.concatenate([self.keys, self.false])))
        others = ~self.are_reviewed(left, right)
        return left[others], right[others]

    def __len__(self) -> int:
        return len(self.keys) + self.absent


@dataclass
class Truth:
    kinds: dict[str, KindTruth] = field(default_factory=dict)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)
    is_labels_file: bool = False
    """Whether it is the spec's own labels file, which runs obey."""

    @property
    def is_sample(self) -> bool:
        return any(truth.is_sample for truth in self.kinds.values())

    @cached_property
    def keys(self) -> Ints:
        return np.sort(concat((truth.keys for truth in self.kinds.values()), np.int64))


def read_truth(catalog: Catalog, database: Database, store: Store) -> Truth | None:
    spec = catalog.spec
    files, columns = spec.all(TruthFile), spec.all(TruthColumn)
    sources = [(spec.path_of(directive.path), directive.path.span, directive) for directive in files if directive.path]
    reader = _Reader(database, store, catalog)
    if catalog.inputs.truth is not None:
        # That the spec's own truth is a sample says nothing of another.
        only = replace(files[0], sample=files[0].sample and not files[0].path) if len(files) == 1 else None
        reader.add_path(catalog.inputs.truth, spec.source.span(0, 0), only)
    elif not sources and not columns:
        return None
    else:
        for source in sources:
            reader.add_path(*source)
        for column in columns:
            reader.add_column(column)
    if not any(map(len, reader.truth.kinds.values())) and not reader.truth.diagnostics:
        span = [*files, *columns][0].span if files or columns else spec.source.span(0, 0)
        reader.truth.diagnostics.append(Diagnostic("odd-data", span, "The truth holds no pair, so accuracy is 0."))
    for truth in reader.truth.kinds.values():
        left, right = split_keys(truth.keys)
        owner = database.entities.owner
        truth.is_sample |= catalog.inputs.truth_is_sample
        truth.across_tables = not truth.is_sample and len(left) > 0 and bool((owner[left] != owner[right]).all())
    return reader.truth


class _Reader:
    def __init__(self, database: Database, store: Store, catalog: Catalog) -> None:
        self.labels = catalog.labels
        self.database = database
        self.entities = database.entities
        self.store = store
        self.merged = [kind for kind in self.entities.layout.kinds if kind.keys]
        self.truth = Truth()

    def _add(self, name: str, kind: Kind | None, left: Ints, right: Ints, absent: int) -> KindTruth:
        truth = self.truth.kinds.setdefault(kind.name if kind else name, KindTruth(kind))
        truth.keys = _with_pairs(truth.keys, left, right)
        truth.absent += absent
        return truth

    def _key_of(self, table: str) -> ColumnRef | None:
        return next((key for key in self.entities.layout.keys if key.table == table), None)

    def add_column(self, directive: TruthColumn) -> None:
        table = self.database.tables[table_name(directive.table.value)]
        labels = table.column(table.schema.find(directive.column.value) or 0)
        key = self._key_of(table.schema.name)
        if key is None:
            self._add(table.schema.name, None, NONE, NONE, len(pairs_by_label(labels, labels)[0]))
        else:
            left, right = pairs_by_label(self.database.ids(key), labels)
            truth = self._add(key.table, self.entities.layout.kind_of(key), left, right, 0)
            truth.reviewed = _with_entities(truth.reviewed, self.database.ids(key)[labels != EMPTY])
            truth.is_sample |= directive.sample

    def add_path(self, path: Path, span: Span, directive: TruthFile | None) -> None:
        self.truth.paths.append(path)
        try:
            files = (
                [file for file in table_files(path) if file.is_surely_table() and not file.holds_tables]
                if is_folder_of_tables(path)
                else None
            )
            if files == []:
                raise fault(path, None, "this folder holds no files of true pairs")
            for file in files or [TableFile(path)]:
                self.truth.paths.append(file.path)
                self._add_file(file, span, directive, alone=len(files or [path]) == 1)
        except DataError as error:
            self.truth.diagnostics.append(Diagnostic("bad-data", span, str(error)))

    def _add_file(self, file: TableFile, span: Span, directive: TruthFile | None, alone: bool) -> None:
        is_sample = directive is not None and directive.sample
        if _names_its_tables(file):
            self._add_named(file, span, is_sample)
            return
        headless = TableFile(file.path, ReadOptions(header=0))
        grid = self.store.grid(headless)
        if len(grid.columns) < 2:
            raise fault(file.path, None, "the truth needs two columns: two ids, or an id and a cluster label")
        pool = self.entities.pool
        columns = self.store.ids(headless)
        every = range(len(grid.columns))
        titles = (
            [grid.cell(0, at) for at in every]
            if grid.header.line == 0 and len(grid.lines)
            else list(grid.header.titles)
        )
        key = self._key_of(file.name)
        kind = self.entities.layout.kind_of(key) if key else self._likeliest(columns, alone)
        if kind is None:
            pairs = unique(pair_keys(columns[0], columns[1])[columns[0] != columns[1]])
            self._add(file.name, None, NONE, NONE, len(pairs) - reads_as_titles(titles, grid.header.line))
            return
        known = [self._is_id(kind.spaces, column) for column in columns]
        start = first_record(columns, np.logical_or.reduce(known)) if grid.header.line == 0 else 0
        if grid.header.line == 0:
            titles = [grid.cell(start - 1, at) if start else "" for at in every]
        stated = stated_in([column[start:] for column in columns], [k[start:] for k in known], titles, pool)
        left, right = stated.true
        sides = self._sides(file.path, kind, left, right, directive)
        one, other = self._lookup(sides[0], left), self._lookup(sides[1], right)
        lost = (one == 0) | (other == 0)
        absent = len(unique(pair_keys(left[lost], right[lost])))
        truth = self._add(file.name, kind, one, other, absent)
        truth.false = _with_pairs(truth.false, *map(self._lookup, sides, stated.false))
        truth.reviewed = _with_entities(truth.reviewed, concat(self._lookup(side, stated.reviewed) for side in sides))
        truth.is_sample |= is_sample or len(stated.false[0]) > 0
        if absent:
            missing = unique(np.concatenate([left[one == 0], right[other == 0]]))
            self._report_missing(file.path, span, kind, pool.decode(missing), absent)

    def _report_missing(self, path: Path, span: Span, kind: Kind, ids: list[str], absent: int) -> None:
        cause = (
            f"{counted(len(ids), 'id')} of the truth, such as {listed(ids[:3])}, "
            f"cannot be found in {kind.name}, so {counted(absent, 'true pair')} count as missed"
        )
        self.truth.diagnostics.append(Diagnostic("odd-data", span, str(fault(path, None, cause))))

    def _add_named(self, file: TableFile, span: Span, is_sample: bool) -> None:
        is_own = self.labels is not None and same_file(file.path, self.labels)
        self.truth.is_labels_file |= is_own
        padded = TableFile(file.path, ReadOptions(pad=True))
        # The labels file changes with every answer, and a stale store has all tables read again.
        found = named_pairs(file.path, padded.read() if is_own else self.store.grid(padded), self.database, not is_own)
        tables = np.array([left.table for left, _ in found.ids], np.str_)
        for table in sorted(set(tables.tolist())):
            key, own = self._key_of(table), tables == table
            kind = self.entities.layout.kind_of(key) if key else None
            inside = self.entities.of_kind(kind) if kind else slice(0, 0)
            held = [(side >= inside.start) & (side < inside.stop) for side in (found.left, found.right)]
            true, false = (own & held[0] & held[1] & (found.same == same) for same in (True, False))
            lost = np.flatnonzero(own & found.same & ~true).tolist()
            truth = self._add(table, kind, found.left[true], found.right[true], len(lost))
            truth.false = _with_pairs(truth.false, found.left[false], found.right[false])
            truth.is_sample |= is_sample or is_own or not found.same.all()
            if kind and lost:
                ids = (found.ids[row][side].id for row in lost for side in (0, 1) if not held[side][row])
                self._report_missing(file.path, span, kind, list(dict.fromkeys(ids)), len(lost))

    def _is_id(self, spaces: tuple[Space, ...], codes: Ints) -> Ints:
        return np.asarray(sum((self.entities.encode(space, codes) != 0).astype(np.int32) for space in spaces))

    def _lookup(self, spaces: tuple[Space, ...], codes: Ints) -> Ints:
        return np.asarray(np.max([self.entities.encode(space, codes) for space in spaces], axis=0))

    def _likeliest(self, columns: list[Ints], alone: bool) -> Kind | None:
        """For a file that is not named after a merged table: the kind that holds its ids."""
        cells = np.concatenate(columns[:2])
        held = [int(np.count_nonzero(self._is_id(kind.spaces, cells))) for kind in self.merged]
        # One of several files is named after a table, so it is that of a table which no rule merges.
        return self.merged[held.index(max(held))] if alone and held else None

    def _sides(
        self, path: Path, kind: Kind, left: Ints, right: Ints, directive: TruthFile | None
    ) -> tuple[tuple[Space, ...], tuple[Space, ...]]:
        if directive is not None and directive.left and directive.right:
            keys = [self._key_of(table_name(word.value)) for word in (directive.left, directive.right)]
            spaces = [self.entities.layout.space_of(key) if key else None for key in keys]
            if spaces[0] is None or spaces[1] is None:
                raise fault(path, None, "left= and right= must name tables that the rules merge")
            return (spaces[0],), (spaces[1],)
        if self._is_id(kind.spaces, np.concatenate([left, right])).max(initial=0) <= 1:
            return kind.spaces, kind.spaces
        fitting = [
            ((one,), (other,))
            for one, other in product(kind.spaces, repeat=2)
            if self._is_id((one,), left).all() and self._is_id((other,), right).all()
        ]
        if len(fitting) != 1:
            tables = [key.table for key in kind.keys]
            advice = f'%!truth "…" left={tables[0]} right={tables[1]}'
            raise fault(path, None, f"its ids are in both {tables[0]} and {tables[1]}. Say which is which: {advice}")
        return fitting[0]


def _with_pairs(keys: Ints, left: Ints, right: Ints) -> Ints:
    real = (left != right) & (left != 0) & (right != 0)
    return unique(np.concatenate([keys, pair_keys(left[real], right[real])]))


def _with_entities(known: Ints, more: Ints) -> Ints:
    return unique(np.concatenate([known, more[more != 0]]))


def _names_its_tables(file: TableFile) -> bool:
    try:
        return names_its_tables(Outlines().header(file).titles)
    except DataError:
        return False  # It may have no header, and any other fault shows when it is read.
