"""Prints the messages as TypeScript."""

from __future__ import annotations

import json
import sys
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

from lace_server.protocol.answers import Failure
from lace_server.protocol.messages import COMMANDS, NOTIFICATIONS

_PLAIN = {str: "string", int: "number", float: "number", bool: "boolean", NoneType: "null"}


def _written(hint: Any, shapes: list[Any]) -> str:
    """Adds to `shapes` each TypedDict that it meets for the first time."""
    if is_typeddict(hint):
        shapes += [] if hint in shapes else [hint]
        return str(hint.__name__)
    origin = get_origin(hint)
    if origin is Literal:
        return " | ".join(map(json.dumps, get_args(hint)))
    inner = [_written(part, shapes) for part in get_args(hint)]
    if origin in (Union, UnionType):
        return " | ".join(inner)
    forms = {list: "Array<{}>", tuple: "[{}]", dict: "Partial<Record<{}>>"}
    return forms[origin].format(", ".join(inner)) if origin else _PLAIN[hint]


def _interface(name: str, fields: dict[str, str], doc: str | None = None) -> str:
    body = "".join(f"  {key}: {value};\n" for key, value in fields.items())
    return (f"/** {doc} */\n" if doc else "") + f"export interface {name} {{\n{body}}}\n"


def typescript() -> str:
    shapes: list[Any] = [Failure]
    commands = {
        json.dumps(found.name): f"{{ takes: {_written(found.takes, shapes)}; gives: {_written(found.gives, shapes)} }}"
        for found in COMMANDS
    }
    notifications = {json.dumps(found.name): _written(found.carries, shapes) for found in NOTIFICATIONS}
    for_panel = json.dumps([found.name for found in COMMANDS if found.for_panel])
    parts = [
        "// Generated from server/lace_server/protocol by `npm run protocol`. Do not edit.\n",
        _interface("Commands", commands),
        _interface("Notifications", notifications),
        f"export const PANEL_COMMANDS = {for_panel} as const;\n",
    ]
    for shape in shapes:
        fields = {
            key + "?" * (key in shape.__optional_keys__): _written(hint, shapes)
            for key, hint in get_type_hints(shape).items()
        }
        parts.append(_interface(shape.__name__, fields, shape.__doc__))
    return "\n".join(parts)


if __name__ == "__main__":
    sys.stdout.write(typescript())
