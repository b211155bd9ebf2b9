"""Wrong and missed merges by the condition that is to blame, and the change of a bound that would mend them."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import median_high, median_low

import numpy as np

from lace.base.arrays import Ints, split_keys
from lace.explain.nodes import Node
from lace.explain.witness import EntityPair
from lace.results.outcome import Outcome
from lace.results.pages import BoundEdit, Cause
from lace.spec.edits import written_number

_MOST_PAIRS = 80
"""Each costs a proof or a why-not."""


@dataclass(frozen=True)
class _Blame:
    """`node` is the score or the sum whose bound alone decides the pair, if there is one."""

    text: str
    line: int | None = None
    node: Node | None = None


def _bounded(nodes: tuple[Node, ...]) -> list[Node]:
    """Those of one rule, without the proofs of the merges that it needs and the terms of its sums."""
    own = [node for node in nodes if node.bound and node.score is not None and node.needs is not None]
    return own + [inner for node in nodes if node.kind in ("helper", "failed") for inner in _bounded(node.children)]


def _why_missed(outcome: Outcome, pair: EntityPair) -> _Blame:
    found = outcome.explain(pair)
    if found.status == "blocked":
        return _Blame("A constraint blocks them", found.constraints[0])
    if found.status == "possible":
        return _Blame("A rule allows them, but other merges are in the way")
    rule = next((node for node in found.reasons if node.kind == "note" and node.place), None)
    failed = [node for node in rule.children if node.kind == "failed"] if rule else []
    if rule is None or rule.place is None or not failed or failed[0].condition is None:
        return _Blame("No rule is about these rows")
    node = next(iter(_bounded((failed[0],))), None)
    alone = node if len(failed) == 1 else None
    what = f"{node.condition} is under {node.needs}" if node else f"they fail on {failed[0].condition}"
    if failed[0].needs is not None and failed[0].score is None:
        what = f"an empty cell leaves out {failed[0].condition}"
    return _Blame(what[0].upper() + what[1:], rule.place.line, alone)


def _why_wrong(outcome: Outcome, pair: EntityPair) -> _Blame:
    prover = outcome.prover
    if len(prover.chain(pair)) > 2:
        return _Blame("A chain of other merges joins them")
    witness = prover.witness(pair)
    if witness.rule.is_answer:
        return _Blame("An answer yes joins them")
    node = min(_bounded(tuple(witness.leaves())), key=lambda own: (own.score or 0) - (own.needs or 0), default=None)
    if node is None:
        return _Blame("A rule with no threshold merges them", witness.rule.line)
    return _Blame(f"A rule merges them, as {node.condition} is {node.needs} or more", witness.rule.line, node)


def _edit(outcome: Outcome, nodes: list[Node], missed: bool) -> BoundEdit | None:
    """The least change that mends half of them. Going on to the worst would undo the rule."""
    bound, needs = (nodes[0].bound, nodes[0].needs or 0) if nodes else (None, 0)
    span = written_number(outcome.prepared.program.spec, bound) if bound else None
    scores = [node.score or 0 for node in nodes]
    if span is None:
        return None
    least = median_high(scores) if missed else median_low(scores) + 1
    if not missed and least > 100 and nodes[0].kind == "score":
        return None
    mended = sum((score >= least) == missed for score in scores)
    text = str(int(span.text) + least - needs)
    title = f"{'Lower' if missed else 'Raise'} {span.text} to {text}, for {mended:,} of them"
    return {"title": title, "start": span.start, "end": span.end, "text": text}


def causes_of(outcome: Outcome, keys: Ints, missed: bool) -> list[tuple[Cause, Ints]]:
    """Of an even sample of these pairs, the most common first. Each comes with its pairs."""
    sample = keys[np.linspace(0, len(keys) - 1, min(len(keys), _MOST_PAIRS)).astype(np.int64)]
    groups: dict[tuple[str, int | None], list[tuple[int, Node | None]]] = {}
    for key, left, right in zip(sample.tolist(), *(side.tolist() for side in split_keys(sample)), strict=True):
        blame = (_why_missed if missed else _why_wrong)(outcome, (left, right))
        groups.setdefault((blame.text, blame.line), []).append((key, blame.node))
    found = []
    for (text, line), own in sorted(groups.items(), key=lambda group: -len(group[1])):
        cause: Cause = {"text": text, "pairs": len(own)}
        if line is not None:
            cause["line"] = line
        if edit := _edit(outcome, [node for _, node in own if node], missed):
            cause["edit"] = edit
        found.append((cause, np.array([key for key, _ in own], np.int64)))
    return found
