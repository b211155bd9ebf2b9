"""Drives the real server over LSP, as an editor with a few open buffers would."""

import asyncio
import re
import time
import typing

import psutil
import pytest_lsp
from lsprotocol import types

from lace_server.protocol.answers import Failure
from lace_server.protocol.checking import mismatch
from lace_server.protocol.messages import COMMANDS

CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2)}


def make_client():
    client = pytest_lsp.make_test_lsp_client()
    client.buffers, client.agrees = {}, True
    # lsprotocol would take any code action that has a command for a bare command.
    converter = client.protocol._converter
    converter.register_structure_hook(
        typing.Union[types.Command, types.CodeAction],  # noqa: UP007
        lambda found, _: converter.structure(found, types.CodeAction),
    )

    @client.feature(types.WORKSPACE_APPLY_EDIT)
    def apply_edit(params):
        for uri in params.edit.changes:
            client.buffers[uri].apply(params.edit)
        return types.ApplyWorkspaceEditResult(applied=True)

    @client.feature(types.WINDOW_SHOW_MESSAGE_REQUEST)
    def accept(params):
        client.messages.append(params)
        return params.actions[0] if client.agrees else None

    for method in (types.WORKSPACE_CODE_LENS_REFRESH, types.WORKSPACE_INLAY_HINT_REFRESH):
        client.feature(method)(lambda _params: None)
    return client


async def until(check, seconds=60):
    """Waits for a check, plain or async, to give something true."""
    end = time.monotonic() + seconds
    while True:
        found = check()
        found = await found if asyncio.iscoroutine(found) else found
        if found:
            return found
        assert time.monotonic() < end, "gave up waiting"
        await asyncio.sleep(0.02)


class Editor:
    def __init__(self, client, folder, encoding):
        self.client, self.folder, self.encoding = client, folder, encoding

    @classmethod
    async def start(cls, client, folder, encoding="utf-16", process_id=None, **options):
        capabilities = pytest_lsp.client_capabilities("visual-studio-code")
        capabilities.general = types.GeneralClientCapabilities(position_encodings=[encoding])
        folders = [types.WorkspaceFolder(folder.as_uri(), folder.name)]
        options = {"liveMode": "off"} | options
        params = types.InitializeParams(
            capabilities, process_id, initialization_options=options, workspace_folders=folders
        )
        answer = await client.initialize_session(params)
        assert answer.capabilities.position_encoding == encoding
        return cls(client, folder, encoding)

    def open(self, name="bookshop.lace", text=None, language="lace", uri=None):
        path = self.folder / name
        buffer = Buffer(self, uri or path.as_uri(), path.read_text(encoding="utf-8") if text is None else text)
        self.client.buffers[buffer.uri] = buffer
        item = types.TextDocumentItem(buffer.uri, language, buffer.version, buffer.text)
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        return buffer

    @property
    def process(self):
        return psutil.Process(self.client._server.pid)

    @property
    def messages(self):
        return [message.message for message in self.client.messages]


class Buffer:
    """Places are given as text to find, in which a `|` marks the cursor; without one it is at the start."""

    def __init__(self, editor, uri, text):
        self.client, self.uri, self.text, self.version = editor.client, uri, text, 1
        self.codec, self.unit = CODECS[editor.encoding]
        self.id = types.TextDocumentIdentifier(uri)

    def _starts(self):
        return [0, *(end.end() for end in re.finditer(r"\r\n|\n|\r", self.text))]

    def position(self, offset):
        line, start = [(line, start) for line, start in enumerate(self._starts()) if start <= offset][-1]
        return types.Position(line, len(self.text[start:offset].encode(self.codec)) // self.unit)

    def offset(self, position):
        start = self._starts()[position.line]
        return start + len(self.text[start:].encode(self.codec)[: position.character * self.unit].decode(self.codec))

    def at(self, place):
        return self.position(self.text.index(place.replace("|", "")) + max(place.find("|"), 0))

    def under(self, span):
        return self.text[self.offset(span.start) : self.offset(span.end)]

    def set(self, text):
        self.text, self.version = text, self.version + 1
        self.client.diagnostics.pop(self.uri, None)
        document = types.VersionedTextDocumentIdentifier(self.version, self.uri)
        change = types.TextDocumentContentChangeWholeDocument(text)
        self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))

    def close(self):
        self.client.text_document_did_close(types.DidCloseTextDocumentParams(self.id))

    def replace(self, old, new):
        assert old in self.text
        self.set(self.text.replace(old, new, 1))

    def apply(self, edit):
        edits = edit.changes[self.uri] if isinstance(edit, types.WorkspaceEdit) else edit
        text = self.text
        for one in sorted(edits, key=lambda one: one.range.start, reverse=True):
            text = text[: self.offset(one.range.start)] + one.new_text + text[self.offset(one.range.end) :]
        self.set(text)

    async def problems(self, *codes):
        """Waits until the diagnostics are just these, and gives them."""

        def current():
            return [found for found in self.client.diagnostics[self.uri] if found.code]

        await until(lambda: self.uri in self.client.diagnostics and [found.code for found in current()] == list(codes))
        return current()

    async def command(self, name, **argument):
        params = types.ExecuteCommandParams(f"lace.{name}", [{"uri": self.uri, **argument}])
        answer = await self.client.workspace_execute_command_async(params)
        [gives] = [found.gives for found in COMMANDS if found.name == params.command]
        assert mismatch(answer, Failure if answer and "error" in answer else gives, name) is None
        return answer

    async def lenses(self):
        found = await self.client.text_document_code_lens_async(types.CodeLensParams(self.id))
        return [(lens.range.start.line + 1, lens.command.title) for lens in found]

    async def lens(self, place):
        """The first one on the line of a place."""
        return dict(reversed(await self.lenses())).get(self.at(place).line + 1)

    async def hover(self, place):
        found = await self.client.text_document_hover_async(types.HoverParams(self.id, self.at(place)))
        return found and found.contents.value

    async def actions(self, place):
        span = types.Range(self.at(place), self.at(place))
        found = await self.client.text_document_code_action_async(
            types.CodeActionParams(self.id, span, types.CodeActionContext([]))
        )
        return {action.title: action for action in found}

    async def complete(self, place):
        found = await self.client.text_document_completion_async(types.CompletionParams(self.id, self.at(place)))
        return {item.label: item for item in found}
