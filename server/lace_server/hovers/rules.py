"""A rule in plain words and, after a run, its weakest merges with the proof of the first."""

from __future__ import annotations

from lace.spec.rules import Rule
from lace.spec.syntax import Statement
from lace.spec.wording import Wording
from lace_server import markdown, runs
from lace_server.documents import Document
from lace_server.results import Followed, Results
from lace_server.server import LaceServer
from lace_server.worker.answers import Sample

_TITLES = {"hard": "Hard rule", "soft": "Soft rule", "constraint": "Constraint"}
_SHARED = "A merge that no other rule matches may still follow from a chain of merges, and so outlast this rule."
_PATIENCE = 5
_TREE_LINES = 12
# These editors would show a link to a command as a long line of noise.
_WITHOUT_LINKS = ("neovim", "helix", "zed")


async def describe(server: LaceServer, document: Document, statement: Statement, rule: Rule | None) -> str:
    """`rule` is None for a statement that is broken at the moment."""
    analysis, results = document.analysis, document.results
    parts = []
    if rule is not None:
        wording = markdown.text(Wording(analysis.program, rule).general()) if rule.resolved else ""
        parts.append(f"**{_TITLES[rule.kind]}.** {wording}")
    followed = results.of(analysis, statement) if results else None
    title = results.title(followed) if results and followed else None
    if results and followed and title:
        sample = await _sample(server, document, results, followed)
        lead = "Weakest evidence first:" if followed.then.head else "It keeps apart:"
        parts.append(f"**{title}.** {lead if sample and sample['pairs'] else ''}")
        if sample is None:
            parts.append(
                "The merges will show here after the run." if runs.is_running(document) else "Run again to see them."
            )
        elif sample["pairs"]:
            parts.append(_merges(server, document, followed, sample))
            parts += [_SHARED] if followed.then.head else []
    return "\n\n".join(parts)


async def _sample(server: LaceServer, document: Document, results: Results, followed: Followed) -> Sample | None:
    index = followed.then.index
    idle = server.runner.doing in (None, "rule", "histogram") and not runs.is_running(document)
    if index not in results.samples and idle and runs.holds_details(server, results):
        found = await server.runner.ask(lambda service: service.rule(document.key, index), _PATIENCE)
        results.samples |= {index: found} if found else {}
    return results.samples.get(index)


def _merges(server: LaceServer, document: Document, followed: Followed, sample: Sample) -> str:
    is_rule = followed.then.head is not None
    lines = []
    for pair in sample["pairs"]:
        left, right = pair["left"], pair["right"]
        names = [
            side["id"] if left["table"] == right["table"] else f"{side['table']} {side['id']}" for side in (left, right)
        ]
        line = f"- **{markdown.text(names[0])}** {'=' if is_rule else '≠'} **{markdown.text(names[1])}**"
        line += f": {markdown.text(pair['evidence'])}" if pair["evidence"] else ""
        if not server.client_name.lower().startswith(_WITHOUT_LINKS):
            ids = {"left": f"{left['table']}:{left['id']}", "right": f"{right['table']}:{right['id']}"}
            link = markdown.command_link("proof" if is_rule else "why", "lace.showProof", {"uri": document.uri, **ids})
            line += f" · {link}"
        lines.append(line)
    if sample["tree"]:
        lines.insert(1, markdown.tree(sample["tree"], _TREE_LINES, depth=1))
    return "\n".join(lines)
