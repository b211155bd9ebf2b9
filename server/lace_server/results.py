"""What the server keeps of a document's last run, and how that bears on the text as it is now."""

from __future__ import annotations

from dataclasses import dataclass, field

from lace.results.modes import Mode, View
from lace.results.pages import Reduction
from lace.spec.diagnostics import counted
from lace.spec.rules import Rule
from lace.spec.source import Span
from lace.spec.syntax import Statement
from lace_server.analysis import Analysis
from lace_server.protocol.answers import (
    Summary,
)
from lace_server.tracking import follow
from lace_server.worker.answers import Sample


@dataclass(frozen=True)
class Followed:
    """A statement of today's text, which may be broken, and the rule that it was in the run."""

    statement: Statement
    then: Rule
    stale: bool


@dataclass(eq=False)
class Results:
    """`generation` is that of the worker which holds the details. `samples` keeps those already fetched."""

    analysis: Analysis
    mode: Mode
    summary: Summary
    changes: dict[tuple[View, int | None], int]
    generation: int
    reductions: list[Reduction]
    samples: dict[int, Sample] = field(default_factory=dict)
    _followed: tuple[Analysis, list[Followed]] | None = None

    def _position(self, rule: Rule) -> int:
        """Among the rules, or among the constraints."""
        return [other for other in self.analysis.program.rules if (other.head is None) == (rule.head is None)].index(
            rule
        )

    def change(self, rule: Rule | None) -> str:
        """Such as ", +12 −3", or nothing when there is no change."""
        index = rule.index if rule else None
        added, removed = self.changes.get(("added", index), 0), self.changes.get(("removed", index), 0)
        return f", +{added:,} −{removed:,}" if added or removed else ""

    def title(self, followed: Followed) -> str | None:
        """A rule's figures on one line. None for a constraint in a mode that ignores constraints."""
        at = self._position(followed.then)
        if not self.summary["rules" if followed.then.head else "constraints"]:
            return None
        if followed.then.head is None:
            parts = [f"blocks {counted(self.summary['constraints'][at]['blocked'], 'merge')}"]
        else:
            tally = self.summary["rules"][at]
            parts = [counted(tally["merges"], "merge") + self.change(followed.then)]
            parts += [f"{tally['only']:,} matched by no other rule"] if tally["merges"] else []
            parts += [f"precision {tally['precision']:.1f}%"] if "precision" in tally else []
        return " · ".join(parts) + (" (stale)" if followed.stale else "")

    def is_stale(self, now: Analysis) -> bool:
        return now.meaning != self.analysis.meaning

    def followed(self, now: Analysis) -> list[Followed]:
        if self._followed is None or self._followed[0] is not now:
            then = self.analysis
            old, new = ({id(rule.clause): rule for rule in side.program.rules} for side in (then, now))
            found = []
            for at, earlier in sorted(follow(then.spec.statements, now.spec.statements).items()):
                statement, rule = now.spec.statements[at], old.get(id(then.spec.statements[earlier]))
                if rule is not None:
                    today = new.get(id(statement))
                    found.append(
                        Followed(
                            statement,
                            rule,
                            today is None or now.rule_meanings[today] != then.rule_meanings[rule],
                        )
                    )
            self._followed = now, found
        return self._followed[1]

    def of(self, now: Analysis, statement: Statement) -> Followed | None:
        return next((found for found in self.followed(now) if found.statement is statement), None)

    def span_now(self, now: Analysis, file: str | None, line: int) -> Span | None:
        """Where the rule that was on a line in the run is now."""
        for found in self.followed(now):
            path = found.then.span.source.path
            if found.then.line == line and (path and str(path)) == file:
                return found.statement.span
        return None
