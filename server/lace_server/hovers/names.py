"""What a table, column, variable, constant or predicate stands for."""

from __future__ import annotations

from lace.spec.diagnostics import counted, listed
from lace.spec.literals import Call, name_of
from lace.spec.program import Program
from lace.spec.resolve import DISTANCES
from lace.spec.rules import Rule
from lace.spec.schema import MEASURES, ColumnRef, TableSchema
from lace.spec.wording import Wording, shown
from lace_server import markdown
from lace_server.documents import Document
from lace_server.server import LaceServer
from lace_server.symbols import Mention
from lace_server.worker.messages import Json

BUILT_IN = {
    "eq": ("eq(A,B)", "A and B are one entity: equal, or merged. False when either is empty."),
    "active": ("active(X,Y)", "As a head: X and Y may be merged. The same as {eq(X,Y)}."),
    "empty": (
        "empty(V)",
        "The cell is empty. Two empty cells are equal, so a join usually needs not empty(V).",
    ),
}
_PATIENCE = 3
_HELPER_RULES = 8


async def describe(server: LaceServer, document: Document, mention: Mention) -> str:
    symbol, program = mention.symbol, document.analysis.program
    if symbol.sort == "builtin":
        return f"{markdown.code(BUILT_IN[symbol.name][0])}\n\n{markdown.text(BUILT_IN[symbol.name][1])}"
    if symbol.sort == "constant":
        return f"{markdown.code(symbol.name)} = {markdown.text(shown(program.spec.constants[symbol.name]))}"
    if symbol.sort == "similarity":
        measure = program.measures[symbol.name]
        scale = "in metres" if measure in DISTANCES else "from 0 to 100"
        usage = f"{markdown.code(f'{symbol.name}(A,B,Score)')} by {markdown.code(measure)}, {scale}."
        return f"{usage}\n\n{markdown.text(MEASURES.get(measure, ''))}"
    if symbol.sort == "helper":
        return _helper(document, mention)
    if symbol.sort == "table":
        return await _table(server, document, symbol.name)
    columns = [symbol.column] if symbol.column else _columns_of(program, symbol.rule, mention)
    parts = [await _column(server, document, column) for column in columns[:3]]
    return "\n\n---\n\n".join(parts) or _unbound(symbol.rule, symbol.name)


def _helper(document: Document, mention: Mention) -> str:
    """At a head, that rule; elsewhere, all of them."""
    program, rules = document.analysis.program, document.analysis.helpers[mention.symbol.name]
    here = [rule for rule in rules if rule.span.source is mention.span.source and rule.span.start == mention.span.start]
    lines = [
        f"Line {rule.line}: {markdown.text(Wording(program, rule).general())}"
        for rule in here or rules
        if rule.resolved
    ]
    return "\n\n".join([f"**Helper** with {counted(len(rules), 'rule')}.", *lines[:_HELPER_RULES]])


def _columns_of(program: Program, rule: Rule | None, mention: Mention) -> list[ColumnRef]:
    """The column that the variable stands in right here comes first. A helper may be what reads it."""
    readers = [rule, *(program.branches_of(rule) if rule in program.rules else ())] if rule else []
    cells = [cell for reader in readers for cell in reader.all_cells.get(mention.symbol.name, [])]
    return list(dict.fromkeys(cell.column for cell in sorted(cells, key=lambda cell: cell.term.span != mention.span)))


def _unbound(rule: Rule | None, name: str) -> str:
    what = "in no column of a table"
    for scope in rule.scopes if rule else ():
        for similar in (own for own in scope.similars if name_of(own.score) == name):
            what = "a distance in metres" if similar.distance else "a score from 0 to 100"
        for aggregation in (own for own in scope.aggregations if name_of(own.result) == name):
            what = f"the value of the {markdown.code(aggregation.function)} on line {aggregation.span.line}"
        for call in (own for own in scope.all(Call) if name in map(name_of, own.terms)):
            what = f"an argument of the helper {markdown.code(call.atom.name)}"
        if name in scope.assignments:
            what = f"calculated as {markdown.code(scope.assignments[name].span.text)}"
    return f"{markdown.code(name)} is {what}."


async def _profiles(server: LaceServer, document: Document, table: str, columns: list[int]) -> list[Json] | None:
    if not server.library.reads_files or table not in document.analysis.program.schema.tables:
        return None
    found = await server.checker.ask(lambda service: service.profile(document.uri, table, columns), _PATIENCE)
    return found or None


def _origin(schema: TableSchema, profile: Json | None) -> str:
    where = markdown.text(schema.path.name) if schema.path else "facts in the spec"
    return f"{where}, {counted(profile['rows'], 'row')}" if profile else where


def _empty_share(profile: Json) -> str:
    share = 100 * profile["empty"] / max(profile["rows"], 1)
    return "<1%" if 0 < share < 1 else f"{min(round(share), 99 + (share == 100))}%"


def _common(profile: Json, most: int) -> str:
    values = (shown(text, 28) + (f" ×{count:,}" if count > 1 else "") for text, count in profile["common"][:most])
    return markdown.text(", ".join(values))


def _role(program: Program, column: ColumnRef) -> str:
    target = program.layout.target(column)
    if target is None:
        return ""
    if target == column:
        return "the id"
    reason = program.layout.reasons.get(column, "through eq")
    return f"refers to {markdown.code(target.table)}, linked {markdown.text(reason)}"


async def _table(server: LaceServer, document: Document, name: str) -> str:
    program = document.analysis.program
    schema = program.schema.tables.get(program.schema.unions.get(name, [name])[0])
    if schema is not None and schema.is_made:
        return f"{markdown.code(f'{name}(Left,Right,Score,Rank)')}: the nearest rows of each row, from rank 1."
    if schema is None:
        return f"{markdown.code(name)} has no data. Link a folder with {markdown.code('%!data')} to see its columns."
    profiles = await _profiles(server, document, name, list(range(len(schema.names))))
    head = f"**{markdown.text(name)}**: {_origin(schema, profiles[0] if profiles else None)}"
    if profiles is None:
        return f"{head}\n\nColumns: {listed(map(markdown.code, schema.names), 60)}"
    rows = [["Column", "Empty", "Distinct", "Common values"]]
    for position, (column, profile) in enumerate(zip(schema.names, profiles, strict=True)):
        about = _role(program, ColumnRef(name, position)) or _common(profile, 2)
        rows.append([markdown.code(column), markdown.text(_empty_share(profile)), f"{profile['distinct']:,}", about])
    return f"{head}\n\n{markdown.table(rows, 'lrrl')}"


async def _column(server: LaceServer, document: Document, column: ColumnRef) -> str:
    program = document.analysis.program
    schema, role = program.schema.tables.get(column.table), _role(program, column)
    lines = [markdown.code(program.schema.label(column)) + (f": {role}" if role else "")]
    if schema is not None and not schema.is_made:
        [profile] = await _profiles(server, document, column.table, [column.position]) or [{}]
        lines.append(f"Column {column.position + 1} of {_origin(schema, profile)}")
        if profile:
            lines.append(
                f"{markdown.text(_empty_share(profile))} empty, {counted(profile['distinct'], 'distinct value')}"
            )
            lines += [f"Common: {_common(profile, 5)}"] if profile["common"] else []
    return "  \n".join(lines)
