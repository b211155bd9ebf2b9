"""Which columns hold ids, and of which kind of entity. Follows from the spec and the headers alone."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from lace.base.unionfind import UnionFind
from lace.spec.directives import RefDirective
from lace.spec.literals import Row, name_of
from lace.spec.loader import Spec
from lace.spec.rules import Rule
from lace.spec.schema import ColumnRef, Schema, TableSchema, table_name
from lace.spec.syntax import Constant, Fact, Term


@dataclass(frozen=True)
class Space:
    """Columns in which equal text is one id. `keys` are those that give an id its table."""

    keys: tuple[ColumnRef, ...]
    columns: tuple[ColumnRef, ...]


@dataclass(frozen=True)
class Kind:
    """Ids that `eq` may relate. One that no rule can merge has no keys."""

    name: str
    spaces: tuple[Space, ...]

    @property
    def keys(self) -> list[ColumnRef]:
        return [key for space in self.spaces for key in space.keys]


@dataclass(frozen=True)
class Layout:
    """`reasons` says how each reference was linked. `guessed` holds references that no rule reads as ids.

    `stand_ins` are columns that hold only ids of some key, and so have no part in making the kinds.
    """

    kinds: tuple[Kind, ...] = ()
    reasons: dict[ColumnRef, str] = field(default_factory=dict, compare=False)
    guessed: dict[ColumnRef, ColumnRef] = field(default_factory=dict, compare=False)
    stand_ins: dict[ColumnRef, ColumnRef] = field(default_factory=dict, compare=False)

    @cached_property
    def _places(self) -> dict[ColumnRef, tuple[Kind, Space]]:
        places = {column: (kind, space) for kind in self.kinds for space in kind.spaces for column in space.columns}
        return places | {column: places[key] for column, key in self.stand_ins.items()}

    @cached_property
    def keys(self) -> list[ColumnRef]:
        return [key for kind in self.kinds for key in kind.keys]

    def kind_of(self, column: ColumnRef) -> Kind | None:
        return self._places[column][0] if column in self._places else None

    def space_of(self, column: ColumnRef) -> Space | None:
        return self._places[column][1] if column in self._places else None

    def target(self, column: ColumnRef) -> ColumnRef | None:
        """The key of the merged table whose ids a column holds, if any."""
        space = self.space_of(column)
        if space is None or not space.keys:
            return self.guessed.get(column)
        return column if column in space.keys else space.keys[0]


def key_by_name(schema: Schema, column: ColumnRef, keys: list[ColumnRef]) -> ColumnRef | None:
    """The key that a column's name points to: by its table's name, else by its own."""
    name = schema.name(column)
    stem = name.removesuffix("_id")
    spellings = [(spelling, key) for key in keys if key != column for spelling in _singulars(key.table)]
    matches = [
        (len(spelling), key)
        for spelling, key in spellings
        if spelling in (name, stem) or stem.endswith(f"_{spelling}") or name == f"{spelling}id"
    ]
    if matches:
        return max(matches)[1]
    namesakes = [key for key in keys if key != column and schema.name(key) == name]
    vague = name in ("id", "row") or name.startswith("column_")
    return namesakes[0] if len(namesakes) == 1 and not vague else None


def _singulars(table: str) -> set[str]:
    return {table, table.removesuffix("s"), table[:-3] + "y" if table.endswith("ies") else table}


def likely_key(table: TableSchema) -> int:
    """The column that identifies a table's rows, when no rule says."""
    if table.key is not None:
        return table.key
    return next((at for at, name in enumerate(table.names) if _is_own_id(table.name, name)), 0)


def _is_own_id(table: str, column: str) -> bool:
    return column == "id" or column.removesuffix("_id") in _singulars(table)


def _declared_keys(schema: Schema) -> list[ColumnRef]:
    return [ColumnRef(name, table.key) for name, table in schema.tables.items() if table.key is not None]


def stated_references(spec: Spec, schema: Schema) -> dict[ColumnRef, str]:
    found = dict(schema.references)
    for ref in spec.all(RefDirective):
        table, target = schema.tables.get(table_name(ref.table.value)), table_name(ref.target.value)
        position = table.find(ref.column.value) if table else None
        if table and position is not None and target in schema.tables:
            found[ColumnRef(table.name, position)] = target
    return found


def stated_homes(spec: Spec, schema: Schema) -> dict[ColumnRef, str]:
    """For each declared key, and each reference to one, the table of that key."""
    keys = {key: key.table for key in _declared_keys(schema)}
    return keys | {column: table for column, table in stated_references(spec, schema).items() if table in keys.values()}


