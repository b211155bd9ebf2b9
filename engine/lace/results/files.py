"""The folder that `--out` writes."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from lace.base.atomic_files import Move, same_file, staging
from lace.base.html import render
from lace.errors import DataError
from lace.results import tables
from lace.results.manifest import FORMAT_VERSION, SUMMARY, Manifest, check_of
from lace.results.modes import Format
from lace.results.numbering import Numbering, numbering_of
from lace.results.outcome import Outcome
from lace.results.previous import read_previous
from lace.results.resolved import Resolver
from lace.results.sheets import Sheet
from lace.results.summary import Summary
from lace.results.writers import Output, writer_of
from lace.spec.diagnostics import counted
from lace.spec.wording import Wording


@dataclass(frozen=True)
class Options:
    """`previous` is a folder of earlier results, whose numbers and ids are to be kept."""

    format: Format = "csv"
    raw: bool = False
    previous: Path | None = None


def _sheets(outcome: Outcome, numbering: Numbering | None, notes: list[str]) -> Iterator[tuple[str, Sheet]]:
    yield "merges", tables.merge_sheet(outcome)
    if numbering is not None:
        yield "clusters", tables.cluster_sheet(outcome, numbering)
        if numbering.changes is not None:
            yield "changes", tables.change_sheet(outcome, numbering)
        resolver = Resolver(outcome, numbering, faithful=True)
        yield from ((f"resolved/{name}", sheet) for name, sheet in resolver.sheets())
        yield from ((f"clustered/{name}", sheet) for name, sheet in tables.clustered_sheets(outcome, numbering))
        notes += resolver.notes
    yield from ((f"review/{name}", sheet) for name, sheet in tables.review_sheets(outcome))


def write_results(
    outcome: Outcome, summary: Summary, folder: Path, options: Options, others: Iterable[Outcome] = ()
) -> list[str]:
    """Writes all the files or none, and removes those of an earlier run that no longer apply.

    `others` are further solutions. Gives notes for the user.
    """
    prepared, notes, moves = outcome.prepared, list[str](), list[Move]()
    previous = None if options.previous is None else read_previous(prepared, options.previous)
    numbering = None if outcome.mode == "possible" and previous is None else numbering_of(outcome, previous)
    if previous is not None:
        notes += _numbered_by_row(outcome)
    with staging(folder, moves) as scratch:
        output = Output(scratch, options.raw, prepared.budget)
        with writer_of(options.format, output) as writer:
            for name, sheet in _sheets(outcome, numbering, notes):
                writer.write(name, sheet)
            for number, other in enumerate(others, 2):
                writer.write(f"solutions/{number}/merges", tables.merge_sheet(other))
                writer.write(f"solutions/{number}/clusters", tables.cluster_sheet(other, numbering_of(other, previous)))
        program = prepared.program
        wording = {rule: Wording(program, rule).general() for rule in program.rules}
        report = render("report.html", name=Path(program.spec.source.name).name, summary=summary, wording=wording)
        output.path("report.html").write_text(report, encoding="utf-8")
        manifest = {"format": FORMAT_VERSION, **summary.to_json(), "files": output.files.copy()}
        manifest |= {"checks": {name: check_of(scratch / name) for name in output.files}}
        manifest |= {"sheets": output.sheets} if output.sheets else {}
        manifest |= {"next_cluster": numbering.unused} if numbering else {}
        output.path(SUMMARY).write_text(json.dumps(manifest, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
        moves += _making_room(outcome, folder, output.files)
    kept = (f"{old} is not as Lace left it, so it was kept as {new.name}." for old, new in moves if new)
    return [*notes, *kept]


def _numbered_by_row(outcome: Outcome) -> list[str]:
    every = outcome.prepared.database.tables.values()
    count = sum(any(made.function == "row" for made in table.source.derived) for table in every)
    return [f"With key=row in {counted(count, 'table')}, ids last only as long as no row moves."] * bool(count)


def _making_room(outcome: Outcome, folder: Path, written: list[str]) -> Iterator[Move]:
    """A file that is in the way and is the user's gets another name. Lace's own that are left over go."""
    earlier = Manifest.read(folder)
    for name in dict.fromkeys([*written, *earlier.files]):
        path = folder / name
        if not path.is_file():
            continue
        is_ours = earlier.wrote(folder, name)
        if name in written:
            protect_input(outcome, path, is_ours)
        elif _is_input(outcome, path, is_ours):
            continue
        if not is_ours:
            names = (path.with_stem(f"{path.stem}.kept{f'-{nth}' * (nth > 1)}") for nth in count(1))
            yield path, next(own for own in names if not own.exists())
        elif name not in written:
            yield path, None


def protect_input(outcome: Outcome, path: Path, is_result: bool = False) -> None:
    if _is_input(outcome, path, is_result):
        raise DataError(f"{path} is an input of this run, so it was not overwritten. Write somewhere else.")


def _is_input(outcome: Outcome, path: Path, is_result: bool) -> bool:
    prepared = outcome.prepared
    spec = prepared.program.spec
    read = [*prepared.catalog.paths, *(prepared.truth.paths if prepared.truth else ()), *spec.included]
    if any(same_file(path, other) for other in [*read, *([spec.source.path] if spec.source.path else [])]):
        return True
    # Results may be kept beside the data, and are then among its tables; any other file there is the user's.
    is_result &= path.parent.name not in ("resolved", "clustered")
    return not is_result and any(same_file(path, file.path) for file in prepared.catalog.files())
