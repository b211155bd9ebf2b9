"""Every command and notification. After a change here, run `npm run protocol` in vscode-client."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from lace.results.pages import Causes, Page
from lace_server.protocol import answers, arguments

A = TypeVar("A")
R = TypeVar("R")


@dataclass(frozen=True)
class Command(Generic[A, R]):
    """Any command may answer with a `Failure` instead. The panel may call only those marked `for_panel`."""

    name: str
    takes: type[A]
    gives: type[R]
    for_panel: bool = False


@dataclass(frozen=True)
class Notification(Generic[A]):
    name: str
    carries: type[A]


RUN = Command("lace.run", arguments.Run, answers.Summary, for_panel=True)
CANCEL = Command("lace.cancel", arguments.OfSpec, type(None), for_panel=True)
EXPLAIN = Command("lace.explain", arguments.Explain, answers.Explanation, for_panel=True)
OVERVIEW = Command("lace.overview", arguments.OfSpec, answers.Overview, for_panel=True)
BROWSE = Command("lace.browse", arguments.Browse, Page, for_panel=True)
EXPORT = Command("lace.export", arguments.Export, answers.Exported)
DECIDE = Command("lace.decide", arguments.Decide, answers.Decided, for_panel=True)
SPLIT = Command("lace.split", arguments.Split, answers.Decided, for_panel=True)
RETRACT = Command("lace.retract", arguments.Retract, type(None), for_panel=True)
ABOUT = Command("lace.about", arguments.About, answers.Items, for_panel=True)
CAUSES = Command("lace.causes", arguments.OfView, Causes, for_panel=True)
MOVE_BOUND = Command("lace.moveBound", arguments.MoveBound, type(None), for_panel=True)
QUESTIONS = Command("lace.questions", arguments.Ask, answers.Asked, for_panel=True)
ANSWER = Command("lace.answer", arguments.Answer, answers.Decided, for_panel=True)
LEARN = Command("lace.learn", arguments.OfSpec, type(None), for_panel=True)
PROPOSAL = Command("lace.proposal", arguments.OfSpec, answers.Proposed)
SETTLE = Command("lace.settle", arguments.Settle, type(None), for_panel=True)
REVEAL = Command("lace.reveal", arguments.Reveal, type(None), for_panel=True)
SHOW_RESULTS = Command("lace.showResults", arguments.Focus, type(None))
SHOW_PROOF = Command("lace.showProof", arguments.OfPair, type(None))
INIT = Command("lace.init", arguments.OfFolder, answers.Drafted)
SPEC_FOR = Command("lace.specFor", arguments.OfSource, answers.Drafted)
LINK_DATA = Command("lace.linkData", arguments.LinkData, type(None))
TUNE = Command("lace.tune", arguments.OfSpec, answers.TuneReport)

STATUS = Notification("lace/status", arguments.Status)
SHOW = Notification("lace/show", arguments.Focus)
SHOW_DIFF = Notification("lace/showDiff", arguments.OfSpec)
PICK_FOLDER = Notification("lace/pickFolder", arguments.OfSpec)

COMMANDS = [found for found in list(globals().values()) if isinstance(found, Command)]
NOTIFICATIONS = [found for found in list(globals().values()) if isinstance(found, Notification)]
