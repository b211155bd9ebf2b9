"""The names in the rules for one kind, and the declarations that they come to need as those are written."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import count

from lace.assist.learner.sources import Field, Sources


class Names:
    """`taken` holds the names that the rest of the spec has, and gains those given here.

    With a `prefix`, helpers are named after it, since the spec has several kinds.
    """

    def __init__(self, sources: Sources, taken: set[str], prefix: str) -> None:
        self.sources = sources
        self.taken = taken
        self.prefix = prefix
        self.directives: list[str] = []
        self.helpers: list[str] = []
        self.variables: dict[Field, str] = {}
        self.of_rows: list[str] = []
        """Literals that the sum needs around it."""
        self.nearest = self.fresh(f"{prefix}near")
        self._given: dict[object, str] = {}
        self._labels: Counter[str] = Counter()
        self._stems = {"X", "Y"}

    def fresh(self, wanted: str, scope: str = "") -> str:
        name = next(own for nth in count(1) if scope + (own := f"{wanted}{nth if nth > 1 else ''}") not in self.taken)
        self.taken.add(scope + name)
        return name

    def label(self, wanted: str) -> str:
        """Each element of a sum has its own, or equal amounts would count once."""
        while wanted[-1].isdigit() or wanted in self.sources.survey.spec.constants:
            wanted += "_"
        self._labels[wanted] += 1
        return wanted + (str(self._labels[wanted]) if self._labels[wanted] > 1 else "")

    def similarity(self, wanted: str, measure: str) -> str:
        if (wanted, measure) not in self._given:
            name = self._given[wanted, measure] = self.fresh(self.prefix + wanted)
            self.directives.append(f"%!sim {name} = {measure}")
        return self._given[wanted, measure]

    def helper(self, wanted: str, *rules: str) -> str:
        """Each rule starts with the arguments of its head."""
        if rules not in self._given:
            name = self._given[rules] = self.fresh(self.prefix + wanted)
            self.helpers += [name + rule for rule in rules]
        return self._given[rules]

    def column(self, table: str, wanted: str, expression: str) -> str:
        if (table, expression, None) not in self._given:
            wanted = self.fresh(wanted, f"{table}.")
            self._given[table, expression, None] = wanted
            self.directives.append(f"%!column {table}.{wanted} = {expression}")
        return self._given[table, expression, None]

    def columns(self, field: Field) -> list[str | None]:
        own = zip(self.sources.tables, field.columns, strict=True)
        return [
            self.column(one.name, field.name, column) if column and field.derived else column for one, column in own
        ]

    def _stem(self, name: str) -> str:
        stem = "".join(part.capitalize() for part in name.split("_"))
        while stem in self._stems or stem[-1].isdigit():
            stem += "v"
        self._stems.add(stem)
        return stem

    def of(self, field: Field) -> tuple[str, str]:
        """The variables for a field of each of the two rows."""
        if field not in self.variables:
            self.variables[field] = self._stem(field.name)
        return f"{self.variables[field]}1", f"{self.variables[field]}2"

    def of_row(self, wanted: str, rule: str) -> tuple[str, str]:
        """The variables for what a helper gives for each of the two ids."""
        if (key := (wanted, rule, "")) not in self._given:
            name, stem = self.helper(wanted, rule), self._stem(wanted)
            self._given[key] = stem
            self.of_rows += [f"{name}(X,{stem}1)", f"{name}(Y,{stem}2)"]
        return f"{self._given[key]}1", f"{self._given[key]}2"

    def atom(self, source: int, key: str, cells: Sequence[tuple[Field, str]]) -> str:
        table = self.sources.tables[source]
        arguments = [f"{column}({term})" for field, term in cells if (column := self.columns(field)[source])]
        return f"{table.name}({', '.join([f'{table.key_name}({key})', *arguments])})"

    def holder(self, field: Field, key: str, value: str) -> str:
        """An atom that holds when a row has a value."""
        if len(self.sources.tables) == 1:
            return self.atom(0, key, [(field, value)])
        rules = [f"(X,V) :- {self.atom(at, 'X', [(field, 'V')])}." for at, column in enumerate(field.columns) if column]
        return f"{self.helper(f'has_{field.name}', *rules)}({key},{value})"

    def rare(self, field: Field, most: int) -> str:
        word = "rare" if most > 3 else "unique"
        return self.helper(f"{word}_{field.name}", f"(V) :- #count{{ Z : {self.holder(field, 'Z', 'V')} }} <= {most}.")
