"""Every explanation is a tree of sentences. The terminal, the hover, the panel and the HTML all draw these."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from lace.base.html import render
from lace.data.entities import Id
from lace.data.table import Place
from lace.spec.names import printable
from lace.spec.syntax import Constant

NodeKind = Literal[
    "rule", "transitive", "row", "score", "helper", "sum", "term", "elided", "constraint", "failed", "merge", "note"
]
Status = Literal["merged", "possible", "blocked", "underivable"]


@dataclass(frozen=True)
class Node:
    """One step of an explanation.

    A `rule` node's children are the rows and scores that the rule read, and the merges that it needed;
    a `transitive` node's are two merges. An `elided` node stands for a merge whose proof is left out.
    A `helper` node holds what a helper rule read. A `sum` node, for any aggregate, holds a `term` for each
    tuple; their `score`s are the value and the weights, and `needs` is the bound on a sum or a score.
    `place` is the rule or the row in its file. `condition` says what was tested, in words that fit any pair,
    and `bound` is where a least score or sum is written.
    """

    kind: NodeKind
    text: str
    children: tuple[Node, ...] = ()
    merge: tuple[Id, Id] | None = None
    level: int | None = None
    place: Place | None = None
    table: str | None = None
    cells: Mapping[str, str] | None = None
    values: tuple[str, str] | None = None
    score: int | None = None
    needs: int | None = None
    condition: str | None = None
    bound: Constant | None = field(default=None, compare=False)

    def walk(self) -> Iterator[Node]:
        yield self
        for child in self.children:
            yield from child.walk()

    def to_json(self) -> dict[str, Any]:
        found: dict[str, Any] = {"kind": self.kind, "text": self.text}
        if self.merge is not None:
            found |= {"left": asdict(self.merge[0]), "right": asdict(self.merge[1])}
        if self.place is not None:
            found |= {"file": self.place.path and str(self.place.path), "line": self.place.line}
        extras = {
            "level": self.level,
            "table": self.table,
            "cells": self.cells,
            "score": self.score,
            "needs": self.needs,
        }
        found |= {name: value for name, value in extras.items() if value is not None}
        found |= {"values": list(self.values)} if self.values else {}
        return found | {"children": [child.to_json() for child in self.children]}

    @property
    def where(self) -> str:
        """A short note of the place and the level."""
        notes = []
        if self.place is not None and self.kind not in ("note", "constraint"):
            file = self.place.path if self.kind == "row" else None
            notes.append(f"{file.name}:{self.place.line}" if file else f"line {self.place.line}")
        return ", ".join(notes + ([f"level {self.level}"] if self.level else []))

    def lines(self) -> Iterator[str]:
        yield printable(f"{self.text}  [{self.where}]" if self.where else self.text)
        for at, child in enumerate(self.children, 1):
            first, rest = ("└─ ", "   ") if at == len(self.children) else ("├─ ", "│  ")
            for number, line in enumerate(child.lines()):
                yield (rest if number else first) + line

    def __str__(self) -> str:
        return "\n".join(self.lines())


@dataclass(frozen=True)
class Explanation:
    """Why two ids are merged, or why not.

    When merged, `proof` is a proof of least rule depth, which equals `level`. Otherwise `reasons` say
    what stands in the way; `constraints` are the lines that block, and `give_up` the merges to lose.
    Unless it is `minimal`, fewer of those constraints might do.
    """

    left: Id
    right: Id
    status: Status
    summary: str
    level: int | None = None
    proof: Node | None = None
    other_proofs: tuple[Node, ...] = ()
    reasons: tuple[Node, ...] = ()
    constraints: tuple[int, ...] = ()
    give_up: tuple[tuple[Id, Id], ...] = ()
    minimal: bool = True

    def to_json(self) -> dict[str, Any]:
        found: dict[str, Any] = {
            "status": self.status,
            "left": asdict(self.left),
            "right": asdict(self.right),
        }
        found["summary"] = self.summary
        if self.status == "merged":
            found |= {"level": self.level, "proof": self.proof and self.proof.to_json()}
            return found | {"other_proofs": [proof.to_json() for proof in self.other_proofs]}
        if self.status == "blocked":
            found |= {"constraints": list(self.constraints), "minimal": self.minimal}
        if self.status == "possible":
            found["give_up"] = [{"left": asdict(left), "right": asdict(right)} for left, right in self.give_up]
        return found | {"reasons": [reason.to_json() for reason in self.reasons]}

    @property
    def trees(self) -> list[Node]:
        others = [Node("note", f"Another proof ({n})", (proof,)) for n, proof in enumerate(self.other_proofs, 1)]
        return [*([self.proof] if self.proof else []), *others, *self.reasons]

    def __str__(self) -> str:
        return "\n\n".join([printable(self.summary), *map(str, self.trees)])

    def to_html(self) -> str:
        """A whole page that needs no other file."""
        return render("explanation.html", explanation=self)

    def _repr_html_(self) -> str:
        return render("explanation_body.html", explanation=self)
