"""Further proofs of one merge, from xclingo.

xclingo gets only a slice: the rule instances, with their rows, that can lead to the merge by way of a
few neighbouring ids. Each pair is written in one order, so no proof comes back as its own mirror image.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from lace.base.arrays import concat, unique
from lace.explain.nodes import Node
from lace.explain.proofs import Prover, transitive
from lace.explain.witness import EntityPair, Witness
from lace.match.grounding import Grounding

_DETOURS = 2
_SLICE_MERGES = 24
_EXPLANATIONS = 200


def other_proofs(grounding: Grounding, prover: Prover, pair: EntityPair, known: Node, most: int) -> list[Node]:
    """Up to `most` proofs besides the known one, the shallowest and smallest first."""
    piece = _Slice(grounding, prover, _ordered(pair))
    found: dict[frozenset[Any], Node] = {}
    for tree in _explanations(piece.program()):
        proof = piece.node(tree, pair)
        if not _is_circular(proof, frozenset()):
            found.setdefault(_identity(proof), proof)
    found.pop(_identity(known), None)
    return sorted(found.values(), key=lambda proof: (proof.level, len(list(proof.walk())), str(proof)))[:most]


def _ordered(pair: EntityPair) -> EntityPair:
    return min(pair), max(pair)


def _atom(pair: EntityPair, name: str = "eq") -> str:
    return f"{name}({min(pair)},{max(pair)})"


def _identity(proof: Node) -> frozenset[Any]:
    """Two proofs are the same when they apply the same rules to the same pairs."""
    return frozenset((frozenset(node.merge), node.place) for node in proof.walk() if node.kind == "rule" and node.merge)


def _is_circular(proof: Node, above: frozenset[Any]) -> bool:
    if proof.merge is None:
        return False
    merge = frozenset(proof.merge)
    return merge in above or any(_is_circular(child, above | {merge}) for child in proof.children)


def _explanations(program: str) -> Iterator[Any]:
    from xclingo import XclingoControl

    control = XclingoControl(["1"], logger=lambda _code, _message: None, n_explanations=str(_EXPLANATIONS))
    control.add("base", [], program)
    control.ground([("base", [])])
    for model in control.solve():
        for graph in model.explain_model():
            yield from (graph.explain(atom) for atom in graph.show_trace)


class _Slice:
    """Each statement is labelled with its place in `reasons`, by which xclingo's tree is read back."""

    def __init__(self, grounding: Grounding, prover: Prover, goal: EntityPair) -> None:
        self.grounding = grounding
        self.prover = prover
        self.goal = goal
        self.reasons: list[Witness | int | None] = []
        self.statements: list[str] = []
        self.rows: dict[Any, int] = {}
        waiting, seen = [goal], {goal}
        for done, pair in enumerate(waiting):
            if done < _SLICE_MERGES:
                needed = set(map(_ordered, self._expand(pair))) - seen
                waiting += sorted(needed)
                seen |= needed
            else:
                self._add(pair, [], None)

    def _add(self, pair: EntityPair, body: list[str], reason: Witness | int | None) -> None:
        """The reason is an instance of a rule, the id that links the two, or None to take the pair as proved."""
        self.statements.append(f'%!trace_rule {{"{len(self.reasons)}"}}.')
        self.statements.append(f"{_atom(pair)} :- {', '.join(body or ['given'])}.")
        self.reasons.append(reason)

    def _expand(self, pair: EntityPair) -> Iterator[EntityPair]:
        matcher, roots = self.grounding.matcher, self.prover.derivation.roots
        for rule, pairs in self.grounding.upper.derivable.items():
            if (
                rule not in self.prover.derivation.rules
                or not ((pairs.left == pair[0]) & (pairs.right == pair[1])).any()
            ):
                continue
            # Under the final classes the strongest instance may rest on the merge itself.
            earlier = self.prover.derivation.roots_at(self.prover.level(pair) - 1)
            witness = Witness.of_pair(matcher, rule, earlier, pair) or Witness.of_pair(matcher, rule, roots, pair)
            if witness is not None:
                rows = [self.rows.setdefault((row.table, row.text), len(self.rows)) for row in witness.leaves()]
                self._add(pair, [*(f"row({row})" for row in rows), *map(_atom, witness.merges)], witness)
                yield from witness.merges
        chain = self.prover.chain(pair)
        middles = [chain[len(chain) // 2]] if len(chain) > 2 else []
        for middle in dict.fromkeys(middles + (self._detours(pair) if pair == self.goal else [])):
            halves = [(pair[0], middle), (middle, pair[1])]
            self._add(pair, list(map(_atom, halves)), middle)
            yield from halves

    def _detours(self, pair: EntityPair) -> list[int]:
        """Ids of the class that a rule ties to each of the two."""
        roots, derivable = self.prover.derivation.roots, self.grounding.upper.derivable.values()
        near = [
            unique(
                concat(concat([pairs.right[pairs.left == end], pairs.left[pairs.right == end]]) for pairs in derivable)
            )
            for end in pair
        ]
        common = np.intersect1d(near[0], near[1])
        return [int(entity) for entity in common[roots[common] == roots[pair[0]]][:_DETOURS]]

    def program(self) -> str:
        rows = [f"row({row})." for row in self.rows.values()]
        return "\n".join(["given.", *rows, *self.statements, f"%!show_trace {{{_atom(self.goal)}}}.", ""])

    def node(self, tree: Any, pair: EntityPair) -> Node:
        reason = self.reasons[int(min(tree.labels).strip('"'))]
        if reason is None:
            return self.prover.prove(pair)
        causes = {str(cause.atom): cause for cause in tree.causes}
        if isinstance(reason, int):
            first, second = (self.node(causes[_atom(half)], half) for half in [(pair[0], reason), (reason, pair[1])])
            return transitive(
                self.grounding.matcher, pair, reason, (first, second), max(first.level or 0, second.level or 0)
            )
        needed = {merge: self.node(causes[_atom(merge)], merge) for merge in reason.merges}
        return reason.node(pair, 1 + max((node.level or 0 for node in needed.values()), default=0), needed.__getitem__)
