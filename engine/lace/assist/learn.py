"""Writes the learned rules of a spec anew, from its answers or its truth. The rest of its text stays."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path

from lace.assist.learner.blocks import Block, Known, block_text, blocks_in
from lace.assist.learner.clustering import Clustering
from lace.assist.learner.kinds import KindLearner, learners
from lace.assist.learner.survey import Survey, Surveyed, survey
from lace.assist.learner.writing import rules_for
from lace.data.catalog import Catalog
from lace.errors import UsageError
from lace.results.outcome import PreparedSpec
from lace.similarity.scorer import Runtime
from lace.spec.checks import check
from lace.spec.diagnostics import counted, listed
from lace.spec.helpers import BUILT_IN
from lace.spec.loader import load
from lace.spec.names import printable
from lace.spec.opening import rewrite
from lace.spec.schema import table_name
from lace.spec.source import Source

_WORD = re.compile(r"\b[a-z]\w*(?:\.[a-z]\w*)?")
_COMMENT = re.compile(r"%(?!!).*")


@dataclass(frozen=True)
class Learned:
    """A spec's text `before` and after, and `notes` for whoever reads it."""

    text: str
    notes: list[str] = field(default_factory=list)
    before: str = field(default="", repr=False)

    @property
    def diff(self) -> str:
        old, new = (text.splitlines() for text in (self.before, self.text))
        return "".join(f"{line}\n" for line in difflib.unified_diff(old, new, "before", "learned", lineterm=""))

    def save(self, path: Path) -> None:
        rewrite(path, self.before, self.text)


def surveyed(prepared: PreparedSpec, stated: Known) -> tuple[Survey, list[list[Surveyed]], Known]:
    """The spec's tables, those of each kind that it merges, and all that the user has said of them."""
    spec = prepared.program.spec
    blocks = blocks_in(spec.source.text)
    stated = replace(stated, clean=tuple(map(table_name, stated.clean)), dirty=tuple(map(table_name, stated.dirty)))
    known = reduce(Known.updated, [*(block.known for block in blocks), stated], Known())
    stored = [column for block in blocks for column in block.known.ignore]
    found = survey(spec, prepared.catalog.inputs, prepared.store, stated.ignore, stored)
    kinds = [[found.named(name) for name in block.tables] for block in blocks if block.tables]
    by_name = {own.name: own for own in found.tables}
    for kind in prepared.program.layout.kinds:
        tables = [by_name[name] for name in sorted({key.table for key in kind.keys}) if name in by_name]
        kinds += [tables] if tables and not any(own in others for others in kinds for own in tables) else []
    return found, kinds, known


def taught(prepared: PreparedSpec) -> list[tuple[KindLearner, Clustering]]:
    """Each kind of the spec, fitted to the answers and not to any truth."""
    found, kinds, known = surveyed(prepared, Known())
    return list(learners(found, kinds, known, prepared.matcher.runtime, prepared, truth=False))


def checked(found: Survey, known: Known) -> Known:
    """With tables and columns by their names in the spec."""
    clean, dirty = (tuple(found.named(name).name for name in names) for names in (known.clean, known.dirty))
    for name in sorted({*clean} & {*dirty}):
        raise UsageError(f"The table {name} cannot be both clean and dirty.")
    ignored = [f"{own.name}.{own.names[at]}" for own in found.tables for at in sorted(own.ignored)]
    return Known(clean, dirty, tuple(ignored))


def learn(prepared: PreparedSpec, stated: Known, force: bool = False) -> Learned:
    """With `force`, learned rules are replaced even if the user has changed them."""
    found, kinds, known = surveyed(prepared, stated)
    checked(found, stated)
    learned = relearned(found, kinds, known, prepared.matcher.runtime, prepared, force)
    _refuse_if_broken(prepared, learned.text)
    if not learned.notes:
        return replace(learned, notes=["The spec has no learned rules, and there are no answers to learn some from."])
    return learned


