"""Drafts a spec from a folder of tables. It reads no truth."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from lace.assist.evidence import Estimator, Evidence, Feature
from lace.assist.learning import Conjunction, cautious_rule, learn, matches, with_rules_of_thumb
from lace.assist.survey import Surveyed, are_alike, paired_columns, survey
from lace.base.arrays import Ints, components
from lace.base.budget import Budget
from lace.base.executor import LocalExecutor
from lace.base.unionfind import UnionFind
from lace.data.files import TableFile
from lace.data.pool import EMPTY
from lace.errors import DataError
from lace.similarity.scorer import Runtime
from lace.spec.diagnostics import listed
from lace.spec.formatting import format_source
from lace.spec.names import printable, quoted
from lace.spec.source import Source

_INTRODUCTION = """\
% Drafted from the data alone, so read each rule as a suggestion. The rules are soft: they may
% merge, and constraints can hold them back. Run the spec, look at the merges, and edit.
"""


@dataclass(frozen=True)
class _Comparison:
    """The rows of two tables, or of one with itself, and the conjunctions that find their duplicates."""

    left: Surveyed
    right: Surveyed
    columns: list[tuple[int, int]]
    features: list[Feature]
    evidence: Evidence
    rules: list[Conjunction]

    @property
    def matches(self) -> tuple[Ints, Ints]:
        return matches(self.evidence, self.rules)


class _Drafter:
    def __init__(self, budget: Budget) -> None:
        self.runtime = Runtime(budget, LocalExecutor())
        self.comparisons: list[_Comparison] = []
        self.one_to_one: list[Surveyed] = []
        self._classes: dict[Surveyed, Ints] = {}

    def study(self, tables: list[Surveyed]) -> None:
        entities = [surveyed for surveyed in tables if surveyed.is_entity]
        alike = UnionFind(pair for pair in combinations(entities, 2) if are_alike(*pair) or _only_two(pair, tables))
        waiting = alike.groups(entities)
        while waiting:
            # A table comes after those that it points to, whose merges are evidence about it.
            later = {surveyed for group in waiting for surveyed in group}
            group = min(
                waiting,
                key=lambda g: sum(t in later and t not in g for s in g for t in s.references.values()),
            )
            waiting.remove(group)
            self._study_group(group)

    def _study_group(self, group: list[Surveyed]) -> None:
        across = [found for pair in combinations(group, 2) if (found := self._compare(*pair))]
        for found in across:
            if not found.rules or sum((f.left != EMPTY).mean() > 0.5 for f in found.features) < 2:
                found.rules[:] = [cautious_rule(found.features)]
        if across and all(_is_one_to_one(*found.matches) for found in across):
            self.comparisons += across
            self.one_to_one += [s for s in group if any(s in (found.left, found.right) for found in across)]
            return
        within = [found for surveyed in group if (found := self._compare(surveyed, surveyed))]
        self.comparisons += across + within
        for found in within:
            found.rules[:] = with_rules_of_thumb(found.rules, found.evidence, found.features)
            rows = np.arange(len(found.left.table), dtype=np.int32)
            self._classes[found.left] = components(rows, *found.matches)

    def _cells(self, surveyed: Surveyed, position: int) -> Ints:
        """A column's codes, with each reference replaced by that of its likely class."""
        codes, target = surveyed.table.column(position), surveyed.references.get(position)
        if target not in self._classes or target is None:
            return codes
        ids = target.table.column(target.key or 0)
        same = np.arange(len(surveyed.table.pool), dtype=np.int32)
        same[ids] = ids[self._classes[target]]
        return same[codes]

    def _compare(self, left: Surveyed, right: Surveyed) -> _Comparison | None:
        self.runtime.budget.report(
            f"Looking for duplicates in {listed(dict.fromkeys([left.name, right.name]), last=' and ')}"
        )
        columns = [(at, at) for at in left.attributes] if left is right else paired_columns(left, right)
        columns = [(a, b) for a, b in columns if left.references.get(a) is right.references.get(b)]
        short = [(a, b) for a, b in columns if max(left.profiles[a].length, right.profiles[b].length) < 120]
        columns = short or columns
        if not columns or not len(left.table) or not len(right.table):
            return None
        pool = left.table.pool
        features = [
            Feature(self._cells(left, a), self._cells(right, b), pool, a in left.references) for a, b in columns
        ]
        evidence = Estimator(features, left is right, self.runtime).estimate()
        return _Comparison(left, right, columns, features, evidence, learn(evidence, features, left is right))


def _only_two(pair: tuple[Surveyed, Surveyed], tables: list[Surveyed]) -> bool:
    """Two unrelated tables alone in a folder are there to be linked, if they have a column in common."""
    return len(tables) == 2 and not any(surveyed.references for surveyed in pair) and bool(paired_columns(*pair))


def _is_one_to_one(left: Ints, right: Ints) -> bool:
    partners = [np.unique(side, return_counts=True)[1] for side in (left, right)]
    return all((counts == 1).sum() >= 0.7 * len(counts) for counts in partners)


