"""Which pairs to ask about."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from lace.assist.learner.clustering import Choice
from lace.assist.learner.fitting import one_thread
from lace.assist.learner.model import Belief, Model
from lace.assist.learner.study import scrambled
from lace.base.arrays import Ints, split_keys

_SHORT_LIST = 3_000
_EVERY = 5
"""One question in so many is about a constraint, while one is in doubt."""
_SMALL_CHOICE = 0.03


@one_thread()
def most_useful(model: Model, belief: Belief, choices: Sequence[Choice], asked: Ints, count: int) -> list[int]:
    """The keys of pairs whose answers would teach the most, each given those before it.

    Those are near even odds, unlike the pairs answered so far, and about other rows.
    """
    keys = model.pool.keys
    # The noise lets in pairs of which the model is wrongly sure.
    at = np.argsort(np.abs(belief.odds) * (0.15 + scrambled(keys + len(asked))), kind="stable")[
        : max(_SHORT_LIST, 2 * count) + len(asked)
    ]
    at = at[~np.isin(keys[at], asked)]
    columns, covariance = model.columns[at].astype(np.float64), belief.covariance
    moved = columns @ covariance
    variance, times = (moved * columns).sum(axis=1), np.ones(len(model.study.sources))
    ends, free = np.stack(split_keys(keys[at])), np.ones(len(at), np.bool_)
    waiting = [
        own.pairs[~np.isin(own.pairs, asked)].tolist()
        for own in choices
        if own.share > _SMALL_CHOICE and not own.settled
    ]
    found: dict[int, None] = {}
    while len(found) < count and (free.any() or any(waiting)):
        waiting = [own for own in waiting if own]
        if waiting and (not free.any() or (len(asked) + len(found)) % _EVERY == _EVERY - 1):
            found[waiting[(len(asked) + len(found)) // _EVERY % len(waiting)].pop(0)] = None
            continue
        chance = expit(belief.odds[at] / np.sqrt(1 + variance * np.pi / 8))
        doubt = chance * (1 - chance)
        best = int(np.argmax(np.where(free, doubt * variance**0.25 / times[ends].prod(axis=0), -1)))
        found[int(keys[at[best]])], free[best] = None, False
        times[ends[:, best]] += 1
        along, gain = moved @ columns[best], doubt[best] / (1 + doubt[best] * variance[best])
        moved, variance = moved - gain * np.outer(along, moved[best]), np.maximum(variance - gain * along**2, 0)
    return list(found)
