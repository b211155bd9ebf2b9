"""Formats whose cells have types: Parquet, JSON Lines and DataFrames."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lace.data.delimited import read_text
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
            columns = [[v if type(v) is str else as_text(v) for v in column.to_pylist()] for column in stored]
    except (pa.ArrowException, ValueError, OverflowError) as error:
        raise fault(path, None, f"this is not a readable Parquet file ({error})") from None
    return Grid(Header(tuple(names), 1), columns, range(1, len(columns[0]) + 1 if columns else 1))


def read_json_lines(path: Path, options: ReadOptions) -> Grid:
    records: list[dict[str, Any]] = []
    lines = []
    for line, text in enumerate(re.split(r"\r\n|\r|\n", read_text(path, options.encoding).text), 1):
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
    columns = [[_whole(as_text(record.get(title))) for record in records] for title in titles]
    return Grid(Header(titles, 1), columns, lines)


def _whole(text: str) -> str:
    """JSON can spell half of a surrogate pair, which no encoding can hold."""
    return text if text.isascii() else text.encode("utf-8", "replace").decode()


def from_frame(frame: pd.DataFrame) -> Grid:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = []
    for position in range(frame.shape[1]):
        series = frame.iloc[:, position]
        if str(series.dtype).lower() == "float32":
            series = series.astype("string").astype("Float64")
        cells = zip(series.tolist(), series.isna().tolist(), strict=True)
        columns.append(["" if missing else _whole(as_text(value)) for value, missing in cells])
    return Grid(Header(tuple(map(str, frame.columns)), 1), columns, range(1, len(frame) + 1))
