import os
import shutil
import sys

import pytest
import pytest_lsp

from tests.support.editor import Editor, make_client
from tests.support.postgres import PASSWORD
from tests.support.shared import ROOT

COMMAND = [sys.executable, "-m", "lace_server", "--stdio"]
ENVIRONMENT = os.environ | {"PGPASSWORD": PASSWORD}


@pytest_lsp.fixture(
    config=pytest_lsp.ClientServerConfig(server_command=COMMAND, client_factory=make_client, server_env=ENVIRONMENT)
)
async def client(lsp_client: pytest_lsp.LanguageClient):
    yield
    if lsp_client.capabilities is not None and not lsp_client.stopped:
        await lsp_client.shutdown_session()


@pytest.fixture
def shop(tmp_path):
    """A copy of the bookshop, in a folder whose name needs escaping in a URI."""
    return shutil.copytree(ROOT / "specs" / "bookshop", tmp_path / "my 100% #1 shop")


@pytest.fixture
async def editor(client, shop):
    return await Editor.start(client, shop)
