"""Reads just enough of asprin's statements to check them and to know when parts can be solved alone."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

from lace.spec.diagnostics import Diagnostic, listed, misspelt
from lace.spec.loader import Spec
from lace.spec.names import asp_value, cell_text
from lace.spec.source import Span
from lace.spec.syntax import Preference
from lace.spec.tokens import Token, joined, string_value

_SETS = {"subset", "superset"}
_SUMS = {"more(cardinality)", "less(cardinality)", "more(weight)", "less(weight)"}
_TYPES = _SETS | _SUMS | {"lexico", "pareto", "and", "neg", "aso", "poset", "cp", "maxmin", "minmax"}
_HEADER = re.compile(r"#preference\(([a-z]\w*),([a-z]+(?:\([a-z]+\))?)\)\{(.*)\}\.?", re.DOTALL)
_PAIR = r"(?P<pair>[A-Z]\w*,[A-Z]\w*)"
_MORE_MERGES = re.compile(rf"eq\({_PAIR}\)")
_FEWER_REJECTED = re.compile(
    rf"active\({_PAIR}\)[,&]noteq\((?P=pair)\)|noteq\((?P<other>\w+,\w+)\)[,&]active\((?P=other)\)"
)


@dataclass(frozen=True)
class _Definition:
    type: str
    elements: list[str]
    span: Span

    @property
    def members(self) -> list[str]:
        return [name for element in self.elements for name in re.findall(r"\*\*(\w+)", element)]


@dataclass
class Preferences:
    spec: Spec
    goal: str | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)
    _definitions: dict[str, _Definition] = field(default_factory=dict)

    @property
    def statements(self) -> list[Preference]:
        return self.spec.all(Preference)

    def _used(self, name: str | None, depth: int = 0) -> Iterator[_Definition]:
        if name in self._definitions and depth <= len(self._definitions):
            yield self._definitions[name]
            for member in self._definitions[name].members:
                yield from self._used(member, depth + 1)

    @property
    def separable(self) -> bool:
        """Whether the best solutions are exactly the combinations of each part's best ones.

        That holds when each element speaks of one pair. `pareto` keeps it only over sets,
        since between two sums one part can pay for another.
        """
        for definition in self._used(self.goal):
            if definition.type == "pareto":
                inner = [used for member in definition.members for used in self._used(member)]
                if any(used.type not in _SETS | {"pareto"} for used in inner):
                    return False
            elif definition.type != "lexico" and not (
                definition.type in _SETS | _SUMS and all(map(_about_one_pair, definition.elements))
            ):
                return False
        return True

    def _leaves_are(self, *forms: tuple[set[str], re.Pattern[str]]) -> bool:
        leaves = [used for used in self._used(self.goal) if used.type not in ("lexico", "pareto")]
        return all(
            any(
                leaf.type in types and len(leaf.elements) == 1 and form.fullmatch(leaf.elements[0])
                for types, form in forms
            )
            and all(left != right for left, right in re.findall(r"\((\w+),(\w+)\)", leaf.elements[0]))
            for leaf in leaves
        )

    @property
    def wants_more_merges(self) -> bool:
        """Whether every best solution is a maximal one."""
        return self._leaves_are(({"superset", "more(cardinality)"}, _MORE_MERGES))

    @property
    def wants_every_merge(self) -> bool:
        """Whether a part that no constraint touches is best, and only best, at its upper bound."""
        return self.wants_more_merges or self._leaves_are(({"subset", "less(cardinality)"}, _FEWER_REJECTED))

    @property
    def reads_active(self) -> bool:
        return any(token.text == "active" for statement in self.statements for token in statement.tokens)

    @property
    def predicates(self) -> set[str]:
        """The tables and similarities that the elements may read."""
        bodies = [_braced(statement.tokens) for statement in self.statements]
        named = {token.text for body in bodies for token, after in pairwise(body) if after.text == "("}
        return {name for name in named if name[0].isalpha()} - {"eq", "active", "not"}

    def weights(self) -> Iterator[tuple[Span, str, str]]:
        """For each element of a preference by weight: where its weight is, that term, and the condition after `:`."""
        for statement in (own for own in self.statements if "(weight)){" in joined(own.tokens)):
            element: list[Token] = []
            for token in _braced(statement.tokens)[1:]:
                if token.text not in (";", "}"):
                    element.append(token)
                elif "::" in (texts := [own.text for own in element]):
                    depths = accumulate((text == "(") - (text == ")") for text in texts)
                    end = next(at for at, depth in enumerate(depths) if not depth and texts[at] in (",", "::"))
                    condition = element[texts.index(":") + 1 :] if ":" in texts else []
                    yield _span(statement, element[0]), self._spelt(element[:end]), self._spelt(condition)
                    element = []
                else:
                    element = []

    def text(self) -> str:
        """The statements, with each value spelt as the exported facts spell it."""
        return "".join(f"{self._statement_text(statement.tokens)}\n" for statement in self.statements)

    def _statement_text(self, tokens: list[Token]) -> str:
        return self._spelt(tokens, {token.start for token in tokens} - {token.start for token in _braced(tokens)})

    def _spelt(self, tokens: list[Token], verbatim: Collection[int] = ()) -> str:
        inside = {token.start for token in tokens}.difference(verbatim)
        words = []
        for before, token, after in zip([*tokens[:1], *tokens], tokens, [*tokens[1:], *tokens[-1:]], strict=False):
            word = token.text
            if token.start in inside and token.kind == "string":
                word = self._value(cell_text(string_value(word)))
            elif token.start in inside and token.kind == "name" and after.text != "(" and before.text != "**":
                word = word if word == "not" else self._value(self.spec.constants.get(word, word))
            words.append(word if token.start == before.end or token is before else f" {word}")
        return "".join(words)

    def _value(self, text: str) -> str:
        return asp_value("" if text in self.spec.empty_spellings else text)


def _braced(tokens: list[Token]) -> list[Token]:
    return tokens[next((at for at, token in enumerate(tokens) if token.text == "{"), len(tokens)) :]


def _about_one_pair(element: str) -> bool:
    weights, _, rest = element.rpartition("::")
    pairs = {frozenset(pair.split(",")) for pair in re.findall(r"(?:eq|active)\(([^()]*)\)", rest)}
    if len(pairs) != 1:
        return False
    # asprin counts equal weight tuples once, so they must tell the pairs apart.
    return not weights or pairs.pop() <= set(weights.split(","))


def read_preferences(spec: Spec) -> Preferences:
    found = Preferences(spec)
    goals = []
    for statement in found.statements:
        text = joined(statement.tokens)
        keyword = _span(statement, statement.tokens[0])
        if header := _HEADER.fullmatch(text):
            found._definitions[header[1]] = _Definition(header[2], header[3].split(";"), keyword)
            if header[2] not in _TYPES:
                message = f"asprin has no preference type {header[2]}. Types: {listed(sorted(_TYPES))}."
                found.diagnostics.append(Diagnostic("syntax", _span(statement, statement.tokens[4]), message))
        elif re.fullmatch(r"#optimize\([a-z]\w*\)\.?", text):
            goals.append(_span(statement, statement.tokens[2]))
        else:
            message = "Write #preference(NAME, TYPE) { ELEMENTS }. and #optimize(NAME)."
            found.diagnostics.append(Diagnostic("syntax", keyword, message))
    if not found.diagnostics:
        found.diagnostics += _check_names(found._definitions, goals)
    found.goal = goals[0].text if goals else None
    return found


def _span(statement: Preference, token: Token) -> Span:
    return statement.span.source.span(token.start, token.end)


def _check_names(definitions: dict[str, _Definition], goals: list[Span]) -> Iterator[Diagnostic]:
    for goal in goals[:1]:
        if goal.text not in definitions:
            yield misspelt("syntax", goal, f"There is no #preference named {goal.text}.", definitions)
    for goal in goals[1:]:
        yield Diagnostic("syntax", goal, "A spec has one #optimize. Combine preferences with lexico or pareto.")
    for name, definition in definitions.items():
        if not goals:
            yield Diagnostic("syntax", definition.span, f"Add #optimize({name}). to put this preference to use.")
        for member in set(definition.members) - set(definitions):
            yield Diagnostic("syntax", definition.span, f"There is no #preference named {member}.")
