"""The orders that `--prefer` names."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Preset:
    """It `counts` merges, pairs that are derived and merged, or pairs that are derived and not merged.

    With `by_rule` such a pair counts once for each rule, and `by_inclusion` compares sets in place of their sizes.
    """

    counts: Literal["merges", "support", "violations"]
    by_rule: bool = False
    by_inclusion: bool = False

    @property
    def text(self) -> str:
        """The same for asprin."""
        active = f"active(X,Y{',R' * self.by_rule})"
        element = {"merges": "eq(X,Y)", "support": f"{active}, eq(X,Y)", "violations": f"{active}, not eq(X,Y)"}
        fewer = self.counts == "violations"
        order = (
            ("subset" if fewer else "superset") if self.by_inclusion else f"{'less' if fewer else 'more'}(cardinality)"
        )
        return f"#preference(prefer, {order}) {{ {element[self.counts]} }}.\n#optimize(prefer).\n"


PRESETS = {
    "superset": Preset("merges", by_inclusion=True),
    "most-merges": Preset("merges"),
    "minimal-rejected": Preset("violations", by_inclusion=True),
    "fewest-rejected": Preset("violations"),
    "most-support": Preset("support", by_rule=True),
    "minimal-violations": Preset("violations", by_rule=True, by_inclusion=True),
    "fewest-violations": Preset("violations", by_rule=True),
}
