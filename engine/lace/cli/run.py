"""`lace run`."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from lace import engine
from lace.base.budget import Budget
from lace.base.html import percent
from lace.cli.session import Session, session
from lace.cli.streams import nobody_reads
from lace.cli.terminal import print_json, table
from lace.errors import TimeUp, UsageError
from lace.results.accuracy import Accuracy, accuracy_by_kind
from lace.results.outcome import Outcome
from lace.results.summary import Summary, Tally, summarize
from lace.solve.solutions import Count
from lace.spec.diagnostics import counted
from lace.spec.names import printable

_LIMIT = 4
_LEVELS_SHOWN = 12
_COUNTING_SECONDS = 5


def run(options: Namespace) -> int:
    if options.n is not None and options.mode != "maximal":
        raise UsageError("-n lists maximal solutions, so it does not go with another --mode.")
    if options.prefer and options.mode != "maximal":
        raise UsageError("--prefer chooses one solution, so it does not go with another --mode.")
    for flag, given in (("format", options.format != "csv"), ("raw", options.raw), ("previous", options.previous)):
        if given and options.out is None:
            raise UsageError(f"--{flag} is about the files in --out, so give --out DIR too.")
    with session(options) as current:
        outcome = engine.run(current.prepared, options.mode)
        current.unhurried()
        with current.budget.stage("summary"):
            summary = summarize(outcome)
        if options.n is not None and not outcome.undecided:
            return _run_many(options, current, outcome, summary)
        _write(options, current, outcome, summary, [])
        current.bar.clear()
        if options.json:
            print_json(summary.to_json() | (_stats(current.budget) if options.stats else {}))
        else:
            print(summary_text(summary))
            if options.stats:
                print(f"\n{_stats_text(current.budget)}")
        _note(summary)
        return _LIMIT if outcome.undecided or current.budget.interrupted else 0


def _note(summary: Summary) -> None:
    for note in summary.notes:
        print(f"note: {printable(note)}", file=sys.stderr)


def _write(options: Namespace, current: Session, outcome: Outcome, summary: Summary, others: list[Outcome]) -> None:
    if options.out is not None and outcome.undecided:
        print(f"Nothing was written to {options.out}, since the answer is partial.", file=sys.stderr)
    elif options.out is not None and current.may_write(options.out):
        from lace.results.files import Options, write_results

        with current.budget.stage("write"):
            notes = write_results(
                outcome, summary, options.out, Options(options.format, options.raw, options.previous), others
            )
        current.bar.clear()
        for line in [*notes, f"Wrote the results to {options.out}."]:
            print(printable(line), file=sys.stderr)


def _stats(budget: Budget) -> dict[str, Any]:
    return {
        "seconds": {name: round(time, 3) for name, time in budget.stages.items()},
        "work": dict(budget.work),
    }


def _stats_text(budget: Budget) -> str:
    times = [[name, f"{time:.2f} s"] for name, time in budget.stages.items()]
    return table(times + [[name, f"{count:,}"] for name, count in budget.work.items()])


def _figures(accuracy: Accuracy | None) -> list[str]:
    return [percent(figure) for figure in (accuracy.precision, accuracy.recall, accuracy.f1)] if accuracy else ["–"] * 3


def summary_text(summary: Summary) -> str:
    clusters = "" if summary.clusters is None else f" in {counted(summary.clusters, 'cluster')}"
    head = f"{summary.title.capitalize()}: {counted(summary.merges, 'merge')}{clusters}"
    if summary.accuracy:
        head += "\nPrecision {}, recall {}, F1 {}".format(*_figures(summary.accuracy))
        if summary.accuracy.unjudged is not None:
            head += f" on the sample, with {counted(summary.accuracy.unjudged, 'merge')} unjudged"
    width = None if summary.accuracy else 2

    def tallies(title: str, found: list[Tally]) -> str:
        rows = [[tally.name, f"{tally.merges:,}", *_figures(tally.accuracy)] for tally in found]
        return table([row[:width] for row in [[title, "Merges", "Precision", "Recall", "F1"], *rows]])

    blocks = [head]
    if len(summary.levels) > 1:
        blocks.append(tallies("Up to level", summary.levels[:-1][: _LEVELS_SHOWN - 1] + summary.levels[-1:]))
    if len(summary.kinds) > 1:
        blocks.append(tallies("Kind", summary.kinds))
    rules = [
        [f"line {t.rule.line}", t.rule.kind, f"{t.merges:,}", f"{t.only:,}", percent(t.precision)]
        for t in summary.rules
    ]
    if rules:
        titles = ["Rule", "", "Merges", "Only here", "Precision"]
        blocks.append(table([row[: None if summary.accuracy else 4] for row in [titles, *rules]], left=2))
    if summary.constraints:
        blocks.append(
            table(
                [
                    ["Constraint", "Blocks"],
                    *([f"line {t.rule.line}", f"{t.blocked:,}"] for t in summary.constraints),
                ]
            )
        )
    return "\n\n".join(blocks)


def _run_many(options: Namespace, current: Session, first: Outcome, summary: Summary) -> int:
    """Prints each solution as it is found. In JSON, too, which is why that is written by hand."""
    prepared = current.prepared
    prepared.spend(current.budget)
    found = engine.solutions(prepared, options.n)
    kept: list[Outcome] = []
    opening = json.dumps(summary.to_json(), indent=2).removesuffix("\n}") + ',\n  "solutions": ['
    current.say(opening if options.json else f"{summary_text(summary)}\n")
    stopped = None
    try:
        for number, outcome in enumerate(engine.outcomes(prepared, found, options.n), 1):
            kept += [outcome] if options.out and number > 1 else []
            current.say(_solution_line(number, first, outcome, options.json))
            if nobody_reads() and options.out is None:
                return 0
    except TimeUp as error:
        stopped = error
    with current.budget.within(_COUNTING_SECONDS):
        count = found.count()
    if options.json:
        exact = {"solution_count": count.solutions if count.solutions < 10**300 else None}
        closing = exact | {"solution_count_exact": count.exact, "complete": stopped is None}
        current.say(f"  ],{json.dumps(closing, indent=2).removeprefix('{')}")
    else:
        current.say(f"\n{_count_text(count)}")
    _note(summary)
    if stopped:
        print(f"{stopped} The list of solutions is incomplete.", file=sys.stderr)
        return _LIMIT
    current.unhurried()
    _write(options, current, first, summary, kept)
    return 0


def _solution_line(number: int, first: Outcome, outcome: Outcome, as_json: bool) -> str:
    prepared, merges = outcome.prepared, outcome.merges
    accuracy = prepared.truth and Accuracy.total(
        accuracy_by_kind(merges, prepared.truth, prepared.database.entities).values()
    )
    if as_json:
        entry = {"merges": merges.count()} | (accuracy.to_json() if accuracy else {})
        return f"   {',' if number > 1 else ' '}{json.dumps(entry)}"
    text = f"Solution {number}: {counted(merges.count(), 'merge')}{f', F1 {accuracy.f1:.2f}' if accuracy else ''}"
    return printable(text + "".join(_differences(first, outcome)))


def _differences(first: Outcome, outcome: Outcome) -> Iterator[str]:
    entities = first.prepared.database.entities
    for word, one, other in (("with", outcome, first), ("without", first, outcome)):
        ours, theirs = one.merges.roots, other.merges.roots
        moved = (theirs[ours] != theirs).nonzero()[0].tolist()
        pairs = [f"{entities.name(int(ours[entity]))} = {entities.name(entity)}" for entity in moved[:3]]
        if pairs:
            yield f"; {word} {', '.join(pairs)}{', …' if len(moved) > 3 else ''}"


def _count_text(count: Count) -> str:
    number = f"{count.solutions:,}" if count.solutions < 10**18 else f"about {Decimal(count.solutions):.2e}"
    if count.solutions == 1 and count.exact:
        return "There is exactly 1 solution."
    return f"There are {number if count.exact else 'at least ' + number.removeprefix('about ')} solutions."
