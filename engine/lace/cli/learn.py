"""The commands that write rules from the data: `init` and `learn`."""

from __future__ import annotations

import shlex
import sys
from argparse import Namespace
from pathlib import Path

from lace.base.atomic_files import refuse_to_overwrite, write_text
from lace.cli.terminal import with_progress
from lace.errors import UsageError


def init(options: Namespace) -> int:
    from lace.assist.draft import draft
    from lace.data.files import TableFile, is_table

    target: Path = options.out or options.folder / "spec.lace"
    if is_table(TableFile(target)) and target.exists():
        raise UsageError(f"{target} looks like a table, so it was not overwritten. Name a .lace file.")
    refuse_to_overwrite([target], options.force)
    with with_progress() as budget:
        text = draft(options.folder, target.parent, options.ignore, budget)
    if str(target) == "-":
        sys.stdout.write(text)
    else:
        write_text(target, text)
        print(target)
        print(f"Drafted. Next: lace run {shlex.quote(str(target))} --out results", file=sys.stderr)
    return 0
