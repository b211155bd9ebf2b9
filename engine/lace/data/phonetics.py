"""Codes that words share when they sound alike. Each reads only Latin letters, without their accents."""

from __future__ import annotations

import re
from itertools import groupby

from lace.spec.names import unaccent

_SOUNDEX = str.maketrans("bfpvcgjkqsxzdtlmnraeiouy", "111122222222334556000000", "hw")
_COLOGNE = str.maketrans("aeijouybpdtfvwgkqlmnrszc", "000000011223334445667888", "h")
# The letters whose code depends on a neighbour. A `c` that is not named here is 8, and an `x` is 48.
_COLOGNE_CONTEXTS = re.compile(
    r"(?P<f>p(?=h))|(?P<s>[dt](?=[csz])|(?<=[ckq])x)|(?P<k>^c(?=[ahkloqrux])|(?<![sz])c(?=[ahkoqux]))"
)


def _words(text: str) -> list[str]:
    return re.findall("[a-z]+", re.sub("['’]", "", unaccent(text).casefold()))


def soundex(text: str) -> str:
    """American Soundex: the first letter and three digits."""
    letters = "".join(_words(text))
    if not letters:
        return ""
    sounds = [sound for sound, _ in groupby(letters.translate(_SOUNDEX))]
    rest = "".join(sounds if letters[0] in "hw" else sounds[1:]).replace("0", "")
    return f"{letters[0].upper()}{rest}000"[:4]


def cologne(text: str) -> str:
    """Kölner Phonetik, which jellyfish lacks."""
    letters = _COLOGNE_CONTEXTS.sub(lambda found: str(found.lastgroup), "".join(_words(text)))
    sounds = "".join(sound for sound, _ in groupby(letters.replace("x", "ks").translate(_COLOGNE)))
    return sounds[:1] + sounds[1:].replace("0", "")


def metaphones(texts: list[str]) -> list[str]:
    from jellyfish import metaphone

    return [" ".join(filter(None, map(metaphone, _words(text)))) for text in texts]


def nysiis_codes(texts: list[str]) -> list[str]:
    from jellyfish import nysiis

    return [nysiis("".join(_words(text))) for text in texts]
