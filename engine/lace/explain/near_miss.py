"""Why no rule derives a pair: the rules that come nearest, and what fails in each."""

from __future__ import annotations

from lace.base.arrays import Ints
from lace.explain.failures import Loosened, Miss
from lace.explain.nodes import Node
from lace.explain.witness import EntityPair, place_of
from lace.match.matcher import Matcher
from lace.match.query import Scan
from lace.spec.diagnostics import counted
from lace.spec.rules import Rule

_NEAREST = 3
_FARTHEST = 1 << 30

_Distance = tuple[int, int, int]


def nearest_rules(matcher: Matcher, upper: Ints, pair: EntityPair) -> list[Node]:
    entities = matcher.database.entities
    misses: dict[Rule, list[tuple[_Distance, Miss]]] = {}
    for branch in matcher.merging:
        query = matcher.queries[branch]
        if not branch.is_answer and query.kinds[query.head[0]] == entities.kind(pair[0]):
            loosened = Loosened(matcher, branch, matcher.context(query, upper), query.head)
            found = [miss for ends in (pair, pair[::-1]) if (miss := _miss(loosened, ends)) is not None]
            misses.setdefault(branch.written, []).extend(found)
    best = [(rule, *min(own, key=lambda miss: miss[0])) for rule, own in misses.items() if own]
    rowless = [entities.id(entity) for entity in pair if not entities.has_row[entity]]
    notes = [Node("failed", f"{found.id} is referred to, but has no row in {found.table}") for found in rowless]
    return notes + [_node(rule, miss) for rule, _, miss in sorted(best, key=lambda own: own[1])[:_NEAREST]]


def _miss(loosened: Loosened, pair: EntityPair) -> tuple[_Distance, Miss] | None:
    """How far a branch is from deriving the pair this way round, and why; None if it is about other ids."""
    query = loosened.query
    known = dict(zip(query.head, pair, strict=True))
    lacking = loosened.lacking(known)
    if lacking is None:
        miss = loosened.miss(known)
        return (len(miss.failures), len(miss.failures) - miss.narrow, miss.shortfall), miss
    if not isinstance(lacking, Scan) or lacking.table in {key.table for key in query.kinds[query.head[0]].keys}:
        return None
    return (_FARTHEST, 0, 0), Miss([Node("failed", f"one of the two has no row in {lacking.table}")], [], 0, 0)


def _node(rule: Rule, miss: Miss) -> Node:
    text = f"The rule on line {rule.line} fails on {counted(len(miss.failures), 'condition')}"
    return Node("note", text, (*miss.failures, *miss.rows), place=place_of(rule))
