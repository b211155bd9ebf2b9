"""Types specs in one character at a time, then deletes at random, and asks for every feature on the way.

The handlers are the real ones, called in this process, since tens of thousands of versions would be slow over a pipe.
"""

import asyncio
import inspect
import random

import pytest
from lsprotocol import types

from lace.engine import Engine
from lace.engine import run as run_case
from lace.errors import LaceError
from lace_server.documents import Document
from lace_server.features import create_server
from lace_server.publishing import publish
from tests.support.shared import ROOT, SHARED

SPECS = [ROOT / "specs" / "pink-floyd.lace", ROOT / "specs" / "bookshop" / "bookshop.lace"]
SPECS += sorted((SHARED / "specs").glob("*.lace"))


class Session:
    def __init__(self, path):
        self.server = server = create_server()
        server.protocol.client_capabilities = types.ClientCapabilities()
        server.protocol.notify = lambda *_: None
        server.runner.ask = server.checker.ask = lambda *_: asyncio.sleep(0)
        self.id = types.TextDocumentIdentifier(path.as_uri())
        self.document = server.library.documents[self.id.uri] = Document(server.library, self.id.uri, "lace", "", 0)

    def requests(self, at):
        whole = types.Range(types.Position(0, 0), types.Position(10_000, 0))
        return {
            "hover": types.HoverParams(self.id, at),
            "completion": types.CompletionParams(self.id, at),
            "signatureHelp": types.SignatureHelpParams(self.id, at),
            "definition": types.DefinitionParams(self.id, at),
            "references": types.ReferenceParams(types.ReferenceContext(True), self.id, at),
            "documentHighlight": types.DocumentHighlightParams(self.id, at),
            "prepareRename": types.PrepareRenameParams(self.id, at),
            "codeAction": types.CodeActionParams(self.id, types.Range(at, at), types.CodeActionContext([])),
            "codeLens": types.CodeLensParams(self.id),
            "inlayHint": types.InlayHintParams(self.id, whole),
            "documentSymbol": types.DocumentSymbolParams(self.id),
            "foldingRange": types.FoldingRangeParams(self.id),
            "semanticTokens/full": types.SemanticTokensParams(self.id),
            "formatting": types.DocumentFormattingParams(self.id, types.FormattingOptions(4, True)),
        }

    async def edit(self, text, offset, chance, most):
        """Gives how many features had something to say."""
        self.document.text = text
        self.document.invalidate()
        publish(self.server, self.document)
        requests = self.requests(self.server.positions.position(self.document.analysis.source, min(offset, len(text))))
        answers = []
        for name in chance.sample(sorted(requests), min(most, len(requests))):
            answer = self.server.protocol.fm.features[f"textDocument/{name}"](requests[name])
            answers.append(await answer if inspect.isawaitable(answer) else answer)
        return sum(map(bool, answers))


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.stem)
async def test_the_server_never_throws(path):
    session, chance, whole = Session(path), random.Random(path.name), path.read_text(encoding="utf-8")
    engine, small, answered = Engine(), SPECS.index(path) < 2, 0
    ends = range(len(whole), -1, -1 if small else -5)[::-1]
    for end in ends:
        answered += await session.edit(whole[:end], end, chance, 2)
    assert answered > len(ends) / 2 and not session.document.diagnostics
    for _ in range(60 if small else 6):
        text = whole
        for _ in range(5):
            at = chance.randrange(len(text))
            text = (
                text[:at]
                + chance.choice(["", "", "", "😀", '"', "\r", "%", "(", "X", "not "])
                + text[at + chance.choice([1, 1, 3, 12]) :]
            )
            await session.edit(text, at, chance, 99)
            if small and not session.document.analysis.has_errors:
                # Whatever passes the checks must run, or fail with one of our own errors.
                try:
                    run_case(engine.open(session.document.analysis.spec))
                except LaceError as error:
                    assert str(error)
