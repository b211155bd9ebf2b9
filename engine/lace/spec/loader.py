"""A whole spec: its file, the files that it includes, and its constants put in place."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TypeVar

from lace.base.encoding import DecodeError, decode
from lace.spec import limits
from lace.spec.constants import constant_values, facts_of
from lace.spec.diagnostics import Diagnostic
from lace.spec.directive_parser import parse_directive
from lace.spec.directives import Directive, Word
from lace.spec.names import cell_text
from lace.spec.parser import parse
from lace.spec.presets import Preset
from lace.spec.source import Source, Span
from lace.spec.syntax import (
    Atom,
    Clause,
    Constant,
    ConstantDefinition,
    Fact,
    FactPattern,
    Include,
    Preference,
    Statement,
)
from lace.spec.tokens import Token, string_value, tokenize

T = TypeVar("T")


class UnreadableSpec(Exception):
    """A spec file that cannot be opened or decoded; the message gives the cause."""


@dataclass
class Spec:
    """`tokens` are those of the main file. `folder` anchors the paths of text that has no file."""

    source: Source
    folder: Path | None = None
    tokens: list[Token] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    statements: list[Statement] = field(default_factory=list)
    directives: list[Directive] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    included: dict[Path, Span] = field(default_factory=dict)
    constants: dict[str, str] = field(default_factory=dict)
    empty_spellings: frozenset[str] = frozenset()
    preset: Preset | None = None
    """What `--prefer` put in place of the spec's own preferences. It also stands among the statements."""
    patterns: list[FactPattern] = field(default_factory=list)
    """Statements with pools or intervals, whose facts stand in their place among the `statements`."""

    def all(self, kind: type[T]) -> list[T]:
        """The statements or directives of one type, in the order written."""
        items = self.directives if issubclass(kind, Directive) else self.statements
        return [item for item in items if isinstance(item, kind)]

    def included_at(self, source: Source) -> Span:
        """The `#include` that brought in a file."""
        return self.included[Path(os.path.realpath(source.name))]

    def path_of(self, word: Word | Constant) -> Path:
        """A path in a spec is relative to the file that holds it, and may use either slash."""
        holder = word.span.source.path
        folder = holder.parent if holder else self.folder or Path()
        return Path(os.path.normpath(folder / word.value.replace("\\", "/").replace("\0", "")))


def read_source(path: Path) -> Source:
    try:
        if path.exists() and not path.is_file():
            raise UnreadableSpec("it is not a file")
        with path.open("rb") as file:
            return Source(decode(file.read(4 * limits.SPEC_CHARACTERS + 8)).text, path)
    except OSError as error:
        raise UnreadableSpec((error.strerror or str(error)).lower()) from None
    except DecodeError as error:
        raise UnreadableSpec(f"line {error.line}: {error}") from None


def load(
    source: Source,
    constants: Mapping[str, str] | None = None,
    folder: Path | None = None,
    read: Callable[[Path], Source] = read_source,
) -> Spec:
    """Never fails: what is wrong is in the diagnostics. `constants` override `#const`."""
    spec = Spec(source, folder)
    spec.tokens = _add(spec, source, [source.path.resolve()] if source.path else [], read)
    _substitute(spec, constants or {})
    return spec


def replace_preference(spec: Spec, preset: Preset) -> None:
    source = Source(preset.text)
    weighing = [own for own in spec.statements if isinstance(own, Preference) or (isinstance(own, Clause) and own.cost)]
    kept = [statement for statement in spec.statements if not any(statement is own for own in weighing)]
    spec.statements, spec.preset = kept + parse(source, tokenize(source.text))[0], preset


def _add(spec: Spec, source: Source, chain: list[Path], read: Callable[[Path], Source]) -> list[Token]:
    spec.sources.append(source)
    if len(source.text) > limits.SPEC_CHARACTERS:
        message = f"A spec holds at most {limits.SPEC_CHARACTERS:,} characters. Move its rows to table files."
        spec.diagnostics.append(Diagnostic("outside-lace", source.span(0, 1), message))
        return []
    tokens = tokenize(source.text)
    for token in tokens:
        if token.kind == "comment" and token.text.startswith("%!"):
            found = parse_directive(source.span(token.start, token.start + len(token.text.rstrip())))
            if isinstance(found, Diagnostic):
                spec.diagnostics.append(found)
            elif found is not None:
                spec.directives.append(found)
    statements, diagnostics = parse(source, tokens)
    spec.diagnostics += diagnostics
    for statement in statements:
        spec.statements.append(statement)
        if isinstance(statement, Include):
            _include(spec, statement.path, chain, read)
    return tokens


def _include(spec: Spec, name: Constant, chain: list[Path], read: Callable[[Path], Source]) -> None:
    path = spec.path_of(name)
    resolved = Path(os.path.realpath(path))
    try:
        if resolved in chain:
            raise UnreadableSpec("it is already being included, which makes a cycle")
        if len(chain) > limits.INCLUDE_DEPTH:
            raise UnreadableSpec(f"includes nest at most {limits.INCLUDE_DEPTH} deep")
        if resolved not in spec.included:
            spec.included[resolved] = name.span
            _add(spec, read(path), [*chain, resolved], read)
    except UnreadableSpec as error:
        spec.diagnostics.append(Diagnostic("bad-data", name.span, f"Cannot include {path}: {error}."))


def _substitute(spec: Spec, overrides: Mapping[str, str]) -> None:
    given = {name: _given_value(value) for name, value in overrides.items()}
    spec.constants, problems = constant_values(spec.all(ConstantDefinition), given)
    spec.diagnostics += problems
    spec.patterns = spec.all(FactPattern)
    written: list[Clause | FactPattern | Atom] = [*spec.all(Clause), *spec.patterns]
    written += [fact.atom for fact in spec.all(Fact)]
    for constant in _constants(written):
        if constant.symbolic:
            constant.value = spec.constants.get(constant.span.text, constant.span.text)
    if spec.patterns:
        spec.statements = [own for statement in spec.statements for own in _expanded(spec, statement)]
    atoms = [fact.atom for fact in spec.all(Fact)]
    spec.empty_spellings = frozenset(term.value for term in _constants([a for a in atoms if a.name == "empty"]))
    for constant in _constants([*spec.all(Clause), *atoms]) if spec.empty_spellings else ():
        if constant.value in spec.empty_spellings:
            constant.value = ""


def _constants(holders: Sequence[Clause | FactPattern | Atom]) -> list[Constant]:
    return [term for holder in holders for term in holder.terms if isinstance(term, Constant)]


def _expanded(spec: Spec, statement: Statement) -> Sequence[Statement]:
    if not isinstance(statement, FactPattern):
        return [statement]
    facts = list(islice(facts_of(statement), limits.PATTERN_FACTS + 1))
    if len(facts) > limits.PATTERN_FACTS:
        message = f"One statement may give at most {limits.PATTERN_FACTS:,} facts. Test the range in a rule."
        spec.diagnostics.append(Diagnostic("outside-lace", statement.span, message))
        return [statement]
    return facts or [statement]


def _given_value(text: str) -> str:
    return cell_text(string_value(text) if len(text) > 1 and text[0] == text[-1] == '"' else text)
