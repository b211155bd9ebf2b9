"""Finds the table of an atom and the column of each argument, or says why not."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from lace.spec.diagnostics import Diagnostic, Fix, Note, counted, listed, misspelt, replacing
from lace.spec.literals import Cell, Row
from lace.spec.schema import MEASURES, ColumnRef, Schema, TableSchema, table_name
from lace.spec.syntax import Atom, Constant


class RowReader:
    """`atoms` are all that read a table, and `others` the names that a misspelt one may also have meant."""

    def __init__(self, schema: Schema, atoms: Iterable[Atom], others: list[str]) -> None:
        self.schema = schema
        self.others = others
        self.faults: list[Diagnostic] = []
        self._uses: dict[str, list[Atom]] = {}
        for atom in atoms:
            if not atom.named:
                self._uses.setdefault(table_name(atom.name), []).append(atom)

    def read(self, atom: Atom, member: str | None = None) -> Row:
        """`member` is the table to read, for an atom that names several."""
        name = member or table_name(atom.name)
        table = self.schema.tables.get(name)
        if self.schema.complete and name not in self.schema.available and not member:
            self.faults.append(self._unknown_table(atom))
        positions = (self._named_positions if atom.named else self._positions)(atom, name, table)
        cells = [
            Cell(ColumnRef(name, position), term)
            for position, term in zip(positions, atom.terms, strict=True)
            if position is not None and (isinstance(term, Constant) or not term.anonymous)
        ]
        return Row(atom, name, cells)

    def _unknown_table(self, atom: Atom) -> Diagnostic:
        known = sorted(self.schema.available.difference(self.others))
        message = f"There is no table {atom.name}. " + (f"Tables: {listed(known)}." if known else "None was found.")
        if skipped := self.schema.skipped.get(table_name(atom.name)):
            message += f" {skipped} is not read: it is no CSV, JSON, Parquet, workbook, zip or database file."
        elif atom.name.startswith("sim") or atom.name in MEASURES:
            measure = atom.name if atom.name in MEASURES else "MEASURE"
            message += f" To compare with it, declare %!sim {atom.name} = {measure}."
        return misspelt("unknown-table", atom.name_span, message, [*known, *self.others, "eq", "empty"])

    def _positions(self, atom: Atom, name: str, table: TableSchema | None) -> list[int | None]:
        count = len(atom.arguments)
        if table is None:
            uses = self._uses.get(table_name(atom.name), [atom])
            usual = Counter(len(use.arguments) for use in uses).most_common(1)[0][0]
            if count == usual:
                return [*range(count)]
            other = next(use for use in uses if len(use.arguments) == usual)
            message = f"{atom.name} has {counted(count, 'argument')} here but {usual} on line {other.span.line}."
            note = Note(other.span, f"used with {usual} here")
            self.faults.append(Diagnostic("arity", atom.span, message, _padding(atom, usual, "_"), (note,)))
        elif count == table.arity:
            return [*range(count)]
        else:
            self.faults.append(wrong_arity(atom, table, filler="_"))
        # Which argument slipped is unknown, so none is trusted and no other check cries wolf.
        return [None] * count

    def _named_positions(self, atom: Atom, name: str, table: TableSchema | None) -> list[int | None]:
        positions: list[int | None] = []
        for argument in atom.arguments:
            position = None
            if argument.column is None:
                message = f"Name every argument of {atom.name} or none: write column({argument.span.text})."
                self.faults.append(Diagnostic("arity", argument.span, message))
            elif table is None:
                position = self.schema.unread_column(name, argument.column.text)
            elif (position := table.find(argument.column.text)) is None:
                message = f"{name} has no column {argument.column.text}. Columns: {listed(table.names)}."
                self.faults.append(misspelt("unknown-column", argument.column, message, table.names))
            positions.append(position)
        return positions


def wrong_arity(atom: Atom, table: TableSchema, filler: str) -> Diagnostic:
    columns = f" ({listed(table.names[: table.arity], 40)})" if table.has_header else ""
    message = (
        f"{atom.name} has {counted(table.arity, 'column')}{columns}, "
        f"but {len(atom.arguments)} {'is' if len(atom.arguments) == 1 else 'are'} given."
    )
    fixes = _padding(atom, table.arity, filler)
    if filler == "_" and table.has_header and (named := named_form(atom, table)):
        fixes += (replacing("Use column names", atom.name_span.to(atom.span), named),)
    return Diagnostic("arity", atom.name_span.to(atom.span), message, fixes)


def _padding(atom: Atom, arity: int, filler: str) -> tuple[Fix, ...]:
    arguments = atom.arguments
    if 0 < len(arguments) < arity:
        return (replacing(f"Pad with {filler}", arguments[-1].span.after, f",{filler}" * (arity - len(arguments))),)
    if 0 < arity < len(arguments) and all(argument.span.text == filler for argument in arguments[arity:]):
        extra = arguments[arity - 1].span.after.to(arguments[-1].span)
        return (replacing(f"Remove the extra {filler}", extra, ""),)
    return ()


def named_form(atom: Atom, table: TableSchema, unused: frozenset[str] = frozenset()) -> str | None:
    """A positional atom written with names, without `_` and the `unused` variables."""
    used = [(at, term) for at, term in enumerate(atom.terms) if term.span.text not in unused | {"_"}]
    if not used or used[-1][0] >= table.arity:
        return None
    return f"{atom.name}({', '.join(f'{table.names[at]}({term.span.text})' for at, term in used)})"
