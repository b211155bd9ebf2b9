"""The server ends when told to, or when its input closes, whatever it is in the middle of."""

import json
import subprocess
import sys

import pytest


def framed(method, params=None, **more):
    body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
    return b"Content-Length: %d\r\n\r\n%s" % (len(body), body)


@pytest.mark.parametrize("farewell", [b"", framed("shutdown", id=3) + framed("exit")], ids=["closed", "told"])
@pytest.mark.parametrize("pause", range(4))
def test_while_a_worker_is_starting(shop, farewell, pause):
    path = shop / "bookshop.lace"
    document = {"uri": path.as_uri(), "languageId": "lace", "version": 1, "text": path.read_text(encoding="utf-8")}
    said = [
        framed("initialize", {"processId": None, "capabilities": {}}, id=1),
        framed("initialized", {}),
        framed("textDocument/didOpen", {"textDocument": document}),
        framed("workspace/executeCommand", {"command": "lace.run", "arguments": [{"uri": path.as_uri()}]}, id=2),
        framed("$/setTrace", {"value": "off"}) * pause,
        farewell,
    ]
    # The workers share the server's stderr, so this also waits for them.
    done = subprocess.run([sys.executable, "-m", "lace_server"], input=b"".join(said), capture_output=True, timeout=120)
    assert done.returncode == 0 and b"Traceback" not in done.stderr
