"""Code actions: quick fixes, rewrites of a rule, and the runs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from lsprotocol import types

from lace.results.modes import MODES
from lace.spec.checks.variables import unused_variables
from lace.spec.diagnostics import Fix, replacing
from lace.spec.directives import LabelsDirective, TruthColumn, TruthFile
from lace.spec.edits import allow, switch_kind
from lace.spec.literals import Row
from lace.spec.rules import Rule
from lace.spec.table_atoms import named_form
from lace_server.documents import Document
from lace_server.features.authoring import likely_folders, link_edit
from lace_server.publishing import convert
from lace_server.server import LaceServer

_KINDS = [types.CodeActionKind.QuickFix, types.CodeActionKind.RefactorRewrite, types.CodeActionKind.Empty]


def register(server: LaceServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions(code_action_kinds=_KINDS))
    def code_actions(params: types.CodeActionParams) -> list[types.Command | types.CodeAction]:
        document = server.document(params.text_document)
        if document is None:
            return []
        start, end = (
            server.positions.offset(document.analysis.source, at) for at in (params.range.start, params.range.end)
        )
        found = [
            *_quick_fixes(server, document, start, end),
            *_runs(document),
            *_data_links(server, document),
        ]
        rule = document.analysis.rule_at(start)
        for fix in _rewrites(document, rule, start) if rule else ():
            found.append(_action(server, document, fix, types.CodeActionKind.RefactorRewrite))
        wanted = [getattr(kind, "value", kind) for kind in params.context.only or [""]]
        found = _once_each(action for action in found if getattr(action.kind, "value", "").startswith(tuple(wanted)))
        if not server.supports("text_document.code_action.code_action_literal_support"):
            return [action.command for action in found if action.command]
        return [*found]


def _once_each(actions: Iterable[types.CodeAction]) -> list[types.CodeAction]:
    """A rewrite may also be the fix of a diagnostic."""
    kept: list[types.CodeAction] = []
    for action in actions:
        if not any((other.title, other.edit) == (action.title, action.edit) for other in kept):
            kept.append(action)
    return kept


def _action(server: LaceServer, document: Document, fix: Fix, kind: types.CodeActionKind) -> types.CodeAction:
    return types.CodeAction(fix.title, kind, edit=server.workspace_edit(fix.edits, document))


def _quick_fixes(server: LaceServer, document: Document, start: int, end: int) -> Iterator[types.CodeAction]:
    analysis, offered = document.analysis, set()
    for found in document.diagnostics:
        if found.span.source is analysis.source and found.span.start <= end and start <= found.span.end:
            rule = analysis.rule_at(found.span.start)
            silence = [allow(rule, found.code)] if rule and found.severity != "error" else []
            for place, fix in enumerate([*found.fixes, *silence]):
                if fix not in offered:
                    offered.add(fix)
                    action = _action(server, document, fix, types.CodeActionKind.QuickFix)
                    action.diagnostics = [convert(server, document, found)]
                    action.is_preferred = place == 0 and bool(found.fixes)
                    yield action


def _command(title: str, name: str, **argument: object) -> types.CodeAction:
    # With no kind these show in the light bulb's own menu, beside the fixes.
    return types.CodeAction(title, command=types.Command(title, name, arguments=[argument]))


def _runs(document: Document) -> Iterator[types.CodeAction]:
    for mode, title in MODES.items():
        yield _command(f"Run {title}", "lace.run", uri=document.uri, mode=mode)
    directives = document.analysis.spec.directives
    if any(isinstance(directive, TruthFile | TruthColumn | LabelsDirective) for directive in directives):
        yield _command("Tune thresholds", "lace.tune", uri=document.uri)
        yield _command("Learn rules from the answers", "lace.learn", uri=document.uri)


def _data_links(server: LaceServer, document: Document) -> Iterator[types.CodeAction]:
    if document.analysis.program.schema.complete or not server.library.reads_files:
        return
    for folder in likely_folders(document):
        edit = link_edit(document, folder)
        title = f"Link a data folder: {edit.text.replace('%!data', '').strip()}"
        yield _action(server, document, Fix(title, (edit,)), types.CodeActionKind.QuickFix)
    yield _command("Link a data folder…", "lace.linkData", uri=document.uri)


def _rewrites(document: Document, rule: Rule, offset: int) -> Iterator[Fix]:
    if switch := switch_kind(rule):
        yield switch
    rows = [row for row in rule.body if isinstance(row, Row)] if rule.resolved else []
    here = [row for row in rows if row.atom.span.touches(offset)]
    for named, style in ((False, "column names"), (True, "positional arguments")):
        for scope, chosen in (("", here), (" in the whole rule", rows if len(rows) > len(here) else [])):
            texts = [(row, _restyled(document, rule, row)) for row in chosen if row.atom.named == named]
            fixes = [replacing("", row.atom.name_span.to(row.atom.span), text) for row, text in texts if text]
            if fixes:
                yield Fix(f"Use {style}{scope}", tuple(edit for fix in fixes for edit in fix.edits))


def _restyled(document: Document, rule: Rule, row: Row) -> str | None:
    """The atom in the other style, or None where that cannot say the same or would drop a comment."""
    table = document.analysis.program.schema.tables.get(row.table)
    atom = row.atom
    if table is None or any(t.is_comment and atom.span.touches(t.start) for t in document.analysis.spec.tokens):
        return None
    if not atom.named:
        unused = frozenset(variable.name for variable in unused_variables(rule))
        return named_form(atom, table, unused) if table.has_header else None
    terms = {cell.column.position: cell.term.span.text for cell in row.cells}
    if len(terms) < len(row.cells) or max(terms, default=0) >= table.arity:
        return None
    return f"{atom.name}({','.join(terms.get(position, '_') for position in range(table.arity))})"
