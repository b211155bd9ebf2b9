"""The learner for each kind of entity in a spec, with the answers that it learns from."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lace.assist.learner.asking import most_useful
from lace.assist.learner.blocks import Known
from lace.assist.learner.clustering import Clustering
from lace.assist.learner.model import Belief, Model
from lace.assist.learner.sources import Sources
from lace.assist.learner.study import Study
from lace.assist.learner.survey import Survey, Surveyed
from lace.base.arrays import NO_KEYS, Bools, Ints, concat, find, fingerprint, pair_keys, split_keys
from lace.data.answers import Labels
from lace.results.accuracy import judge
from lace.results.outcome import PreparedSpec
from lace.similarity.scorer import Runtime
from lace.spec.diagnostics import listed
from lace.spec.schema import ColumnRef

_WITHIN = 0.2
"""Three or more sources are compared within each too, if this share of rows that are each other's nearest are so."""
_FEW_ROWS = 5_000
_KEPT = 2
_FROM_TRUTH = (100, 300, 800, 1_500)
"""Truth is asked about so many pairs in turn, as a person would be."""


@dataclass(frozen=True)
class Answers:
    """By the keys of pairs of rows."""

    keys: Ints
    same: Bools

    def __add__(self, other: Answers) -> Answers:
        return Answers(concat([self.keys, other.keys]), concat([self.same, other.same]))


_NO_ANSWERS = Answers(NO_KEYS, np.zeros(0, np.bool_))


class Evidence:
    """All that is measured on one kind, which no answer changes. `classes` is as Study takes it."""

    def __init__(self, sources: Sources, stated: Mapping[int, bool], classes: Mapping[str, Ints]) -> None:
        self.sources = sources
        self.stated = stated
        self.study = Study(sources, self._is_across(), classes)

    @classmethod
    def of(
        cls, found: Survey, tables: list[Surveyed], known: Known, classes: Mapping[str, Ints], runtime: Runtime
    ) -> Evidence:
        """The store keeps the last few, so that learning again in one sitting is quick."""
        names, said = tuple(own.name for own in tables), known.clean + known.dirty
        stated = {at: name in known.clean for at, name in enumerate(names) if name in said}
        parents = {parent.name for own in tables for parent in own.references.values()}
        moved = {name: np.flatnonzero(own != np.arange(len(own))) for name, own in classes.items() if name in parents}
        merged = tuple((name, fingerprint(own, classes[name][own])) for name, own in moved.items())
        key = tuple(own.content for own in found.tables), tuple(stated.items()), merged
        kept = found.store.studied.setdefault(names, {})
        if key not in kept:
            for old in list(kept)[: 1 - _KEPT]:
                del kept[old]
            kept[key] = cls(Sources(found, tables, runtime), stated, dict(classes))
        evidence: Evidence = kept[key]
        evidence.sources.runtime = runtime
        return evidence

    def _is_across(self) -> bool:
        sources = self.sources
        if len(sources.tables) == 1 or not all(self.stated.values()):
            return False
        if len(sources.tables) in (2, len(self.stated)) or len(sources) > _FEW_ROWS:
            return True
        near = Study(sources, False, {}).near
        keys, counts = np.unique(pair_keys(near.left, near.right)[near.rank == 1], return_counts=True)
        left, right = split_keys(keys[counts > 1])
        return bool((sources.source[left] == sources.source[right]).sum() <= _WITHIN * len(left))

    @cached_property
    def model(self) -> Model:
        return Model(self.study)


