"""One-to-one linking at least cost. It is a matching, whose optimum a solver could only prove by counting."""

from __future__ import annotations

import numpy as np

from lace.base.arrays import Ints, components, concat, find, pair_keys, split_keys
from lace.base.bitsets import members
from lace.match.costs import Costs
from lace.solve.parts import PartProgram
from lace.solve.paths import Paths

_EXACT = 2**52


def best_matching(program: PartProgram, paths: Paths, costs: Costs) -> Ints | None:
    """The cheapest classes, if none can have more than two nodes, one of each of two sides. Otherwise None."""
    literals = np.hstack([costs.body, costs.unless])
    simple = (np.count_nonzero(literals, axis=1) == 1).all() and np.bincount(costs.item).max(initial=0) <= 1
    if not (program.is_plain and simple and (costs.priority == costs.priority[:1]).all() and _pairs_only(paths)):
        return None
    edges = program.edges[~find(np.sort(program.forbidden), program.edges)[1]]
    sides = _sides(program.size, edges)
    gains, order = np.zeros(len(edges), np.int64), np.argsort(edges)
    at, there = find(edges[order], literals.max(axis=1))
    np.add.at(gains, order[at[there]], np.where(costs.body.any(axis=1), -costs.weight, costs.weight)[there])
    # Among equal gains stronger evidence wins, by amounts that never add up to one gain.
    scale = len(edges) * program.size + 1
    if sides is None or int(gains.max(initial=0)) * scale * program.size > _EXACT:
        return None
    worth = gains * scale + np.arange(len(edges), 0, -1)
    return program.classes(_heaviest(program.size, edges[worth > 0], worth[worth > 0], sides))


def _pairs_only(paths: Paths) -> bool:
    """Whether any two neighbours of a node are foes."""
    return all(not near & ~paths.foes[node] & ~(1 << node) for near in set(paths.near) for node in members(near))


def _sides(size: int, edges: Ints) -> Ints | None:
    """0 or 1 for each node, so that every edge joins the two, if that can be."""
    left, right = split_keys(edges)
    copies = components(np.arange(2 * size), concat([left, left + size]), concat([right + size, right]))
    return None if (copies[:size] == copies[size:]).any() else np.asarray(copies[:size] > copies[size:], np.int64)


def _heaviest(size: int, edges: Ints, worth: Ints, sides: Ints) -> Ints:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    left, right = split_keys(edges)
    rows, columns = np.where(sides[left], right, left), np.where(sides[left], left, right)
    # Every row must be matched, so each has a column of its own that stands for staying alone.
    each, top = np.arange(size), int(worth.max(initial=0)) + 1
    cells = (
        concat([top - worth, np.full(size, top)]).astype(np.float64),
        (concat([rows, each]).astype(np.int32), concat([columns, each + size]).astype(np.int32)),
    )
    rows, columns = min_weight_full_bipartite_matching(csr_array(cells, shape=(size, 2 * size)))
    return pair_keys(rows[columns < size], columns[columns < size])
