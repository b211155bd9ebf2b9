"""The commands that write rules from the data: `init` and `learn`."""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path

from lace.assist.learner.blocks import Known
from lace.base.atomic_files import write_text
from lace.cli.terminal import pasteable, print_json, with_progress
from lace.data.files import spec_beside
from lace.spec.names import printable


def _known(options: Namespace) -> Known:
    return Known(tuple(options.clean), tuple(options.dirty), tuple(options.ignore))


def init(options: Namespace) -> int:
    from lace.assist.draft import draft, refuse_as_target

    target: Path = options.out or spec_beside(options.folder)
    refuse_as_target(target, options.force)
    with with_progress() as budget:
        drafted = draft(options.folder, target.parent, _known(options), budget)
    for note in drafted.notes:
        print(f"warning: {printable(note)}", file=sys.stderr)
    if str(target) == "-":
        sys.stdout.write(drafted.text)
    else:
        write_text(target, drafted.text)
        print(target)
        spec = pasteable(target)
        print(f"Drafted. Next: lace label {spec} to teach it, or lace run {spec} --out results", file=sys.stderr)
    return 0


def learn(options: Namespace) -> int:
    from lace.assist import learn as learning
    from lace.cli.session import session

    with session(options, searching=False) as current:
        learned = learning.learn(current.prepared, _known(options), options.force)
    written = options.write and learned.text != learned.before
    if written:
        learned.save(options.spec)
    if options.json:
        print_json({"text": learned.text, "diff": learned.diff, "notes": learned.notes, "written": written})
        return 0
    sys.stdout.write(learned.diff)
    done = "Written to the spec." if written else "Pass --write to apply this." if learned.diff else "Nothing changes."
    print(*map(printable, learned.notes), done, sep="\n", file=sys.stderr)
    return 0
