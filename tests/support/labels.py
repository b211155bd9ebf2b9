"""A labels file as its last answers."""

from typing import NamedTuple

from lace.data.labels import read_entries


class Answer(NamedTuple):
    left: object
    right: object
    same: str
    for_estimate: bool


def read_labels(path):
    answers, drawn = {}, set()
    for entry in read_entries(path).rows:
        pair = frozenset((entry.left, entry.right))
        drawn |= set() if entry.seed is None else {pair}
        if entry.same is not None:
            answers[pair] = Answer(entry.left, entry.right, entry.same, pair in drawn)
    return list(answers.values())
