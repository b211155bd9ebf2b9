"""JSON: an object on each line, or a list of objects, which may be the one list inside an object."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from lace.data.grid import Grid, Header, Number
from lace.data.streams import Stream
from lace.data.text_files import decoded, doubts

_DECODER = json.JSONDecoder(parse_int=Number, parse_float=Number)
_SPACE = re.compile(r"[ \t\r\n]*")
_EXAMPLE = '{"id": 1, "name": "Ada"}'
_LOOK_EVERY = 1 << 20
_BYTES_A_CHARACTER = 12
"""What JSON takes as Python objects."""


def holds_records(stream: Stream) -> bool:
    """By its start, so that settings and the like are not taken for tables."""
    start = stream.read(1 << 12).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return bool(re.match(rb'\s*(\{\s*"[^"]*"\s*:\s*)?\[\s*\{|\s*\{[^\n]*\}\s*\n\s*\{', start))


class _Records:
    def __init__(self, stream: Stream, text: str) -> None:
        self.stream = stream
        self.text = text if "\n" in text else text.replace("\r", "\n")
        self._counted, self._line = 0, 1

    def _skip(self, at: int) -> int:
        found = _SPACE.match(self.text, at)
        return found.end() if found else at

    def _line_at(self, at: int) -> int:
        self._line += self.text.count("\n", self._counted, at)
        self._counted = at
        return self._line

    def _value(self, at: int) -> tuple[Any, int]:
        try:
            return _DECODER.raw_decode(self.text, at)
        except (ValueError, RecursionError) as error:
            # A record that is cut off shows only at the start of the next.
            broken = at if self.text[at : self.text.find("\n", at)].strip() != "{" else getattr(error, "pos", at)
            cause = getattr(error, "msg", "nested too deep")
            raise self.stream.fault(self._line_at(broken), f"this line is not JSON ({cause})") from None

    def _start(self, by_lines: bool) -> tuple[int, bool]:
        """Where the first record is, and whether the records are in a list."""
        at = self._skip(0)
        if by_lines or not self.text.startswith("{", at):
            return (self._skip(at + 1), True) if self.text.startswith("[", at) and not by_lines else (at, False)
        if re.compile(r"[^\n]*\}\s*\n\s*\{").match(self.text, at):
            return at, False
        self.stream.reserve(_BYTES_A_CHARACTER * len(self.text))
        whole, _ = self._value(at)
        lists = [name for name, own in whole.items() if isinstance(own, list) and own and isinstance(own[0], dict)]
        if len(lists) != 1:
            raise self.stream.fault(None, f"a table is one list of objects, such as [{_EXAMPLE}]")
        while True:
            name, at = self._value(self._skip(at + 1))
            at = self._skip(self._skip(at) + 1)
            if name == lists[0]:
                return self._skip(at + 1), True
            at = self._skip(self._value(at)[1])

    def each(self, by_lines: bool) -> Iterator[tuple[int, dict[str, Any], int]]:
        """With its line and its length."""
        (at, in_list), looked = self._start(by_lines), 0
        while at < len(self.text) and not (in_list and self.text.startswith("]", at)):
            record, end = self._value(at)
            if not isinstance(record, dict):
                raise self.stream.fault(self._line_at(at), f"each record must be one object, such as {_EXAMPLE}")
            yield self._line_at(at), record, end - at
            at = self._skip(end)
            if in_list and not self.text.startswith((",", "]"), at):
                raise self.stream.fault(self._line_at(at), "the list of records breaks off here")
            at = self._skip(at + 1) if in_list and self.text[at] == "," else at
            if at > looked + _LOOK_EVERY:
                self.stream.reserve()
                looked = at
        if in_list and (
            at == len(self.text) or (self.text[self._skip(0)] == "[" and self._skip(at + 1) < len(self.text))
        ):
            raise self.stream.fault(self._line_at(at), "the list of records is cut short, or something follows it")


def _header(stream: Stream, titles: dict[str, Any]) -> Header:
    if not titles:
        raise stream.fault(None, "the file has no records, so its columns are unknown")
    return Header(tuple(title.encode(errors="replace").decode() for title in titles), 1)


def read_header(stream: Stream, by_lines: bool) -> Header:
    """Any record may bring a new column, so all are read."""
    titles: dict[str, Any] = {}
    for _, record, _ in _Records(stream, decoded(stream, stream.read()).text).each(by_lines):
        titles |= record
    return _header(stream, titles)


def read(stream: Stream, by_lines: bool) -> Grid:
    from lace.data.collecting import Collector

    data, collector, titles = stream.read(), Collector(stream), dict[str, Any]()
    found = decoded(stream, data)
    warnings = doubts(stream, data, found)
    del data
    for line, record, size in _Records(stream, found.text).each(by_lines):
        titles |= record
        collector.add_row(line, list(map(record.get, titles)), size)
    grid = collector.grid(_header(stream, titles))
    grid.warnings += warnings
    return grid
