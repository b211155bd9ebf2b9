"""Ground rules for the aggregates that read `eq`.

"The sum reaches what its body needs" becomes one literal, derived by hard steps that go through the
open tuples one at a time and keep count of what is still lacking. Each helper atom of such a counter is the
merge of two made-up entities, numbered after the real ones, so all that follows treats it as any other merge.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lace.base.arrays import (
    Bools,
    Groups,
    Ints,
    argsort,
    concat,
    factorize,
    find,
    marks,
    pack,
    pair_keys,
    ranges,
    unique,
)
from lace.match import filters, nested
from lace.match.context import Context
from lace.match.instances import LAST, NO_STEPS, Steps, contracted, link_matrix, stacked, tidy
from lace.match.query import Total
from lace.match.relation import Relation

NEVER = -1


class Counters:
    """`real` is the number of entities."""

    def __init__(self, real: int) -> None:
        self.real = self.size = real
        self._steps: list[Steps] = []

    def padded(self, roots: Ints) -> Ints:
        """Classes of entities, with the made-up ones each alone."""
        return np.concatenate([roots, np.arange(len(roots), self.size, dtype=np.int32)])

    def steps_for(self, literals: Ints) -> Steps:
        """Those that some literals rest on."""
        steps = Steps.stack([NO_STEPS, *self._steps])
        needed = marks(self.size, literals.ravel() >> 32)
        taken = np.zeros(len(steps), np.bool_)
        while (fresh := needed[steps.head >> 32] & ~taken).any():
            taken |= fresh
            needed[steps.body[fresh].ravel() >> 32] = True
        return steps.take(taken)

    def underlying(self, literals: Ints) -> Ints:
        """The literals on real entities that some literals are, or rest on."""
        if self.size > self.real:
            literals = np.concatenate([literals.ravel(), self.steps_for(literals).body.ravel()])
        return np.asarray(literals[(literals != 0) & (literals >> 32 < self.real)])

    def _atoms(self, count: int) -> Ints:
        firsts = self.size + 2 * np.arange(count)
        self.size += 2 * count
        return pair_keys(firsts, firsts + 1)

    def _derive(self, heads: Ints, *body: Ints) -> None:
        count = len(heads)
        hard, matrix = np.ones(count, np.bool_), np.column_stack(body)
        self._steps.append(Steps(np.full(count, -1), tidy(matrix), heads, hard, np.full(count, LAST)))

    def literals(self, context: Context, test: Total, instances: Relation, nodes: Ints) -> Ints:
        """For each instance, that merges have moved an aggregate across the bound that its body sets.

        That is 0 if the `nodes` already do, and NEVER if not even the classes of the context do.
        """
        rows, codes, bodies, tuples = _open_tuples(context, test, instances, nodes)
        first = factorize(tuples)[0]
        held = marks(len(first), tuples[~bodies.any(axis=1)])
        owners, codes = rows[first], codes[first]
        crossing = _Crossing(context, test, instances)
        if test.function in ("#min", "#max"):
            gains = crossing.at(codes, owners).astype(np.int64)
            reached = crossing.at(nested.total(replace(context, roots=nodes, apart_roots=nodes), instances, test)[0])
            lacking = 1 - reached.astype(np.int64)
        else:
            added = nested.weights(context, test, codes)
            gains = np.abs(added)
            lacking = crossing.lacking(
                _sums(owners[held], added[held], len(instances)), _sums(owners[~held], gains[~held], len(instances))
            )
        useful = np.flatnonzero(~held & (gains > 0) & (lacking[owners] > 0))
        atoms = np.zeros(len(first), np.int64)
        atoms[useful] = self._any_of(useful, tuples, bodies)
        return self._count(context, owners[useful], atoms[useful], gains[useful], lacking)

    def _any_of(self, wanted: Ints, tuples: Ints, bodies: Ints) -> Ints:
        """A literal for each wanted tuple, which holds when one of its bodies does."""
        at, there = find(wanted, tuples)
        at, bodies = at[there], tidy(bodies[there])
        simple = (np.bincount(at, minlength=len(wanted))[at] == 1) & ~bodies[:, 1:].any(axis=1)
        literals = np.zeros(len(wanted), np.int64)
        literals[at[simple]] = bodies[simple, 0]
        others = unique(at[~simple])
        literals[others] = self._atoms(len(others))
        self._derive(literals[at[~simple]], bodies[~simple])
        return literals

    def _count(self, context: Context, owners: Ints, literals: Ints, gains: Ints, lacking: Ints) -> Ints:
        """A state is an instance and what it still lacks, before its nth tuple. The heaviest tuples come first."""
        order = argsort(pack([owners, gains.max(initial=0) - gains], len(owners)))
        owners, literals, gains = owners[order], literals[order], gains[order]
        groups = Groups.of(owners, len(lacking))
        left = _sums(owners, gains, len(lacking))
        result = np.where(lacking <= 0, 0, NEVER)
        live = np.flatnonzero((lacking > 0) & (lacking <= left))
        states, needs = self._atoms(len(live)), lacking[live]
        result[live] = states
        nth = 0
        while len(live):
            context.runtime.budget.check()
            context.runtime.budget.reserve(100 * (self.size - self.real), "Counting through its aggregate")
            at = groups.starts[live] + nth
            left[unique(live)] -= gains[unique(at)]
            # Each state goes on with its tuple, and without it.
            heads, taken = concat([states, states]), concat([literals[at], np.zeros(len(at), np.int64)])
            live, needs = concat([live, live]), concat([needs - gains[at], needs])
            able, onward = needs <= left[live], (needs > 0) & (needs <= left[live])
            first, numbers = factorize(pack([live[onward], needs[onward]], int(onward.sum())))
            states, following = self._atoms(len(first)), np.zeros(len(live), np.int64)
            following[onward] = states[numbers]
            self._derive(heads[able], taken[able], following[able])
            live, needs, nth = live[onward][first], needs[onward][first], nth + 1
        return result

    def triggers(self, roots: Ints, bodies: Ints) -> tuple[Ints, Ints]:
        """Rows of literals that do not hold under some classes, each with a merge of two that would make them."""
        steps, roots = self.steps_for(bodies), self.padded(roots)
        atoms = keys = np.zeros(0, np.int64)
        while True:
            rows, found = _triggers(contracted(roots, steps.body), atoms, keys, self.real)
            heads = steps.head[rows]
            once = factorize(pack([factorize(heads)[1], factorize(found)[1]], len(rows)))[0]
            if np.array_equal(heads[once], atoms) and np.array_equal(found[once], keys):
                return _triggers(contracted(roots, bodies), atoms, keys, self.real)
            atoms, keys = heads[once], found[once]


def _triggers(bodies: Ints, atoms: Ints, keys: Ints, real: int) -> tuple[Ints, Ints]:
    """`keys` are the merges that would each derive one of the `atoms`, and 0 for an atom that holds."""
    bodies = np.where(find(atoms[keys == 0], bodies.ravel())[1].reshape(bodies.shape), 0, bodies)
    rows, columns = np.nonzero(bodies := tidy(bodies))
    literals = bodies[rows, columns]
    plain = literals >> 32 < real
    starts, ends = (np.searchsorted(atoms, literals[~plain], side) for side in ("left", "right"))
    options = concat([literals[plain], keys[ranges(starts, ends - starts)]])
    owners = concat([rows[plain], np.repeat(rows[~plain], ends - starts)])
    first, numbers = factorize(pack([owners, factorize(options)[1]], len(owners)))
    whole = first[np.bincount(numbers, minlength=len(first)) == np.count_nonzero(bodies, axis=1)[owners[first]]]
    holding = np.flatnonzero(~bodies.any(axis=1))
    return concat([holding, owners[whole]]), concat([np.zeros(len(holding), np.int64), options[whole]])


def _sums(owners: Ints, values: Ints, count: int) -> Ints:
    sums = np.zeros(count, np.int64)
    np.add.at(sums, owners, values)
    return sums


def _open_tuples(context: Context, test: Total, instances: Relation, nodes: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """For each instance of an element: its row, the code of its weight, its literals, and a number for its tuple."""
    width = max(len(summand.values) for summand in test.summands) + 1
    columns, bodies = [], []
    for summand in (own for own in test.summands if own.values or test.function == "#count"):
        sames = summand.query.sames
        outputs = {*summand.variables, *(name for same in sames for name in same.variables)}
        found = nested.answers(context, instances, summand.query, outputs)
        own = nested.tuple_columns(context, found, summand.values)
        own += [np.zeros(len(found), np.int32)] * (width - len(own))
        columns.append([found[nested.ROW], *own, np.full(len(found), len(summand.values))])
        bodies.append(link_matrix(nodes, found, sames))
    whole = [concat(own) for own in zip(*columns, strict=True)]
    tuples = factorize(pack(whole, len(whole[0])))[1]
    return whole[0], nested.weight_codes(context, whole[1]), stacked(bodies), tuples


class _Crossing:
    """Tells whether a value of an aggregate is on the side of its bound that merges move it to."""

    def __init__(self, context: Context, test: Total, instances: Relation) -> None:
        assert test.merges is not None
        self.context, self.binds, self.merges = context, test.binds, test.merges
        self.instances = instances

    def at(self, codes: Ints, rows: Ints | None = None) -> Bools:
        asked = self.instances if rows is None else self.instances.take(rows)
        asked = asked.with_column(self.binds, codes).with_column(nested.ROW, np.arange(len(asked), dtype=np.int32))
        passed = filters.apply(self.context, asked, filters.ready(self.merges.readers, asked.columns))
        return np.asarray(marks(len(asked), passed[nested.ROW]) == self.merges.helps)

    def lacking(self, start: Ints, most: Ints) -> Ints:
        """How far each sum has to move from its start, by halving. More than `most` if that is not enough."""
        pool = self.context.database.pool
        low, high = np.zeros(len(start), np.int64), most + 1
        while (low < high).any():
            middle = (low + high) // 2
            crossed = self.at(pool.encode_numbers(start + self.merges.direction * middle)) | (low >= high)
            low, high = np.where(crossed, low, middle + 1), np.where(crossed, middle, high)
        return low
