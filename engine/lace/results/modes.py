"""The sets of merges that a run can compute, the lists that its result is browsed by, and its formats."""

from __future__ import annotations

from typing import Literal

Mode = Literal["maximal", "lower", "upper", "possible", "certain"]

MODES: dict[Mode, str] = {
    "maximal": "maximal solution",
    "lower": "lower bound",
    "upper": "upper bound",
    "possible": "possible merges",
    "certain": "certain merges",
}

View = Literal["clusters", "wrong", "missed", "contested", "blocked", "added", "removed", "scored"]
Order = Literal["doubt", "size"]

Format = Literal["csv", "parquet", "xlsx", "sqlite"]
FORMATS: tuple[Format, ...] = ("csv", "parquet", "xlsx", "sqlite")
