"""The answers that split a cluster."""

from __future__ import annotations

import numpy as np

from lace.base.arrays import split_keys
from lace.data.label_writing import row_of
from lace.data.labels import SPLIT
from lace.errors import UsageError
from lace.results.links import Links

_TEACHING = 3
"""Only so many are learned from, or one split of a large cluster would outweigh all other answers."""


def split_rows(links: Links, entity: int, alone: bool) -> list[dict[str, str]]:
    """At the weakest bridge or, if the entity is to leave `alone`, around it.

    Every link across gets a no. With only one, the cluster could break at another place.
    """
    cut = links.cut(int(links.roots[entity]))
    if cut is None or links.outcome.mode == "possible":
        raise UsageError("This record is in no cluster.")
    ties = links.ties_of(np.array([entity]) if alone else cut.smaller)
    if links.are_forced(ties):
        raise UsageError("A hard rule ties these records, and no answer can part them. Make that rule soft first.")
    pairs = zip(*(side.tolist() for side in split_keys(ties)), strict=True)
    rows = [row_of(links.outcome.prepared.database, pair, "no") for pair in pairs]
    return rows[:_TEACHING] + [row | {"purpose": SPLIT} for row in rows[_TEACHING:]]
