"""Completion of tables, columns, variables, measures, directives and paths."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from lsprotocol import types
from lsprotocol.types import CompletionItem, CompletionItemKind

from lace.data.files import TableFile, is_table
from lace.spec.diagnostics import SEVERITIES
from lace.spec.directives import GOLDEN_WAYS, TABLE_OPTIONS, USAGE
from lace.spec.functions import FUNCTIONS
from lace.spec.kinds import likely_key
from lace.spec.resolve import DISTANCES
from lace.spec.schema import MEASURES
from lace.spec.source import Span
from lace_server.analysis import Analysis
from lace_server.cursor import Cursor, cursor_at, helper_arguments, schema_of
from lace_server.hovers.names import BUILT_IN
from lace_server.server import LaceServer

_PATH = re.compile(r'(?:%!(data|truth|labels)|%!(table)\s+\w+|#(include))\s*"([^"]*)$')
_HEADS = {
    "eq": ("eq(${1:X},${2:Y}) :- $0.", "a hard rule: must merge"),
    "{eq}": ("{eq(${1:X},${2:Y})} :- $0.", "a soft rule: may merge"),
    ":- eq": (":- eq(${1:X},${2:Y}), $0.", "a constraint"),
}
_AGGREGATES = {
    "#count": ("count{ ${1:Z} : $2 \\} ${3:> 3}", "how many different values meet a condition"),
    "#sum": ("sum{ ${1:20},${2:name} : $3 \\} ${4:>= 100}", "the weights of the conditions that hold, added up"),
    "#min": ("min{ ${1:V} : $2 \\} ${3:= M}", "the least value that meets a condition"),
    "#max": ("max{ ${1:V} : $2 \\} ${3:= M}", "the greatest value that meets a condition"),
}


def register(server: LaceServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=list('!(."/=')))
    def completion(params: types.CompletionParams) -> list[CompletionItem]:
        place = server.cursor(params)
        if place is None:
            return []
        analysis, offset = place[0].analysis, place[1]
        line = analysis.source.text[offset - analysis.source.locate(offset)[1] : offset]
        cursor = cursor_at(analysis, offset)
        if path := _PATH.search(line):
            typed = analysis.source.span(offset - len(path[4].rpartition("/")[2]), offset)
            return list(_paths(server, analysis, path[1] or path[2] or path[3], path[4], typed))
        if cursor.inside is not None:
            return list(_in_directive(analysis, cursor.inside.start, offset))
        if line.endswith((".", '"', "=", "!", "/")):
            return []
        items = list(_in_code(analysis, cursor))
        for item in items:
            if item.insert_text and server.supports("text_document.completion.completion_item.snippet_support"):
                item.insert_text_format = types.InsertTextFormat.Snippet
            elif item.insert_text:
                item.insert_text = re.sub(r"\$\{\d+:([^}]*)\}|\$\d+", lambda stop: stop[1] or "", item.insert_text)
                item.insert_text = item.insert_text.replace("\\}", "}")
        return items


def _plain(names: Iterable[str], kind: CompletionItemKind) -> Iterator[CompletionItem]:
    return (CompletionItem(name, kind=kind, sort_text=f"{at:04}") for at, name in enumerate(names))


def _columns(analysis: Analysis, table: str) -> tuple[str, ...]:
    schema = schema_of(analysis, table)
    return schema.names if schema else ()


def _tables(analysis: Analysis) -> list[str]:
    return sorted(analysis.program.schema.available - analysis.program.measures.keys() - analysis.helpers.keys())


def _paths(server: LaceServer, analysis: Analysis, wanted: str, typed: str, span: Span) -> Iterator[CompletionItem]:
    home = analysis.source.path.parent if analysis.source.path else analysis.spec.folder
    try:
        folder = (
            (home or Path()) / typed.rpartition("/")[0]
            if not typed.startswith("/")
            else Path(typed.rpartition("/")[0] or "/")
        )
        entries = [(path, path.is_dir()) for path in sorted(folder.iterdir())] if server.library.reads_files else []
    except (OSError, ValueError):
        return
    for path, is_folder in entries:
        fits = (
            path.suffix in (".lace", ".lp") if wanted == "include" else wanted != "data" and is_table(TableFile(path))
        )
        if (is_folder or fits) and not path.name.startswith("."):
            kind = CompletionItemKind.Folder if is_folder else CompletionItemKind.File
            yield CompletionItem(
                path.name, kind=kind, text_edit=types.TextEdit(server.positions.range(span), path.name)
            )


def _in_directive(analysis: Analysis, start: int, offset: int) -> Iterator[CompletionItem]:
    typed = analysis.source.text[start:offset]
    if re.fullmatch(r"%!\w*", typed):
        yield from (
            CompletionItem(name, kind=CompletionItemKind.Keyword, detail=usage) for name, usage in USAGE.items()
        )
    elif re.fullmatch(
        r"%!(table|ref|column|truth|golden)\s+\w*|%!combine.*[=,]\s*\w*|%!ref.*->\s*\w*|%!truth.*(left|right)=\w*",
        typed,
    ):
        yield from _plain(_tables(analysis), CompletionItemKind.Struct)
    elif found := re.fullmatch(r"%!(?:ref|truth)\s+(\w+)\.\w*|%!table\s+(\w+).*\bkey=\w*", typed):
        names = _columns(analysis, found[1] or found[2])
        yield from _plain(dict.fromkeys([*names, *(["row"] if found[2] else [])]), CompletionItemKind.Field)
    elif re.fullmatch(r"%!table\s+\w+.*\s\w*", typed) and not typed.count('"') % 2:
        yield from _plain((f"{option}=" for option in TABLE_OPTIONS), CompletionItemKind.Property)
    elif found := re.fullmatch(r"%!column\s+(\w+)\.\w+\s*=.*", typed):
        yield from _plain(_columns(analysis, found[1]), CompletionItemKind.Field)
        for name, function in FUNCTIONS.items():
            yield CompletionItem(
                name, kind=CompletionItemKind.Function, detail=function.signature, documentation=function.description
            )
    elif found := re.fullmatch(r"%!nearest.*[=,>]\s*(\w+)\([\w,\s]*", typed):
        yield from _plain(_columns(analysis, found[1]), CompletionItemKind.Field)
    elif re.fullmatch(r"%!nearest\s+\w+\s*=(.*[,>])?\s*\w*", typed):
        yield from _plain(_tables(analysis), CompletionItemKind.Struct)
    elif re.fullmatch(r"%!golden.*=\s*\w*", typed):
        kind = CompletionItemKind.EnumMember
        yield from (CompletionItem(name, kind=kind, detail=text) for name, text in GOLDEN_WAYS.items())
    elif found := re.fullmatch(r"%!golden\s+(\w+).*[.(,]\s*\w*", typed):
        yield from _plain(_columns(analysis, found[1]), CompletionItemKind.Field)
    elif re.fullmatch(r"%!sim\s+\w+\s*=\s*\w*", typed):
        yield from (
            CompletionItem(name, kind=CompletionItemKind.EnumMember, detail=text) for name, text in MEASURES.items()
        )
    elif re.fullmatch(r"%!strength\s+\w*", typed):
        below = next((rule for rule in analysis.rules if rule.span.start > offset), None)
        names = tuple(name for name, places in below.occurrences.items() if not places[0].hidden) if below else ()
        yield from _plain(names, CompletionItemKind.Variable)
    elif re.fullmatch(r"%!allow\s.*", typed):
        yield from _plain(
            (code for code, severity in SEVERITIES.items() if severity != "error"),
            CompletionItemKind.EnumMember,
        )


def _fresh(base: str, taken: list[str]) -> str:
    name = "".join(part.capitalize() for part in base.split("_"))
    return next(option for option in (name, *(f"{name}{n}" for n in range(2, len(taken) + 3))) if option not in taken)


def _in_code(analysis: Analysis, cursor: Cursor) -> Iterator[CompletionItem]:
    if not cursor.calls and not any(token.text == ":-" for token in cursor.before):
        for label, (snippet, detail) in _HEADS.items():
            yield CompletionItem(
                label, kind=CompletionItemKind.Snippet, detail=detail, insert_text=snippet, filter_text="eq"
            )
    else:
        yield from _plain(cursor.variables, CompletionItemKind.Variable)
        yield from _plain(analysis.spec.constants, CompletionItemKind.Constant)
    if not cursor.calls:
        yield from _literals(analysis, cursor)
    elif len(cursor.calls) == 1 and (cursor.calls[0].named or not cursor.calls[0].argument):
        for at, name in enumerate(_columns(analysis, cursor.calls[0].name)):
            snippet = f"{name}(${{1:{_fresh(name, cursor.variables)}}})"
            yield CompletionItem(name, kind=CompletionItemKind.Field, insert_text=snippet, sort_text=f"!{at:04}")


def _literals(analysis: Analysis, cursor: Cursor) -> Iterator[CompletionItem]:
    for name in _tables(analysis):
        schema = schema_of(analysis, name)
        if schema is not None:
            names = schema.names[: schema.arity]
            # The id takes the first variable of the head that no earlier atom has.
            free = [v for v in cursor.variables[:2] if sum(token.text == v for token in cursor.before) == 1]
            stops = [
                f"${{{at + 1}:{free[0] if free and at == likely_key(schema) else _fresh(column, cursor.variables)}}}"
                for at, column in enumerate(names)
            ]
            detail = f"{name}({', '.join(names)})"
            yield CompletionItem(
                name, kind=CompletionItemKind.Struct, detail=detail, insert_text=f"{name}({','.join(stops)})"
            )
    for name, rules in analysis.helpers.items():
        arguments = helper_arguments(rules[0])
        stops = [f"${{{at}:{own if own.isidentifier() else '_'}}}" for at, own in enumerate(arguments, 1)]
        detail = f"the helper {rules[0].clause.head_span.text}"
        snippet = f"{name}({','.join(stops)})" if stops else name
        yield CompletionItem(name, kind=CompletionItemKind.Method, detail=detail, insert_text=snippet)
    for label, (snippet, detail) in _AGGREGATES.items() if any(t.text == ":-" for t in cursor.before) else ():
        # Editors do not take the # for part of the word being typed.
        typed = any(token.text.startswith("#") for token in cursor.before[-1:])
        text = snippet if typed else f"#{snippet}"
        yield CompletionItem(
            label, kind=CompletionItemKind.Keyword, detail=detail, insert_text=text, filter_text=label[1:]
        )
    score = _fresh("s", cursor.variables)
    for name, measure in analysis.program.measures.items():
        bound = "<= ${4:100}" if measure in DISTANCES else ">= ${4:90}"
        snippet = f"{name}(${{1:A}},${{2:B}},${{3:{score}}}), ${{3:{score}}} {bound}"
        yield CompletionItem(name, kind=CompletionItemKind.Function, detail=measure, insert_text=snippet)
    for label, snippet in (
        ("eq", "eq(${1:A},${2:B})"),
        ("empty", "empty(${1:V})"),
        ("not empty", "not empty(${1:V})"),
    ):
        yield CompletionItem(
            label, kind=CompletionItemKind.Keyword, detail=BUILT_IN[label.split()[-1]][1], insert_text=snippet
        )
