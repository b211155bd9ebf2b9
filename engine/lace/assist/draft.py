"""Drafts a spec from a folder of tables. It is the learner without answers, and reads no truth."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from lace import engine
from lace.assist.learn import Learned, relearned
from lace.assist.learner.blocks import Known, blocks_in
from lace.assist.learner.header import quoted, renamings, table_lines
from lace.assist.learner.survey import Survey, survey
from lace.base.atomic_files import refuse_to_overwrite
from lace.base.budget import Budget
from lace.data.catalog import Inputs
from lace.data.files import EXTENSIONS, TableFile, is_folder_of_tables, is_table
from lace.errors import DataError, LimitError, UsageError
from lace.results.large_clusters import large_clusters
from lace.similarity.scorer import Runtime
from lace.spec.diagnostics import counted, listed
from lace.spec.loader import load
from lace.spec.names import printable
from lace.spec.source import Source

_INTRODUCTION = """\
% Lace drafted the learned rules from the data, and writes them anew
% when it learns from your answers. Put your own rules outside them.
"""
_LABELS = "labels.csv"
_NEXT_TO_NOTHING = 0.002
"""Of a kind's rows, the share that merge."""
_MOST_SECONDS = 120
"""For the draft's own run."""


def refuse_as_target(target: Path, force: bool) -> None:
    if is_table(TableFile(target)) and target.exists():
        raise UsageError(f"{target} looks like a table, so it was not overwritten. Name a .lace file.")
    refuse_to_overwrite([target], force)


def draft(source: Path | str, beside: Path, known: Known, budget: Budget) -> Learned:
    """A spec for a folder of tables, one file or a database server, to be kept in the folder `beside`.

    Its notes are warnings, and stand in its text too.
    """
    is_folder = isinstance(source, Path) and is_folder_of_tables(source)
    if isinstance(source, Path) and not source.exists():
        raise DataError(f"{source}: there is no such folder or file.")
    if isinstance(source, Path) and not is_folder and not is_table(TableFile(source)):
        raise DataError(f"{source}: this is no table. Lace reads {listed(EXTENSIONS, len(EXTENSIONS))}.")
    labels = _LABELS if is_folder else f"{TableFile.at(source).stem}-{_LABELS}"
    runner, renamed = engine.Engine(), renamings(source) if isinstance(source, Path) else {}
    anchor = beside if beside.is_dir() else None
    place = f"%!data {quoted(source if isinstance(source, str) else _relative(source, beside))}\n"
    reachable = place if anchor or isinstance(source, str) else f"%!data {quoted(source.resolve().as_posix())}\n"

    def surveyed(lines: list[str]) -> Survey:
        text = reachable + "".join(f"{line}\n" for line in lines)
        return survey(load(Source(text), folder=anchor), Inputs(), runner.store, known.ignore)

    first = surveyed([f"%!table {name} {quoted(file)}" for name, file in renamed.items()])
    found = surveyed(list(table_lines(first, [own for kind in first.kinds for own in kind], renamed)))
    text = relearned(found, found.kinds, known, Runtime(budget, runner.executor), None).text
    if not found.kinds:
        causes = "".join(f" {cause}" for cause in first.skipped)
        raise DataError(f"{source}: no table there has rows with a column that could show duplicates.{causes}")
    notes = (
        list(_warnings(runner, text, anchor, budget))
        if blocks_in(text)
        else ["No two rows have anything in common, so the draft has no rules."]
    )
    comments = "".join(
        f"% {line}\n"
        for note in notes
        for line in textwrap.wrap(f"Warning about the first draft: {printable(note)}", 110)
    )
    return Learned(
        f"{_INTRODUCTION}{comments}\n{place}%!labels {quoted(labels)}\n{text.removeprefix(reachable)}", notes
    )


def _warnings(runner: engine.Engine, text: str, folder: Path | None, budget: Budget) -> Iterator[str]:
    budget.report("Running the draft")
    try:
        prepared = runner.open(
            load(Source(text), folder=folder), budget=Budget(_MOST_SECONDS, progress=budget.progress)
        )
        outcome = engine.run(prepared)
    except LimitError as error:
        yield f"The draft could not be run to its end. {error}"
        return
    if outcome.undecided:
        yield f"The draft's run was not done in {_MOST_SECONDS} seconds."
    yield from large_clusters(outcome)
    entities, roots = prepared.database.entities, outcome.merges.roots
    for kind in entities.layout.kinds:
        own = roots[entities.of_kind(kind)]
        merged = int((np.bincount(roots)[own] > 1).sum())
        if kind.keys and merged <= _NEXT_TO_NOTHING * len(own):
            tables = listed(sorted({key.table for key in kind.keys}), last=" and ")
            yield (
                f"The draft merges {merged:,} of the {counted(len(own), 'row')} of {tables}. "
                "If you expect more duplicates, answer some of Lace's questions."
            )


def _relative(folder: Path, beside: Path) -> str:
    try:
        return Path(os.path.relpath(folder.resolve(), beside.resolve())).as_posix()
    except ValueError:  # On another drive.
        return folder.resolve().as_posix()
