"""The shape of `#preference` and `#optimize`. asprin checks the rest when a run reaches it."""

from __future__ import annotations

from collections.abc import Iterator

from lace.spec.diagnostics import Diagnostic
from lace.spec.preferences import read_preferences
from lace.spec.program import Program
from lace.spec.syntax import Preference


def well_formed(program: Program) -> Iterator[Diagnostic]:
    yield from read_preferences(program.spec).diagnostics
    for objective in program.objectives[:1] if program.spec.all(Preference) else ():
        message = "A spec has either weak constraints, #minimize and #maximize, or a #preference. Choose one way."
        yield Diagnostic("outside-lace", objective.clause.head_span, message)
