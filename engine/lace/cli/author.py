"""The commands that help to write specs: `fmt`, `tune`, `generate` and `completion`."""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path

from lace.base.atomic_files import refuse_to_overwrite, write_text
from lace.cli.arguments import build_parser
from lace.cli.terminal import print_json, table, warn, with_progress
from lace.errors import UsageError
from lace.spec.formatting import format_source
from lace.spec.opening import load_spec, open_source
from lace.spec.parser import parse
from lace.spec.tokens import tokenize

_PASS_WRITE = "Pass --write to make these changes."


def fmt(options: Namespace) -> int:
    status = 0
    for path in options.spec:
        source = open_source(path)
        errors = [found for found in parse(source, tokenize(source.text))[1] if found.code == "syntax"]
        text = source.text if errors else format_source(source)
        warn(errors)
        if text != source.text:
            if not options.check:
                write_text(path, text, keep_encoding=True)
            print(f"{'Would format' if options.check else 'Formatted'} {path}")
        status = 1 if errors or (options.check and text != source.text) else status
    return status


def tune(options: Namespace) -> int:
    from lace.assist.tune import Tuner
    from lace.cli.session import session

    with session(options) as current:
        tuner = Tuner(current.engine, current.prepared, lambda text: load_spec(text, dict(options.const)), options.seed)
        tuning = tuner.tune()
    written = options.write and tuning.changes and current.may_write(options.spec)
    if written:
        tuner.write(tuning)
    if options.json:
        print_json(tuning.to_json())
    else:
        titles = {"tuned": "Tuned half", "held_out": "Held-out half", "whole": "Whole"}
        before, after = vars(tuning.before), vars(tuning.after)
        rows = [
            [title, f"{before[n]:.2f}", f"{after[n]:.2f}", f"{after[n] - before[n]:+.2f}"]
            for n, title in titles.items()
        ]
        lines = [table([["F1", "Before", "After", "Gain"], *rows]), ""]
        if tuning.unjudged:
            counts = "{:,} before and {:,} after".format(*tuning.unjudged)
            lines += [f"The truth is a sample. F1 leaves out the merges that it does not judge: {counts}.", ""]
        lines += [f"{options.spec}:{c.span.line}:{c.span.column}: {c.span.text} -> {c.after}" for c in tuning.changes]
        done = "Written to the spec." if written else "Not written." if options.write else _PASS_WRITE
        print(
            "\n".join(
                [
                    *lines,
                    done if tuning.changes else "No better thresholds were found.",
                    *map(str, tuning.verdicts),
                ]
            )
        )
    if not tuning.complete:
        print("The search was cut short, so these are the best thresholds so far.", file=sys.stderr)
    return 0 if tuning.complete else 4


def generate(options: Namespace) -> int:
    from lace.assist import generate as generator

    folder: Path = options.folder or options.out or Path("generated")
    if options.rows < 3:
        raise UsageError("--rows must be at least 3, one for each table.")
    refuse_to_overwrite([folder / name for name in generator.FILES], options.force)
    with with_progress() as budget:
        generator.generate(folder, options.rows, options.duplicates, options.seed, budget)
    print(folder / "spec.lace")
    return 0


def completion(options: Namespace) -> int:
    import shtab

    print(shtab.complete(build_parser(), options.shell))
    return 0
