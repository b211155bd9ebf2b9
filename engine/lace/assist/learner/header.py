"""The directives with which a draft starts: its tables, their keys and placeholders, and their references."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from lace.assist.learner.columns import placeholders
from lace.assist.learner.survey import Survey, Surveyed
from lace.data.files import TableFile, table_files
from lace.spec.helpers import BUILT_IN
from lace.spec.names import identifier, printable


def quoted(text: str) -> str:
    """As a directive reads it."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def renamings(folder: Path) -> dict[str, str]:
    """A name for each file whose own is built in, has no Latin letter, or is that of another file too."""
    files = [file for file in table_files(folder) if file.is_surely_table() and not file.holds_tables]
    times, found = Counter(file.name for file in files), dict[str, str]()
    for file in files:
        if file.name in (*BUILT_IN, "sim"):
            found[f"{file.name}_table"] = file.path.name
        elif times[file.name] > 1 and not identifier(file.path.name.partition(".")[0]):
            found[f"table_{len(found) + 1}"] = file.path.name
    return found


def table_lines(found: Survey, merged: list[Surveyed], renamed: dict[str, str]) -> Iterator[str]:
    yield from (f"% Left out: {printable(cause)}" for cause in found.skipped)
    targets = [target for surveyed in found.tables for target in surveyed.references.values()]
    for surveyed in found.tables:
        options = [quoted(renamed[surveyed.name])] if surveyed.name in renamed else []
        origin = surveyed.table.source.origin
        if (
            isinstance(origin, TableFile)
            and origin.format == "workbook"
            and origin.options.sheet
            and not origin.options.member
        ):
            options = [quoted(origin.path.name), f"sheet={quoted(origin.options.sheet)}"]
        options += [f"key={surveyed.key_name}"] * (surveyed in merged or surveyed in targets)
        nulls: dict[str, list[str]] = {}
        for at in (at for at in surveyed.attributes if at not in surveyed.references):
            for text in placeholders(surveyed.table, at):
                nulls.setdefault(text, []).append(surveyed.names[at])
        options += [f"null({','.join(columns)})={quoted(text)}" for text, columns in sorted(nulls.items())]
        yield from [f"%!table {surveyed.name} {' '.join(options)}"] if options else ()
    for surveyed in found.tables:
        for position, target in surveyed.references.items():
            yield f"%!ref {surveyed.name}.{surveyed.names[position]} -> {target.name}"
