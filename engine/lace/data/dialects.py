"""How a CSV file or its kin is laid out, judged from its start. It imports nothing heavy."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from lace.base.memo import Memo
from lace.data.grid import SAMPLE_ROWS, TOO_LONG, Header, filled, find_header
from lace.data.streams import Stream
from lace.data.text_files import decoded
from lace.errors import DataError
from lace.spec import limits

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes"}
_SAMPLE, _LONGEST_SAMPLE = 1 << 16, 1 << 24
_LEAST_LINES = 4
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
LINE_END = re.compile(r"\r\n|\r|\n")


@dataclass(frozen=True)
class Dialect:
    """The rows start on `first_line`, and the first has `width` cells."""

    separator: str
    header: Header
    first_line: int
    width: int


_RECENT: Memo[Dialect] = Memo(1 << 23)
"""A file is sniffed for its header, and then again for its rows."""


def read_header(stream: Stream) -> Header:
    return sniff(stream).header


def sniff(stream: Stream, data: bytes | None = None) -> Dialect:
    """From the start alone, so that the header is the same whether or not all is read. `data` is the whole file."""
    size = _SAMPLE
    while True:
        most = 4 * size + 8
        start = stream.read(most) if data is None else data[:most]
        text = decoded(stream, start, len(start) < most).text
        if len(text) <= size or size >= _LONGEST_SAMPLE or len(LINE_END.findall(text, 0, size)) >= _LEAST_LINES:
            key = stream.path, stream.options, text[:size], len(text) > size
            return _RECENT.get(key) or _RECENT.put(key, _dialect(stream, *key[2:]), 4 * size)
        size *= 4


def _dialect(stream: Stream, text: str, cut: bool) -> Dialect:
    stated = _SEP_LINE.match(text)
    start = text[stated.end() :] if stated else text
    given = stream.options.sep or (stated[1] if stated else None)
    tried = given or [sep for sep in _SEPARATORS if sep in start or sep == ","]
    samples = {sep: _sample(stream, start, sep, cut) for sep in tried}
    fits = {sep: _fit(sample) for sep, sample in samples.items()}
    best = [sep for sep, fit in fits.items() if fit == max(fits.values())]
    if len(best) > 1 and "\t" in best and fits["\t"][0]:
        best = ["\t"]
    if len(best) > 1 and fits[best[0]][0]:
        rivals = " or ".join(_SEPARATORS[sep] for sep in best)
        raise stream.fault(1, f'the cells could be separated by {rivals}. Say which with sep="…" in its %!table')
    sample = samples[best[0]]
    header = find_header(stream.path, sample, stream.options.header)
    titles = next((row for line, row in sample if line == header.line), [])
    first_line = header.line + 1 + sum(len(LINE_END.findall(title)) for title in titles)
    width = next((len(row) for line, row in sample if line > header.line), len(header.titles))
    return Dialect(best[0], header, max(first_line, 2 if stated else 1), width)


def _sample(stream: Stream, text: str, separator: str, cut: bool) -> list[tuple[int, list[str]]]:
    every = ((line, row) for line, row, _ in rows_in(stream, text, separator, []) if row[0].strip() or filled(row))
    found: list[tuple[int, list[str]]] = []
    with suppress(DataError):
        # A cell that is too long is reported when the rows are read.
        found.extend(islice(every, SAMPLE_ROWS))
    return found[:-1] if cut and 1 < len(found) < SAMPLE_ROWS else found


def _fit(sample: list[tuple[int, list[str]]]) -> tuple[bool, bool, float, int]:
    """Greater for the separator that splits the header too, leaves no stray quotes and gives even rows."""
    widths = Counter(len(row) for _, row in sample if len(row) > 1)
    if not widths or (len(sample[0][1]) == 1 and widths.total() * 2 < len(sample) - 2):
        return False, False, 0, 0
    width, rows = widths.most_common(1)[0]
    stray = sum(any(cell.count('"') % 2 for cell in row) for _, row in sample)
    return True, widths.total() * 2 > len(sample), (rows - stray / 2) / len(sample), width


def rows_in(
    stream: Stream, text: str, separator: str, unclosed: list[int], line: int = 1
) -> Iterator[tuple[int, list[str], int]]:
    """Each row with its line and its length. A cell is quoted only when its quotes enclose it whole.

    Any other quote is text, and `unclosed` gets the lines of those that open a cell.
    """
    sep = re.escape(separator)
    space = "" if separator == " " else "[ \u00a0]*" if separator == "\t" else "[ \t\u00a0]*"
    cell = re.compile(rf'(?:{space}"((?:[^"]++|"")*+)"{space}|([^{sep}\r\n]*))({sep}|\r\n|\r|\n|\Z)')
    plain_row = re.compile(r'([^"\r\n]*+)(?:\r\n|\r|\n)')
    at = 0
    while at < len(text):
        if (simple := plain_row.match(text, at)) and simple.end() - at <= limits.CELL_CHARACTERS:
            yield line, simple[1].split(separator), simple.end() - at
            at, line = simple.end(), line + 1
            continue
        start, row = line, []
        for match in cell.finditer(text, at):
            quoted, plain, end = match.groups()
            if len(match[0]) > limits.CELL_CHARACTERS + 2:
                raise stream.fault(line, TOO_LONG)
            if quoted is None and '"' in plain and plain.lstrip().startswith('"') and plain.count('"') == 1:
                unclosed.append(line)
            line += 0 if quoted is None else len(LINE_END.findall(quoted))
            row.append(plain if quoted is None else quoted.replace('""', '"'))
            if end != separator:
                break
        yield start, row, match.end() - at
        at, line = match.end(), line + 1
