"""Lace as users get it: installed outside the checkout, from its wheel or from a git URL."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from pygls.uris import to_fs_path

from tests.support.editor import Editor, make_client, until
from tests.support.shared import ROOT

pytestmark = pytest.mark.packaging
SCRIPTS = "Scripts" if os.name == "nt" else "bin"


def call(*command, cwd=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def uv(*arguments, cwd=None):
    return call(sys.executable, "-m", "uv", *arguments, cwd=cwd)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a commit, so that only what git would hold gets packaged."""
    copy = tmp_path_factory.mktemp("repository")
    for name in ("engine", "server", "docs"):
        shutil.copytree(ROOT / name, copy / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    call("git", "init", "-q", cwd=copy)
    call("git", "add", ".", cwd=copy)
    call("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-qm", "Package", cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    """Built from the source distribution, which tests that too."""
    folder = tmp_path_factory.mktemp("dist")
    uv("build", "--out-dir", folder, cwd=repository)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, repository, wheel, tmp_path_factory):
    """The folder of the commands, with the libraries that the version ranges give and no others."""
    home = tmp_path_factory.mktemp("environment")
    uv("venv", "--python", sys.executable, home, cwd=home.parent)
    wanted = wheel if request.param == "wheel" else f"lace-er @ git+{repository.as_uri()}"
    uv("pip", "install", "--python", home, wanted, cwd=home)
    return home / SCRIPTS


@pytest.fixture
def shop(tmp_path):
    return shutil.copytree(ROOT / "specs" / "bookshop", tmp_path / "shop")


def test_the_wheel_holds_every_file(repository, wheel):
    tracked = call("git", "ls-files", "engine", "server", cwd=repository).splitlines()
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {name.partition("/")[2] for name in tracked} | {"lace_server/diagnostics.md"}


def test_the_commands(installed, shop):
    def lace(*arguments):
        return call(installed / "lace", *arguments, cwd=shop)

    summary = json.loads(lace("run", "bookshop.lace", "--json", "--out", "out", "--format", "parquet"))
    assert summary["merges"] == 11 and "11" in (shop / "out" / "report.html").read_text(encoding="utf-8")
    assert json.loads(lace("run", "bookshop.lace", "--json", "--prefer", "most-merges"))["merges"] == 11
    floyd = ROOT / "specs" / "pink-floyd.lace"
    assert "Merged at level" in lace("explain", floyd, "s1", "s2", "--other-proofs", "2", "--html", "proof.html")
    lace("generate", "made", "--rows", "500")
    assert json.loads(lace("run", "made/spec.lace", "--json"))["f1"] > 80
    assert "explain" in lace("completion", "bash")


async def test_the_server(installed, shop):
    client = make_client()
    await client.start_io(str(installed / "lace-server"), "--stdio", cwd=shop)
    try:
        editor = await Editor.start(client, shop)
        assert (await editor.open().command("run"))["merges"] == 11
        broken = editor.open("broken.lace", "eq(X,Y) :- a(X), a(X,Y).")
        [found] = await until(lambda: client.diagnostics.get(broken.uri))
        page = Path(to_fs_path(found.code_description.href))
        assert page.is_relative_to(installed.parent) and "## arity" in page.read_text(encoding="utf-8")
    finally:
        await client.shutdown_session()
        await client.stop()
