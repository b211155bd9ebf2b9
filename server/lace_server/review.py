"""What the server knows of a spec's answers, and what Lace has made of them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

from lace_server.analysis import Analysis
from lace_server.protocol.answers import Estimate, Review, Settling, Tally, Work


@dataclass(frozen=True)
class Proposal:
    """A new text for the spec. It is on offer only while the spec is as it was `before`."""

    title: str
    notes: list[str]
    before: str
    text: str


@dataclass
class ReviewState:
    """`lessons` counts the reasons to learn so far: each change to the taught answers, and each request.

    `learned` and `dismissed` are that count when Lace last began to learn, and when the user last dismissed an offer.
    `unestimated` counts the drawn answers since the last estimate, and `estimated` is the meaning that it is of.
    """

    answers: Tally = field(default_factory=lambda: Tally(taught=0, drawn=0, judging=0))
    lessons: int = 0
    learned: int = 0
    dismissed: int = 0
    unestimated: int = 0
    busy: Work | None = None
    proposal: Proposal | None = None
    settling: Settling | None = None
    estimate: Estimate | None = None
    estimated: Hashable = None
    failure: str | None = None

    @property
    def unlearned(self) -> int:
        return self.lessons - self.learned

    def offer(self, now: Analysis) -> Proposal | None:
        return self.proposal if self.proposal and self.proposal.before == now.source.text else None

    def to_json(self, now: Analysis) -> Review:
        """An estimate of another version of the spec is left out, unless only further drawn answers have come."""
        found: Review = {"answers": self.answers, "busy": self.busy}
        if proposal := self.offer(now):
            found["offer"] = {"title": proposal.title, "notes": proposal.notes}
        if self.estimate and self.answers["drawn"] and (self.estimated == now.meaning or self.unestimated):
            found["estimate"] = self.estimate
        if self.settling:
            found["settling"] = self.settling
        if self.failure:
            found["failure"] = self.failure
        return found
