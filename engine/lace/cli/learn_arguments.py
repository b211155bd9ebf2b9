"""The options of `init` and `learn`."""

from __future__ import annotations

from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path

from lace.data.databases.postgres import place_of


def _known_options(parser: ArgumentParser) -> None:
    for name, what, summary in (
        ("--clean", "TABLE", "this table lists nothing twice"),
        ("--dirty", "TABLE", "this table has duplicates of its own"),
        ("--ignore", "COLUMN", "leave out a column, or TABLE.COLUMN"),
    ):
        parser.add_argument(name, metavar=what, action="append", default=[], help=summary)


def add_learning_commands(
    command: Callable[[str, str], ArgumentParser], *spec_options: Callable[[ArgumentParser], None]
) -> None:
    init = command("init", "draft a spec from a folder of tables, one file or a database")
    init.add_argument("folder", metavar="PATH", type=place_of)
    init.add_argument(
        "-o", "--out", metavar="FILE", type=Path, help="default: spec.lace in the folder, or NAME.lace; - prints it"
    )
    _known_options(init)
    init.add_argument("--force", action="store_true", help="overwrite the file")

    learn = command("learn", "fit a spec's learned rules to its labels or its truth")
    for add_options in spec_options:
        add_options(learn)
    _known_options(learn)
    learn.add_argument("--write", action="store_true", help="put the new rules into the spec")
    learn.add_argument("--force", action="store_true", help="replace learned rules even if they were edited")
