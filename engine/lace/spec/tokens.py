"""The lexer, and the split of its tokens into statements."""

from __future__ import annotations

import re
from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache
from operator import attrgetter

_TOKEN = re.compile(
    r"""[ \t\r\n\f\v\ufeff]*(?:
      (?P<variable>[_']*[A-Z][A-Za-z0-9_']*|_(?![_']*[a-z]))
    | (?P<name>[_']*[a-z][A-Za-z0-9_']*)
    | (?P<op>:-|:~|::|\.\.|\*\*|\|\||>>|!=|<>|<=|>=|==|[-+*/\\^?&~|@<>=(){}\[\],;:.])
    | (?P<decimal>[0-9]+\.[0-9]+|0[0-9]+)
    | (?P<number>0x[0-9A-Fa-f]+|0o[0-7]+|0b[01]+|[0-9]+)
    | (?P<string>"(?:[^"\\\r\n]|\\[^\r\n])*")
    | (?P<block>%\*)
    | (?P<comment>%[^\r\n]*)
    | (?P<script>\#script\b)
    | (?P<keyword>\#[a-z]+\+?)
    | (?P<curly>[“”„‘’][^“”‘’"\r\n]*[“”‘’"]|"[^“”"\r\n]*[“”])
    | (?P<junk>[^ \t\r\n\f\v\ufeff])
    | (?P<end>\Z)
    )""",
    re.VERBOSE,
)
# As in clingo, block comments nest, and a line comment inside one hides a `*%` on its line.
_IN_BLOCK = re.compile(r"%\*|\*%|%[^\r\n]*")
_SCRIPT_END = re.compile(r"#end\b|\Z")
_LINE_BREAK = re.compile(r"[\r\n]")
_REMEMBERED_LENGTH = 500
_HEAD_TOKENS = 80
_ENDS_TERM = {"variable", "name", "number", "string", "decimal", "curly"}
_STATEMENT_KEYWORDS = {
    "#const",
    "#include",
    "#show",
    "#preference",
    "#optimize",
    "#program",
    "#defined",
    "#minimize",
    "#maximize",
}


@dataclass(slots=True)
class Token:
    kind: str
    text: str
    start: int
    end: int

    @property
    def is_comment(self) -> bool:
        return self.kind in ("comment", "block")


def tokenize(text: str) -> list[Token]:
    """Every character but white space lands in a token, so lexing never fails."""
    tokens: list[Token] = []
    position = 0
    while position < len(text):
        line = text[position : text.find("\n", position) + 1 or len(text)]
        found = _remembered(line) if len(line) < _REMEMBERED_LENGTH else _scan(line)
        tokens += [Token(kind, word, position + start, position + end) for kind, word, start, end in found]
        position += len(line)
        if found and found[-1][0] in ("block", "script"):
            opening = tokens.pop()
            closed = (_block_end if opening.kind == "block" else _script_end)(text, opening.end)
            position = closed or len(text)
            tokens.append(
                Token(opening.kind if closed else "unclosed", text[opening.start : position], opening.start, position)
            )
    return tokens


def _scan(line: str) -> list[tuple[str, str, int, int]]:
    """The fields of a line's tokens, up to one that may run on to other lines."""
    found = []
    for match in _TOKEN.finditer(line):
        kind = match.lastgroup or "end"
        if kind != "end":
            found.append((kind, match[kind], *match.span(kind)))
        if kind in ("block", "script"):
            break
    return found


# A keystroke changes one line.
_remembered = lru_cache(maxsize=8192)(_scan)


def _script_end(text: str, position: int) -> int:
    return next(_SCRIPT_END.finditer(text, position)).end()


def _block_end(text: str, position: int) -> int | None:
    depth = 1
    for mark in _IN_BLOCK.finditer(text, position):
        depth += {"%*": 1, "*%": -1}.get(mark.group(), 0)
        if depth == 0:
            return mark.end()
    return None


@dataclass(frozen=True)
class Chunk:
    """The tokens of one statement, without comments. `closed` is false when its `.` is missing."""

    tokens: list[Token]
    closed: bool


def split_statements(text: str, tokens: list[Token]) -> list[Chunk]:
    """Splits at each `.`, and where a new statement plainly starts though the last one has none."""
    code = [token for token in tokens if token.kind != "comment" and token.kind != "block"]
    ends = [index + 1 for index, token in enumerate(code) if token.text == "."]
    chunks = []
    start = 0
    for end in [*ends, len(code)]:
        if end <= start:
            continue
        closed = code[end - 1].text == "."
        if closed and end < len(code) and code[end].text == "[":
            end = _annotation_end(code, end)
        *unclosed, last = _split_unclosed(text, code[start:end])
        chunks += [*(Chunk(part, False) for part in unclosed), Chunk(last, closed)]
        start = end
    return chunks


def _annotation_end(code: list[Token], start: int) -> int:
    """Some statements go on after their dot, as `#const n = 1. [default]` does."""
    for index in range(start, len(code)):
        if code[index].text in ("]", "."):
            return index + 1 if code[index].text == "]" else start
    return start


def _split_unclosed(text: str, tokens: list[Token]) -> list[list[Token]]:
    necks = [index for index, token in enumerate(tokens) if token.text == ":-"]
    starts = [0]
    upcoming = iter(necks)
    neck = next(upcoming, None)
    in_body = False
    breaks = _LINE_BREAK.finditer(text, tokens[0].end, tokens[-1].start)
    for index in dict.fromkeys(bisect_left(tokens, found.end(), key=attrgetter("start")) for found in breaks):
        while neck is not None and neck < index:
            in_body, neck = True, next(upcoming, None)
        token, previous = tokens[index], tokens[index - 1]
        heads_rule = neck is not None and _is_head(tokens[index:neck]) and not _ends_a_body(text, tokens, neck, index)
        if token.text == ":-":
            starts_anew = in_body or not _is_head(tokens[starts[-1] : index])
        else:
            complete = (previous.kind in _ENDS_TERM and previous.text != "not") or previous.text in ")}"
            indented = text[token.start - 1] in " \t"
            opens = token.kind == "name" or (token.text == "{" and not indented and heads_rule)
            starts_anew = heads_rule or token.text in _STATEMENT_KEYWORDS or (complete and opens and not indented)
            if in_body and not heads_rule and token.kind == "name":
                starts_anew = starts_anew and _is_fact(tokens[index : index + 200])
        if starts_anew:
            starts.append(index)
            in_body = False
    return [tokens[start:end] for start, end in zip(starts, [*starts[1:], len(tokens)], strict=True)]


def _is_head(tokens: list[Token]) -> bool:
    pattern = r"\{?[a-z][\w']*\((?:[^()]|\([^()]*\))*\)\}?"
    return len(tokens) < _HEAD_TOKENS and re.fullmatch(pattern, joined(tokens)) is not None


def _ends_a_body(text: str, tokens: list[Token], neck: int, index: int) -> bool:
    """Whether an atom that could be a head is rather the last of a body, with a constraint on the next line."""
    apart = _LINE_BREAK.search(text, tokens[neck - 1].end, tokens[neck].start) is not None
    return apart and tokens[index - 1].text in (",", ";", ":-")


def _is_fact(tokens: list[Token]) -> bool:
    return all(token.kind != "variable" for token in tokens)


def joined(tokens: list[Token]) -> str:
    return "".join(token.text for token in tokens)


def string_value(literal: str) -> str:
    """The text that an ASP string stands for."""
    return re.sub(r'\\(["\\n])', lambda escape: "\n" if escape[1] == "n" else escape[1], literal[1:-1])
