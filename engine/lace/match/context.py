"""What evaluating a query needs besides the query."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from lace.base.arrays import Ints
from lace.data.database import Database
from lace.match.cache import MovableCache, Offsets
from lace.match.query import Query
from lace.match.relation import Relation
from lace.similarity.distance import Distances
from lace.similarity.scorer import Runtime, Scorer


@dataclass(frozen=True)
class Context:
    """`roots` names each entity's class, for `eq`; `apart_roots` does so for `not eq`."""

    database: Database
    scorers: Mapping[str, Scorer]
    distances: Distances
    runtime: Runtime
    scans: MovableCache[Relation]
    query: Query
    roots: Ints
    apart_roots: Ints

    def offsets(self, variables: Iterable[str]) -> Offsets:
        kinds = self.query.kinds
        return {name: self.database.entities.offset(kinds[name]) for name in variables if name in kinds}

    def texts(self, relation: Relation, variable: str) -> Ints:
        """The codes of a variable's texts, whether it holds those or entities."""
        column = relation[variable]
        return self.database.entities.codes[column] if variable in self.query.kinds else column
