"""A learned sum and its constraints, as commented rules."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lace.assist.learner.clustering import Clustering
from lace.assist.learner.model import POINTS
from lace.assist.learner.names import Names
from lace.assist.learner.signals import Equal
from lace.assist.learner.study import Key
from lace.base.arrays import find, pair_keys
from lace.spec.diagnostics import listed
from lace.spec.formatting import format_source
from lace.spec.source import Source

_NOTHING = '""'
_MOST_KEYS = 4
_WORTH_A_RULE = 0.005
"""Equal cells get a rule of their own if they add this share of the matches."""


def rules_for(clustering: Clustering, taken: set[str], prefix: str) -> str:
    """`taken` and `prefix` are as for Names."""
    study = clustering.study
    writer = _Writer(clustering, Names(study.sources, taken, prefix))
    # The declarations come first in the text, but are known only once the rules are written.
    rules = [*writer.candidates(), "", *writer.weight(), "", *writer.merges()]
    names = writer.names
    keys = [f"%!table {own.name} key={own.key_name}" for own in study.sources.tables if own.table.schema.key is None]
    lines = [*keys, *writer.nearest(), *names.directives, "", *names.helpers, "", *rules]
    return format_source(Source("\n".join(lines)))


class _Writer:
    def __init__(self, clustering: Clustering, names: Names) -> None:
        self.clustering = clustering
        self.study = clustering.study
        self.tables = self.study.sources.tables
        self.names = names
        self.is_directed = len(self.tables) == 2 and self.study.across
        """X is always a row of the first table, and Y of the second."""
        self.candidate, self.sum = (names.fresh(names.prefix + word) for word in ("candidate", "weight"))

    def nearest(self) -> Iterator[str]:
        if self.study.text is not None:
            searched = ", ".join(f"{own.name}({','.join(self.study.sources.telling(own))})" for own in self.tables)
            yield f"%!nearest {self.names.nearest} = {searched}{' across' * self.study.across} k={self.study.k}"

    def _useful_keys(self) -> Iterator[Key]:
        edges, near, keys = np.sort(self.clustering.edges), self.study.near, self.study.keys
        missed = edges[~find(np.sort(pair_keys(near.left, near.right)), edges)[1]]
        for nth in range(min(_MOST_KEYS, len(keys))):
            best = max(keys, key=lambda key: int(find(key.pairs, missed)[1].sum()))
            found = find(best.pairs, missed)[1]
            if found.sum() <= _WORTH_A_RULE * len(edges) and (nth or self.study.text is not None):
                return
            missed = missed[~found]
            yield best

    def candidates(self) -> Iterator[str]:
        head, names = f"{self.candidate}(X,Y) :-", self.names
        keys = list(self._useful_keys())
        ways = [f"one is among the {self.study.k} most like the other"] * (self.study.text is not None)
        ways += [f"they share a rare {listed([key.signal.label for key in keys], last=' or ')}"] if keys else []
        yield f"% Two rows are compared if {', or if '.join(ways)}."
        if self.study.text is not None and self.is_directed:
            one, other = (own.name for own in self.tables)
            yield f"{head} {names.nearest}_{one}_{other}(X,Y,_,_)."
            yield f"{head} {names.nearest}_{other}_{one}(Y,X,_,_)."
        elif self.study.text is not None:
            yield f"{head} {names.nearest}(X,Y,_,_)."
        for key in keys:
            if isinstance(key.signal, Equal):
                field = key.signal.field
                both = [
                    names.atom(at, end, [(field, "V")]) if self.is_directed else names.holder(field, end, "V")
                    for at, end in enumerate("XY")
                ]
                yield f"{head} {both[0]}, {both[1]}, not empty(V), {names.rare(field, key.most)}(V)."
            else:
                one, other, any_row = (key.signal.atom(names, end) for end in "XYZ")
                rows = [names.atom(0, end, []) for end in "XY"]
                yield f"{head} {', '.join([*rows, one, other])},"
                yield f"not empty(V), #count{{ Z : {any_row} }} <= {key.most}."

    def weight(self) -> Iterator[str]:
        names, weights = self.names, self.clustering.total.weights
        elements = [(term.text(weight, names), term.meaning) for term, weight in weights.items()] or [
            ("0", "nothing tells")
        ]
        fields = list(names.variables)

        def row(side: int) -> str:
            cells = [(field, names.of(field)[side]) for field in fields]
            if len(self.tables) == 1 or self.is_directed:
                return names.atom(side if self.is_directed else 0, "XY"[side], cells)
            rules = [
                f"({','.join(['X', *(names.variables[own] if own.columns[at] else _NOTHING for own in fields)])}) :- "
                f"{names.atom(at, 'X', [(own, names.variables[own]) for own in fields])}."
                for at in range(len(self.tables))
            ]
            return f"{names.helper('record', *rules)}({','.join(['XY'[side], *(term for _, term in cells)])})"

        yield f"% Points for and against a match. {POINTS} more make it about three times as likely."
        yield f"{self.sum}(X,Y,W) :- {row(0)},\n{row(1)},"
        yield from [f"{', '.join(names.of_rows)},"] if names.of_rows else ()
        for nth, (element, meaning) in enumerate(elements):
            yield f"{'' if nth else 'W = #sum{ '}{element}{';' if nth + 1 < len(elements) else ' }.'}  % {meaning}"

    def merges(self) -> Iterator[str]:
        constraints = self.clustering.constraints
        yield "% Rows with enough points may merge, the best first. Raise the bound for fewer, surer merges."
        yield "%!strength W"
        yield f"{{eq(X,Y)}} :- {self.candidate}(X,Y), {self.sum}(X,Y,W), W >= {self.clustering.total.threshold}."
        if constraints.veto is not None:
            yield "% No chain of merges may join two rows that clearly differ."
            yield f":- eq(X,Y), X != Y, {self.sum}(X,Y,W), W < {constraints.veto}."
        if clean := sorted(constraints.clean):
            if all(own in self.clustering.stated for own in clean):
                yield "% These tables list nothing twice."
            else:
                yield "% These tables seem to list nothing twice. For one that does, run lace learn with --dirty TABLE."
        for own in clean:
            yield f":- eq(X,Y), X != Y, {self.names.atom(own, 'X', [])}, {self.names.atom(own, 'Y', [])}."
