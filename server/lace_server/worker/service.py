"""What a worker can do. Each public method of `Service` and of its `teaching` is a call, with JSON in and out."""

from __future__ import annotations

import re
import time
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from lace import engine
from lace.assist.histogram import histogram, scored_pairs
from lace.assist.splitting import split_rows
from lace.base.arrays import NO_KEYS, split_keys
from lace.base.budget import Budget, Progress
from lace.data.catalog import Catalog
from lace.data.databases.postgres import ACCESS
from lace.data.label_writing import row_of
from lace.data.outlines import Slow
from lace.data.profile import profile_column
from lace.data.table import Table
from lace.errors import LimitError, NoSolutionError, SpecError, UsageError, describe
from lace.explain.witness import EntityPair, ids_of
from lace.match.pairs import Pairs
from lace.results.browse import Browser, Filter
from lace.results.cards import ROWS
from lace.results.changes import compare
from lace.results.files import Options, write_results
from lace.results.manifest import Manifest
from lace.results.modes import Mode, View
from lace.results.outcome import Outcome, PreparedSpec
from lace.results.pages import Causes, Id, Item, Page
from lace.results.summary import summarize
from lace.spec.names import asp_value
from lace_server.protocol.answers import (
    Explanation,
    Failure,
    Summary,
    TreeNode,
)
from lace_server.protocol.arguments import Browse, Scored
from lace_server.worker.answers import Bar, CellsChecked, Ran, Sample, SamplePair
from lace_server.worker.messages import Json, PackedDiagnostic, PackedSpec, pack_diagnostic, unpack_spec
from lace_server.worker.reporting import notes_on_answers
from lace_server.worker.teaching import Teaching, judged_by_answers, tally

# The engine offers a directive or an option, and an editor has only the first.
_OPTION = re.compile(r", or pass --[a-z-]+ [A-Z]+")
_SAMPLE = 5
_HISTOGRAM_SECONDS = 4
_QUESTION_SECONDS = 30


def failure(error: Exception) -> tuple[Failure, list[PackedDiagnostic]]:
    if isinstance(error, MemoryError):
        error = LimitError("The machine ran out of memory.")
    found = error.diagnostics if isinstance(error, SpecError | NoSolutionError) else []
    details = cast(Failure, describe(error))
    details["message"] = _OPTION.sub("", details["message"])
    return details, [pack_diagnostic(replace(one, message=_OPTION.sub("", one.message))) for one in found]


@dataclass
class _Held:
    """All that is kept for one document."""

    engine: engine.Engine = field(default_factory=engine.Engine)
    tables: dict[str, Table] = field(default_factory=dict)
    profiles: dict[tuple[Any, int], Json] = field(default_factory=dict)
    browser: Browser | None = None
    unaided: Browser | None = None


