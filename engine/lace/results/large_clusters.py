"""Finds a suspiciously large cluster, and the rule and value that hold it together."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lace.base.arrays import Ints
from lace.match.pairs import Pairs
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
            rule = max(sorted(inside, key=lambda rule: rule.branch), key=lambda rule: len(inside[rule]))
            yield (
                f"One cluster holds {size:,} ids of {kind.name}, among them {entities.id(root).id}. "
                f"The rule on line {rule.line} made most of its merges{_common_values(outcome, rule, inside[rule])}."
            )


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
                shares[f"{wording.column(cells[0].column)} {shown(matcher.database.pool.texts[code])}"] = share
    ranked = sorted(shares, key=lambda text: -shares[text])
    common = [text for text in ranked[:3] if shares[text] >= 0.5]
    if common:
        return f", on {listed(common, last=' and ')}"
    return f", through a chain of values such as {ranked[0]}" if ranked else ""


def _mode(codes: Ints) -> tuple[int, float]:
    values, counts = np.unique(codes, return_counts=True)
    return int(values[counts.argmax()]), counts.max() / len(codes)
