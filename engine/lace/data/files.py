"""Table files: which are tables, which reader each needs, and when one has changed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Literal

from lace.base.budget import Budget
from lace.data import dialects, json_files, parquet
from lace.data.databases import postgres
from lace.data.databases import tables as databases
from lace.data.grid import Grid, Header, ReadOptions, fault
from lace.data.streams import PACKED, Stream, members
from lace.data.workbooks import tables as workbooks
from lace.errors import DataError
from lace.spec.schema import table_name

Format = Literal["delimited", "json", "workbook", "parquet", "database", "archive"]

_FORMATS: dict[Format, tuple[str, ...]] = {
    "delimited": (".csv", ".tsv", ".tab", ".psv", ".txt"),
    "workbook": (".xlsx", ".xlsm", ".xls", ".ods"),
    "parquet": (".parquet",),
    "json": (".jsonl", ".ndjson", ".json"),
    "database": (".sqlite", ".sqlite3", ".db", ".duckdb", ".ddb"),
    "archive": (".zip",),
}
EXTENSIONS = tuple(extension for own in _FORMATS.values() for extension in own)

Stamp = tuple[int, int, int]


def stamp(path: Path) -> Stamp | None:
    """Changes when the file does; None when there is no such file."""
    try:
        inside = parquet.parts_of(path) if path.is_dir() and parquet.is_folder_of_parts(path) else []
        # A database may have its last changes only in its log.
        logs = [path.with_name(path.name + end) for end in ("-wal", ".wal") if path.suffix in _FORMATS["database"]]
        found = [own.stat() for own in (path, *inside, *(log for log in logs if log.exists() and log.stat().st_size))]
    except (OSError, ValueError):
        return None
    return max(own.st_mtime_ns for own in found), found[0].st_ctime_ns, sum(own.st_size for own in found)


def waiting_path(labels: Path) -> Path:
    """Where answers wait while another program holds the labels file."""
    return labels.parent / f"{labels.stem}.waiting.csv"


@dataclass(frozen=True)
class TableFile:
    """A file, a folder of Parquet parts or a database server, or one table inside such a thing."""

    path: Path
    options: ReadOptions = field(default_factory=ReadOptions)

    @classmethod
    def at(cls, place: Path | str) -> TableFile:
        """A text is the URL of a server."""
        return cls(place) if isinstance(place, Path) else cls(postgres.stand_in(place), ReadOptions(url=place))

    @property
    def _unpacked(self) -> PurePosixPath:
        name = PurePosixPath(self.options.member or self.path.name)
        is_archive = name.suffix.lower() == ".zip" and PurePosixPath(name.stem).suffix.lower() not in EXTENSIONS
        return PurePosixPath(name.stem if name.suffix.lower() in PACKED and not is_archive else name.name)

    @property
    def extension(self) -> str:
        return ".parquet" if self.path.is_dir() else self._unpacked.suffix.lower()

    @property
    def stem(self) -> str:
        return self._unpacked.stem

    @property
    def name(self) -> str:
        return table_name(self.stem.lower())

    @property
    def format(self) -> Format:
        """A file that a spec names is text unless its extension says otherwise."""
        extension = self.extension
        known = (name for name, own in _FORMATS.items() if extension in own)
        return "database" if extension == ".postgresql" else next(known, "delimited")

    @property
    def holds_tables(self) -> bool:
        """Whether it is no table itself, but has some."""
        return self.format == "archive" or (self.format == "database" and self.options.sheet is None)

    @property
    def is_second_choice(self) -> bool:
        """Beside another file of its name, it is most likely what that one was saved from."""
        is_repacked = self.path.suffix.lower() in PACKED[1:]
        return is_repacked or self.extension in (".xls", ".ods", ".json") or self.path.is_dir()

    @property
    def has_lines(self) -> bool:
        """Whether an editor can open the file at a row."""
        return self.format in ("delimited", "json") and self.path.suffix.lower() not in PACKED

    @property
    def stamp(self) -> Stamp | None:
        return (postgres.ACCESS.epoch, 0, 0) if self.options.url else stamp(self.path)

    def part(self, name: str) -> TableFile:
        inner = {"member": name} if self.format == "archive" else {"sheet": name}
        return TableFile(self.path, replace(self.options, **inner))  # type: ignore[arg-type]

    def parts(self, budget: Budget | None = None) -> list[str]:
        """The names of its sheets, tables or files."""
        with self._reading(budget) as stream:
            if self.format == "archive":
                inside = map(self.part, members(self.path))
                return [own.options.member or "" for own in inside if is_table(own) and not own.holds_tables]
            if self.format == "database":
                return databases.table_names(stream)
            return workbooks.sheet_names(stream, self.extension)

    def header(self, budget: Budget | None = None, table: str | None = None) -> Header:
        with self._reading(budget, table) as stream:
            match self.format:
                case "workbook":
                    return workbooks.read_header(stream, self.extension)
                case "json":
                    return json_files.read_header(stream, self.extension != ".json")
                case "parquet":
                    return parquet.read_header(stream)
                case "database":
                    return databases.read_header(stream)
            return dialects.read_header(stream)

    def read(self, budget: Budget | None = None, table: str | None = None) -> Grid:
        from lace.data import collecting, delimited

        with self._reading(budget, table) as stream:
            match self.format:
                case "workbook":
                    grid = workbooks.read(stream, self.extension)
                case "json":
                    grid = json_files.read(stream, self.extension != ".json")
                case "parquet":
                    grid = parquet.read(stream)
                case "database":
                    grid = databases.read(stream)
                case _:
                    grid = delimited.read(stream)
            collecting.refuse_long_cells(stream, grid)
        return grid

    def is_surely_table(self) -> bool:
        """Most .txt files are notes, and most .json files are settings."""
        if self.extension != ".json":
            return self.extension != ".txt"
        with suppress(DataError), self._reading(None) as stream:
            return json_files.holds_records(stream)
        return False

    @contextmanager
    def _reading(self, budget: Budget | None, table: str | None = None) -> Iterator[Stream]:
        try:
            if self.path.exists() and not self.path.is_file() and not parquet.is_folder_of_parts(self.path):
                raise fault(self.path, None, "this is not a file")
            yield Stream(self.path, self.options, budget or Budget(), f"The table {table or self.name}")
        except OSError as error:
            raise fault(self.path, None, (error.strerror or str(error)).lower()) from None


def is_table(file: TableFile) -> bool:
    """Or holds some."""
    if file.path.is_dir():
        return parquet.is_folder_of_parts(file.path)
    return file.extension in EXTENSIONS and (file.extension != ".db" or databases.engine_of(file.path) is not None)


def table_files(folder: Path) -> list[TableFile]:
    return [file for file in visible_files(folder) if is_table(file)]


def is_folder_of_tables(path: Path) -> bool:
    return path.is_dir() and not (path.suffix.lower() == ".parquet" and parquet.is_folder_of_parts(path))


def visible_files(folder: Path) -> list[TableFile]:
    """What lies directly in a folder, but for hidden files and Excel's lock files. A table stands for itself."""
    if folder.exists() and not is_folder_of_tables(folder) and is_table(TableFile(folder)):
        return [TableFile(folder)]
    try:
        return [TableFile(path) for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$"))]
    except FileNotFoundError:
        raise fault(folder, None, "there is no such folder") from None
    except NotADirectoryError:
        raise fault(folder, None, "this is neither a folder nor a file of tables") from None
    except OSError as error:
        raise fault(folder, None, (error.strerror or str(error)).lower()) from None


def spec_beside(source: Path | str) -> Path:
    """Where the draft for some tables goes unless the user says."""
    if isinstance(source, Path) and is_folder_of_tables(source):
        return source / "spec.lace"
    file = TableFile.at(source)
    return file.path.with_name(f"{file.stem}.lace")
