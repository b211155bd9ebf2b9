"""A spec's file for callers: opened with its overrides, and written again."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from lace.base.atomic_files import write_text
from lace.errors import DataError, UsageError
from lace.spec.diagnostics import listed
from lace.spec.loader import Spec, UnreadableSpec, load, read_source, replace_preference
from lace.spec.presets import PRESETS
from lace.spec.source import Source


def open_source(path: str | os.PathLike[str]) -> Source:
    try:
        return read_source(Path(path))
    except UnreadableSpec as error:
        inside = sorted(Path(path).glob("*.lace")) if os.path.isdir(path) else []
        hint = f" Did you mean {inside[0]}?" if inside else ""
        raise DataError(f"Cannot read {path}: {error}.{hint}") from None


def rewrite(path: Path, before: str, after: str) -> None:
    """`after` was made from `before`, and would undo any edit since."""
    if open_source(path).text != before:
        raise DataError(f"{path} was edited in the meantime, so nothing was written to it.")
    write_text(path, after, keep_encoding=True)


def load_spec(source: Source, constants: Mapping[str, str] | None = None, prefer: str | None = None) -> Spec:
    spec = load(source, constants)
    if constants:
        written = {token.text for statement in spec.statements for token in statement.tokens if token.kind == "name"}
        for name in constants.keys() - written:
            known = listed(sorted(spec.constants.keys() - constants.keys())) or "none"
            raise UsageError(f"{source.name} has no constant {name}. Its constants: {known}.")
    if prefer is not None:
        if prefer not in PRESETS:
            raise UsageError(f"There is no preference {prefer}. Choose from: {listed(PRESETS)}.")
        replace_preference(spec, PRESETS[prefer])
    return spec
