"""The functions of `%!column`. Each maps texts to a text, and an empty cell to an empty cell."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from itertools import groupby

from lace.data.scalars import plain_date, plain_number
from lace.spec.names import unaccent

_SOUNDS = str.maketrans("bfpvcgjkqsxzdtlmnraeiouy", "111122222222334556000000", "hw")


def soundex(text: str) -> str:
    """American Soundex: the first letter and three digits."""
    letters = re.sub("[^a-z]", "", unaccent(text).casefold())
    if not letters:
        return ""
    sounds = [sound for sound, _ in groupby(letters.translate(_SOUNDS))]
    rest = "".join(sounds if letters[0] in "hw" else sounds[1:]).replace("0", "")
    return f"{letters[0].upper()}{rest}000"[:4]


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


FUNCTIONS: dict[str, Callable[..., str]] = {
    "lower": str.lower,
    "unaccent": unaccent,
    "digits": digits,
    "prefix": lambda text, length: text[: int(length)],
    "suffix": lambda text, length: text[-int(length) :],
    "word": word,
    "soundex": soundex,
    "concat": concat,
    "code": code,
    "before": before,
    "date": plain_date,
    "number": plain_number,
}
