"""Known duplicates, as pairs of entities."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path

import numpy as np

from lace.base.arrays import NO_KEYS, NONE, Groups, Ints, concat, factorize, pair_keys, split_keys, unique
from lace.data.catalog import Catalog
from lace.data.database import Database
from lace.data.files import TableFile, table_files
from lace.data.grid import ReadOptions, fault
from lace.data.pool import EMPTY, Pool
from lace.data.table import Store
from lace.errors import DataError
from lace.spec.diagnostics import Diagnostic, counted, listed
from lace.spec.directives import TruthColumn, TruthFile
from lace.spec.kinds import Kind, Space
from lace.spec.schema import ColumnRef, table_name
from lace.spec.source import Span

_LABEL_TITLE = re.compile(r"cluster|label|group|entity", re.IGNORECASE)
_YES = {"1", "true", "t", "yes", "y", "match", "same", "duplicate", "dup"}
_NO = {"", "0", "false", "f", "no", "n", "non-match", "nonmatch", "no match", "different", "distinct"}


@dataclass
class KindTruth:
    """`absent` counts true pairs that no run can find, since an id is not in the data or no rule merges it."""

    kind: Kind | None
    keys: Ints = field(default_factory=NO_KEYS.copy)
    absent: int = 0
    across_tables: bool = False

    def __len__(self) -> int:
        return len(self.keys) + self.absent


@dataclass
class Truth:
    kinds: dict[str, KindTruth] = field(default_factory=dict)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)

    @cached_property
    def keys(self) -> Ints:
        return np.sort(concat((truth.keys for truth in self.kinds.values()), np.int64))


def read_truth(catalog: Catalog, database: Database, store: Store) -> Truth | None:
    spec = catalog.spec
    files, columns = spec.all(TruthFile), spec.all(TruthColumn)
    sources = [(spec.path_of(directive.path), directive.path.span, directive) for directive in files if directive.path]
    reader = _Reader(database, store)
    if catalog.inputs.truth is not None:
        reader.add_path(catalog.inputs.truth, spec.source.span(0, 0), files[0] if len(files) == 1 else None)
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
        truth.across_tables = len(left) > 0 and bool((owner[left] != owner[right]).all())
    return reader.truth


def _pairs_by_label(items: Ints, labels: Ints) -> tuple[Ints, Ints]:
    items, labels = items[labels != EMPTY], labels[labels != EMPTY]
    first, numbers = factorize(labels)
    pairs = list(Groups.of(numbers, len(first)).pairs())
    return items[concat(pair[0] for pair in pairs)], items[concat(pair[1] for pair in pairs)]


class _Reader:
    def __init__(self, database: Database, store: Store) -> None:
        self.database = database
        self.entities = database.entities
        self.store = store
        self.merged = [kind for kind in self.entities.layout.kinds if kind.keys]
        self.truth = Truth()

    def _add(self, name: str, kind: Kind | None, left: Ints, right: Ints, absent: int) -> None:
        truth = self.truth.kinds.setdefault(kind.name if kind else name, KindTruth(kind))
        real = (left != right) & (left != 0) & (right != 0)
        truth.keys = unique(np.concatenate([truth.keys, pair_keys(left[real], right[real])]))
        truth.absent += absent

    def _key_of(self, table: str) -> ColumnRef | None:
        return next((key for key in self.entities.layout.keys if key.table == table), None)

    def add_column(self, directive: TruthColumn) -> None:
        table = self.database.tables[table_name(directive.table.value)]
        labels = table.column(table.schema.find(directive.column.value) or 0)
        key = self._key_of(table.schema.name)
        if key is None:
            self._add(table.schema.name, None, NONE, NONE, len(_pairs_by_label(labels, labels)[0]))
        else:
            left, right = _pairs_by_label(self.database.ids(key), labels)
            self._add(key.table, self.entities.layout.kind_of(key), left, right, 0)

    def add_path(self, path: Path, span: Span, directive: TruthFile | None) -> None:
        self.truth.paths.append(path)
        try:
            files = [file for file in table_files(path) if file.extension != ".txt"] if path.is_dir() else None
            if files == []:
                raise fault(path, None, "this folder holds no files of true pairs")
            for file in files or [TableFile(path)]:
                self.truth.paths.append(file.path)
                self._add_file(file, span, directive, alone=len(files or [path]) == 1)
        except DataError as error:
            self.truth.diagnostics.append(Diagnostic("bad-data", span, str(error)))

    def _add_file(self, file: TableFile, span: Span, directive: TruthFile | None, alone: bool) -> None:
        headless = TableFile(file.path, ReadOptions(header=0))
        grid = self.store.grid(headless)
        if len(grid.columns) < 2:
            raise fault(file.path, None, "the truth needs two columns: two ids, or an id and a cluster label")
        pool = self.entities.pool
        columns = self.store.ids(headless)
        titles = [column[0] for column in grid.columns] if grid.header.line == 0 else list(grid.header.titles)
        key = self._key_of(file.name)
        kind = self.entities.layout.kind_of(key) if key else self._likeliest(columns, alone)
        if kind is None:
            pairs = unique(pair_keys(columns[0], columns[1])[columns[0] != columns[1]])
            self._add(file.name, None, NONE, NONE, len(pairs) - _reads_as_titles(titles, grid.header.line))
            return
        known = [self._is_id(kind.spaces, column) for column in columns]
        start = _first_record(columns, np.logical_or.reduce(known)) if grid.header.line == 0 else 0
        if grid.header.line == 0:
            titles = [column[start - 1] if start else "" for column in grid.columns]
        left, right = _pairs([column[start:] for column in columns], [k[start:] for k in known], titles, pool)
        sides = self._sides(file.path, kind, left, right, directive)
        one, other = self._lookup(sides[0], left), self._lookup(sides[1], right)
        lost = (one == 0) | (other == 0)
        absent = len(unique(pair_keys(left[lost], right[lost])))
        self._add(file.name, kind, one, other, absent)
        if absent:
            missing = unique(np.concatenate([left[one == 0], right[other == 0]]))
            cause = (
                f"{counted(len(missing), 'id')} of the truth, such as {listed(pool.decode(missing[:3]))}, "
                f"cannot be found in {kind.name}, so {counted(absent, 'true pair')} count as missed"
            )
            self.truth.diagnostics.append(Diagnostic("odd-data", span, str(fault(file.path, None, cause))))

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


def _reads_as_titles(titles: list[str], header_line: int) -> bool:
    """With no ids to go by, a first row is a header unless both its cells have digits and more."""
    return header_line == 0 and not all(len(title) > 3 and re.search(r"\d", title) for title in titles[:2])


def _first_record(columns: list[Ints], known: Ints) -> int:
    """Passes over title lines, which fill one cell, and then a first row that holds no ids."""
    start = 0
    while start < len(known) and columns[1][start] == EMPTY and not known[start]:
        start += 1
    return start + (start < len(known) and not known[start])


def _pairs(columns: list[Ints], known: list[Ints], titles: list[str], pool: Pool) -> tuple[Ints, Ints]:
    """The true pairs of a file that lists pairs, pairs with a yes or no, or ids with cluster labels."""
    for at in range(2, len(columns)):
        verdicts = [text.lower() for text in pool.decode(columns[at])]
        if any(verdicts) and set(verdicts) <= _YES | _NO:
            true = np.array([verdict in _YES for verdict in verdicts])
            columns, known = [column[true] for column in columns[:at]], [column[true] for column in known[:at]]
            break
    best = sorted(sorted(range(len(columns)), key=lambda at: -np.count_nonzero(known[at]))[:2])
    labels = [at for at, title in enumerate(titles[: len(columns)]) if _LABEL_TITLE.search(title)]
    if len(labels) != 1:
        labels = [at for at in best if not known[at].any()]
        # Ids that are missing from the data do not repeat; labels do.
        labels = [at for at in labels if len(unique(columns[at])) < len(columns[at])]
    if len(labels) == 1:
        ids = max((at for at in range(len(columns)) if at != labels[0]), key=lambda at: np.count_nonzero(known[at]))
        return _pairs_by_label(columns[ids], columns[labels[0]])
    whole = (columns[best[0]] != EMPTY) & (columns[best[1]] != EMPTY)
    return columns[best[0]][whole], columns[best[1]][whole]