def infer_layout(spec: Spec, schema: Schema, rules: list[Rule]) -> Layout:
    return _Linker(spec, schema, rules).layout()


class _Linker:
    """Grows two nested partitions of the columns: those that share ids, and those of one kind."""

    def __init__(self, spec: Spec, schema: Schema, rules: list[Rule]) -> None:
        self.spec = spec
        self.schema = schema
        self.rules = rules
        self.same: UnionFind[ColumnRef] = UnionFind()
        self.akin: UnionFind[ColumnRef] = UnionFind()
        self.columns: dict[ColumnRef, None] = {}
        self.pairs: list[tuple[ColumnRef, ColumnRef]] = []
        self.reasons: dict[ColumnRef, str] = {}
        self.declared = _declared_keys(schema)
        self.refs = stated_references(spec, schema)
        self.sources: dict[ColumnRef, None] = {}
        self._ranks: dict[ColumnRef, tuple[bool, ...]] = {}

    def layout(self) -> Layout:
        for rule in self.rules:
            self._read(rule)
        for column, target in self.refs.items():
            key = self._key_of(target)
            self._share(key, column, "by its %!ref")
            if any(self.akin.same(key, source) for source in self.sources):
                self.sources[key] = None
        self._link_merged_references()
        uses = (cells for rule in self.rules for cells in rule.all_cells.values() if len(cells) > 1)
        joins = [
            join for join in dict.fromkeys(tuple(cell.column for cell in cells) for cells in uses) if len(set(join)) > 1
        ]
        self._link_by_joins(joins)
        self._link_by_names()
        self._link_facts()
        self._link_by_joins(joins)
        kinds = sorted(map(self._kind, self.akin.groups(self.columns)), key=lambda kind: kind.name)
        return Layout(tuple(kinds), self.reasons, self._guesses([key for kind in kinds for key in kind.keys]))

    def _share(self, left: ColumnRef, right: ColumnRef, reason: str) -> None:
        self.columns |= {left: None, right: None}
        self.reasons.setdefault(right, reason)
        self.same.join(left, right)
        self.akin.join(left, right)

    def _read(self, rule: Rule) -> None:
        linked: UnionFind[str] = UnionFind()
        for link in [rule.head, *rule.all_links] if rule.head else rule.all_links:
            if name_of(link.left) and name_of(link.right):
                linked.join(name_of(link.left), name_of(link.right))
        anchors: dict[str, ColumnRef] = {}
        for term in rule.id_terms:
            columns = sorted(self._columns(rule, term), key=self._rank)
            for column in columns[1:]:
                self._share(columns[0], column, f"by the variable {term.span.text} on line {rule.line}")
            if columns:
                self.columns[columns[0]] = None
                anchor = anchors.setdefault(linked.find(name_of(term)), columns[0])
                self.akin.join(anchor, columns[0])
                self.pairs.append((anchor, columns[0]))
        for term in (rule.head.left, rule.head.right) if rule.head else ():
            # An id that only `eq` binds comes from wherever its partner does.
            anchor_only = [anchors[root]] if (root := linked.find(name_of(term))) in anchors else []
            self.sources |= dict.fromkeys(sorted(rule.columns(term), key=self._rank)[:1] or anchor_only)

    @staticmethod
    def _columns(rule: Rule, term: Term) -> list[ColumnRef]:
        present = rule.columns(term)
        names = {name_of(term), name_of(rule.source(term))}
        rows = (row for scope in rule.scopes for row in scope.all(Row) if row.atom.negated or scope is not rule)
        tested = [cell.column for row in rows for cell in row.cells if name_of(cell.term) in names]
        return present + [column for column in tested if column not in present] if present else []

    def _rank(self, column: ColumnRef) -> tuple[bool, ...]:
        """Sorts first the column that is most plausibly a key."""
        if column not in self._ranks:
            own = _is_own_id(column.table, self.schema.name(column))
            self._ranks[column] = column not in self.declared, column in self.refs, not own, column.position != 0
        return self._ranks[column]

    def _key_of(self, table: str) -> ColumnRef:
        own = [
            column for column in [*self.declared, *self.sources] if column.table == table and column not in self.refs
        ]
        return min(own, key=self._rank, default=ColumnRef(table, likely_key(self.schema.tables[table])))

    def _keys(self) -> list[ColumnRef]:
        """In each group of columns that share ids: the declared keys, or else the likeliest head source."""
        merged = {self.akin.find(source) for source in self.sources}
        declared = [key for key in self.declared if self.akin.find(key) in merged]
        keys = []
        for group in self.same.groups(dict.fromkeys([*declared, *self.sources])):
            keys += [column for column in group if column in declared] or [min(group, key=self._rank)]
        return keys

    def _is_merged(self, column: ColumnRef) -> bool:
        return self.akin.find(column) in map(self.akin.find, self.sources)

    def _is_stated(self, column: ColumnRef) -> bool:
        """Whether a directive says whose ids the column holds, which no guess may overrule."""
        return any(self.same.same(column, other) for other in [*self.declared, *self.refs])

    def _link_merged_references(self) -> None:
        """A head may take its ids from a reference alone, which then belongs with the table it names."""
        keys = self._keys()
        sure = [key for key in keys if not all(self._rank(key)[at] for at in (0, 2, 3))]
        for column in keys:
            key = None if column in sure else key_by_name(self.schema, column, sure)
            if key is not None and not self.akin.same(key, column):
                self._share(key, column, "by its name")

    def _link_by_joins(self, joins: list[tuple[ColumnRef, ...]]) -> None:
        """A variable outside `eq` also shows that columns share ids, but never makes two kinds one."""
        for join in joins:
            known = sorted((column for column in join if column in self.columns), key=self._rank)
            anchor = next((column for column in known if self._is_merged(column)), None)
            for column in known if anchor else ():
                if anchor and (self.akin.same(anchor, column) or not self._is_merged(column)):
                    self._share(anchor, column, f"by a join with {self.schema.label(anchor)}")

    def _link_by_names(self) -> None:
        keys = self._keys()
        keyed = {self.same.find(key) for key in keys}
        for column in [column for column in self.columns if self.same.find(column) not in keyed]:
            key = None if self._is_stated(column) else key_by_name(self.schema, column, keys)
            settled = any(self.same.same(column, other) for other in keys)
            if key and not settled and (self.akin.same(key, column) or not self._is_merged(column)):
                self.reasons.pop(column, None)
                self._share(key, column, "by its name")

    def _link_facts(self) -> None:
        """Facts have no column names to go by. But their constants are the author's own, and to clingo
        one constant is one thing, so a column goes with the one key that has the most of them.
        """
        loose = [column for column in self.columns if not self._is_merged(column) and not self._is_stated(column)]
        if not loose:
            return
        values: dict[ColumnRef, set[str]] = {}
        for fact in self.spec.all(Fact):
            for position, term in enumerate(fact.atom.terms):
                if isinstance(term, Constant) and term.value:
                    values.setdefault(ColumnRef(table_name(fact.atom.name), position), set()).add(term.value)
        keys = self._keys()
        for column in loose:
            table = self.schema.tables.get(column.table)
            if table is not None and table.path is None and column in values and not self._is_merged(column):
                shared = {key: len(values[column] & values.get(key, set())) for key in keys}
                best = [key for key in keys if shared[key] == max(shared.values())]
                if len({self.akin.find(key) for key in best}) == 1 and (shared[best[0]] or best[0] not in values):
                    self.reasons.pop(column, None)
                    self._share(best[0], column, "by the constants of its facts")

    def _kind(self, columns: list[ColumnRef]) -> Kind:
        keys = sorted((key for key in self._keys() if key in columns), key=lambda key: (self._rank(key), key))
        groups = self.same.groups(columns)
        apart = [group for group in groups if any(column in self.declared for column in group)]
        if len(apart) < 2:
            groups = [columns]
        else:
            for group in groups:
                if group not in apart:
                    self._home(group, apart).extend(group)
            groups = apart
        spaces = [Space(tuple(key for key in keys if key in group), tuple(sorted(group))) for group in groups]
        name = "+".join(sorted({key.table for key in keys})) or self.schema.label(min(columns))
        return Kind(name, tuple(sorted(spaces, key=lambda space: (space.keys, space.columns))))

    def _home(self, group: list[ColumnRef], apart: list[list[ColumnRef]]) -> list[ColumnRef]:
        """Among tables with separate ids, an undeclared column goes with the one it is first paired with."""
        partners = (b for pair in self.pairs for a, b in (pair, pair[::-1]) if a in group)
        return next((home for partner in partners for home in apart if partner in home), apart[0])

    def _guesses(self, keys: list[ColumnRef]) -> dict[ColumnRef, ColumnRef]:
        compared = {
            column
            for rule in self.rules
            for scope in rule.scopes
            for similar in scope.similars
            for column in rule.columns(similar.left) + rule.columns(similar.right)
        }
        guessed = {}
        for name, table in self.schema.tables.items():
            for column in (ColumnRef(name, position) for position in range(table.arity)):
                if column not in self.columns and column not in compared and column not in self.declared:
                    key = key_by_name(self.schema, column, keys)
                    if key is not None:
                        guessed[column] = key
                        self.reasons[column] = "by its name"
        return guessed
