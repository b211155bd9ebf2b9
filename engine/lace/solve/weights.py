"""Refuses the weights of a `#preference` that asprin would silently leave out."""

from __future__ import annotations

from clingo import Control, SymbolType

from lace.errors import SpecError
from lace.spec.diagnostics import Diagnostic
from lace.spec.preferences import Preferences


def check_weights(preferences: Preferences, facts: str) -> None:
    for span, weight, condition in preferences.weights():
        control = Control(["--warn=none"], logger=lambda _code, _message: None)
        try:
            control.add(f"{facts}weight'({weight}) :- {condition or '#true'}.")
            control.ground()
        except RuntimeError:
            continue  # The weight comes from an atom of the solution, or asprin will say what is wrong.
        values = [atom.symbol.arguments[0] for atom in control.symbolic_atoms.by_signature("weight'", 1)]
        if wrong := sorted(str(value) for value in values if value.type != SymbolType.Number):
            shown = "an empty cell" if wrong[0] == "nan" else wrong[0]
            message = (
                f"A weight must be a whole number that fits in 32 bits, and this is {shown}. "
                "Convert its column, as with scale, or leave such rows out."
            )
            raise SpecError([Diagnostic("bad-data", span, message)])
