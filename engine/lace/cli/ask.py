"""The commands that ask about a spec: `check`, `explain`, `status` and `export`."""

from __future__ import annotations

import sys
from argparse import Namespace

from lace import engine
from lace.base.atomic_files import write_text
from lace.cli.session import inputs_of, session, spec_of
from lace.cli.terminal import diagnostic_text, print_json
from lace.errors import DataError
from lace.results.files import protect_input
from lace.solve.export import export as export_lines
from lace.spec.diagnostics import Diagnostic, counted
from lace.spec.source import Source

_STANDINGS = {
    "certain": "Every maximal solution merges them.",
    "possible": "Some maximal solutions merge them, and some do not.",
    "impossible": "No solution merges them.",
}


def check(options: Namespace) -> int:
    checker = engine.Engine()
    found: list[Diagnostic] = []
    for path in options.spec:
        try:
            found += checker.check(spec_of(options, path), inputs_of(options)).diagnostics
        except DataError as error:
            found.append(Diagnostic("bad-data", Source("", path).span(0, 0), str(error)))
    errors = sum(diagnostic.severity == "error" for diagnostic in found)
    if options.json:
        print_json([diagnostic.to_json() for diagnostic in found])
    else:
        for diagnostic in found:
            print(diagnostic_text(diagnostic))
        tally = f"{counted(errors, 'error')}, {counted(len(found) - errors, 'warning')}."
        print(tally if found else "No problems found.", file=sys.stderr)
    return 1 if errors else 0


def explain(options: Namespace) -> int:
    with session(options) as current:
        pair = current.prepared.database.entities.pair(options.left, options.right)
        outcome = engine.run(current.prepared, options.mode)
        if outcome.undecided:
            current.budget.check()
        explanation = outcome.explain(pair, options.other_proofs)
    if options.html is not None and current.may_write(options.html):
        protect_input(outcome, options.html)
        write_text(options.html, explanation.to_html())
    if options.json:
        print_json(explanation.to_json())
    else:
        print(explanation)
    return 0


def status(options: Namespace) -> int:
    with session(options) as current, current.prepared.solving():
        standing = current.prepared.search.standing(
            *current.prepared.database.entities.pair(options.left, options.right)
        )
    if options.json:
        print_json({"status": standing})
    else:
        print(f"{standing}: {_STANDINGS[standing]}")
    return 0


def export(options: Namespace) -> int:
    with session(options) as current:
        program = "".join(f"{line}\n" for line in export_lines(current.prepared.grounding))
    if options.json:
        print_json({"program": program})
    else:
        sys.stdout.write(program)
    return 0
