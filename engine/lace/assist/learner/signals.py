"""What can be measured on a pair of rows, each with the literals by which a spec measures it.

A signal gives a whole number for each pair, and MISSING where its literals fail.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lace.assist.learner.names import Names
from lace.assist.learner.sources import Field, Sources
from lace.assist.learner.survey import Surveyed
from lace.base.arrays import Groups, Ints, find
from lace.data.pool import EMPTY
from lace.similarity.distance import Distances

MISSING = np.iinfo(np.int32).min

_WORDS = {"levenshtein": "edits", "jaro_winkler": "spelling", "numeric": "ratio", "containment": "contained"}
_MEANINGS = {
    "levenshtein": "by edits",
    "jaro_winkler": "by spelling",
    "numeric": "by ratio",
    "containment": "one within the other",
    "tfidf": "by rare words",
    "tfidf_trigram": "by rare trigrams",
}


class Signal(ABC):
    """`label` names it in a sum, `meaning` in a comment, and its literals give `variable` its value."""

    label: str
    meaning: str
    variable = "S"

    @abstractmethod
    def measure(self, left: Ints, right: Ints) -> Ints: ...

    @abstractmethod
    def literals(self, names: Names) -> str:
        """Also notes in `names` what they need declared."""


def _present(field: Field, left: Ints, right: Ints) -> Ints:
    return np.flatnonzero((field.codes[left] != EMPTY) & (field.codes[right] != EMPTY))


def _spread(at: Ints, values: Ints, count: int) -> Ints:
    found = np.full(count, MISSING, np.int32)
    found[at] = np.clip(values, MISSING + 1, -(MISSING + 1))
    return found


@dataclass(eq=False)
class Score(Signal):
    """With `through`, the field is a column of the `parent` table that a reference points to."""

    sources: Sources
    field: Field
    measure_name: str
    through: Field | None = None
    parent: Surveyed | None = None

    def __post_init__(self) -> None:
        self.label = f"{self.through.name}_{self.field.name}" if self.through else self.field.name
        self.meaning = f"{self.label}, {_MEANINGS[self.measure_name]}"

    def measure(self, left: Ints, right: Ints) -> Ints:
        scorer, codes = self.sources.scorer(self.measure_name, self.field), self.field.codes
        known, scores = scorer.score(codes[left], codes[right], 0, self.sources.runtime)
        return np.where(known, scores.astype(np.int32), MISSING)

    def literals(self, names: Names) -> str:
        unit = {"tfidf": "words", "tfidf_trigram": "trigrams"}.get(self.measure_name)
        predicate = names.similarity(f"{self.label}_{unit}" if unit else _WORDS[self.measure_name], self.measure_name)
        if self.through is None or self.parent is None:
            return "{}({},{},S)".format(predicate, *names.of(self.field))
        rows = [
            f"{self.parent.name}({self.parent.key_name}({reference}), {self.field.name}({cell}))"
            for reference, cell in zip(names.of(self.through), "AB", strict=True)
        ]
        return f"{rows[0]}, {rows[1]}, {predicate}(A,B,S)"


@dataclass(eq=False)
class Equal(Signal):
    """For equal cells, how many rows have that value. For different ones, 0."""

    field: Field

    def __post_init__(self) -> None:
        self.label = self.field.name

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.field.codes)[self.field.codes]

    def measure(self, left: Ints, right: Ints) -> Ints:
        at, codes = _present(self.field, left, right), self.field.codes
        return _spread(at, self.counts[left[at]] * (codes[left[at]] == codes[right[at]]), len(left))

    def literals(self, names: Names) -> str:
        return "{0} = {1}, not empty({0})".format(*names.of(self.field))


@dataclass(eq=False)
class Merged(Signal):
    """1 where two references point to one entity. `classes` numbers those, from 1."""

    field: Field
    classes: Ints

    def __post_init__(self) -> None:
        self.label = self.field.name

    def measure(self, left: Ints, right: Ints) -> Ints:
        at = _present(self.field, left, right)
        return _spread(at, (self.classes[left[at]] == self.classes[right[at]]).astype(np.int32), len(left))

    def literals(self, names: Names) -> str:
        return "eq({},{})".format(*names.of(self.field))


@dataclass(eq=False)
class Difference(Signal):
    sources: Sources
    field: Field

    def __post_init__(self) -> None:
        self.label, self.meaning = self.field.name, f"difference in {self.field.name}"

    def measure(self, left: Ints, right: Ints) -> Ints:
        numbers, whole = self.sources.pool.numbers(self.field.codes)
        at = np.flatnonzero(whole[left] & whole[right])
        return _spread(at, np.abs(numbers[left[at]] - numbers[right[at]]), len(left))

    def literals(self, names: Names) -> str:
        self.variable = "|{}-{}|".format(*names.of(self.field))
        return ""


@dataclass(eq=False)
class Metres(Signal):
    sources: Sources
    field: Field
    label = "place"
    meaning = "metres apart"
    variable = "M"

    @cached_property
    def _distances(self) -> Distances:
        return Distances(self.sources.pool)

    def measure(self, left: Ints, right: Ints) -> Ints:
        known, metres = self._distances.measure(self.field.codes[left], self.field.codes[right])
        return np.where(known, metres, MISSING)

    def literals(self, names: Names) -> str:
        return "{}({},{},M)".format(names.similarity("apart", "metres"), *names.of(self.field))


@dataclass(eq=False)
class Shared(Signal):
    """How many values two rows have in common in related rows, or in a list.

    The `owners` and `values` are the distinct pairs in the columns `link` and `column` of a table. A row has those
    of the owner in `through`, or else of its id.
    """

    sources: Sources
    table: str
    link: str
    column: str
    owners: Ints
    values: Ints
    through: Field | None
    expression: str | None = None
    variable = "N"

    def __post_init__(self) -> None:
        self.label = (
            self.column
            if self.link == self.sources.tables[0].key_name and self.table == self.sources.tables[0].name
            else f"{self.table}_{self.column}"
        )
        self.meaning = f"{self.label} in common"

    @cached_property
    def own(self) -> Ints:
        return self.through.codes if self.through else self.sources.ids

    @cached_property
    def by_owner(self) -> Groups:
        return Groups.of(self.owners, int(max(self.owners.max(initial=0), self.own.max(initial=0))) + 1)

    def measure(self, left: Ints, right: Ints) -> Ints:
        one, other, found = self.own[left], self.own[right], np.zeros(len(left), np.int64)
        keys = np.sort(self.owners.astype(np.int64) << 32 | self.values)
        for pair, entry in self.by_owner.match(one):
            found += np.bincount(
                pair[find(keys, other[pair].astype(np.int64) << 32 | self.values[entry])[1]], minlength=len(left)
            )
        return found.astype(np.int32)

    def atom(self, names: Names, owner: str) -> str:
        column = names.column(self.table, f"{self.column}_part", self.expression) if self.expression else self.column
        return f"{self.table}({self.link}({owner}), {column}(V))"

    def literals(self, names: Names) -> str:
        rule = f"(A,B,N) :- N = #count{{ V : {self.atom(names, 'A')}, {self.atom(names, 'B')}, not empty(V) }}."
        ends = names.of(self.through) if self.through else ("X", "Y")
        return f"{names.helper(f'shared_{self.label}', rule)}({ends[0]},{ends[1]},N)"


@dataclass(eq=False)
class Lead(Signal):
    """By how much two rows' texts are more alike than each is to its nearest row of some rank, both added up."""

    text: Score
    rank: int
    scores: Ints

    def __post_init__(self) -> None:
        self.label = "nearest" if self.rank == 1 else "crowd"
        self.meaning = f"lead over each row's {'nearest' if self.rank == 1 else f'match of rank {self.rank}'}"

    def measure(self, left: Ints, right: Ints) -> Ints:
        return self.of(self.text.measure(left, right), left, right)

    def of(self, scores: Ints, left: Ints, right: Ints) -> Ints:
        return np.where(scores == MISSING, MISSING, 2 * scores - self.scores[left] - self.scores[right])

    def literals(self, names: Names) -> str:
        rule = f"(X,S) :- S = #max{{ 0; T : {names.nearest}(X,_,T,{self.rank}) }}."
        word = "best" if self.rank == 1 else "crowd"
        self.variable = "2*S-{}-{}".format(*names.of_row(word, rule))
        return self.text.literals(names)
