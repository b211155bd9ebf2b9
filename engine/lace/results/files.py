"""The folder that `--out` writes."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

from lace.base.atomic_files import same_file, staging
from lace.base.html import render
from lace.data.files import TableFile
from lace.errors import DataError
from lace.results.outcome import Outcome
from lace.results.summary import Summary
from lace.results.tables import (
    CLUSTER_TITLES,
    MERGE_TITLES,
    Sheet,
    cluster_sheet,
    merge_sheet,
    resolved_sheets,
)
from lace.spec.schema import column_names
from lace.spec.wording import Wording

Format = Literal["csv", "parquet"]

FORMAT_VERSION = 1
_SUMMARY = "summary.json"
_OURS = re.compile(r"(solutions/\d+/)?(merges|clusters|resolved/\w+)\.(csv|parquet)")
_TRIGGERS = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")
_NUMBER = re.compile(r"[-+](?:\d[\d,]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?%?|-")
_HARMLESS_ID = re.compile(r"[-+@][\w.@/-]*")


def as_text_cell(text: str, is_id: bool) -> str:
    """An apostrophe keeps a spreadsheet from running the text. Numbers, and ids that can call nothing, stay bare."""
    if not text.startswith(_TRIGGERS) or _NUMBER.fullmatch(text) or (is_id and _HARMLESS_ID.fullmatch(text)):
        return text
    return f"'{text}"


def write_sheet(path: Path, sheet: Sheet) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".parquet":
        distinct = len(set(sheet.titles)) == len(sheet.titles) and all(sheet.titles)
        frame = sheet.to_frame().set_axis(list(sheet.titles if distinct else column_names(sheet.titles)), axis=1)
        frame.mask(frame == "").to_parquet(path, index=False)
        return
    columns = [
        [
            as_text_cell(cell, at in sheet.ids) if isinstance(cell, str) and cell.startswith(_TRIGGERS) else cell
            for cell in column
        ]
        for at, column in enumerate(sheet.columns)
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(as_text_cell(title, False) for title in sheet.titles)
        writer.writerows(zip(*columns, strict=True))


def _sheets(outcome: Outcome, notes: list[str]) -> Iterator[tuple[str, Sheet]]:
    yield "merges", merge_sheet(outcome)
    if outcome.mode != "possible":
        yield "clusters", cluster_sheet(outcome)
        yield from ((f"resolved/{name}", sheet) for name, sheet in resolved_sheets(outcome, notes))


def write_results(
    outcome: Outcome, summary: Summary, folder: Path, form: Format = "csv", others: Iterable[Outcome] = ()
) -> list[str]:
    """Writes all the files or none, and then removes those of an earlier run that no longer apply.

    `others` are further solutions. Gives notes on the resolved tables.
    """
    program = outcome.prepared.program
    earlier, notes, written = _earlier_files(folder), list[str](), list[str]()
    with staging(folder) as scratch:

        def target(name: str) -> Path:
            protect_input(outcome, folder / name)
            written.append(name)
            return scratch / name

        for name, sheet in _sheets(outcome, notes):
            write_sheet(target(f"{name}.{form}"), sheet)
        for number, other in enumerate(others, 2):
            write_sheet(target(f"solutions/{number}/merges.{form}"), merge_sheet(other))
            write_sheet(target(f"solutions/{number}/clusters.{form}"), cluster_sheet(other))
        wording = {rule: Wording(program, rule).general() for rule in program.rules}
        report = render("report.html", name=Path(program.spec.source.name).name, summary=summary, wording=wording)
        target("report.html").write_text(report, encoding="utf-8")
        manifest = {"format": FORMAT_VERSION, **summary.to_json(), "files": written.copy()}
        target(_SUMMARY).write_text(json.dumps(manifest, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    for name in earlier - set(written):
        if not _is_input(outcome, folder / name):
            (folder / name).unlink(missing_ok=True)
    return notes


def _earlier_files(folder: Path) -> set[str]:
    try:
        return {name for name in json.loads((folder / _SUMMARY).read_bytes())["files"] if _OURS.fullmatch(name)}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def protect_input(outcome: Outcome, path: Path) -> None:
    if _is_input(outcome, path):
        raise DataError(f"{path} is an input of this run, so it was not overwritten. Write somewhere else.")


def _is_input(outcome: Outcome, path: Path) -> bool:
    prepared = outcome.prepared
    spec = prepared.program.spec
    read = [*prepared.catalog.paths, *(prepared.truth.paths if prepared.truth else ()), *spec.included]
    if any(same_file(path, other) for other in [*read, *([spec.source.path] if spec.source.path else [])]):
        return True
    # Results may be kept beside the data, and are then among its tables; any other file there is the user's.
    return any(same_file(path, file.path) and not _is_result(file) for file in prepared.catalog.files())


def _is_result(file: TableFile) -> bool:
    try:
        return file.header().titles in (MERGE_TITLES, CLUSTER_TITLES)
    except DataError:
        return False
