"""Parquet: one file, or a folder of parts whose subfolders may name a value, as in `year=2024`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from lace.data.grid import Grid, Header, fault
from lace.data.streams import Stream

_ROWS = 1 << 15
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def _visible(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "_")))


def is_folder_of_parts(folder: Path) -> bool:
    """A folder with a file for each of several tables is none."""
    try:
        names = [path.name.lower() for path in _visible(folder)]
    except OSError:
        return False
    numbered = (name.endswith(".parquet") and any(map(str.isdigit, name)) for name in names)
    return bool(names) and (folder.suffix.lower() == ".parquet" or all(numbered) or all("=" in name for name in names))


def parts_of(folder: Path) -> list[Path]:
    found = (parts_of(path) if path.is_dir() else [path] for path in _visible(folder))
    return [path for own in found for path in own if path.suffix.lower() in (".parquet", ".pq", "")]


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (pa.ArrowException, ValueError, OverflowError, OSError) as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        raise fault(path, None, f"this is not a readable Parquet file ({str(error).strip()})") from None


class _Part:
    def __init__(self, stream: Stream, path: Path, file: Any) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        self.stream = stream
        schema = pq.read_schema(file)
        # A long text that many rows share is stored once, and must be measured before it is spelt out.
        shared = [own.name for own in schema if own.type in (pa.string(), pa.large_string())]
        self.file = pq.ParquetFile(file, read_dictionary=shared)
        about = schema.pandas_metadata or {}
        # pandas stores an unnamed index as a column that its author never saw, and a regular one as no column.
        self.stored = [name for name in schema.names if not name.startswith("__index_level_")]
        indexes = (own for own in about.get("index_columns", ()) if isinstance(own, dict) and own.get("name"))
        self.ranges = {str(own["name"]): range(own["start"], own["stop"], own["step"]) for own in indexes}
        self.ranges = {
            name: own
            for name, own in self.ranges.items()
            if name not in self.stored and len(own) == self.file.metadata.num_rows
        }
        self.periods = {
            own.get("field_name"): own["numpy_type"]
            for own in about.get("columns", ())
            if str(own.get("numpy_type")).startswith("period[")
        }
        folders = path.relative_to(stream.file).parts[:-1] if stream.file.is_dir() else ()
        stated = {unquote(name.partition("=")[0]): unquote(name.partition("=")[2]) for name in folders if "=" in name}
        self.stated = {name: "" if own == _NO_VALUE else own for name, own in stated.items() if name not in self.stored}

    @property
    def titles(self) -> list[str]:
        """The stored columns come first, so that their positions are those of any other reader."""
        return [*self.stored, *self.ranges, *self.stated]

    def batches(self) -> Iterator[tuple[list[Any], int]]:
        import numpy as np

        from lace.base import texts

        done = 0
        for group in range(self.file.num_row_groups):
            self.stream.reserve(min(self.file.metadata.row_group(group).total_byte_size, 1 << 25))
            for batch in self.file.iter_batches(self._batch_size(group), [group], use_threads=False):
                named = zip(batch.schema.names, batch.columns, strict=True)
                columns = [self._plain(name, own) for name, own in named if name in self.stored]
                columns += [texts.array(np.array(own[done : done + len(batch)])) for own in self.ranges.values()]
                columns += [texts.of([value] * len(batch)) for value in self.stated.values()]
                done += len(batch)
                yield columns, len(batch)

    def _batch_size(self, group: int) -> int:
        about = self.file.metadata.row_group(group)
        return int(min(_ROWS, (about.num_rows << 23) // (about.total_byte_size + 1) + 1))

    def _plain(self, name: str, values: Any) -> Any:
        if name not in self.periods:
            return values
        import pandas as pd

        from lace.base import texts

        frequency = self.periods[name][len("period[") : -1]
        ordinals = getattr(values, "storage", values).to_pylist()
        return texts.of("" if own is None else str(pd.Period(ordinal=own, freq=frequency)) for own in ordinals)


def _parts(stream: Stream) -> Iterator[tuple[Path, _Part]]:
    paths = parts_of(stream.file) if stream.file.is_dir() else [stream.file]
    if not paths:
        raise stream.fault(None, "this folder holds no Parquet files")
    for path in paths:
        with stream.seekable() if path == stream.file else path.open("rb") as file:
            with _readable(path):
                part = _Part(stream, path, file)
            yield path, part


def _positions(titles: list[tuple[str, int]], own: list[str]) -> list[int]:
    """Where a part's columns go. `titles` gains those that are new, each with the number of its repeat."""
    named = [(title, own[:at].count(title)) for at, title in enumerate(own)]
    titles += [title for title in named if title not in titles]
    return list(map(titles.index, named))


def read_header(stream: Stream) -> Header:
    titles: list[tuple[str, int]] = []
    for _, part in _parts(stream):
        _positions(titles, part.titles)
    return Header(tuple(title for title, _ in titles), 1, optional=len(part.ranges) * stream.file.is_file())


def read(stream: Stream) -> Grid:
    from lace.data.collecting import Collector

    collector, titles, shapes = Collector(stream, has_nulls=True), list[tuple[str, int]](), dict[frozenset[str], Path]()
    for path, part in _parts(stream):
        positions = _positions(titles, part.titles)
        shapes.setdefault(frozenset(part.titles), path)
        with _readable(path):
            for columns, count in part.batches():
                collector.add_arrays(zip(positions, columns, strict=True), count)
    grid = collector.grid(Header(tuple(title for title, _ in titles), 1))
    for path in list(shapes.values())[1:2]:
        grid.warnings.append(
            str(fault(path, None, "its columns are not those of the first part. Missing ones are empty"))
        )
    return grid
