"""Many texts at once as sparse matrices, with a row for each text and a column for each token.

Columns are in the order in which their tokens first appear.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lace.base.arrays import Ints, concat
from lace.base.budget import Budget
from lace.similarity.measure import Matrix

_TEXTS_AT_ONCE = 20_000
"""Keeps the 64-bit code of every trigram from being in memory together."""


def _numbered(tokens: Any) -> tuple[Ints, Any]:
    encoded = pc.dictionary_encode(tokens)
    return encoded.indices.to_numpy(), encoded.dictionary


def _counted(tokens: Ints, lengths: Ints, width: int) -> Matrix:
    from scipy.sparse import csr_array

    starts = np.append(0, np.cumsum(lengths)).astype(np.int32 if len(tokens) < 2**31 else np.int64)
    matrix = csr_array((np.ones(len(tokens), np.float32), tokens.copy(), starts), shape=(len(lengths), width))
    matrix.sum_duplicates()
    return matrix


def trigram_counts(phrases: Sequence[str], budget: Budget) -> tuple[Matrix, Ints]:
    """Counts what `tokens.trigrams` gives, and tells each column's trigram by a number that is always the same.

    A phrase is one or more words with single spaces between them.
    """
    numbers: dict[int, int] = {}
    found = []
    for begin in range(0, len(phrases), _TEXTS_AT_ONCE):
        budget.check()
        padded = "  " + " ".join(phrases[begin : begin + _TEXTS_AT_ONCE]).replace(" ", "   ") + " "
        letters = np.frombuffer(padded.encode("utf-32-le"), np.int32).astype(np.int64)
        in_a_word = (letters[1:-1] != ord(" ")) | (letters[2:] != ord(" "))
        tokens, distinct = _numbered((letters[:-2] << 42 | letters[1:-1] << 21 | letters[2:])[in_a_word])
        known = [numbers.setdefault(code, len(numbers)) for code in distinct.to_pylist()]
        found.append(np.array(known, np.int32)[tokens])
    lengths = np.fromiter(map(len, phrases), np.int64, len(phrases)) + 1
    return _counted(concat(found), lengths, len(numbers)), np.fromiter(numbers, np.int64, len(numbers))


def word_counts(phrases: Sequence[str]) -> tuple[Matrix, Matrix]:
    """Counts the words, and the pairs of neighbouring words in either order."""
    split = pc.split_pattern(pa.array(phrases, pa.large_string()), " ")
    lengths = pc.list_value_length(split).to_numpy()
    words, distinct = _numbered(split.flatten())
    first = np.delete(np.arange(len(words)), np.cumsum(lengths) - 1)
    one, other = words[first].astype(np.int64), words[first + 1].astype(np.int64)
    pairs, distinct_pairs = _numbered(np.minimum(one, other) << 32 | np.maximum(one, other))
    return _counted(words, lengths, len(distinct)), _counted(pairs, lengths - 1, len(distinct_pairs))
