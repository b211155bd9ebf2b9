"""The shape of `#preference` and `#optimize`. asprin checks the rest when a run reaches it."""

from __future__ import annotations

from collections.abc import Iterator

from lace.spec.diagnostics import Diagnostic
from lace.spec.preferences import read_preferences
from lace.spec.program import Program


def well_formed(program: Program) -> Iterator[Diagnostic]:
    yield from read_preferences(program.spec).diagnostics
