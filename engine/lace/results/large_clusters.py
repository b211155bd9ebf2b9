"""Finds a suspiciously large cluster, and the bridge, or else the rule and value, that holds it together."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lace.base.arrays import Ints, find
from lace.match.pairs import Pairs
from lace.results.bridges import narrow_bridge
from lace.results.outcome import Outcome
from lace.spec.diagnostics import listed
from lace.spec.rules import Rule
from lace.spec.wording import Wording, shown

_LEAST_SIZE = 10
_SAMPLE = 300


def large_clusters(outcome: Outcome) -> Iterator[str]:
    """A kind's largest cluster is suspect when it has most of the kind's merges, or dwarfs the others."""
    entities, roots = outcome.prepared.database.entities, outcome.merges.roots
    sizes = np.bincount(roots, minlength=len(roots))
    for kind in entities.layout.kinds:
        span = entities.of_kind(kind)
        own = sizes[span]
        if own.max(initial=0) < _LEAST_SIZE:
            continue
        size, root = int(own.max()), span.start + int(own.argmax())
        merges = (own * (own - 1) // 2).sum()
        if size * (size - 1) > 1.2 * merges or size >= 20 * np.percentile(own[own > 1], 90):
            inside = {
                rule: pairs.where(roots[pairs.left] == root) for rule, pairs in outcome.derivation.produced.items()
            }
            cause = _bridge(outcome, inside) or _busiest(outcome, inside)
            yield f"One cluster holds {size:,} ids of {kind.name}, among them {entities.id(root).id}. {cause}"


def _most(found: dict[Rule, Pairs]) -> Rule:
    return max(sorted(found, key=lambda rule: rule.branch), key=lambda rule: len(found[rule]))


def _maker(rule: Rule) -> str:
    return "answers yes" if rule.is_answer else f"the rule on line {rule.line}"


def _busiest(outcome: Outcome, inside: dict[Rule, Pairs]) -> str:
    rule = _most(inside)
    return f"{_maker(rule).capitalize()} made most of its merges{_common_values(outcome, rule, inside[rule])}."


def _bridge(outcome: Outcome, inside: dict[Rule, Pairs]) -> str | None:
    links = Pairs.union(inside.values())
    bridge = narrow_bridge(links.left, links.right)
    if bridge is None:
        return None
    keys = links.keys[bridge.links]
    crossing = {rule: pairs.where(find(keys, pairs.keys)[1]) for rule, pairs in inside.items()}
    rule = _most(crossing)
    name, own = outcome.prepared.database.entities.name, crossing[rule]
    merge = f"{name(int(own.left[0]))} = {name(int(own.right[0]))}"
    ties = f"only the merge {merge}" if len(keys) == 1 else f"only {len(keys):,} merges, such as {merge}"
    groups = "It is two groups, of {:,} and {:,}".format(*bridge.sizes)
    return f"{groups}, tied by {ties}, from {_maker(rule)}{_common_values(outcome, rule, own)}."


def _common_values(outcome: Outcome, rule: Rule, pairs: Pairs) -> str:
    matcher = outcome.prepared.matcher
    query, wording = matcher.queries[rule], Wording(matcher.program, rule)
    sample = pairs.where(np.arange(len(pairs)) % (len(pairs) // _SAMPLE + 1) == 0).as_bindings(query.head)
    context = matcher.context(query, outcome.merges.roots)
    shares: dict[str, float] = {}
    for name, cells in rule.cells.items():
        variable = query.names[name]
        if len(rule.occurrences[name]) > 1 and isinstance(variable, str) and variable not in query.head:
            found = matcher.bindings(rule, context.roots, {*query.head, variable}, sample)
            if len(found):
                code, share = _mode(context.texts(found, variable))
                shares[f"{wording.column(cells[0].column)} {shown(matcher.database.pool.text(code))}"] = share
    ranked = sorted(shares, key=lambda text: -shares[text])
    common = [text for text in ranked[:3] if shares[text] >= 0.5]
    if common:
        return f", on {listed(common, last=' and ')}"
    return f", through a chain of values such as {ranked[0]}" if ranked else ""


def _mode(codes: Ints) -> tuple[int, float]:
    values, counts = np.unique(codes, return_counts=True)
    return int(values[counts.argmax()]), counts.max() / len(codes)
