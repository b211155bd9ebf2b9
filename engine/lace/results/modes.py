"""The sets of merges that a run can compute, and the lists of pairs that its result can be browsed by."""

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
