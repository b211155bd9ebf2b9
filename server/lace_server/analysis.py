"""One version of a document, read as far as its text and the headers of its tables allow."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from lace.base.unionfind import UnionFind
from lace.data.catalog import Catalog
from lace.data.files import Stamp, is_folder_of_tables, stamp
from lace.data.outlines import Outlines
from lace.spec.checks import check
from lace.spec.diagnostics import Diagnostic
from lace.spec.directives import RuleNote, TruthFile
from lace.spec.loader import Spec
from lace.spec.program import Program
from lace.spec.rules import Rule
from lace.spec.source import Source
from lace.spec.syntax import Fact, Preference, Statement
from lace.spec.tokens import joined


class Analysis:
    def __init__(self, spec: Spec, read_files: bool, outlines: Mapping[str, Any]) -> None:
        self.spec = spec
        self.catalog = Catalog(spec, read_files=read_files, outlines=Outlines(told=outlines))
        self.program: Program = self.catalog.program()
        truths = [spec.path_of(truth.path) for truth in spec.all(TruthFile) if truth.path and read_files]
        inside = [path for folder in truths for path in _listing(folder)]
        self._data = {path: stamp(path) for path in [*self.catalog.paths, *truths, *inside]}
        self._stamps: dict[Path, Stamp | None] = self._data | {path: stamp(path) for path in spec.included}

    @property
    def source(self) -> Source:
        return self.spec.source

    @property
    def outdated(self) -> bool:
        """Whether a file that this was read from has changed."""
        return any(stamp(path) != then for path, then in self._stamps.items())

    @cached_property
    def diagnostics(self) -> list[Diagnostic]:
        return check(self.program)

    @property
    def has_errors(self) -> bool:
        return any(found.severity == "error" for found in self.diagnostics)

    @cached_property
    def statements(self) -> list[Statement]:
        """Those of this file."""
        return [statement for statement in self.spec.statements if statement.span.source is self.source]

    @cached_property
    def rules(self) -> list[Rule]:
        """Those of this file."""
        return [rule for rule in self.program.rules if rule.span.source is self.source]

    @cached_property
    def helpers(self) -> dict[str, list[Rule]]:
        """The rules of each helper, in whichever file."""
        found: dict[str, list[Rule]] = {}
        for rule in self.program.helpers:
            found.setdefault(rule.clause.tokens[0].text, []).append(rule)
        return found

    @cached_property
    def written(self) -> list[Rule]:
        """The rules and the helper rules of this file."""
        return [rule for rule in self.program.written if rule.span.source is self.source]

    @cached_property
    def is_lace(self) -> bool:
        """Whether the text has a rule for `eq` or `active`, even a broken one."""
        heads = (joined(statement.tokens[:3]).lstrip("{") for statement in self.spec.statements)
        return any(head.startswith(("eq(", "active(")) for head in heads)

    def statement_at(self, offset: int) -> Statement | None:
        return next((statement for statement in reversed(self.statements) if statement.span.touches(offset)), None)

    def rule_at(self, offset: int) -> Rule | None:
        return next((rule for rule in reversed(self.rules) if rule.span.touches(offset)), None)

    @cached_property
    def _setting(self) -> Hashable:
        """What every result depends on. A folder is left out: a new file in it changes no table."""
        spec, program = self.spec, self.program
        similars = program.similars
        weighed = sorted(
            name for name, measure in program.measures.items() if measure in ("tfidf", "tfidf_trigram", "auto")
        )
        return (
            frozenset(d.span.text for d in spec.directives if not isinstance(d, RuleNote)),
            frozenset(joined(s.tokens) for s in spec.statements if isinstance(s, Fact | Preference)),
            frozenset(spec.constants.items())
            if any(isinstance(s, Fact | Preference) for s in spec.statements)
            else None,
            frozenset((path, then) for path, then in self._data.items() if not is_folder_of_tables(path)),
            frozenset((s.predicate, program.floors.get(s.predicate)) for s in similars if s.score is None),
            tuple(tuple(program.compared_columns(name)) for name in weighed),
        )

    @cached_property
    def meaning(self) -> Hashable:
        """Equal for two versions whose results are equal, whatever their layout and comments."""
        return self._setting, tuple(sorted(self._signature(rule) for rule in self.program.rules))

    def _signature(self, rule: Rule) -> str:
        """With those of the helper rules that it reads."""
        scopes = (scope for branch in self.program.branches_of(rule) for scope in branch.scopes)
        return " ".join([rule.signature, *sorted({use.definition.signature for own in scopes for use in own.uses})])

    @cached_property
    def rule_meanings(self) -> dict[Rule, Hashable]:
        """The same for each rule's own results, which only rules about connected kinds can change."""
        program = self.program
        kinds = {
            rule: {
                kind
                for branch in program.branches_of(rule)
                for term in branch.id_terms
                for column in branch.columns(term)
                if (kind := program.layout.kind_of(column))
            }
            for rule in program.rules
        }
        if not all(kinds.values()) or self.spec.all(Preference):
            return dict.fromkeys(program.rules, self.meaning)
        tied: UnionFind[Hashable] = UnionFind((rule, kind) for rule, own in kinds.items() for kind in own)
        meanings: dict[Rule, Hashable] = {}
        for group in tied.groups(program.rules):
            rules = [rule for rule in group if isinstance(rule, Rule)]
            own = frozenset(kind for rule in rules for kind in kinds[rule])
            meanings |= dict.fromkeys(rules, (self._setting, own, tuple(sorted(map(self._signature, rules)))))
        return meanings


def _listing(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError:
        return []
