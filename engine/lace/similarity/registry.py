"""Measures by name, and how to add one."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from lace.base.arrays import Ints
from lace.errors import UsageError
from lace.similarity.characters import CharacterMeasure, TokenSort
from lace.similarity.measure import Batch, Floats, Measure, Texts
from lace.similarity.mixed import Aspen, Auto
from lace.similarity.scales import Date, Numeric
from lace.similarity.tokens import Containment, Jaccard, TfIdf, trigrams, words
from lace.similarity.trigram_tfidf import TrigramTfIdf
from lace.spec import schema

MEASURES: dict[str, Measure] = {
    "aspen": Aspen(),
    "auto": Auto(),
    "jaro_winkler": CharacterMeasure("jaro_winkler"),
    "levenshtein": CharacterMeasure("levenshtein"),
    "jaccard": Jaccard(words),
    "trigram": Jaccard(trigrams),
    "tfidf": TfIdf(),
    "tfidf_trigram": TrigramTfIdf(),
    "damerau": CharacterMeasure("damerau"),
    "containment": Containment(),
    "token_sort": TokenSort(),
    "numeric": Numeric(),
    "date": Date(),
}
_BUILT_IN = frozenset(schema.MEASURES)


@dataclass(frozen=True)
class _Registered(Measure):
    name: str
    function: Callable[[str, str], float]

    def normalize(self, text: str) -> str:
        return text

    def batch(self, texts: Texts) -> Batch:
        return _RegisteredBatch(self, texts)


@dataclass
class _RegisteredBatch(Batch):
    owner: _Registered
    texts: Texts

    def measure(self, left: Ints, right: Ints, least: int) -> Floats:
        return np.array([self._one(*sorted(pair)) for pair in zip(self.texts[left], self.texts[right], strict=True)])

    def _one(self, left: str, right: str) -> float:
        value = self.owner.function(left, right)
        if not isinstance(value, Real) or not 0 <= float(value) <= 1 + 1e-9:
            raise UsageError(f"The measure {self.owner.name} gave {value!r} for {left!r} and {right!r}, not 0 to 1.")
        return float(value)


def register_measure(name: str, function: Callable[[str, str], float]) -> None:
    """Makes `%!sim NAME = name` available to specs run in this process.

    The function takes two different cells, neither empty, and returns a number from 0 to 1. It is
    called with the cells in sorted order, so scores are symmetric, and on every pair that a rule's
    joins allow, since Lace knows no filter for it.
    """
    if name in _BUILT_IN or not re.fullmatch(r"[a-z]\w*", name, re.ASCII):
        raise UsageError(f"{name!r} cannot name a measure: it is built in, or not a plain lower-case name.")
    MEASURES[name] = _Registered(name, function)
    schema.MEASURES[name] = "Registered from Python."
