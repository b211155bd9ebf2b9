"""Formats whose cells have types: Parquet, JSON Lines and DataFrames."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lace.data.delimited import encoding_doubts, read_text
from lace.data.grid import Grid, Header, ReadOptions, as_text, fault

if TYPE_CHECKING:
    import pandas as pd


def read_parquet(path: Path, _options: ReadOptions, rows: bool = True) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as file:
            parquet = pq.ParquetFile(file)
            # pandas stores an unnamed index as a column that its author never saw.
            names = [name for name in parquet.schema_arrow.names if not name.startswith("__index_level_")]
            stored = parquet.read(names).columns if rows else []
            # By way of text, the float32 0.1 stays 0.1.
            stored = [c.cast(pa.string()).cast(pa.float64()) if c.type == pa.float32() else c for c in stored]
            lines = range(1, len(stored[0]) + 1 if stored else 1)
            return _grid(tuple(names), (column.to_pylist() for column in stored), lines)
    except (pa.ArrowException, ValueError, OverflowError) as error:
        raise fault(path, None, f"this is not a readable Parquet file ({error})") from None


def read_json_lines(path: Path, options: ReadOptions) -> Grid:
    records: list[dict[str, Any]] = []
    lines = []
    decoded = read_text(path, options.encoding)
    for line, text in enumerate(re.split(r"\r\n|\r|\n", decoded.text), 1):
        if not text.strip():
            continue
        try:
            # Numbers keep the digits that they were written with.
            record = json.loads(text, parse_int=str, parse_float=str)
        except (ValueError, RecursionError) as error:
            raise fault(path, line, f"this line is not JSON ({getattr(error, 'msg', 'nested too deep')})") from None
        if not isinstance(record, dict):
            raise fault(path, line, 'each line must be one object, such as {"id": 1, "name": "Ada"}')
        records.append(record)
        lines.append(line)
    titles = tuple(dict.fromkeys(title for record in records for title in record))
    if not titles:
        raise fault(path, None, "the file has no records, so its columns are unknown")
    grid = _grid(titles, ([record.get(title) for record in records] for title in titles), lines)
    grid.warnings += encoding_doubts(path, decoded)
    return grid


def _grid(titles: tuple[str, ...], columns: Iterable[list[Any]], lines: Sequence[int]) -> Grid:
    grid = Grid(Header(titles, 1), [], lines)
    for position, cells in enumerate(columns):
        grid.columns.append([cell if type(cell) is str and cell.isascii() else _text(cell) for cell in cells])
        if list in set(map(type, cells)):
            grid.lists[position] = {row: list(map(_text, cell)) for row, cell in enumerate(cells) if type(cell) is list}
    return grid


def _text(value: object) -> str:
    """JSON can spell half of a surrogate pair, which no encoding can hold."""
    text = as_text(value)
    return text if text.isascii() else text.encode("utf-8", "replace").decode()


def from_frame(frame: pd.DataFrame) -> Grid:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = (_frame_cells(frame.iloc[:, position]) for position in range(frame.shape[1]))
    return _grid(tuple(map(str, frame.columns)), columns, range(1, len(frame) + 1))


def _frame_cells(series: pd.Series[Any]) -> list[Any]:
    """None for a missing cell, and a list for any collection. Lists from Parquet reach pandas as arrays."""
    import numpy as np
    import pandas as pd

    def plain(cell: object) -> object:
        if isinstance(cell, np.ndarray):
            cell = cell.tolist()
        elif isinstance(cell, set | frozenset):
            cell = sorted(cell, key=str)
        if isinstance(cell, list | tuple):
            return [None if value is pd.NA or value is pd.NaT else value for value in cell]
        return cell

    if str(series.dtype).lower() == "float32":
        series = series.astype("string").astype("Float64")
    cells = zip(series.tolist(), series.isna().tolist(), strict=True)
    return [None if missing else cell if type(cell) is str else plain(cell) for cell, missing in cells]
