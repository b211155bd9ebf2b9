"""Hovers: a rule and its merges, a threshold's histogram, and what a name stands for in the data."""

from __future__ import annotations

from lsprotocol import types

from lace.spec.directives import USAGE
from lace.spec.source import Span
from lace_server import markdown
from lace_server.documents import Document
from lace_server.features.diagnostics import check_again_if_lost
from lace_server.hovers import names, rules, thresholds
from lace_server.server import LaceServer
from lace_server.symbols import mention_at


def register(server: LaceServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_HOVER)
    async def hover(params: types.HoverParams) -> types.Hover | None:
        cursor = server.cursor(params)
        found = await _hover(server, *cursor) if cursor else None
        if found is None:
            return None
        text, span = found
        known = server.client_capabilities.text_document
        if known and known.hover and types.MarkupKind.Markdown in (known.hover.content_format or ()):
            content = types.MarkupContent(types.MarkupKind.Markdown, text)
        else:
            content = types.MarkupContent(types.MarkupKind.PlainText, markdown.plain(text))
        return types.Hover(content, server.positions.range(span))


async def _hover(server: LaceServer, document: Document, offset: int) -> tuple[str, Span] | None:
    analysis = document.analysis
    rule, statement = analysis.rule_at(offset), analysis.statement_at(offset)
    if rule is not None:
        if rule.clause.head_span.touches(offset):
            return await rules.describe(server, document, rule.clause, rule), rule.clause.head_span
        for threshold in rule.thresholds:
            if threshold.constant.span.touches(offset):
                return await thresholds.describe(server, document, rule, threshold), threshold.constant.span
    if (mention := mention_at(analysis, offset)) is not None:
        await check_again_if_lost(server, document)
        return await names.describe(server, document, mention), mention.span
    if statement is not None and (text := await rules.describe(server, document, statement, rule)):
        return text, statement.span
    for directive in analysis.spec.directives:
        if directive.span.source is analysis.source and directive.span.touches(offset):
            usage = next(text for name, text in USAGE.items() if directive.span.text[2:].lstrip().startswith(name))
            return markdown.code(usage), directive.span
    return None