class KindLearner:
    """`prepared` is the spec as it stands, and None for a draft."""

    def __init__(self, evidence: Evidence, prepared: PreparedSpec | None) -> None:
        self.evidence = evidence
        self.sources, self.study, self.stated = evidence.sources, evidence.study, evidence.stated
        self.prepared = prepared
        self.names = tuple(own.name for own in self.sources.tables)

    @property
    def has_candidates(self) -> bool:
        return bool(self.study.terms) and len(self.study.candidates) > 0

    @property
    def model(self) -> Model:
        return self.evidence.model

    @cached_property
    def entities(self) -> Ints:
        """For each row, its entity in the spec as it stands, or 0."""
        found = np.zeros(len(self.sources), np.int32)
        if self.prepared is not None:
            entities = self.prepared.database.entities
            for at, own in enumerate(self.sources.tables):
                key = ColumnRef(own.name, own.names.index(own.key_name)) if own.key_name in own.names else None
                if key is not None and (space := entities.layout.space_of(key)) is not None:
                    rows = self.sources.source == at
                    found[rows] = entities.encode(space, self.sources.ids[rows])
        return found

    def of_rows(self, keys: Ints) -> Ints:
        """The keys of these pairs as entities."""
        return pair_keys(*(self.entities[side] for side in split_keys(keys)))

    @cached_property
    def _rows(self) -> Ints:
        rows = np.full(len(self.prepared.database.entities) if self.prepared else 1, -1, np.int32)
        rows[self.entities] = np.arange(len(self.entities))
        rows[0] = -1
        return rows

    def of_entities(self, keys: Ints) -> tuple[Ints, Bools]:
        """Those of these pairs of entities that are of this kind, as pairs of rows, and which they are."""
        left, right = (self._rows[side] for side in split_keys(keys))
        own = (left >= 0) & (right >= 0)
        return pair_keys(left[own], right[own]), own

    def answers(self, keys: Ints, same: Bools) -> Answers:
        rows, own = self.of_entities(keys)
        return Answers(rows, same[own])

    def taught_by(self, labels: Labels) -> Answers:
        keys = np.sort(labels.teaching)
        return self.answers(keys, labels.same[find(labels.keys, keys)[0]])

    @cached_property
    def labelled(self) -> Answers:
        return _NO_ANSWERS if self.prepared is None else self.taught_by(self.prepared.labels)

    def belief(self, answers: Answers) -> Belief:
        compared = self.study.may_pair(answers.keys)
        return self.model.belief(answers.keys[compared], answers.same[compared])

    def fit(self, answers: Answers) -> Clustering:
        self.sources.runtime.budget.report(f"Weighing the evidence in {listed(self.names, last=' and ')}")
        total = self.model.sum_for(self.belief(answers).odds)
        return Clustering(self.model, total, self.stated, answers.keys, answers.same)

    def _judged(self, keys: Ints) -> Answers:
        if self.prepared is None or self.prepared.truth is None:
            return _NO_ANSWERS
        counted, same = judge(*split_keys(self.of_rows(keys)), self.prepared.truth, self.prepared.database.entities)
        return Answers(keys[counted], same[counted])

    @cached_property
    def with_truth(self) -> Answers:
        """The labels, and what the truth says of the pairs that are most worth asking about."""
        answers, judged = self.labelled, self._judged(self.study.candidates)
        if len(judged.keys) <= sum(_FROM_TRUTH):
            return answers + self._judged(np.setdiff1d(judged.keys, answers.keys))
        unjudged = np.setdiff1d(self.study.candidates, judged.keys)
        for count in _FROM_TRUTH:
            closed = concat([answers.keys, unjudged])
            asked = most_useful(self.model, self.belief(answers), self.fit(answers).choices, closed, count)
            answers += self._judged(np.array(asked, np.int64))
        return answers


def learners(
    found: Survey,
    kinds: list[list[Surveyed]],
    known: Known,
    runtime: Runtime,
    prepared: PreparedSpec | None,
    truth: bool,
) -> Iterator[tuple[KindLearner, Clustering]]:
    """A kind comes after those that it points to, whose merges are evidence about it.

    It reads them only if they have no constraint, which keeps the search for a solution simple.
    """
    waiting, classes = list(kinds), dict[str, Ints]()
    while waiting:
        later = {own for tables in waiting for own in tables}
        tables = min(
            waiting, key=lambda own: len({*(t for one in own for t in one.references.values())} & later - {*own})
        )
        waiting.remove(tables)
        runtime.budget.report(f"Looking for duplicates in {listed([own.name for own in tables], last=' and ')}")
        learner = KindLearner(Evidence.of(found, tables, known, classes, runtime), prepared)
        if learner.has_candidates:
            clustering = learner.fit(learner.with_truth if truth else learner.labelled)
            is_parent = any(tables[0] in own.references.values() for others in waiting for own in others)
            if is_parent and len(tables) == 1 and clustering.do_without_veto():
                ids, codes = learner.sources.ids, np.arange(len(found.store.pool), dtype=np.int32)
                codes[ids] = ids[clustering.roots(clustering.constraints)]
                classes[tables[0].name] = codes
            yield learner, clustering
