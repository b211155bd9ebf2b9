"""The parts of a spec that the learner wrote, and may write again. All else is the user's."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass

from lace.errors import UsageError

_START = re.compile(r"^%% learned: ([^\r\n]*?) *\[(\w*)\][ \t]*(?=\r?\n)", re.MULTILINE)
_END = re.compile(r"^%% end of learned rules[ \t]*(?=\r?\n|\Z)", re.MULTILINE)


@dataclass(frozen=True)
class Known:
    """What the user has said: tables that list nothing twice, tables that do, and columns to leave out."""

    clean: tuple[str, ...] = ()
    dirty: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()

    def updated(self, later: Known) -> Known:
        return Known(
            tuple(sorted({*self.clean, *later.clean} - {*later.dirty})),
            tuple(sorted({*self.dirty, *later.dirty} - {*later.clean})),
            tuple(sorted({*self.ignore, *later.ignore})),
        )


@dataclass(frozen=True)
class Block:
    """The rules for one kind. `start` and `end` are offsets in the spec's text, around both markers."""

    tables: tuple[str, ...]
    known: Known
    start: int
    end: int
    edited: bool


def _check(body: str) -> str:
    """Spaces and line breaks do not count, so a block may be formatted."""
    return hashlib.sha256("".join(body.split()).encode(errors="replace")).hexdigest()[:6]


def blocks_in(text: str) -> list[Block]:
    found: list[Block] = []
    for start in _START.finditer(text):
        end, words = _END.search(text, start.end()), start[1].split()
        if end is None or _START.search(text, start.end(), end.start()):
            line = text.count("\n", 0, start.start()) + 1
            raise UsageError(
                f"The learned rules from line {line} have no end. Put `%% end of learned rules` after them."
            )
        options = {name: tuple(filter(None, value.split(","))) for name, _, value in (w.partition("=") for w in words)}
        known = Known(*(options.get(name, ()) for name in ("clean", "dirty", "ignore")))
        edited = _check(text[start.end() : end.start()]) != start[2]
        found.append(Block(tuple(word for word in words if "=" not in word), known, start.start(), end.end(), edited))
    return found


def block_text(tables: Sequence[str], known: Known, body: str) -> str:
    options = [f"{name}={','.join(values)}" for name, values in vars(known).items() if values]
    return f"%% learned: {' '.join([*tables, *options])} [{_check(body)}]\n{body.rstrip()}\n%% end of learned rules"
