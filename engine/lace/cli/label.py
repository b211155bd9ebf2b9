"""`lace label` and `lace estimate`."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from lace.assist.labelling import Labelling
from lace.assist.question_sheet import read_back, write_questions
from lace.base.budget import Budget
from lace.cli.dialogue import converse
from lace.cli.session import Session, session
from lace.cli.terminal import pasteable, print_json
from lace.errors import UsageError
from lace.spec.diagnostics import counted
from lace.spec.names import printable

_USUAL_SHEET = 50


def label(options: Namespace) -> int:
    if options.read and (options.next is not None or options.sheet or options.estimate):
        raise UsageError("--read takes answers in, so it does not go with --next, --sheet or --estimate.")
    if options.seed is not None and not options.estimate:
        raise UsageError("--seed is that of the random draw, so give --estimate too.")
    if options.json and options.next is None and not options.read and not options.sheet:
        raise UsageError("--json prints questions for a program to answer, so give --next N too.")
    with session(options, searching=False) as current:
        if options.read:
            return _read(options, current)
        labelling = Labelling(current.engine, current.prepared, options.estimate, options.seed)
        if options.next is None and options.sheet is None:
            _ask(options, current, labelling)
        else:
            _hand_out(options, current, labelling)
    return 0


def _tally(answers: Mapping[str, int], path: Path) -> str:
    kinds = ", ".join(f"{answers[same]:,} {same}" for same in ("yes", "no", "unsure") if answers.get(same))
    return f"{counted(sum(answers.values()), 'answer')} added to {path}{f': {kinds}' if kinds else ''}."


def _ask(options: Namespace, current: Session, labelling: Labelling) -> None:
    def before_showing() -> None:
        current.bar.clear()
        # The time that a person takes is no part of the limit.
        current.prepared.spend(Budget(memory=current.budget.memory, progress=current.bar))

    if converse(labelling, before_showing):
        print("\nThe sample is complete." if options.estimate else "\nThere is nothing more to ask.")
    print(_tally(Counter(labelling.answers), labelling.path))
    if labelling.answers or options.estimate:
        print(f"Next: lace {'estimate' if options.estimate else 'learn'} {pasteable(options.spec)}")


def _hand_out(options: Namespace, current: Session, labelling: Labelling) -> None:
    count = options.next
    if count is None:
        count = labelling.remaining() if options.estimate else _USUAL_SHEET
    questions = labelling.next(count)
    current.bar.clear()
    if options.sheet and questions:
        write_questions(options.sheet, labelling, questions)
        back = f"lace label {pasteable(options.spec)} --read {pasteable(options.sheet)}"
        print(f"Wrote {counted(len(questions), 'question')}. Fill in the column same, and run: {back}", file=sys.stderr)
    elif questions:
        labelling.hand_out(questions)
    if options.json:
        print_json([question.to_json() for question in questions])
    elif not questions:
        print("There is nothing more to ask.", file=sys.stderr)
    elif not options.sheet:
        print("\n\n".join(map(str, questions)))


def _read(options: Namespace, current: Session) -> int:
    taken = read_back(options.read, current.prepared)
    for problem in taken.problems:
        print(f"lace: {printable(problem)}", file=sys.stderr)
    if options.json:
        print_json(
            {"added": taken.added.total(), "known": taken.known, "blank": taken.blank, "problems": taken.problems}
        )
    else:
        rest = [
            f"{count:,} {state}." for count, state in ((taken.known, "known already"), (taken.blank, "blank")) if count
        ]
        print(_tally(taken.added, taken.path), *rest)
    return 1 if taken.problems else 0


def estimate(options: Namespace) -> int:
    from lace.assist import estimate as estimating  # It imports scipy.stats, which `label` need not wait for.

    with session(options, searching=False) as current:
        found = estimating.estimate(current.engine, current.prepared)
    if options.json:
        print_json(found.to_json())
    else:
        print(found)
        if found.unanswered:
            print(f"Next: lace label {pasteable(options.spec)} --estimate")
    return 0
