"""The functions of `%!column`. Each maps whole columns of texts to a column, and an empty cell to an empty cell."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from itertools import repeat

from lace.data import patterns, phonetics, scalars
from lace.spec.names import unaccent

ColumnFunction = Callable[[Sequence[list[str]], Sequence[str]], list[str]]
"""Takes columns of one length, and then the settings: the arguments that are the same for every row."""


def fold(text: str) -> str:
    """Folding case can undo the normal form, and the normal form can give capitals, so that comes first and last."""
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())


def word(text: str, number: str) -> str:
    """Counted from 1, or from the end when negative."""
    words, at = text.split(), int(number)
    return words[at - 1 if at > 0 else at] if abs(at) <= len(words) else ""


def digits(text: str) -> str:
    """Those of any script, as 0 to 9."""
    found = re.sub(r"\D", "", text)
    return found if found.isascii() else "".join(str(int(digit)) for digit in found)


def code(text: str) -> str:
    """The longest word with a digit in it, bare and in small letters: a model or part number."""
    words = (re.sub(r"[\W_]", "", part) for part in unicodedata.normalize("NFKC", text).casefold().split())
    return max((part for part in words if len(part) > 3 and re.search(r"\d", part)), key=len, default="")


def before(text: str, mark: str) -> str:
    """The whole text where the mark is not in it."""
    return text.partition(mark)[0].strip() if mark else text


def concat(*texts: str) -> str:
    """Empty when any part is, so that a key made of missing parts joins nothing."""
    return "".join(texts) if all(texts) else ""


def _join(columns: Sequence[list[str]], settings: Sequence[str]) -> list[str]:
    return [settings[0].join(filter(None, parts)) for parts in zip(*columns, strict=True)]


def _by_cell(function: Callable[..., str]) -> ColumnFunction:
    return lambda columns, settings: list(map(function, *columns, *map(repeat, settings)))


FUNCTIONS: dict[str, ColumnFunction] = {
    "lower": _by_cell(str.lower),
    "fold": _by_cell(fold),
    "unaccent": _by_cell(unaccent),
    "digits": _by_cell(digits),
    "prefix": _by_cell(lambda text, length: text[: int(length)]),
    "suffix": _by_cell(lambda text, length: text[-int(length) :]),
    "word": _by_cell(word),
    "before": _by_cell(before),
    "code": _by_cell(code),
    "replace": lambda columns, settings: patterns.replace(columns[0], *settings),
    "extract": lambda columns, settings: patterns.extract(columns[0], *settings),
    "soundex": _by_cell(phonetics.soundex),
    "metaphone": lambda columns, _: phonetics.metaphones(columns[0]),
    "nysiis": lambda columns, _: phonetics.nysiis_codes(columns[0]),
    "cologne": _by_cell(phonetics.cologne),
    "date": _by_cell(scalars.plain_date),
    "days": _by_cell(scalars.days),
    "number": _by_cell(scalars.plain_number),
    "scale": _by_cell(scalars.scaled),
    "concat": _by_cell(concat),
    "join": _join,
}
"""All but `split`, which changes the number of values, and the look-ups, which need a table."""
