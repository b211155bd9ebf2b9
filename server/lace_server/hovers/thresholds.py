"""The scores around a threshold, and what nearby thresholds would admit."""

from __future__ import annotations

import math
from collections.abc import Callable

from lace.spec.body import Threshold
from lace.spec.rules import Rule
from lace.spec.wording import Wording
from lace_server import markdown, runs
from lace_server.documents import Document
from lace_server.protocol.arguments import Scored
from lace_server.server import LaceServer
from lace_server.worker.answers import Bar
from lace_server.worker.messages import pack_spec

_PATIENCE = 8
_BAR = 16


async def describe(server: LaceServer, document: Document, rule: Rule, threshold: Threshold) -> str:
    analysis, similar = document.analysis, threshold.similar
    what = markdown.text(Wording(analysis.program, rule).both(similar.left, similar.right))
    measure = markdown.code(analysis.program.measures[similar.predicate])
    head = f"**Threshold {threshold.value}** on {what}, by {measure}."
    if rule.head is None or similar.atom.negated or analysis.has_errors or not server.library.reads_files:
        return head
    if runs.is_running(document) or server.runner.doing == "run":
        return f"{head}\n\nThe scores will show here after the run."
    spec, at = pack_spec(analysis.spec), rule.thresholds.index(threshold)
    bins = await server.runner.ask(lambda service: service.histogram(document.key, spec, rule.index, at), _PATIENCE)
    if bins is None:
        return f"{head}\n\nThe scores cannot be shown: the data is missing, or too large for a quick look."

    def linked(count: int, least: int, most: int) -> str:
        if not count or not server.settings.has_panel:
            return f"{count:,}"
        scored = Scored(rule=rule.index, threshold=at, least=least, most=most)
        return markdown.command_link(f"{count:,}", "lace.showResults", {"uri": document.uri, "scored": scored})

    return f"{head} Pairs that meet the rest of the rule:\n\n{_table(bins, threshold.value, linked)}"


def _table(bins: list[Bar], value: int, linked: Callable[[int, int, int], str]) -> str:
    with_truth = bins[0]["true"] is not None
    tallest = max(max(bar["pairs"] for bar in bins), 1)
    rows = [["Score", "Pairs", "", "Admitted from here", *["True", "False"] * with_truth]]
    for bar, above in zip(bins, [*(bar["least"] for bar in bins[1:]), 101], strict=True):
        # The root keeps small bins visible beside the usual spike at 100.
        length = math.ceil(_BAR * math.sqrt(bar["pairs"] / tallest))
        scores = str(bar["least"]) if above == bar["least"] + 1 else f"{bar['least']}–{above - 1}"
        figures = [linked(bar["pairs"], bar["least"], above - 1), linked(bar["admitted"], bar["least"], 100)]
        figures += [f"{count:,}" for count in (bar["true"], bar["false"]) if count is not None]
        row = [scores, figures[0], ("█" if bar["least"] >= value else "░") * length, *figures[1:]]
        rows.append([f"**{cell}**" if bar["least"] == value and cell else cell for cell in row])
    return markdown.table(rows, "lrlrrr"[: len(rows[0])])
