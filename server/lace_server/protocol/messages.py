"""Every command and notification. After a change here, run `npm run protocol` in vscode-client."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from lace.results.pages import Page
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
REVEAL = Command("lace.reveal", arguments.Reveal, type(None), for_panel=True)
SHOW_RESULTS = Command("lace.showResults", arguments.Focus, type(None))
SHOW_PROOF = Command("lace.showProof", arguments.OfPair, type(None))
INIT = Command("lace.init", arguments.OfFolder, answers.Drafted)
LINK_DATA = Command("lace.linkData", arguments.LinkData, type(None))
TUNE = Command("lace.tune", arguments.OfSpec, answers.TuneReport)

STATUS = Notification("lace/status", arguments.Status)
SHOW = Notification("lace/show", arguments.Focus)
PICK_FOLDER = Notification("lace/pickFolder", arguments.OfSpec)

COMMANDS = [found for found in list(globals().values()) if isinstance(found, Command)]
NOTIFICATIONS = [found for found in list(globals().values()) if isinstance(found, Notification)]
