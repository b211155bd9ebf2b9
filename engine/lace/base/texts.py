"""Many texts as one Arrow array, without nulls.

Arrays are made from buffers and read as buffers, since pyarrow's own conversions import pandas, which takes as long as
a small run.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lace.base.arrays import Bools, Ints, first_of_runs

Texts = Any
"""A `string` or `large_string` array."""

BATCH = 1 << 16
"""Texts handled at a time."""
FIRST_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)
"""Masks that keep so many bytes of a word."""


def from_parts(offsets: Ints, data: Any) -> Texts:
    kind = pa.large_string() if offsets.itemsize == 8 else pa.string()
    return pa.Array.from_buffers(kind, len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(data)])


def of(strings: Iterable[str]) -> Texts:
    """Half of a surrogate pair, which JSON can spell and no encoding can hold, becomes a question mark."""
    each: Sequence[str] = strings if isinstance(strings, list) else list(strings)
    whole = "".join(each)
    sizes = map(len, each) if whole.isascii() else (len(text.encode(errors="replace")) for text in each)
    offsets = np.zeros(len(each) + 1, np.int64)
    np.cumsum(np.fromiter(sizes, np.int64, len(each)), out=offsets[1:])
    return from_parts(offsets, whole.encode(errors="replace"))


def scalar(text: str) -> Any:
    return of([text])[0]


def blank(count: int) -> Texts:
    return from_parts(np.zeros(count + 1, np.int64), b"")


def parts(texts: Texts) -> tuple[Ints, NDArray[np.uint8]]:
    """Where each text starts, with the end of the last, and the bytes that those offsets point into."""
    _, offsets, data = texts.buffers()
    if not len(texts):
        return np.zeros(1, np.int64), np.zeros(0, np.uint8)
    width: Any = np.int64 if texts.type == pa.large_string() else np.int32
    return np.frombuffer(offsets, width)[texts.offset :][: len(texts) + 1], np.frombuffer(data or b"", np.uint8)


def sizes(texts: Texts) -> Ints:
    """In bytes."""
    return np.diff(parts(texts)[0])


def words(texts: Texts) -> tuple[Ints, NDArray[np.uint64]]:
    """Where each text starts, and the eight bytes from any place as one number, the first byte the lowest."""
    offsets, data = parts(texts)
    padded = np.append(data[offsets[0] : offsets[-1]], np.zeros(8, np.uint8))
    return offsets[:-1] - offsets[0], np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))


def order(texts: Texts) -> Ints:
    """By bytes, which for UTF-8 is also by characters. The first eight settle most, and Arrow the rest."""
    (starts, anywhere), lengths = words(texts), sizes(texts)
    first = (anywhere[starts] & FIRST_BYTES[np.minimum(lengths, 8)]).byteswap()
    found: Ints = np.argsort(first)
    distinct = first_of_runs(first[found])
    tied = np.flatnonzero(~(distinct & np.append(distinct[1:], True)))
    found[tied] = found[tied][numbers(pc.array_sort_indices(take(texts, found[tied])))]
    return found


def to_list(texts: Texts) -> list[str]:
    """Cut from one decoded string, which is several times as fast as asking Arrow for each."""
    if len(texts) > 16:
        offsets, data = parts(texts)
        ended = np.insert(data[offsets[0] : offsets[-1]], offsets[1:-1] - offsets[0], 0)
        if len(found := ended.tobytes().decode().split("\0")) == len(texts):
            return found
    return list(texts.to_pylist())


def array(values: NDArray[Any]) -> Any:
    """Numbers or flags as an Arrow array."""
    data = np.packbits(values, bitorder="little") if values.dtype == np.bool_ else np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(data)])


def numbers(values: Any) -> Ints:
    """The other way round, for whole numbers."""
    width = np.dtype(f"i{values.type.bit_width // 8}")
    found: Ints = np.frombuffer(values.buffers()[1] or b"", width)
    return found[values.offset :][: len(values)]


def flags(values: Any) -> Bools:
    bits = np.unpackbits(np.frombuffer(values.buffers()[1] or b"", np.uint8), bitorder="little")
    return bits[values.offset :][: len(values)].view(np.bool_)


def of_numbers(values: Ints) -> Texts:
    return array(values).cast(pa.large_string())


def take(values: Any, rows: Ints) -> Any:
    """Texts come out as `large_string`, since repeats could outgrow the other."""
    if values.type == pa.string():
        offsets, data = parts(values)
        if len(rows) * 16 > len(values) or len(data) * len(rows) >= 2**31:
            values = from_parts(offsets.astype(np.int64), data)
        else:
            return values.take(array(rows)).cast(pa.large_string())
    return values.take(array(rows))


def concat(pieces: Sequence[Texts]) -> Texts:
    """With narrow offsets where those do."""
    kind = pa.string() if sum(piece.nbytes for piece in pieces) < 2**31 else pa.large_string()
    return pa.concat_arrays([piece.cast(kind) for piece in pieces or [blank(0)]])


def joined(columns: Sequence[Texts | str], separator: str = "") -> Texts:
    """Row by row."""
    each = [scalar(own) if isinstance(own, str) else own.cast(pa.large_string()) for own in columns]
    return pc.binary_join_element_wise(*each, scalar(separator))


def replaced(values: Any, rows: Ints, new: Any) -> Any:
    if not len(rows):
        return values
    places = np.arange(len(values))
    places[rows] = np.arange(len(values), len(values) + len(rows))
    kind = pa.large_string() if values.type == pa.string() else values.type
    return take(pa.concat_arrays([values.cast(kind), new.cast(kind)]), places)


def distinct(texts: Texts) -> tuple[Texts, Ints]:
    """In the order in which they first appear, and each text's position among them."""
    encoded = pc.dictionary_encode(texts)
    return encoded.dictionary, numbers(encoded.indices)


def mapped(texts: Texts, rows: Ints, change: Callable[[str], str]) -> Texts:
    """Changes some rows, with one call for each distinct text."""
    if not len(rows):
        return texts
    each, places = distinct(take(texts, rows))
    before = to_list(each)
    after = list(map(change, before))
    return texts if after == before else replaced(texts, rows, take(of(after), places))


def equal(one: Texts, other: Texts) -> Bools:
    return flags(pc.equal(one.cast(pa.large_string()), other.cast(pa.large_string())))


def matching(texts: Texts, pattern: str) -> Bools:
    """Which have a match of an RE2 pattern."""
    return flags(pc.match_substring_regex(texts, pattern))


def byte_set(chosen: Iterable[int]) -> Bools:
    found = np.zeros(256, np.bool_)
    found[list(chosen)] = True
    return found


def holding(texts: Texts, wanted: Bools) -> Ints:
    """The rows that have any of a set of bytes."""
    offsets, data = parts(texts)
    own = data[offsets[0] : offsets[-1]]
    marked = own.tobytes().translate(wanted.tobytes())
    if b"\1" not in marked:
        return np.zeros(0, np.int64)
    rows = np.searchsorted(offsets, np.flatnonzero(np.frombuffer(marked, np.bool_)) + offsets[0], "right") - 1
    return np.asarray(rows[first_of_runs(rows)])


def edged(texts: Texts, wanted: Bools, last: bool = False) -> Ints:
    """The rows whose first byte, or whose last, is one of a set."""
    offsets, data = parts(texts)
    rows = np.flatnonzero(offsets[1:] > offsets[:-1])
    return np.asarray(rows[wanted[data[offsets[rows + 1] - 1 if last else offsets[rows]]]])


def batches(values: Any) -> Iterator[Any]:
    return (values.slice(start, BATCH) for start in range(0, len(values), BATCH))
