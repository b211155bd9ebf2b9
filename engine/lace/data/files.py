"""Table files: which are tables, which reader each needs, and when one has changed."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from lace.data import delimited, excel, typed
from lace.data.grid import Grid, Header, ReadOptions, fault
from lace.spec import limits
from lace.spec.schema import table_name

_EXCEL = (".xlsx", ".xlsm")
_JSON = (".jsonl", ".ndjson")
_OLD = (".xls", ".ods")
EXTENSIONS = (".csv", ".tsv", ".tab", ".psv", ".txt", ".parquet", *_JSON, *_EXCEL, *_OLD)

Stamp = tuple[int, int, int]


def stamp(path: Path) -> Stamp | None:
    """Changes when the file does; None when there is no such file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


def waiting_path(labels: Path) -> Path:
    """Where answers wait while another program holds the labels file."""
    return labels.parent / f"{labels.stem}.waiting.csv"


@dataclass(frozen=True)
class TableFile:
    path: Path
    options: ReadOptions = field(default_factory=ReadOptions)

    @property
    def extension(self) -> str:
        return Path(self.path.name.lower().removesuffix(".gz")).suffix

    @property
    def stem(self) -> str:
        return Path(self.path.stem if self.path.suffix.lower() == ".gz" else self.path.name).stem

    @property
    def name(self) -> str:
        return table_name(self.stem.lower())

    @property
    def is_workbook(self) -> bool:
        return self.extension in _EXCEL

    @property
    def has_lines(self) -> bool:
        """Whether an editor can open the file at a row."""
        return self.extension not in (".parquet", *_EXCEL) and self.path.suffix.lower() != ".gz"

    def header(self) -> Header:
        return _header(self, stamp(self.path))

    def sheets(self) -> list[str]:
        return _sheets(self, stamp(self.path))

    def read(self) -> Grid:
        reader: Callable[[Path, ReadOptions], Grid] = delimited.read
        if self.is_workbook:
            reader = excel.read
        elif self.extension in _JSON:
            reader = typed.read_json_lines
        elif self.extension == ".parquet":
            reader = typed.read_parquet
        with self._reading():
            grid = reader(self.path, self.options)
        for column in grid.columns if reader is not delimited.read else ():
            if max(map(len, column), default=0) > limits.CELL_CHARACTERS:
                line = grid.lines[column.index(max(column, key=len))]
                raise fault(
                    self.path,
                    line,
                    f"a cell is longer than the limit of {limits.CELL_CHARACTERS:,} characters",
                )
        return grid

    @contextmanager
    def _reading(self) -> Iterator[None]:
        if self.extension in _OLD:
            raise fault(self.path, None, f"{self.extension} files are not read. Save it as .xlsx or .csv")
        # Reading makes millions of strings and no cycles, so collecting would only cost time.
        collecting = gc.isenabled()
        gc.disable()
        try:
            if self.path.exists() and not self.path.is_file():
                raise fault(self.path, None, "this is not a file")
            yield
        except OSError as error:
            raise fault(self.path, None, (error.strerror or str(error)).lower()) from None
        finally:
            if collecting:
                gc.enable()


@lru_cache(maxsize=1024)
def _header(file: TableFile, _stamp: Stamp | None) -> Header:
    with file._reading():
        if file.is_workbook:
            return excel.read_header(file.path, file.options)
        if file.extension in _JSON:
            return typed.read_json_lines(file.path, file.options).header
        if file.extension == ".parquet":
            return typed.read_parquet(file.path, file.options, rows=False).header
        return delimited.read_header(file.path, file.options)


@lru_cache(maxsize=256)
def _sheets(file: TableFile, _stamp: Stamp | None) -> list[str]:
    with file._reading():
        return excel.sheet_names(file.path)


def is_table(file: TableFile) -> bool:
    return file.extension in EXTENSIONS and not file.path.is_dir()


def table_files(folder: Path) -> list[TableFile]:
    return [file for file in visible_files(folder) if is_table(file)]


def visible_files(folder: Path) -> list[TableFile]:
    """What lies directly in a folder, but for hidden files and Excel's lock files. A file stands for itself."""
    if folder.is_file() and is_table(TableFile(folder)):
        return [TableFile(folder)]
    try:
        return [TableFile(path) for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$"))]
    except FileNotFoundError:
        raise fault(folder, None, "there is no such folder") from None
    except OSError as error:
        raise fault(folder, None, (error.strerror or str(error)).lower()) from None


def spec_beside(source: Path) -> Path:
    """Where the draft for a folder of tables, or for one file, goes unless the user says."""
    return source / "spec.lace" if source.is_dir() else source.with_name(f"{TableFile(source).stem}.lace")
