"""What a file of truth states, whether it lists pairs, pairs with a yes or no, or ids with cluster labels."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from lace.base.arrays import NONE, Groups, Ints, concat, factorize, unique
from lace.data.pool import EMPTY, Pool

_LABEL_TITLE = re.compile(r"cluster|label|group|entity", re.IGNORECASE)
_YES = {"1", "true", "t", "yes", "y", "match", "same", "duplicate", "dup"}
_OPEN = {"", "unsure", "?"}
_NO = {"0", "false", "f", "no", "n", "non-match", "nonmatch", "no match", "different", "distinct"}


@dataclass(frozen=True)
class Stated:
    """Ids as texts. The `reviewed` have a cluster label, and so differ from all that have another."""

    true: tuple[Ints, Ints]
    false: tuple[Ints, Ints] = (NONE, NONE)
    reviewed: Ints = field(default_factory=NONE.copy)


def pairs_by_label(items: Ints, labels: Ints) -> tuple[Ints, Ints]:
    items, labels = items[labels != EMPTY], labels[labels != EMPTY]
    first, numbers = factorize(labels)
    pairs = list(Groups.of(numbers, len(first)).pairs())
    return items[concat(pair[0] for pair in pairs)], items[concat(pair[1] for pair in pairs)]


def reads_as_titles(titles: list[str], header_line: int) -> bool:
    """With no ids to go by, a first row is a header unless both its cells have digits and more."""
    return header_line == 0 and not all(len(title) > 3 and re.search(r"\d", title) for title in titles[:2])


def first_record(columns: list[Ints], known: Ints) -> int:
    """Passes over title lines, which fill one cell, and then a first row that holds no ids."""
    start = 0
    while start < len(known) and columns[1][start] == EMPTY and not known[start]:
        start += 1
    return start + (start < len(known) and not known[start])


def stated_in(columns: list[Ints], known: list[Ints], titles: list[str], pool: Pool) -> Stated:
    """`known` tells which cells are ids of the data."""
    denied = [NONE] * len(columns)
    for at in range(2, len(columns)):
        verdicts = [text.lower() for text in pool.decode(columns[at])]
        if any(verdicts) and set(verdicts) <= _YES | _NO | _OPEN:
            true = np.array([verdict in _YES for verdict in verdicts])
            denied = [column[[verdict in _NO for verdict in verdicts]] for column in columns[:at]]
            columns, known = [column[true] for column in columns[:at]], [column[true] for column in known[:at]]
            break
    best = sorted(sorted(range(len(columns)), key=lambda at: -np.count_nonzero(known[at]))[:2])
    labels = [at for at, title in enumerate(titles[: len(columns)]) if _LABEL_TITLE.search(title)]
    if len(labels) != 1:
        labels = [at for at in best if not known[at].any()]
        # Ids that are missing from the data do not repeat; labels do.
        labels = [at for at in labels if len(unique(columns[at])) < len(columns[at])]
    if len(labels) == 1:
        ids = max((at for at in range(len(columns)) if at != labels[0]), key=lambda at: np.count_nonzero(known[at]))
        reviewed = columns[ids][columns[labels[0]] != EMPTY]
        return Stated(pairs_by_label(columns[ids], columns[labels[0]]), reviewed=reviewed)
    whole = (columns[best[0]] != EMPTY) & (columns[best[1]] != EMPTY)
    return Stated((columns[best[0]][whole], columns[best[1]][whole]), (denied[best[0]], denied[best[1]]))
