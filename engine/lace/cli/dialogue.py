"""The questions of `lace label` in a terminal: two records side by side, and one key an answer."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import zip_longest

from lace.assist.labelling import Labelling, Question
from lace.assist.records import side_by_side
from lace.cli.keyboard import read_key
from lace.cli.terminal import text_width
from lace.data.labels import Same
from lace.errors import DataError
from lace.spec.names import printable

_ANSWERS: dict[str, Same] = {"y": "yes", "n": "no", "u": "unsure", "?": "unsure"}
_UNDO = ("z", "b", "\x7f", "\b")
_PROMPT = "The same?  [y]es  [n]o  [u]nsure  [z] undo  [q]uit "
_LINES_A_CELL = 6
_WORD = re.compile(r"\w+")


def converse(labelling: Labelling, before_showing: Callable[[], None]) -> bool:
    """Asks until the person quits. True if the questions ran out first."""
    again: Question | None = None
    with suppress(KeyboardInterrupt):
        while True:
            remaining = labelling.remaining()
            question = again or next(iter(labelling.next(0 if remaining == 0 else 1)), None)
            before_showing()
            if question is None:
                return True
            count = f"Question {len(labelling.answers) + 1}" + (f", {remaining} to go" if remaining else "")
            print(f"\n{count}\n{question_text(question, shutil.get_terminal_size().columns, _has_style())}")
            print(_PROMPT, end="", flush=True)
            key = next(key for key in iter(read_key, None) if key in (*_ANSWERS, *_UNDO, "q"))
            print(_ANSWERS.get(key, "quit" if key == "q" else "undo"))
            if key == "q":
                return False
            again = _act(labelling, question, key)
    print()
    return False


def _act(labelling: Labelling, question: Question, key: str) -> Question | None:
    """Gives the question to ask again, if any. A file that cannot be written now does not end the sitting."""
    try:
        if key in _UNDO:
            return labelling.undo() or question
        written = labelling.answer(question.pair, _ANSWERS[key])
    except DataError as error:
        print(f"lace: {printable(str(error))}", file=sys.stderr)
        return question
    if written != labelling.path:
        print(f"{labelling.path.name} is in use, so this answer waits in {written.name}, where it counts too.")
    return None


def _has_style() -> bool:
    return sys.stdout.isatty() and sys.platform != "win32" and not os.environ.get("NO_COLOR")


def question_text(question: Question, columns: int, styled: bool) -> str:
    """A field that differs is marked with ≠, and with `styled` the words that only one side has are bold."""
    names = (f"{record.table} {record.id}" for record in (question.left, question.right))
    rows = [("", next(names), next(names)), *side_by_side(question.left, question.right)]
    first = min(max(text_width(name) for name, _, _ in rows), max(columns // 5, 4))
    longest = max(text_width(line) for _, *texts in rows for text in texts for line in text.split("\n"))
    width = max(min((columns - first - 6) // 2, longest), 8)
    lines = []
    for name, one, other in rows:
        differs = bool(name and one and other and one != other)
        cells = _wrapped(name, first), _wrapped(one, width), _wrapped(other, width)
        for at, (title, left, right) in enumerate(zip_longest(*cells, fillvalue="")):
            gaps = " " * (first - text_width(title)), " " * (width - text_width(left))
            left, right = (_marked(left, other), _marked(right, one)) if styled and differs else (left, right)
            lines.append(f"{title}{gaps[0]}  {left}{gaps[1]} {'≠' if differs and not at else '│'} {right}".rstrip())
        lines += [] if name else [f"{'─' * (first + width + 3)}┼{'─' * (width + 1)}"]
    return "\n".join(lines)


def _marked(line: str, other: str) -> str:
    shared = set(_WORD.findall(other.casefold()))
    return _WORD.sub(lambda word: word[0] if word[0].casefold() in shared else f"\x1b[1m{word[0]}\x1b[0m", line)


def _wrapped(text: str, width: int) -> list[str]:
    room = width * _LINES_A_CELL
    lines = [line for own in text[: 2 * room].split("\n") for line in _broken(printable(own), width)]
    return lines if len(lines) <= _LINES_A_CELL else [*lines[: _LINES_A_CELL - 1], "…"]


def _broken(text: str, width: int) -> Iterator[str]:
    """Unlike `textwrap`, by the room that characters take on the screen."""
    while text_width(text) > width:
        end = max(next(at for at in range(len(text)) if text_width(text[: at + 1]) > width), 1)
        end = space if (space := text.rfind(" ", 0, end + 1)) > 0 else end
        yield text[:end]
        text = text[end:].lstrip()
    yield text
