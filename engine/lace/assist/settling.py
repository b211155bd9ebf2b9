"""Whether answers still change what is learned."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lace.assist.learn import taught
from lace.base.arrays import Ints, factorize, pack
from lace.match.pairs import Merges
from lace.results.outcome import PreparedSpec

RECENT = 20
SETTLED = 0.02
"""More answers are unlikely to help once the recent ones changed no more than this share of the merges."""


def _clusters(prepared: PreparedSpec) -> list[Ints]:
    return [clustering.roots(clustering.constraints) for _, clustering in taught(prepared)]


def recent_change(prepared: PreparedSpec) -> float | None:
    """The share of merges in which rules learned with and without the recent answers differ. None for few answers."""
    answers = prepared.labels.teaching
    if len(answers) < 2 * RECENT:
        return None
    earlier = replace(prepared, labels=prepared.labels.without(answers[-RECENT:].tolist()))
    either = both = 0
    for before, after in zip(_clusters(earlier), _clusters(prepared), strict=True):
        common = Merges(factorize(pack([before, after], len(before)))[1].astype(np.int32)).count()
        both, either = both + common, either + Merges(before).count() + Merges(after).count() - common
    return 1 - both / either if either else 0.0
