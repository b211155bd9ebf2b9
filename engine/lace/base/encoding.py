"""Bytes to text, for specs and tables alike."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass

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
_NON_ASCII_RUN = re.compile(r"[^\x00-\x7f]+")
_WESTERN_OUTLIER = re.compile(r"[\x80-\x9fƒˆ˜]|[A-Za-z][‚„†‡‰‹›¡-¬¯±-³µ-¹»¼-¿][a-zà-ÿ]")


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


def _doubt(text: str) -> tuple[int, str] | None:
    """Western text has lone accented letters. Long runs, or symbols inside words, mean another code page."""
    runs = list(_NON_ASCII_RUN.finditer(text, 0, 1_000_000))
    odd = [run for run in runs if len(run[0]) > 3] + list(_WESTERN_OUTLIER.finditer(text, 0, 1_000_000))
    if len(odd) * 4 <= len(runs) or not odd:
        return None
    return text.count("\n", 0, odd[0].start()) + 1, odd[0][0][:20]
