"""The answers of a spec's labels file, as pairs of entities."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from lace.base.arrays import Bools, Ints, components, pair_keys, split_keys
from lace.data.catalog import Catalog
from lace.data.database import Database
from lace.data.finding import Finder, NotFound
from lace.data.grid import fault
from lace.data.labels import Entry, read_entries
from lace.errors import DataError
from lace.spec.diagnostics import Diagnostic, counted
from lace.spec.directives import LabelsDirective
from lace.spec.source import Span

_REPORTED = 5


@dataclass(frozen=True, eq=False)
class Labels:
    """`entries` has the last word on each pair, by its key, and `seed` is that of the latest draw for an estimate.

    The arrays have the pairs with a yes or a no, in order, the lesser entity on the left.
    """

    path: Path | None = None
    span: Span | None = None
    entries: Mapping[int, Entry] = field(default_factory=dict)
    seed: int | None = None

    @cached_property
    def keys(self) -> Ints:
        return _sorted(key for key, entry in self.entries.items() if entry.same in ("yes", "no"))

    @cached_property
    def left(self) -> Ints:
        return split_keys(self.keys)[0]

    @cached_property
    def right(self) -> Ints:
        return split_keys(self.keys)[1]

    @cached_property
    def same(self) -> Bools:
        return np.array([self.entries[key].same == "yes" for key in self.keys.tolist()], np.bool_)

    @cached_property
    def teaching(self) -> Ints:
        """The keys to learn from, in the order given. Drawn answers are left out, so that estimates stay honest."""
        own = {key: entry for key, entry in self.entries.items() if entry.seed is None and not entry.implied}
        keys = [key for key, entry in own.items() if entry.same in ("yes", "no")]
        return np.array(sorted(keys, key=lambda key: (own[key].path != self.path, own[key].line)), np.int64)

    @cached_property
    def asked(self) -> Ints:
        """The keys of every answered pair, also where the answer is unsure."""
        return _sorted(key for key, entry in self.entries.items() if entry.same is not None)

    def __len__(self) -> int:
        return len(self.keys)

    def without(self, keys: Iterable[int]) -> Labels:
        gone = set(keys)
        return replace(self, entries={key: entry for key, entry in self.entries.items() if key not in gone})

    def drawn(self, seed: int | None) -> list[int]:
        """The keys of the pairs of one draw."""
        return [key for key, entry in self.entries.items() if seed is not None and entry.seed == seed]

    def remarks(self, keys: Ints, cause: str) -> list[str]:
        """One cause for several answers, each with its place."""
        entries = sorted(map(self.entries.__getitem__, keys.tolist()), key=lambda entry: (entry.path, entry.line))
        return _some([str(fault(entry.path, entry.line, cause)) for entry in entries])

    def warnings(self, messages: Iterable[str]) -> list[Diagnostic]:
        return [Diagnostic("odd-answer", self.span, message) for message in messages if self.span]


def _sorted(keys: Iterable[int]) -> Ints:
    return np.array(sorted(keys), np.int64)


def _some(messages: Sequence[str]) -> list[str]:
    more = len(messages) - _REPORTED
    if more <= 0:
        return list(messages)
    return [
        *messages[: _REPORTED - 1],
        f"{messages[_REPORTED - 1]} There {'is' if more == 1 else 'are'} {counted(more, 'more such row')}.",
    ]


def key_of(pair: tuple[int, int]) -> int:
    return int(pair_keys(np.array(pair[:1]), np.array(pair[1:]))[0])


def read_answers(catalog: Catalog, database: Database) -> tuple[Labels, list[Diagnostic]]:
    directive = next(iter(catalog.spec.all(LabelsDirective)), None)
    if directive is None or catalog.labels is None:
        return Labels(), []
    labels = Labels(catalog.labels, directive.span)
    try:
        found = read_entries(catalog.labels)
    except DataError as error:
        return labels, [Diagnostic("bad-data", directive.path.span, str(error))]
    entries, lost = last_words(found.rows, database)
    seed = next((entry.seed for entry in reversed(found.rows) if entry.seed is not None), None)
    labels = replace(labels, entries=entries, seed=seed)
    roots = components(database.singletons(), labels.left[labels.same], labels.right[labels.same])
    clashing = labels.keys[~labels.same & (roots[labels.left] == roots[labels.right])]
    cause = "this no clashes with a chain of answers yes between the two. The no holds, so one of those does not"
    warnings = labels.warnings([*_some(found.faults), *_some(lost), *labels.remarks(clashing, cause)])
    if catalog.inputs.without_draw is not None:
        labels = labels.without(labels.drawn(catalog.inputs.without_draw))
    return labels, warnings


def last_words(rows: Iterable[Entry], database: Database) -> tuple[dict[int, Entry], list[str]]:
    """The entry that counts for each pair, and a message for each answer whose records cannot be found."""
    finder, entries, lost = Finder(database), dict[int, Entry](), list[str]()
    for entry in rows:
        try:
            key = key_of(finder.pair(entry.left, entry.right, entry.checks))
        except NotFound as cause:
            if entry.same is not None:
                lost.append(str(fault(entry.path, entry.line, f"this answer is left out, as {cause}")))
            continue
        earlier = entries.get(key, entry)
        seed = earlier.seed if entry.seed is None else entry.seed
        entries[key] = replace(earlier if entry.same is None else entry, seed=seed)
    return entries, lost
