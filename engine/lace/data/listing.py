"""Which file gives each table: those of a spec's folders and databases, and those that it names."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from lace.base.atomic_files import same_file
from lace.data.files import TableFile, is_folder_of_tables, is_table, visible_files
from lace.data.grid import ReadOptions, fault
from lace.data.outlines import NotYet, Outlines
from lace.errors import DataError
from lace.spec.diagnostics import listed
from lace.spec.schema import table_name

Report = Callable[[DataError], None]


class Listing:
    """`skipped` is what lies among the data and is no table. It is `waiting` if some tables could not be listed yet."""

    def __init__(self, outlines: Outlines) -> None:
        self.outlines = outlines
        self.places: list[Path | str] = []
        self.files: dict[str, list[TableFile]] = {}
        self.holders: dict[TableFile, Report] = {}
        self.skipped: dict[str, Path] = {}
        self.waiting = False

    def add(self, place: Path | str, left_out: Collection[Path], report: Report) -> None:
        """`report` gets any fault of the place, or later of a database that it is."""
        if place in self.places:
            return
        self.places.append(place)
        try:
            found = [TableFile.at(place)] if isinstance(place, str) else visible_files(place)
        except DataError as error:
            report(error)
            return
        books = _result_books(place) if isinstance(place, Path) else []
        for file in (file for file in found if not any(same_file(file.path, own) for own in [*left_out, *books])):
            if file.options.url or (is_table(file) and file.holds_tables):
                self.holders[file] = report if file.options.url or file.path == place else lambda _error: None
            elif is_table(file):
                rivals = [*self.files.get(file.name, ()), file]
                self.files[file.name] = [own for own in rivals if not own.is_second_choice] or rivals
            elif file.path.suffix not in (".lace", ".lp"):
                self.skipped.setdefault(table_name(file.stem), file.path)

    def open_holders(self, used: Collection[str]) -> None:
        """Lists the tables of databases and archives, and the sheets where a workbook has several or one is used."""
        for whole in (TableFile(place) for place in self.places if isinstance(place, Path)):
            if whole.name in used and whole.name not in self.files and whole.path.is_dir() and is_table(whole):
                # The folder is not one of tables, but of the parts of one.
                for name in [name for name, own in self.files.items() if own[0].path.parent == whole.path]:
                    del self.files[name]
                self.files[whole.name] = [whole]
        books = [own for files in self.files.values() for own in files if own.format == "workbook"]
        waiting, self.holders = self.holders, {}
        for holder in [*(book for book in books if book.options.sheet is None), *waiting]:
            try:
                names = self.outlines.parts(holder)
            except NotYet:
                self.waiting = True
                continue
            except DataError as error:
                # That of a workbook is reported if the spec names the workbook itself.
                waiting.get(holder, lambda _error: None)(error)
                if holder in waiting and holder.name in used:
                    self.files.setdefault(holder.name, [holder])
                continue
            for name in names:
                part = holder.part(name)
                own = part.name if holder.format == "archive" else table_name(name)
                if holder in waiting or len(names) > 1 or own in used:
                    if holder not in waiting and own == holder.name and own not in used:
                        del self.files[own]
                    rivals = self.files.setdefault(own, [part])
                    if holder in waiting and rivals[0].path == part.path and part not in rivals:
                        rivals.append(part)
            if holder in waiting and len(names) == 1 and holder.name in used:
                self.files.setdefault(holder.name, [holder.part(names[0])])

    def locate(self, written: Path, data_first: bool) -> Path:
        """Of a file that a `%!table` names."""
        folders = [own if is_folder_of_tables(own) else own.parent for own in self.places if isinstance(own, Path)]
        inside = [folder / written.name for folder in folders]
        choices = [*inside, written] if data_first else [written, *inside]
        return next((path for path in choices if path.name and _exists(path)), written)

    def file(self, name: str, options: dict[str, str]) -> TableFile | None:
        """With the options of its `%!table`."""
        files = self.files.get(name, [])
        if len(files) > 1:
            if files[0].path == files[1].path:
                parts = [str(file.options.member or file.options.sheet) for file in files]
                advice = f'Choose: %!table {name} "{files[0].path.name}" table="{parts[0]}"'
                raise fault(files[0].path, None, f"{listed(parts, last=' and ')} are both the table {name}. {advice}")
            rivals = listed((str(file.path) for file in files), last=" and ")
            raise DataError(f'{rivals} are both the table {name}. Choose: %!table {name} "FILE".')
        if not files:
            return None
        file = self._inside(files[0], options.get("table", name)) if files[0].holds_tables else files[0]
        sheet = options.get("sheet", file.options.sheet) if file.format == "workbook" else file.options.sheet
        header = int(options["header"]) if "header" in options else None
        given = ReadOptions(options.get("sep"), options.get("encoding"), sheet, header, "ragged" in options)
        return TableFile(file.path, replace(given, member=file.options.member, url=file.options.url))

    def _inside(self, holder: TableFile, wanted: str) -> TableFile:
        names = self.outlines.parts(holder)
        own = [name for name in names if name == wanted]
        own += [
            name
            for name in names
            if table_name(wanted) in (table_name(name), holder.part(name).name * (holder.format == "archive"))
        ]
        if not own and len(names) != 1:
            cause = f"it has no table {wanted}. Tables: {listed(names) or 'none'}. Choose with table= in its %!table"
            raise fault(holder.options.url or holder.path, None, cause)
        return holder.part((own or names)[0])


def _result_books(folder: Path) -> list[Path]:
    """Results may be kept beside the data. A workbook or database of them would pass for more tables."""
    try:
        names = json.loads((folder / "summary.json").read_bytes())["files"]
        return [folder / name for name in ("results.xlsx", "results.sqlite") if name in names]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False
