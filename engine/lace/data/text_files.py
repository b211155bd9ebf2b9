"""A text file's characters, and the doubt about them where its code page had to be guessed."""

from __future__ import annotations

from lace.base.encoding import Decoded, DecodeError, decode
from lace.data.streams import Stream

_OTHER_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "mac_roman", "cp850", "cp874"]
_OTHER_PAGES += ["cp932", "gb18030", "big5", "cp949"]
_JUDGED = 1 << 18


def decoded(stream: Stream, data: bytes, whole: bool = True) -> Decoded:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1\x15", b"SQLite format 3")):
        raise stream.fault(None, "this is a workbook, archive, database or Parquet file. Correct its extension")
    stream.reserve(len(data) * (1 if data.isascii() else 4))
    try:
        return decode(data, stream.options.encoding, whole)
    except DecodeError as error:
        raise stream.fault(error.line, f"{error}. Save it as UTF-8, or set encoding= in its %!table") from None


def doubts(stream: Stream, data: bytes, found: Decoded) -> list[str]:
    if found.doubt is None:
        return []
    from charset_normalizer import from_bytes

    line, word = found.doubt
    start = sum(map(len, data.split(b"\n", line - 1)[: line - 1])) + line - 1
    likely = from_bytes(data[start : start + _JUDGED].rpartition(b"\n")[0] or data, cp_isolation=_OTHER_PAGES)
    written, readings = word.encode("cp1252", "ignore"), dict[str, str]()
    for page in (page for match in likely for page in match.could_be_from_charset):
        readings.setdefault(written.decode(page, "ignore"), page)
    others = ", and ".join([f'in {page} it is "{text}"' for text, page in readings.items() if text != word][:2])
    cause = f'"{word}" is how Windows-1252 reads this line{f"; {others}" if others else ""}'
    return [str(stream.fault(line, f"{cause}. If that is wrong, set encoding= in its %!table"))]