class Service:
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._held: dict[str, _Held] = {}
        self.teaching = Teaching(progress)

    def _of(self, document: str) -> _Held:
        if document not in self._held:
            self._held[document] = _Held()
        return self._held[document]

    def _browser(self, document: str, seconds: float | None = _QUESTION_SECONDS) -> Browser:
        browser = self._of(document).browser
        if browser is None:
            raise UsageError("There are no results yet. Run the spec first.")
        browser.prepared.spend(Budget(seconds, progress=self._progress))
        return browser

    def _unaided(self, document: str) -> Browser:
        """That of the run in which errors show. With no truth it heeds no answer, and is judged by them."""
        held, browser = self._of(document), self._browser(document)
        if held.unaided is None:
            judged = judged_by_answers(held.engine, browser.prepared)
            is_same = judged is browser.prepared
            held.unaided = browser if is_same else Browser(engine.run(judged, browser.outcome.mode), {})
        held.unaided.prepared.spend(browser.prepared.budget)
        return held.unaided

    def forget(self, document: str) -> None:
        self.teaching.forget(document)
        self._held.pop(document, None)

    def check(self, document: str, spec: PackedSpec) -> CellsChecked:
        held = self._of(document)
        store = held.engine.store
        checked = held.engine.check(unpack_spec(spec))
        held.tables = checked.tables
        if held.engine.store is not store:
            held.profiles.clear()
        return {"diagnostics": list(map(pack_diagnostic, checked.diagnostics)), "outlines": checked.outlines}

    def outlines(self, spec: PackedSpec) -> Slow:
        return Catalog(unpack_spec(spec)).listing.outlines.slow

    def reconnect(self) -> None:
        """No file tells when the tables of a server have changed."""
        ACCESS.epoch += 1

    def profile(self, uri: str, table: str, columns: list[int]) -> list[Json]:
        held = self._of(uri)
        found = held.tables[table]
        for position in columns:
            if (found.source, position) not in held.profiles:
                held.profiles[found.source, position] = asdict(profile_column(found, position))
        return [held.profiles[found.source, position] for position in columns]

    def run(self, document: str, spec: PackedSpec, mode: Mode, earlier: list[int | None]) -> Ran:
        """`earlier` gives, for each rule, its index in the last run."""
        held, started = self._of(document), time.monotonic()
        prepared = held.engine.open(unpack_spec(spec), budget=Budget(progress=self._progress))
        outcome = engine.run(prepared, mode)
        found = summarize(outcome)
        summary, diagnostics = cast(Summary, found.to_json()), list(map(pack_diagnostic, found.diagnostics))
        before = held.browser.outcome if held.browser else None
        old_rules = dict(enumerate(before.prepared.program.rules)) if before else {}
        followed = {
            rule: old_rules[at] for rule, at in zip(prepared.program.rules, earlier, strict=True) if at in old_rules
        }
        changes = compare(before, outcome, followed)
        held.browser, held.unaided = Browser(outcome, changes.pairs), None
        counts = [(view, rule.index if rule else None, count) for (view, rule), count in changes.counts.items()]
        return {
            "summary": summary,
            "changes": counts,
            "diagnostics": diagnostics,
            "reductions": held.browser.reductions(),
            "answers": tally(prepared.labels.path),
            "seconds": time.monotonic() - started,
        }

    def rule(self, document: str, index: int) -> Sample:
        """A rule's weakest merges, or what a constraint blocks, with the first of them explained."""
        outcome = self._browser(document).outcome
        rule = outcome.prepared.program.rules[index]
        if rule.head is None:
            left, right = split_keys(outcome.blocked.get(rule, NO_KEYS)[:_SAMPLE])
            pairs = list(zip(left.tolist(), right.tolist(), strict=True))
            reasons = outcome.explain(pairs[0]).reasons if pairs else ()
            ours = [reason for reason in reasons if reason.place and reason.place.line == rule.line] or reasons
            return {
                "pairs": [self._sample(outcome, pair, "") for pair in pairs],
                "tree": cast(TreeNode, ours[0].to_json()) if ours else None,
            }
        produced = outcome.produced[rule]
        weakest = np.argsort(produced.strength, kind="stable")[:_SAMPLE].tolist()
        pairs = [(int(produced.left[at]), int(produced.right[at])) for at in weakest]
        samples = [self._sample(outcome, pair, outcome.prover.witness(pair, rule).evidence()) for pair in pairs]
        return {
            "pairs": samples,
            "tree": cast(TreeNode, outcome.prover.prove(pairs[0], rule).to_json()) if pairs else None,
        }

    @staticmethod
    def _sample(outcome: Outcome, pair: EntityPair, evidence: str) -> SamplePair:
        left, right = ids_of(outcome.prepared.matcher, pair)
        return {
            "left": Id(table=left.table, id=left.id),
            "right": Id(table=right.table, id=right.id),
            "evidence": evidence,
        }

    def explain(self, document: str, left: str, right: str, others: int, unaided: bool) -> Explanation:
        browser = self._unaided(document) if unaided else self._browser(document)
        return cast(Explanation, browser.outcome.explain(browser.entities.pair(left, right), others).to_json())

    def explain_forced(self, document: str, spec: PackedSpec, left: str, right: str, others: int) -> Explanation:
        """By the hard rules alone, which is all that a spec with no solution has."""
        prepared = self._of(document).engine.open(unpack_spec(spec), budget=Budget(_QUESTION_SECONDS))
        pair = prepared.database.entities.pair(left, right)
        return cast(Explanation, engine.run(prepared, "lower").explain(pair, others).to_json())

    def explain_as_html(self, document: str, left: str, right: str) -> str:
        browser = self._browser(document)
        return browser.outcome.explain(browser.entities.pair(left, right)).to_html()

    def browse(self, document: str, chosen: Browse) -> Page:
        view = chosen.get("view", "clusters")
        browser = self._unaided(document) if view in ("wrong", "missed") else self._browser(document)
        rule = next((rule for rule in browser.prepared.program.rules if rule.index == chosen.get("rule")), None)
        wanted = Filter(view, chosen.get("text", ""), rule, chosen.get("kind"), chosen.get("level"))
        scored = _scored(browser.prepared, asked) if (asked := chosen.get("scored")) else None
        wanted = replace(wanted, order=chosen.get("order", "doubt"), cause=chosen.get("cause"), scored=scored)
        return browser.page(wanted, chosen.get("page", 0))

    def causes(self, document: str, view: View) -> Causes:
        return self._unaided(document).causes(view)

    def about(self, document: str, ids: list[str], rows: int) -> list[Item]:
        browser = self._browser(document)
        return browser.about([browser.entities.pair(name, name)[0] for name in ids], max(rows, ROWS))

    def decision(self, document: str, left: str, right: str, merge: bool) -> list[dict[str, str]]:
        """The rows for the labels file."""
        database = self._browser(document).prepared.database
        pair = database.entities.pair(left, right)
        if pair[0] == pair[1] or database.entities.kind(pair[0]) is not database.entities.kind(pair[1]):
            raise UsageError("An answer is about two different ids of one kind.")
        return [row_of(database, pair, "yes" if merge else "no")]

    def split(self, document: str, name: str, alone: bool) -> list[dict[str, str]]:
        browser = self._browser(document)
        return split_rows(browser.cards.links, browser.entities.pair(name, name)[0], alone)

    def pair_body(self, document: str, left: str, right: str) -> str:
        """A rule body that binds X and Y to just these two ids."""
        browser = self._browser(document)
        entities, atoms, tests = browser.entities, [], []
        for name, entity in zip("XY", sorted(entities.pair(left, right)), strict=True):
            key = entities.keys[entities.owner[entity]]
            schema = browser.prepared.program.schema.tables[key.table]
            positional = ",".join(name if at == key.position else "_" for at in range(schema.arity))
            named = schema.has_header or key.position >= schema.arity
            atoms.append(f"{key.table}({f'{schema.names[key.position]}({name})' if named else positional})")
            tests.append(f"{name} = {asp_value(entities.id(entity).id)}")
        return ", ".join(atoms + tests)

    def export(self, document: str, folder: str) -> list[str]:
        """Clusters keep the numbers and ids that they had in the last export. The report tells of the answers too."""
        outcome, target = self._browser(document, None).outcome, Path(folder)
        follows = outcome.mode != "possible" and Manifest.read(target).wrote(target, "clusters.csv")
        summary = summarize(outcome)
        summary = replace(summary, notes=[*notes_on_answers(self._of(document).engine, outcome), *summary.notes])
        return write_results(outcome, summary, target, Options(previous=target if follows else None))

    def histogram(self, document: str, spec: PackedSpec, rule: int, threshold: int) -> list[Bar]:
        prepared = self._of(document).engine.open(unpack_spec(spec), budget=Budget(_HISTOGRAM_SECONDS))
        chosen = prepared.program.rules[rule]
        return [cast(Bar, asdict(bar)) for bar in histogram(prepared, chosen, chosen.thresholds[threshold])]


def _scored(prepared: PreparedSpec, asked: Scored) -> Pairs:
    rules = [rule for rule in prepared.program.rules if rule.index == asked["rule"] and rule.head]
    if not rules or asked["threshold"] not in range(len(rules[0].thresholds)):
        raise UsageError("That threshold is no longer in the spec.")
    pairs = scored_pairs(prepared, rules[0], rules[0].thresholds[asked["threshold"]], asked["least"])
    return pairs.where(pairs.strength <= asked["most"])
