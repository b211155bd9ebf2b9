"""A client that can do nothing but the basics."""

import json
import subprocess
import sys

import pytest


@pytest.fixture
def server():
    command = [sys.executable, "-m", "lace_server"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        ask(process, "initialize", {"processId": None, "capabilities": {}})
        yield process


def tell(server, method, params=None, **more):
    body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
    server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
    server.stdin.flush()


def ask(server, method, params=None):
    tell(server, method, params, id=method)
    while True:
        headers = b"".join(iter(server.stdout.readline, b"\r\n")).split()
        message = json.loads(server.stdout.read(int(headers[1])))
        if "id" in message:
            assert "method" not in message, "this client takes no requests"
            return message


def test_it_gets_only_what_it_can_take(server, shop):
    uri = (shop / "a.lace").as_uri()
    text = "eq(X,Y) :- t(X,N), t(Y,N).\nt(1,a). t(2,a)."
    tell(
        server, "textDocument/didOpen", {"textDocument": {"uri": uri, "languageId": "lace", "version": 1, "text": text}}
    )
    start = {"line": 0, "character": 0}
    here = {"textDocument": {"uri": uri}, "position": start, "range": {"start": start, "end": start}}

    def command(name, **more):
        return ask(server, "workspace/executeCommand", {"command": name, "arguments": [{"uri": uri, **more}]})["result"]

    hover = ask(server, "textDocument/hover", here)["result"]["contents"]
    assert hover["kind"] == "plaintext" and hover["value"].startswith("Hard rule. ")
    assert "location" in ask(server, "textDocument/documentSymbol", here)["result"][0]
    actions = ask(server, "textDocument/codeAction", here | {"context": {"diagnostics": []}})["result"]
    assert actions[0]["command"] == "lace.run"
    assert command("lace.reveal", line=1) is None and command("lace.linkData")["error"] == "unsupported"
    ask(server, "shutdown")
    assert ask(server, "textDocument/hover", here)["error"]["code"] == -32600
    tell(server, "exit")
    assert server.wait() == 0


def test_exit_without_shutdown_is_a_failure(server):
    tell(server, "exit")
    assert server.wait() == 1
