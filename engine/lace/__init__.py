"""Rule-based entity resolution with proofs.

    result = lace.run("music.lace", tables={"song": songs})
    result.merges, result.clusters
    result.explain("s1", "s2")

The names in `__all__` are the public API. They load on first use, which keeps the editor quick to start.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lace.api import Result, check, export, run, solutions
    from lace.api_labels import Labeller, estimate, label, tune
    from lace.api_learn import init, learn
    from lace.assist.estimate import Estimate
    from lace.assist.labelling import Question
    from lace.assist.learn import Learned
    from lace.errors import DataError, LaceError, LimitError, NoSolutionError, SpecError, UsageError
    from lace.explain.nodes import Explanation, Node
    from lace.similarity.registry import register_measure
    from lace.spec.diagnostics import Diagnostic

__version__ = "0.1.0"
__all__ = [
    "DataError",
    "Diagnostic",
    "Estimate",
    "Explanation",
    "Labeller",
    "LaceError",
    "Learned",
    "LimitError",
    "NoSolutionError",
    "Node",
    "Question",
    "Result",
    "SpecError",
    "UsageError",
    "check",
    "estimate",
    "export",
    "init",
    "label",
    "learn",
    "register_measure",
    "run",
    "solutions",
    "tune",
]

_HOMES = ("errors", "api", "explain.nodes", "similarity.registry", "api_labels", "api_learn", "assist.estimate")


def __getattr__(name: str) -> object:
    if name in __all__:
        modules = (import_module(f"lace.{home}") for home in _HOMES)
        return next(getattr(module, name) for module in modules if hasattr(module, name))
    raise AttributeError(f"module 'lace' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
