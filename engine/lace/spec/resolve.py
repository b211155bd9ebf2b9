"""Clauses to rules: finds each atom's table and each argument's column, or says why not."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from lace.spec.diagnostics import Diagnostic, Fix, Note, counted, listed, misspelt, replacing
from lace.spec.directives import Allow, Directive, Label, SimDirective
from lace.spec.loader import Spec
from lace.spec.rules import Cell, Empty, Link, Literal, Row, Rule, Similar, name_of
from lace.spec.schema import MEASURES, ColumnRef, Schema, TableSchema, table_name
from lace.spec.source import Source
from lace.spec.syntax import Atom, Clause, Comparison, Constant, Fact, Term, Variable

_BUILT_IN = {"eq": "eq(A,B)", "active": "active(X,Y)", "empty": "empty(V)"}


def predicates(spec: Spec) -> set[str]:
    """The names that compare by similarity."""
    return {"sim"} | {directive.name.value for directive in spec.all(SimDirective)}


def table_atoms(spec: Spec) -> Iterator[Atom]:
    """Every atom of a body that reads a table."""
    built_in = predicates(spec) | set(_BUILT_IN)
    for clause in spec.all(Clause):
        if not is_boilerplate(clause):
            yield from (part for part in clause.body if isinstance(part, Atom) and part.name not in built_in)


def is_boilerplate(clause: Clause) -> bool:
    """Whether a clause only restates that `eq` is an equivalence, or that active pairs may merge."""
    head = [name_of(term) for term in clause.head.terms] if clause.head else []
    if len(head) != 2 or not all(head):
        return False
    if head[0] == head[1]:
        return True
    if any(isinstance(part, Atom) and part.name not in _BUILT_IN for part in clause.body):
        return False
    atoms = [part for part in clause.body if isinstance(part, Atom) and not (part.name == "empty" and part.negated)]
    tests = [part for part in clause.body if isinstance(part, Comparison)]
    if not 1 <= len(atoms) <= 2 or any(atom.negated for atom in atoms):
        return False
    pairs = [{name_of(term) for term in atom.terms} for atom in atoms]
    if any(len(atom.arguments) != 2 or "" in pair for atom, pair in zip(atoms, pairs, strict=True)):
        return False
    if [atom.name for atom in atoms] == ["active"]:
        plain = all(test.operator == "!=" and all(map(name_of, test.terms)) for test in tests)
        return clause.kind == "soft" and pairs[0] == set(head) and plain
    chained = pairs[0] if len(pairs) == 1 else pairs[0] ^ pairs[1]
    return all(atom.name == "eq" for atom in atoms) and chained == set(head)


class Resolver:
    def __init__(self, spec: Spec, schema: Schema) -> None:
        self.spec = spec
        self.schema = schema
        self.predicates = predicates(spec)
        self.diagnostics: list[Diagnostic] = []
        self._uses: dict[str, list[Atom]] = {}
        self._whole = True
        for atom in table_atoms(spec):
            if not atom.named:
                self._uses.setdefault(table_name(atom.name), []).append(atom)

    def rules(self) -> list[Rule]:
        rules: list[Rule] = []
        notes = [directive for directive in self.spec.directives if isinstance(directive, Label | Allow)]
        pending: dict[Source, list[Directive]] = {}
        for note in reversed(notes):
            pending.setdefault(note.span.source, []).append(note)
        for statement in self.spec.statements:
            waiting = pending.get(statement.span.source, [])
            ours = []
            while waiting and _belongs(waiting[-1], statement.span.end):
                ours.append(waiting.pop())
            if isinstance(statement, Fact):
                self._fact(statement.atom)
            elif isinstance(statement, Clause) and not is_boilerplate(statement):
                rules.append(self._rule(len(rules), statement, ours))
        return rules

    def _rule(self, index: int, clause: Clause, notes: list[Directive]) -> Rule:
        self._whole = True
        head = None
        if clause.head is not None and self._fits(clause.head, _BUILT_IN[clause.head.name], 2):
            head = Link(clause.head.terms[0], clause.head.terms[1], clause.head)
        body = [literal for part in clause.body if (literal := self._literal(part, clause)) is not None]
        label = next((note for note in reversed(notes) if isinstance(note, Label)), None)
        allowed = frozenset(code for note in notes if isinstance(note, Allow) for code in note.codes)
        return Rule(index, clause, head, body, label, allowed, self._whole)

    def _report(self, diagnostic: Diagnostic) -> None:
        self.diagnostics.append(diagnostic)
        self._whole = False

    def _literal(self, part: Atom | Comparison, clause: Clause) -> Literal | None:
        if isinstance(part, Comparison):
            return part
        if part.name not in _BUILT_IN and part.name not in self.predicates:
            return self._row(part)
        terms = part.terms
        if part.name == "active":
            message = "active is only allowed as a head. To read a merge, write eq."
            self._report(Diagnostic("outside-lace", part.name_span, message))
        elif part.name == "eq" and part.negated and clause.kind != "constraint":
            message = "not eq is only allowed in constraints: a merge cannot rest on the absence of another."
            self._report(Diagnostic("outside-lace", part.span, message))
        elif part.name == "eq":
            return Link(terms[0], terms[1], part) if self._fits(part, _BUILT_IN["eq"], 2) else None
        elif part.name == "empty":
            return Empty(terms[0], part) if self._fits(part, _BUILT_IN["empty"], 1) else None
        elif self._fits(part, f"{part.name}(A,B,Score) or {part.name}(A,B)", 2, 3):
            return Similar(part.name, terms[0], terms[1], _score(terms), part)
        return None

    def _fits(self, atom: Atom, usage: str, *arities: int) -> bool:
        if len(atom.arguments) not in arities:
            message = f"{atom.name} has {counted(len(atom.arguments), 'argument')} here. Write {usage}."
            self._report(Diagnostic("arity", atom.span, message))
            return False
        for argument in atom.arguments:
            if argument.column is not None:
                message = f"A nested term is ASP, but not LACE. Write {usage}."
                self._report(Diagnostic("outside-lace", argument.span, message))
        return not atom.named

    def _fact(self, atom: Atom) -> None:
        table = self.schema.tables.get(table_name(atom.name))
        if atom.named:
            message = "A nested term is ASP, but not LACE. A fact lists its cells in order, without names."
            self._report(Diagnostic("outside-lace", atom.span, message))
        elif atom.name == "empty":
            self._fits(atom, "empty(nan)", 1)
        elif atom.name in self.predicates and table is None:
            self._fits(atom, f'{atom.name}("a","b",95)', 2, 3)
        elif table is not None and len(atom.arguments) != table.arity:
            self._report(_arity(atom, table, filler='""'))
        for term in atom.terms:
            if isinstance(term, Variable):
                message = f'A fact holds only values. Write "{term.name}" in quotes, or "" for an empty cell.'
                self._report(Diagnostic("unsafe-variable", term.span, message))

    def _row(self, atom: Atom) -> Row:
        name = table_name(atom.name)
        table = self.schema.tables.get(name)
        if self.schema.complete and name not in self.schema.available:
            self._report(self._unknown_table(atom))
        positions = (self._named_positions if atom.named else self._positions)(atom, name, table)
        cells = [
            Cell(ColumnRef(name, position), term)
            for position, term in zip(positions, atom.terms, strict=True)
            if position is not None and (isinstance(term, Constant) or not term.anonymous)
        ]
        return Row(name, cells, atom)

    def _unknown_table(self, atom: Atom) -> Diagnostic:
        known = sorted(self.schema.available - self.predicates)
        message = f"There is no table {atom.name}. " + (f"Tables: {listed(known)}." if known else "None was found.")
        if skipped := self.schema.skipped.get(table_name(atom.name)):
            message += f" {skipped} is not read: a table is one CSV, TSV, Parquet, Excel or JSON Lines (.jsonl) file."
        elif atom.name.startswith("sim") or atom.name in MEASURES:
            measure = atom.name if atom.name in MEASURES else "MEASURE"
            message += f" To compare with it, declare %!sim {atom.name} = {measure}."
        return misspelt("unknown-table", atom.name_span, message, [*known, *self.predicates, "eq", "empty"])

    def _positions(self, atom: Atom, name: str, table: TableSchema | None) -> list[int | None]:
        count = len(atom.arguments)
        if table is None:
            uses = self._uses[name]
            usual = Counter(len(use.arguments) for use in uses).most_common(1)[0][0]
            if count == usual:
                return [*range(count)]
            other = next(use for use in uses if len(use.arguments) == usual)
            message = f"{atom.name} has {counted(count, 'argument')} here but {usual} on line {other.span.line}."
            note = Note(other.span, f"used with {usual} here")
            self._report(Diagnostic("arity", atom.span, message, _padding(atom, usual, "_"), (note,)))
        elif count == table.arity:
            return [*range(count)]
        else:
            self._report(_arity(atom, table, filler="_"))
        # Which argument slipped is unknown, so none is trusted and no other check cries wolf.
        return [None] * count

    def _named_positions(self, atom: Atom, name: str, table: TableSchema | None) -> list[int | None]:
        positions: list[int | None] = []
        for argument in atom.arguments:
            position = None
            if argument.column is None:
                message = f"Name every argument of {atom.name} or none: write column({argument.span.text})."
                self._report(Diagnostic("arity", argument.span, message))
            elif table is None:
                position = self.schema.unread_column(name, argument.column.text)
            elif (position := table.find(argument.column.text)) is None:
                message = f"{name} has no column {argument.column.text}. Columns: {listed(table.names)}."
                self._report(misspelt("unknown-column", argument.column, message, table.names))
            positions.append(position)
        return positions


def _belongs(note: Directive, end: int) -> bool:
    """A label or `%!allow` goes with the next statement; the latter also with one that ends on its line."""
    source = note.span.source
    return note.span.start < end or (isinstance(note, Allow) and note.span.line == source.locate(end)[0] + 1)


def _score(terms: list[Term]) -> Term | None:
    return terms[2] if len(terms) == 3 and (isinstance(terms[2], Constant) or name_of(terms[2])) else None


def _arity(atom: Atom, table: TableSchema, filler: str) -> Diagnostic:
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
