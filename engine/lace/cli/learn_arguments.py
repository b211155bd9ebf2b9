"""The options of `init` and `learn`."""

from __future__ import annotations

from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path


def add_learning_commands(command: Callable[[str, str], ArgumentParser]) -> None:
    init = command("init", "draft a spec from a folder of tables")
    init.add_argument("folder", metavar="DIR", type=Path)
    init.add_argument("-o", "--out", metavar="FILE", type=Path, help="default: DIR/spec.lace; - prints it")
    init.add_argument(
        "--ignore", metavar="COLUMN", action="append", default=[], help="leave out a column, or TABLE.COLUMN"
    )
    init.add_argument("--force", action="store_true", help="overwrite the file")
