"""Questions about one pair of a plain kind, answered from its surroundings alone."""

from __future__ import annotations

from collections import deque
from itertools import pairwise

import numpy as np

from lace.base.arrays import NO_KEYS, Bools, Groups, Ints, concat, find, marks, pair_keys, split_keys, unique
from lace.base.budget import Budget
from lace.match.instances import contracted, hold
from lace.match.pairs import pairs_across
from lace.match.plain_kinds import PlainKinds
from lace.solve.greedy import greedy
from lace.solve.paths import Paths


def chain_between(plain: PlainKinds, left: int, right: int, budget: Budget) -> Ints | None:
    """Edges that merge two entities and break no constraint, or None if there are none.

    The search looks only at classes that are no foe of either. It asks the constraints about just the chains that it
    finds, and looks again with what it has learnt.
    """
    lower = plain.rest.lower.roots
    ends = lower[[left, right]]
    if ends[0] == ends[1]:
        return NO_KEYS
    edges = contracted(lower, plain.edges)
    found = (
        None if _foes(plain, pair_keys(ends[:1], ends[1:]), budget)[0] else _surroundings(plain, edges, ends, budget)
    )
    if found is None:
        return None
    nodes, inside = np.flatnonzero(found), found[edges >> 32] & found[edges & 0xFFFFFFFF]
    local = pair_keys(*(np.searchsorted(nodes, side) for side in split_keys(edges[inside])))
    start, end = np.searchsorted(nodes, ends).tolist()
    forbidden, asked = NO_KEYS, np.zeros(len(nodes), np.bool_)
    while (chain := Paths(len(nodes), local, forbidden, budget).between(start, end)) is not None:
        if not (fresh := np.array([node for node in chain[1:-1] if not asked[node]], np.int64)).size:
            return np.array([min(link) << 32 | max(link) for link in pairwise(nodes[chain].tolist())], np.int64)
        asked[fresh] = True
        keys = unique(pair_keys(np.repeat(fresh, len(nodes)), np.tile(np.arange(len(nodes)), len(fresh))))
        keys = keys[np.not_equal(*split_keys(keys))]
        forbidden = concat(
            [forbidden, keys[_foes(plain, pair_keys(*(nodes[side] for side in split_keys(keys))), budget)]]
        )
    return None


def _foes(plain: PlainKinds, classes: Ints, budget: Budget) -> Bools:
    """Of distinct pairs of classes of the lower bound."""
    lower = plain.rest.lower.roots
    pairs = pairs_across(lower, classes, budget)
    return find(unique(contracted(lower, pairs[plain.forbids(pairs)])), classes)[1]


def _surroundings(plain: PlainKinds, edges: Ints, ends: Ints, budget: Budget) -> Bools | None:
    """Marks the classes that the first end reaches through no foe of either end, if the other end is among them."""
    size, (left, right) = len(plain.inside), split_keys(edges)
    onward, targets = Groups.of(concat([left, right]), size), concat([right, left])
    reached, seen, fresh, arrived = marks(size, ends), marks(size, ends), ends[:1], False
    while len(fresh):
        near = unique(concat(targets[at] for _, at in onward.match(fresh)))
        arrived |= bool((near == ends[1]).any())
        fresh = near[~seen[near]]
        seen[fresh] = True
        foes = _foes(plain, pair_keys(np.tile(fresh, 2), np.repeat(ends, len(fresh))), budget)
        fresh = fresh[~foes.reshape(2, -1).any(axis=0)]
        reached[fresh] = True
    return reached if arrived else None


def with_chain(plain: PlainKinds, roots: Ints, chain: Ints, budget: Budget) -> Ints:
    """From a solution, a maximal one that has a chain, and keeps what it can of the classes that the chain touches."""
    lower, edges = plain.rest.lower.roots, plain.edges
    touched = marks(len(roots), roots[concat(split_keys(chain))])[roots]
    near = edges[touched[edges >> 32] | touched[edges & 0xFFFFFFFF]]
    held, start = hold(roots, near), np.where(touched, lower, roots)
    return deque(greedy(start, concat([chain, near[held], near[~held]]), plain.forbids, budget), 1).pop()
