"""The two measures of ASPen, which pick a method for each pair."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lace.base.arrays import Bools, Ints
from lace.similarity.blocks import Blocks, Unit
from lace.similarity.characters import CharacterBatch
from lace.similarity.measure import Batch, Floats, Measure, Texts
from lace.similarity.tokens import TfIdf, TokenBatch
from lace.spec.names import is_number

_DROPPED_ASCII, _DROPPED_OTHERS = b"!\"#%&'()*:;<=>?@[]^`{|}~,\\", "’，。★、…【】《》“”‘！"
_LETTERS = re.compile(r"[^\W\d_]+")
_ASPEN_LONG = 400
_AUTO_LONG = 25


def _fill(measured: Floats, chosen: Bools, batch: Callable[[], Batch], pairs: tuple[Ints, Ints], least: int) -> None:
    if chosen.any():
        measured[chosen] = batch().measure(pairs[0][chosen], pairs[1][chosen], least)


def _with_a_long_text(batch: Callable[[], Batch], blocks: Blocks, long: Bools, least: int) -> list[Unit]:
    if not long.any():
        return []
    left, right = blocks.left, blocks.right
    units = batch().plan(Blocks(left.take(long[left.text]), right, blocks.count), least)
    if not blocks.mirrored:
        units += batch().plan(Blocks(left.take(~long[left.text]), right.take(long[right.text]), blocks.count), least)
    return units


class _AspenBatch(CharacterBatch):
    @cached_property
    def _words(self) -> Batch:
        return TokenBatch.of((dict.fromkeys(_LETTERS.findall(text), 1.0) for text in self.texts), cosine=True)

    def measure(self, left: Ints, right: Ints, least: int) -> Floats:
        long = self.lengths[left] + self.lengths[right] > _ASPEN_LONG
        measured = np.zeros(len(left))
        measured[~long] = super().measure(left[~long], right[~long], least)
        _fill(measured, long, lambda: self._words, (left, right), least)
        return measured

    def plan(self, blocks: Blocks, least: int) -> list[Unit]:
        short = super().plan(blocks.where(self.lengths < _ASPEN_LONG), least)
        return short + _with_a_long_text(lambda: self._words, blocks, self.lengths * 2 > _ASPEN_LONG, least)


@dataclass(frozen=True)
class Aspen(Measure):
    def normalize(self, text: str) -> str:
        text = text.encode(errors="replace").translate(None, _DROPPED_ASCII).decode()
        for sign in () if text.isascii() else _DROPPED_OTHERS:
            text = text.replace(sign, "")
        return text.replace("\n", " ").lower().strip()

    def normalize_all(self, texts: list[str]) -> Iterable[str]:
        """All as one text, which is several times as quick, unless one holds the sign that parts them."""
        parts = self.normalize("\0".join(texts)).split("\0")
        return map(str.strip, parts) if len(parts) == len(texts) else super().normalize_all(texts)

    def batch(self, texts: Texts) -> Batch:
        return _AspenBatch(texts, "jaro_winkler")


class _AutoBatch(Batch):
    def __init__(self, texts: Texts, weigh: Callable[[Texts], Batch]) -> None:
        self.names = CharacterBatch(texts, "jaro_winkler")
        self.digits = CharacterBatch(texts, "levenshtein")
        self.numeric = np.fromiter(map(is_number, texts), np.bool_, len(texts))
        self.long = self.names.lengths >= _AUTO_LONG
        self._weigh = weigh

    @cached_property
    def _words(self) -> Batch:
        return self._weigh(self.names.texts)

    def measure(self, left: Ints, right: Ints, least: int) -> Floats:
        numbers = self.numeric[left] & self.numeric[right]
        long = (self.long[left] | self.long[right]) & ~numbers
        measured = np.zeros(len(left))
        _fill(measured, numbers, lambda: self.digits, (left, right), least)
        _fill(measured, long, lambda: self._words, (left, right), least)
        _fill(measured, ~numbers & ~long, lambda: self.names, (left, right), least)
        return measured

    def plan(self, blocks: Blocks, least: int) -> list[Unit]:
        return [
            *self.digits.plan(blocks.where(self.numeric), least),
            *self.names.plan(blocks.where(~self.long), least),
            *_with_a_long_text(lambda: self._words, blocks, self.long, least),
        ]


class Auto(TfIdf):
    def batch(self, texts: Texts) -> Batch:
        return _AutoBatch(texts, super().batch)