def draft(folder: Path, beside: Path, ignore: Collection[str] = (), budget: Budget | None = None) -> str:
    """The text of a spec for `folder`, to be kept in the folder `beside`."""
    found = survey(folder, ignore)
    drafter = _Drafter(budget or Budget())
    drafter.study(found.tables)
    comparisons = [comparison for comparison in drafter.comparisons if comparison.rules]
    if not comparisons and drafter.comparisons:
        comparisons = drafter.comparisons[:1]
        comparisons[0].rules.append(cautious_rule(comparisons[0].features))
    if not comparisons:
        raise DataError(f"{folder}: no table there has rows with a column that could show duplicates.")
    merged = list(dict.fromkeys(side for comparison in comparisons for side in (comparison.left, comparison.right)))
    lines = [_INTRODUCTION, *(f"% Left out: {printable(cause)}" for cause in found.skipped)]
    lines += _directives(found.tables, merged, _relative(folder, beside))
    if any(c.features[at].measure == "tfidf" for c in comparisons for rule in c.rules for at, _ in rule):
        lines.append("%!sim words = tfidf")
    for comparison in comparisons:
        title = listed(dict.fromkeys([comparison.left.name, comparison.right.name]), last=" and ")
        for number, rule in enumerate(comparison.rules):
            lines += ["", f"% --- {title} ---\n"] if number == 0 and len(comparisons) > 1 else [""]
            lines += _rule(comparison, rule, merged)
    for surveyed in (surveyed for surveyed in drafter.one_to_one if surveyed in merged):
        atom = f"{surveyed.name}({_key_name(surveyed)}({{}}))"
        lines += ["", f"% {surveyed.name} seems to list nothing twice. Remove this if it does."]
        lines.append(f":- eq(X,Y), {atom.format('X')}, {atom.format('Y')}, X != Y.")
    return format_source(Source("\n".join(lines)))


def _relative(folder: Path, beside: Path) -> str:
    try:
        return Path(os.path.relpath(folder.resolve(), beside.resolve())).as_posix()
    except ValueError:  # Another drive on Windows.
        return folder.resolve().as_posix()


def _key_name(surveyed: Surveyed) -> str:
    return "row" if surveyed.key is None else surveyed.names[surveyed.key]


def _directives(tables: list[Surveyed], merged: list[Surveyed], folder: str) -> Iterator[str]:
    yield f"%!data {quoted(folder)}"
    for surveyed in tables:
        options = [f"key={_key_name(surveyed)}"] * (surveyed in merged) + [
            f"null={quoted(text)}" for text in surveyed.nulls
        ]
        origin = surveyed.table.source.origin
        if isinstance(origin, TableFile) and origin.options.sheet is not None:
            options = [quoted(origin.path.name), f"sheet={quoted(origin.options.sheet)}", *options]
        if options:
            yield f"%!table {surveyed.name} {' '.join(options)}"
    for surveyed in tables:
        for position, target in surveyed.references.items():
            if target in merged:
                yield f"%!ref {surveyed.name}.{surveyed.names[position]} -> {target.name}"


def _rule(comparison: _Comparison, rule: Conjunction, merged: list[Surveyed]) -> list[str]:
    sides = comparison.left, comparison.right
    cells = [[f"{_key_name(side)}({name})"] for side, name in zip(sides, "XY", strict=True)]
    tests, reasons = [], []
    taken = {"X", "Y", "S"}
    for number, (at, level) in enumerate(rule, 1):
        feature, positions = comparison.features[at], comparison.columns[at]
        column = sides[0].names[positions[0]]
        name = "".join(part.capitalize() for part in column.split("_"))
        while name in taken or name[-1].isdigit():
            name += "v"
        taken.add(name)
        ends = [f"{name}1", f"{name}2"]
        least = feature.thresholds[level - 1]
        blocking = least == 100 and not any(((at, lower),) in comparison.evidence.blocks for lower in range(level))
        if sides[0].references.get(positions[0]) in merged:
            tests.append(f"eq({ends[0]},{ends[1]})")
            reasons.append(f"the same or merged {column}")
        elif feature.measure and not blocking:
            score = f"S{number}"
            tests.append(
                f"{'sim' if feature.measure == 'aspen' else 'words'}({ends[0]},{ends[1]},{score}), {score} >= {least}"
            )
            alike = "a similar" if feature.measure == "aspen" else "the rarer words of"
            reasons.append(f"{'much the same' if least == 100 else alike} {column}")
        else:
            ends = [name, name]
            tests.insert(0, f"not empty({name})")
            reasons.append(f"the same {column}")
        for own, side, position, end in zip(cells, sides, positions, ends, strict=True):
            own.append(f"{side.names[position]}({end})")
    atoms = [f"{side.name}({', '.join(own)})" for side, own in zip(sides, cells, strict=True)]
    return [
        f"% They have {listed(reasons, last=' and ')}.",
        f"{{eq(X,Y)}} :- {atoms[0]},\n{atoms[1]},\n{', '.join(tests)}.",
    ]
