"""Tables that a program hands over: pandas DataFrames, and anything with the Arrow stream interface."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pyarrow as pa

from lace.base import texts
from lace.base.budget import Budget
from lace.data.collecting import Collector
from lace.data.grid import Grid, Header
from lace.data.streams import Stream
from lace.errors import DataError, UsageError

if TYPE_CHECKING:
    import pandas as pd


class ArrowStream(Protocol):
    """Such as a Polars DataFrame, a DuckDB relation or a pyarrow Table."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


def grid_of(name: str, frame: object, budget: Budget) -> Grid:
    collector = Collector(Stream(Path(name), budget=budget, what=f"The table {name}"))
    if hasattr(frame, "iloc") and getattr(frame, "ndim", 0) == 2:
        return _of_pandas(collector, frame)  # type: ignore[arg-type]
    if hasattr(frame, "iloc") or not hasattr(frame, "__arrow_c_stream__"):
        wanted = "a pandas DataFrame, or a table with the Arrow stream interface"
        raise UsageError(f"tables[{name!r}] must be {wanted}, not {type(frame).__name__}.")
    try:
        return _of_batches(collector, pa.RecordBatchReader.from_stream(frame))
    except pa.ArrowException as error:
        raise DataError(f"tables[{name!r}] cannot be read as a table: {error}") from None


def _of_batches(collector: Collector, reader: Any) -> Grid:
    shown = [at for at, title in enumerate(reader.schema.names) if not title.startswith("__index_level_")]
    for batch in (own for whole in reader for own in texts.batches(whole)):
        collector.add_arrays(enumerate(map(batch.column, shown)), len(batch))
    return collector.grid(Header(tuple(reader.schema.names[at] for at in shown), 1))


def _of_pandas(collector: Collector, frame: pd.DataFrame) -> Grid:
    import pandas as pd

    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(named if any(name in frame.columns for name in frame.index.names) else None)
    types: dict[int, Any] = {}
    for position in range(frame.shape[1]):
        series, column = frame.iloc[:, position], collector.column(position, 0)
        collector.stream.reserve(50 * len(series))
        if isinstance(series.dtype, pd.StringDtype) or series.dtype.kind in "iub":
            with suppress(pa.ArrowException, UnicodeError, TypeError):
                column.add_array(pa.chunked_array([pa.array(series)]).combine_chunks())
                continue
        column.add_values(_cells(series))
        if series.dtype != object:
            with suppress(pa.ArrowException, TypeError, ValueError):
                types[position] = pa.chunked_array([pa.array(series)]).combine_chunks()
    collector.add_arrays((), len(frame))
    grid = collector.grid(Header(tuple(map(str, frame.columns)), 1))
    grid.types |= {
        at: own for at, own in types.items() if not isinstance(own.type, pa.ExtensionType | pa.DictionaryType)
    }
    return grid


def _cells(series: pd.Series[Any]) -> list[Any]:
    """None for a missing cell, and a list for any collection. Lists from Parquet reach pandas as arrays."""
    import pandas as pd

    def plain(cell: object) -> object:
        if isinstance(cell, np.ndarray):
            cell = cell.tolist()
        elif isinstance(cell, set | frozenset):
            cell = sorted(cell, key=str)
        if isinstance(cell, dict):
            return {name: plain(value) for name, value in cell.items()}
        if isinstance(cell, list | tuple):
            return list(map(plain, cell))
        return None if cell is pd.NA or cell is pd.NaT else cell.item() if isinstance(cell, np.integer) else cell

    if str(series.dtype).lower() == "float32":
        series = series.astype("string").astype("Float64")
    cells = zip(series.tolist(), series.isna().tolist(), strict=True)
    return [None if missing else cell if type(cell) is str else plain(cell) for cell, missing in cells]
