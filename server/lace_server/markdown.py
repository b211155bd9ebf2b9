"""Markdown for hovers. Whatever comes from a spec or its data goes through `text` or `code`."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from urllib.parse import quote

from lace.spec.names import printable
from lace_server.protocol.answers import (
    TreeNode,
)
from lace_server.worker.messages import Json

# An underscore inside a word is no emphasis. The last three are where a bare address would become a link.
_MARKUP = re.compile(r"[\\`*\[\]<>|~&#$]|(?<![^\W_])_|_(?![^\W_])|(?<=\])\(|:(?=//)|(?<=www)\.|@", re.IGNORECASE)
_OURS = re.compile(r"\\(.)|`([^`]*)`| · \[\w+\]\(command:[^)]*\)|\*\*|&emsp;|^\|[-:|]+\|\n", re.MULTILINE)


def plain(written: str) -> str:
    """Undoes what this module writes, for an editor that shows no Markdown."""
    return _OURS.sub(lambda found: found[1] or found[2] or "", written)


def text(raw: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", printable(raw))


def in_a_message(raw: str) -> str:
    """VS Code turns [text](target) in a message into a link, even to a command."""
    return printable(raw).replace("](", "] (")


def code(raw: str) -> str:
    """For names of the language, which hold no backtick."""
    return f"`{printable(raw).replace('`', '')}`"


def command_link(title: str, command: str, argument: Json) -> str:
    return f"[{title}](command:{command}?{quote(json.dumps([argument]), safe='')})"


def table(rows: Sequence[Sequence[str]], aligns: str) -> str:
    """The first row is the header. `aligns` has an l or an r for each column."""
    # Hovers set columns tight against each other, so an em space keeps them apart.
    lines = ["|" + "".join(f" {cell}&emsp;|" for cell in row) for row in rows]
    rule = "|".join("--:" if align == "r" else ":--" for align in aligns)
    return "\n".join([lines[0], f"|{rule}|", *lines[1:]])


def tree(node: TreeNode, most: int, depth: int = 0) -> str:
    """An explanation as a nested list, cut after `most` lines."""

    def lines(node: TreeNode, depth: int) -> Iterator[str]:
        # A sentence may start with a cell, and `- 1. x` or `- - x` would open a list of its own.
        sentence = re.sub(
            r"^([-+])|^(\d+)([.)])", lambda mark: f"{mark[2] or ''}\\{mark[1] or mark[3]}", text(node["text"])
        )
        yield f"{'  ' * depth}- {sentence}"
        for child in node["children"]:
            yield from lines(child, depth + 1)

    shown = list(lines(node, depth))
    return "\n".join(
        shown[:most] + ([f"{'  ' * depth}- … and {len(shown) - most:,} more steps"] if len(shown) > most else [])
    )
