"""The `%!` comments that tie a spec to its data."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from lace.spec.functions import FUNCTIONS
from lace.spec.source import Span

USAGE = {
    "data": '%!data "DIR"',
    "table": '%!table NAME ["FILE"] [key=COL] [null[(COL)]="NA"] [sep=";"] [encoding=NAME] [sheet=NAME] [header=N]',
    "ref": "%!ref TABLE.COL -> TABLE",
    "column": "%!column TABLE.NAME = prefix(surname,3)",
    "nearest": "%!nearest NAME = TABLE(COL,...) [, TABLE(COL,...)] [-> TABLE(COL,...)] [k=10] [across]",
    "sim": "%!sim NAME = MEASURE",
    "labels": '%!labels "FILE"',
    "truth": '%!truth "PATH" [left=TABLE right=TABLE] [sample], or %!truth TABLE.COL',
    "golden": '%!golden TABLE[.COL or (COL,...)] = common, longest, newest(COL), oldest(COL), source(...) or all(";")',
    "combine": "%!combine NAME = TABLE, TABLE, ...",
    "trace_rule": '%!trace_rule {"text % and %", X, Y}.',
    "strength": "%!strength VARIABLE, on the line before a rule",
    "allow": "%!allow CODE, on the line before a rule",
}
GOLDEN_WAYS = {
    "common": "The value that the most rows have. The default.",
    "longest": "The value with the most characters.",
    "newest": "The value of the row with the latest date or greatest number in a column, as in newest(updated).",
    "oldest": "The value of the row with the earliest date or least number in a column, as in oldest(created).",
    "source": 'The value of the first of some tables, source(crm,web), or of some cells, source(via,"crm","web").',
    "all": 'Every distinct value, with a separator between: all(";").',
}
TABLE_OPTIONS = ("key", "null", "sep", "encoding", "sheet", "table", "header", "columns", "ragged")


@dataclass(frozen=True)
class Word:
    """A piece of a directive, without its quotes."""

    value: str
    span: Span

    @property
    def is_quoted(self) -> bool:
        return len(self.span.text) > 1 and self.span.text[0] == '"'


@dataclass(frozen=True)
class Directive:
    span: Span


@dataclass(frozen=True)
class DataDirective(Directive):
    path: Word


@dataclass(frozen=True)
class ColumnNull:
    """A text that is the empty cell in one column."""

    column: Word
    text: str


@dataclass(frozen=True)
class TableDirective(Directive):
    """`end` is where a further option goes."""

    table: Word
    file: Word | None
    end: Span
    options: dict[str, Word] = field(default_factory=dict)
    nulls: tuple[str, ...] = ()
    column_nulls: tuple[ColumnNull, ...] = ()


@dataclass(frozen=True)
class RefDirective(Directive):
    table: Word
    column: Word
    target: Word


@dataclass(frozen=True)
class Call:
    """A bare word among the arguments is a column or a number; a quoted one is text."""

    function: str
    arguments: tuple[Call | Word, ...]

    def given(self, sort: str) -> list[Call | Word]:
        """The arguments for the parameters of one sort."""
        function = FUNCTIONS[self.function]
        return [argument for at, argument in enumerate(self.arguments) if function.parameter(at).sort == sort]

    def words(self, sort: str) -> list[Word]:
        return [argument for argument in self.given(sort) if isinstance(argument, Word)]


@dataclass(frozen=True)
class ColumnDirective(Directive):
    table: Word
    column: Word
    value: Call | Word


@dataclass(frozen=True)
class TableColumns:
    table: Word
    columns: tuple[Word, ...]


@dataclass(frozen=True)
class NearestDirective(Directive):
    """Finds rows of `targets` for each row of `queries`. Without `targets`, it finds them among `queries`."""

    name: Word
    queries: tuple[TableColumns, ...]
    targets: tuple[TableColumns, ...]
    k: int
    across: bool

    @property
    def sides(self) -> tuple[TableColumns, ...]:
        return self.queries + self.targets


@dataclass(frozen=True)
class SimDirective(Directive):
    name: Word
    measure: Word


@dataclass(frozen=True)
class LabelsDirective(Directive):
    path: Word


@dataclass(frozen=True)
class GoldenDirective(Directive):
    """How a cluster's row gets the value of some `columns`, all from one row. With none, it is for each other column.

    `by` is the column that the way reads, and `order` holds its values or tables, the best first, or a separator.
    """

    table: Word
    columns: tuple[Word, ...]
    way: str
    by: Word | None
    order: tuple[Word, ...]


@dataclass(frozen=True)
class CombineDirective(Directive):
    """A resolved table of several sources of one kind."""

    name: Word
    sources: tuple[Word, ...]


@dataclass(frozen=True)
class TruthFile(Directive):
    """Without a path, it only gives the sides of the truth that a run is handed. A `sample` judges only some pairs."""

    path: Word | None
    left: Word | None
    right: Word | None
    sample: bool = False


@dataclass(frozen=True)
class TruthColumn(Directive):
    table: Word
    column: Word
    sample: bool = False


@dataclass(frozen=True)
class Label(Directive):
    """xclingo's sentence for a rule. `text` is None when none could be made out."""

    text: str | None
    variables: tuple[Span, ...]


@dataclass(frozen=True)
class Allow(Directive):
    codes: frozenset[str]


@dataclass(frozen=True)
class Strength(Directive):
    variable: Word


RuleNote = Label | Allow | Strength
"""The directives that speak of the next rule."""


def tables_of(directive: Directive) -> list[Word]:
    """The tables that a directive names."""
    match directive:
        case RefDirective(table=table, target=target):
            return [table, target]
        case ColumnDirective(table=table, value=value):
            return [table, *lookup_tables(value)]
        case CombineDirective(sources=sources):
            return list(sources)
        case NearestDirective():
            return [side.table for side in directive.sides]
        case TableDirective(table=table) | TruthColumn(table=table):
            return [table]
        case TruthFile(left=left, right=right) if left and right:
            return [left, right]
    return []


def columns_of(value: Call | Word) -> Iterator[Word]:
    """The columns that a derived column reads."""
    if isinstance(value, Word):
        if not value.is_quoted:
            yield value
        return
    for argument in value.given("cell"):
        yield from columns_of(argument)


def calls_of(value: Call | Word) -> Iterator[Call]:
    if isinstance(value, Call):
        yield value
        for argument in value.arguments:
            yield from calls_of(argument)


def lookup_tables(value: Call | Word) -> list[Word]:
    """The tables in which a derived column looks cells or words up."""
    return [word for call in calls_of(value) for word in call.words("table")]
