"""Checks JSON against the type of a message. Keys that the type does not name are let through."""

from __future__ import annotations

from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

from lace.spec.diagnostics import listed

_PLAIN = {str: "text", int: "a whole number", float: "a number", bool: "true or false", NoneType: "null"}


def mismatch(value: object, wanted: Any, name: str) -> str | None:
    """What is wrong with a value, as a sentence without its start: "mode must be…"."""
    origin, inner = get_origin(wanted), get_args(wanted)
    if origin in (Union, UnionType):
        faults = [mismatch(value, option, name) for option in inner]
        return faults[0] if all(faults) else None
    if origin is Literal:
        return None if value in inner else f"{name} must be one of {listed(inner, len(inner))}"
    if wanted in _PLAIN:
        fits = type(value) is wanted or (wanted is float and type(value) is int)
        return None if fits else f"{name} must be {_PLAIN[wanted]}"
    if origin in (list, tuple):
        if not isinstance(value, list) or (origin is tuple and len(value) != len(inner)):
            return f"{name} must be a list" + (f" of {len(inner)}" if origin is tuple else "")
        parts = [(item, inner[at if origin is tuple else 0], name) for at, item in enumerate(value)]
    elif not isinstance(value, dict):
        return f"{name} must be an object"
    elif is_typeddict(wanted):
        if missing := sorted(wanted.__required_keys__ - value.keys()):
            return f"{missing[0]} is missing"
        parts = [(value[key], hint, key) for key, hint in get_type_hints(wanted).items() if key in value]
    else:
        parts = [(item, inner[1], key) for key, item in value.items()]
    return next(filter(None, (mismatch(*part) for part in parts)), None)
