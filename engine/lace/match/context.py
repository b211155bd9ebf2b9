"""What evaluating a query needs besides the query."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from lace.arrays import Ints
from lace.data.database import Database
from lace.match.query import Query
from lace.match.relation import Relation
from lace.memo import Memo
from lace.similarity.scorer import Scorer, Workplace


@dataclass(frozen=True)
class Context:
    """`roots` names each entity's class, for `eq`; `apart_roots` does so for `not eq`."""

    database: Database
    scorers: Mapping[str, Scorer]
    place: Workplace
    scans: Memo[Relation]
    query: Query
    roots: Ints
    apart_roots: Ints

    def texts(self, relation: Relation, variable: str) -> Ints:
        """The codes of a variable's texts, whether it holds those or entities."""
        column = relation[variable]
        return self.database.entities.codes[column] if variable in self.query.kinds else column