def _refuse_if_broken(prepared: PreparedSpec, text: str) -> None:
    """The user's own rules may read a name that only the old learned rules had."""
    spec = prepared.program.spec
    new = load(Source(text, spec.source.path), folder=spec.folder)
    for found in check(Catalog(new, prepared.catalog.inputs).program()):
        if found.severity == "error" and found.code in ("unknown-column", "unknown-table", "arity"):
            line = printable(found.span.source.line_text(found.line - 1).strip()[:80])
            raise UsageError(
                f"The new learned rules would break your line “{line}”, so nothing was changed. {found.message} "
                "Give what it reads a definition of your own, under another name, outside the learned rules."
            )


def _words(text: str) -> set[str]:
    return set(_WORD.findall(_COMMENT.sub("", text)))


def _taken(found: Survey, replaced: list[Block]) -> set[str]:
    """The user's rules may read what a block defines, and the new block then has those names again."""
    spec = found.spec
    words = set[str]().union(*(_words(source.text) for source in [spec.source, *spec.sources]))
    freed = set[str]().union(*(_words(spec.source.text[block.start : block.end]) for block in replaced))
    names = {name for own in found.tables for name in (own.name, *own.names[: own.table.schema.arity])}
    names |= {f"{own.name}.{name}" for own in found.tables for name in ("row", *own.names[: own.table.schema.arity])}
    return words - freed | names | {*BUILT_IN, "sim"}


def relearned(
    found: Survey,
    kinds: list[list[Surveyed]],
    known: Known,
    runtime: Runtime,
    prepared: PreparedSpec | None,
    force: bool = False,
) -> Learned:
    """A kind that has no block gets one at the end: in a draft, or if there are answers about it."""
    before, newline, known = found.spec.source.text, found.spec.source.newline, checked(found, known)
    blocks = {block.tables: block for block in blocks_in(before)}
    taken = _taken(found, [block for block in blocks.values() if force or not block.edited])
    notes, edits, added = list[str](), list[tuple[Block, str]](), list[str]()
    for learner, clustering in learners(found, kinds, known, runtime, prepared, truth=True):
        names, answers = learner.names, learner.with_truth
        title, block = listed(names, last=" and "), blocks.get(names)
        if block is not None and block.edited and not force:
            line = before.count("\n", 0, block.start) + 1
            notes.append(
                f"The learned rules for {title}, from line {line}, were edited, so they stay. "
                "Move your own lines out of them, and pass --force to replace the rest."
            )
        elif block is not None or prepared is None or len(answers.keys):
            own = _kept_in_block(known, names, blocks or [[table.name for table in kind] for kind in kinds])
            text = block_text(names, own, rules_for(clustering, taken, f"{names[0]}_" * (len(kinds) > 1)))
            text = text.replace("\n", newline)
            edits += [(block, text)] if block else []
            added += [] if block else [text]
            notes += _basis(title, len(answers.keys), int(answers.same.sum())) if prepared else []
            if prepared and len(names) > 1 and not own.clean + own.dirty:
                clean = listed((names[at] for at in sorted(clustering.constraints.clean)), last=" and ")
                notes.append(f"{title}: the rules take {clean or 'none of them'} to list nothing twice.")
    after = before
    for block, text in sorted(edits, key=lambda edit: -edit[0].start):
        after = after[: block.start] + text + after[block.end :]
    ending = newline * (bool(added) and not before.endswith("\n"))
    return Learned(after + ending + "".join(newline + text + newline for text in added), notes, before)


def _kept_in_block(known: Known, names: Collection[str], blocks: Iterable[Collection[str]]) -> Known:
    """What is known of its own tables, and the ignored columns of any table that has no block to keep them."""
    others = {name for tables in blocks for name in tables} - {*names}
    clean, dirty = (tuple(name for name in part if name in names) for part in (known.clean, known.dirty))
    return Known(clean, dirty, tuple(column for column in known.ignore if column.partition(".")[0] not in others))


def _basis(title: str, answers: int, yes: int) -> Iterator[str]:
    if answers:
        yield f"{title}: learned from {counted(answers, 'answer')}, {yes:,} of them yes."
    else:
        yield f"{title}: no answers yet, so the rules are from the data alone."
