"""Bytes to text, for specs and tables alike."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass
from itertools import islice, pairwise

# UTF-32 comes first because its mark starts like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252 as Windows reads it: the five bytes that it leaves out are those of Latin-1.
_WINDOWS = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
_FOREIGN_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]*+[^\x00-\x7f][A-Za-z\x80-\U0010ffff]*")
_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ",
    "äöüßé",
    "áéíñóúü",
    "áàâãçéêíóôõúü",
    "àèéìíîòóùú",
    "æøåé",
    "åäöéšž",
    "áðéíóúþæö",
    "àçèéíïòóúü",
)
"""The letters beyond ASCII of the languages that Windows-1252 is for."""
_WESTERN_OUTLIER = re.compile(r"[\x80-\x9fƒˆ˜]|[A-Za-z][‚„†‡‰‹›¡-¬¯±-³µ-¹»¼-¿][a-zà-ÿ]")
_WORDS_JUDGED = 2_000


class DecodeError(ValueError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


@dataclass(frozen=True)
class Decoded:
    """`doubt` is the line and word that suggest another code page than the one that was assumed."""

    text: str
    encoding: str
    doubt: tuple[int, str] | None = None


def decode(data: bytes, encoding: str | None = None, whole: bool = True) -> Decoded:
    """Reads what the bytes are marked as, else UTF-8, else Windows-1252.

    With `whole` false the bytes are the start of a file and may stop inside a character.
    """
    known = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _unmarked_utf16(data))
    try:
        text = codecs.getincrementaldecoder(known or "utf-8")().decode(data, final=whole)
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = data[:start].count(b"\n") + 1
        if known is not None:
            raise DecodeError(line, f"this line is not valid {known}") from None
        if len(_UTF8_LETTER.findall(data)) * 4 >= data.decode("utf-8", "replace").count("\ufffd"):
            raise DecodeError(line, "the file is partly UTF-8 and partly not, as on this line") from None
        text = codecs.charmap_decode(data, "strict", _WINDOWS)[0]
        return Decoded(_without_nul(text), "cp1252", _doubt(text))
    return Decoded(_without_nul(text.lstrip("\ufeff")), known or "utf-8")


def encode_like(original: bytes, text: str) -> bytes:
    """New text for a file, in the encoding that the file has."""
    encoding = decode(original).encoding
    if encoding == "cp1252":
        return bytes(map(_WINDOWS.index, text))
    if original.startswith(codecs.BOM_UTF16_BE):
        return codecs.BOM_UTF16_BE + text.encode("utf-16-be")
    return text.encode(encoding)


def _without_nul(text: str) -> str:
    # DOS ended files with Ctrl-Z, and some tools pad them with NUL.
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise DecodeError(text.count("\n", 0, text.index("\0")) + 1, "this is not text: it holds a NUL byte")
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    sample = data[:2000]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) * 8 <= len(sample) or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _is_western(word: str) -> bool:
    letters = {sign for sign in word.lower() if sign.isalpha() and not sign.isascii() and sign not in "ªºµ"}
    capital_inside = any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(word))
    is_odd = capital_inside or _WESTERN_OUTLIER.search(word) or re.search(r"[^\x00-\x7f]{4}", word)
    return not is_odd and any(letters <= set(alphabet) for alphabet in _ALPHABETS)


def _doubt(text: str) -> tuple[int, str] | None:
    """A Western word has a few accented letters of one language. Words unlike that mean another code page."""
    first = re.search(r"[^\x00-\x7f]", text)
    start = max(first.start() - 100, 0) if first else 0
    words = list(islice(_FOREIGN_WORD.finditer(text, start), _WORDS_JUDGED))
    odd = [word for word in words if not _is_western(word[0])]
    if len(odd) * 8 <= len(words):
        return None
    return text.count("\n", 0, odd[0].start()) + 1, odd[0][0][:20]
