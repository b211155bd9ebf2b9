"""The one definition of the messages. `Buffer.command` also checks every answer in these tests against it."""

from lace_server.protocol.typescript import typescript
from tests.support.shared import ROOT


def test_the_typescript_is_up_to_date():
    written = (ROOT / "vscode-client" / "src" / "messages.ts").read_text(encoding="utf-8")
    assert written == typescript(), "Run `npm run protocol` in vscode-client."


async def test_arguments_are_checked_against_their_type(editor):
    spec = editor.open()
    answers = [await spec.command("browse", page="2"), await spec.command("decide", left="b1", right="b2")]
    assert [answer["message"] for answer in answers] == [
        "The argument page must be a whole number.",
        "The argument merge is missing.",
    ]
