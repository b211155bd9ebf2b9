"""The examples in the README and the docs do what the pages say, and their links lead somewhere.

A fence that names a file writes it, or with `:N` replaces that line. `console` and `pycon` fences are run.
"""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

import lace
from lace.cli.arguments import build_parser
from lace.similarity.registry import MEASURES
from lace.spec import directives, functions, schema
from tests.support.helpers import lace_command
from tests.support.shared import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def save(target, text):
    name, _, line = target.partition(":")
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    if line:
        lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
        text = "".join([*lines[: int(line) - 1], text, *lines[int(line) :]])
    path.write_text(text, encoding="utf-8")


def output_of(command, capsys):
    program, *arguments = shlex.split(command)
    if program == "cat":
        return Path(*arguments).read_text(encoding="utf-8")
    assert program == "lace"
    status, out, errors = lace_command(capsys, *arguments)
    assert status == 0
    return out + errors


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """An empty folder but for the examples, and no measure left registered afterwards."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "specs", "specs")
    yield
    for registry in (MEASURES, schema.MEASURES):
        registry.pop("initial", None)


# The examples of diagnostics.md are wrong on purpose, and have tests of their own.
@pytest.mark.parametrize("page", [page for page in PAGES if page.stem != "diagnostics"], ids=lambda page: page.stem)
def test_examples(page, desk, capsys):
    names = {}
    for language, target, text in FENCE.findall(page.read_text(encoding="utf-8")):
        if target:
            save(target, text)
        elif language == "prolog":
            save("specs/bookshop/example.lace", f'%!data "data"\n{text}')
            assert lace.run("specs/bookshop/example.lace").warnings == []
        elif language == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
                found = output_of(command, capsys)
                # A line that is just … stands for any lines.
                assert found == shown or re.fullmatch(re.escape(shown).replace("\n…\\\n", "\n.*"), found, re.DOTALL), (
                    found
                )
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert doctest.DocTestRunner().run(example, clear_globs=False).failed == 0
            names = example.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_reference_pages_leave_nothing_out():
    commands = build_parser()._subparsers._group_actions[0].choices
    flags = [action.option_strings for parser in commands.values() for action in parser._actions[1:]]
    page = "".join(text_of(name) for name in ("command-line.md", "learning.md") if (ROOT / "docs" / name).exists())
    assert [name for name in commands if f"lace {name}" not in page] == []
    assert [own for own in flags if own and not any(f"`{flag}" in page for flag in own)] == []
    assert [name for name in schema.MEASURES if f"`{name}" not in text_of("similarity.md")] == []
    assert [name for name in functions.FUNCTIONS if f"`{name}" not in text_of("columns.md")] == []
    assert [name for name in directives.TABLE_OPTIONS if f"`{name}=" not in text_of("data.md")] == []
