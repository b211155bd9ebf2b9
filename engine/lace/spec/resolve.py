"""Clauses to rules: finds what sort of literal each part of a body is, or says why it is none."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from lace.spec.body import Body
from lace.spec.constants import values_of
from lace.spec.diagnostics import Diagnostic, Note, counted, misspelt
from lace.spec.directives import Allow, Directive, Label, RuleNote, SimDirective, Strength
from lace.spec.helpers import BUILT_IN, faulty_helpers, helper_clauses, predicates
from lace.spec.literals import (
    Aggregation,
    Call,
    Contribution,
    Either,
    Empty,
    Link,
    Literal,
    Negation,
    Row,
    Similar,
    name_of,
    names_in,
)
from lace.spec.loader import Spec
from lace.spec.rules import Rule
from lace.spec.schema import Schema, table_name
from lace.spec.source import Source
from lace.spec.syntax import (
    Aggregate,
    Argument,
    Atom,
    AtomPool,
    Clause,
    Comparison,
    Constant,
    Expression,
    Fact,
    Formula,
    Operation,
    Part,
    Statement,
    Term,
    Variable,
    atoms_of,
    has_several_values,
)
from lace.spec.table_atoms import RowReader, wrong_arity

DISTANCES = frozenset({"metres"})
"""The measures whose score is a distance."""


def table_atoms(spec: Spec) -> Iterator[Atom]:
    """Every atom of a body that reads a table."""
    others = predicates(spec) | BUILT_IN.keys() | helper_clauses(spec).keys()
    for clause in spec.all(Clause):
        if not is_boilerplate(clause):
            yield from (atom for atom in atoms_of(clause.body) if atom.name not in others)


def is_boilerplate(clause: Clause) -> bool:
    """Whether a clause only restates that `eq` is an equivalence, or that active pairs may merge."""
    head = [name_of(term) for term in clause.head.terms] if clause.head else []
    if len(head) != 2 or not all(head) or clause.kind == "helper":
        return False
    if head[0] == head[1]:
        return True
    if not all(
        part.name in BUILT_IN if isinstance(part, Atom) else isinstance(part, Comparison) for part in clause.body
    ):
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
    """`helpers` holds the rules of each helper that can be unfolded, and `written` every helper rule."""

    def __init__(self, spec: Spec, schema: Schema) -> None:
        self.spec = spec
        self.schema = schema
        self.predicates = predicates(spec)
        self.rules: list[Rule] = []
        self.written: list[Rule] = []
        self.objectives: list[Rule] = []
        self._clauses = helper_clauses(spec)
        self._faulty, self.diagnostics = faulty_helpers(spec, schema)
        self._distances = {sim.name.value for sim in spec.all(SimDirective) if sim.measure.value in DISTANCES}
        self._rows = RowReader(schema, table_atoms(spec), [*self.predicates, *self._clauses])
        self._whole = True
        self._read()
        self.helpers = {name: self._definitions(name) for name in self._clauses.keys() - self._faulty}
        self.helpers["active"] = [rule for rule in self.rules if rule.kind == "soft" and rule.head]

    def _read(self) -> None:
        pending: dict[Source, list[Directive]] = {}
        for note in reversed([directive for directive in self.spec.directives if isinstance(directive, RuleNote)]):
            pending.setdefault(note.span.source, []).append(note)
        for statement in self.spec.statements:
            waiting = pending.get(statement.span.source, [])
            ours = []
            while waiting and _belongs(waiting[-1], statement.span.end):
                ours.append(waiting.pop())
            if isinstance(statement, Fact):
                self._fact(statement.atom)
            if isinstance(statement, Clause) and not is_boilerplate(statement):
                kept = {"helper": self.written, "weak": self.objectives}.get(statement.kind, self.rules)
                kept.append(self._rule(len(kept), statement, ours))
            elif type(statement) is not Statement:
                self._strength(None, ours)
        self._strength(None, [note for waiting in pending.values() for note in waiting])

    def _definitions(self, name: str) -> list[Rule]:
        """Facts about a helper are a table, which one more rule reads."""
        rules = [rule for rule in self.written if rule.clause.head and rule.clause.head.name == name]
        fact = next((fact for fact in self.spec.all(Fact) if fact.atom.name == name), None)
        if fact is None:
            return rules
        arguments = [Argument(Variable(f"_#{at}", own.span), own.span) for at, own in enumerate(fact.atom.arguments)]
        atom = Atom(name, arguments, fact.atom.name_span, fact.atom.span)
        clause = Clause(fact.span, fact.tokens, "helper", atom, atom.span, [atom])
        return [*rules, Rule(index=-1, clause=clause, head=None, body=[self._row(atom)])]

    def _rule(self, index: int, clause: Clause, notes: list[Directive]) -> Rule:
        self._whole = True
        head = None
        if clause.head and clause.kind != "helper" and self._fits(clause.head, BUILT_IN[clause.head.name], 2):
            head = Link(clause.head, *clause.head.terms)
        outside = [term for part in clause.body if not isinstance(part, Aggregate) for term in part.terms]
        outside += [part.result for part in clause.body if isinstance(part, Aggregate)]
        shared = names_in(outside + clause.cost + (clause.head.terms if clause.head else []))
        actives = [
            part
            for part in clause.body
            if clause.kind == "weak" and isinstance(part, Atom) and part.name == "active" and not part.negated
        ]
        others = [part for part in clause.body if not any(part is atom for atom in actives)]
        body = self._literals(others, shared, may_deny=clause.kind not in ("hard", "soft"))
        body += [Call(atom, atom.terms) for atom in actives if self._fits(atom, BUILT_IN["active"], 2)]
        return Rule(
            index=index,
            clause=clause,
            head=head,
            body=body,
            label=next((note for note in reversed(notes) if isinstance(note, Label)), None),
            allowed=frozenset(code for note in notes if isinstance(note, Allow) for code in note.codes),
            strength=self._strength(shared if clause.kind in ("hard", "soft") else None, notes),
            resolved=self._whole,
        )

    def _strength(self, variables: set[str] | None, notes: list[Directive]) -> Variable | None:
        """`variables` is None where no rule that merges follows."""
        words = [note.variable for note in notes if isinstance(note, Strength)]
        for at, word in enumerate(words):
            if variables is None or at:
                message = "%!strength goes once on the line before a hard or a soft rule."
                self.diagnostics.append(Diagnostic("bad-directive", word.span, message))
            elif word.value not in variables:
                message = f"The rule below has no variable {word.value} outside its aggregates."
                known = [name for name in variables if "#" not in name]
                self.diagnostics.append(misspelt("bad-directive", word.span, message, known))
        return next((Variable(word.value, word.span) for word in words if word.value in (variables or ())), None)

    def _report(self, diagnostic: Diagnostic) -> None:
        self.diagnostics.append(diagnostic)
        self._whole = False

    def _row(self, atom: Atom, member: str | None = None) -> Row:
        row = self._rows.read(atom, member)
        while self._rows.faults:
            self._report(self._rows.faults.pop(0))
        return row

    def _literals(self, parts: Sequence[Part], shared: set[str], may_deny: bool) -> list[Literal]:
        """`shared` are the variables outside aggregates, and `may_deny` tells whether `not eq` is allowed."""
        return [literal for part in parts if (literal := self._literal(part, shared, may_deny)) is not None]

    def _literal(self, part: Part, shared: set[str], may_deny: bool) -> Literal | None:
        if isinstance(part, Comparison | Formula):
            return _folded(part) if isinstance(part, Formula) else part
        if isinstance(part, AtomPool):
            return Either(self._literals(part.atoms, shared, may_deny), part.span)
        if isinstance(part, Aggregate):
            inside = [term for element in part.elements for term in element.terms if name_of(term) in shared]
            inputs = list({name_of(term): term for term in reversed(inside)}.values())[::-1]
            bodies = (
                Body(body=self._literals(own.body, shared, False), inputs=frozenset(shared)) for own in part.elements
            )
            contributions = [
                Contribution(own.values, body, own) for own, body in zip(part.elements, bodies, strict=True)
            ]
            return Aggregation(part.function, part.result, inputs, contributions, part.span)
        if part.name in self._clauses:
            return self._call(part)
        if part.name in BUILT_IN or part.name in self.predicates:
            return self._built_in(part, may_deny)
        members = self.schema.unions.get(table_name(part.name))
        if members is None:
            return self._row(part)
        return _negatable(part, lambda atom: Either([self._row(atom, name) for name in members], atom.span))

    def _call(self, atom: Atom) -> Literal | None:
        if atom.name in self._faulty:
            self._whole = False
            return None
        head = self._clauses[atom.name][0].head
        assert head is not None
        if atom.named or len(atom.terms) != len(head.terms):
            given = "takes no column names" if atom.named else f"has {counted(len(atom.terms), 'argument')} here"
            message = f"The helper {atom.name} {given}. Write {head.span.text}, as on line {head.span.line}."
            self._report(
                Diagnostic("arity", atom.name_span.to(atom.span), message, notes=(Note(head.span, "defined here"),))
            )
            return None
        return _negatable(atom, lambda own: Call(own, own.terms))

    def _built_in(self, atom: Atom, may_deny: bool) -> Literal | None:
        terms, name = atom.terms, atom.name
        if name == "active":
            message = "active is only allowed as a head or, without not, in an objective. To read a merge, write eq."
            self._report(Diagnostic("outside-lace", atom.name_span, message))
        elif name == "eq" and atom.negated and not may_deny:
            message = (
                "not eq is only allowed in constraints, outside aggregates: "
                "a merge cannot rest on the absence of another."
            )
            self._report(Diagnostic("outside-lace", atom.span, message))
        elif name == "eq":
            return Link(atom, *terms) if self._fits(atom, BUILT_IN["eq"], 2) else None
        elif name == "empty":
            return Empty(atom, terms[0]) if self._fits(atom, BUILT_IN["empty"], 1) else None
        elif name in self._distances and (atom.negated or _score(terms) is None):
            message = f"A distance has to be compared, and cannot be negated. Write {name}(A,B,M), M <= 100."
            self._report(Diagnostic("arity", atom.span, message))
        elif self._fits(atom, f"{name}(A,B,Score) or {name}(A,B)", 2, 3):
            return Similar(atom, name, terms[0], terms[1], _score(terms), name in self._distances)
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
            self._report(wrong_arity(atom, table, filler='""'))
        for term in atom.terms:
            if isinstance(term, Variable):
                message = f'A fact holds only values. Write "{term.name}" in quotes, or "" for an empty cell.'
                self._report(Diagnostic("unsafe-variable", term.span, message))


def _belongs(note: Directive, end: int) -> bool:
    """A label or `%!allow` goes with the next statement; the latter also with one that ends on its line."""
    source = note.span.source
    return note.span.start < end or (isinstance(note, Allow) and note.span.line == source.locate(end)[0] + 1)


def _score(terms: list[Term]) -> Term | None:
    return terms[2] if len(terms) == 3 and (isinstance(terms[2], Constant) or name_of(terms[2])) else None


def _negatable(atom: Atom, read: Callable[[Atom], Literal]) -> Literal:
    if not atom.negated:
        return read(atom)
    inputs = [term for term in atom.terms if name_of(term)]
    return Negation(atom, inputs, [Body(body=[read(replace(atom, negated=False))])])


def _folded(formula: Formula) -> Formula | Comparison:
    """`S >= near - 5` is a threshold like any other."""

    def fold(side: Expression) -> Expression:
        value = None if has_several_values(side) else next(values_of(side), None)
        return Constant(value, side.span) if isinstance(side, Operation) and value is not None else side

    left, right = fold(formula.left), fold(formula.right)
    if isinstance(left, Operation) or isinstance(right, Operation):
        return formula
    return Comparison(formula.operator, left, right, formula.span)
