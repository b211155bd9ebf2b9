"""Results over a long sitting: closed tabs, renames, reloads, and things done twice."""

import asyncio

import pytest
from lsprotocol import types

from tests.support.editor import Editor, until
from tests.support.specs import PIGEONS

TITLES = "{eq(X,Y)} :- book"


async def test_results_outlive_the_tab_and_then_follow_the_file(editor):
    spec = editor.open()
    await spec.command("run", mode="upper")
    for _ in range(2):
        spec.close()
        assert (await spec.command("overview"))["summary"]["merges"] == 13
        assert (await spec.command("explain", left="b3", right="b4"))["status"] == "merged"
        spec = editor.open()
        assert (await spec.lens("% An invented")).startswith("Upper bound: 13 merges")
    assert len(editor.client.progress_reports) == 1
    spec.close()
    (editor.folder / "bookshop.lace").write_text(spec.text.replace("S >= 90.", "S >= 99."), encoding="utf-8")
    assert (await spec.command("overview"))["stale"]


@pytest.mark.parametrize("order", ["close open rename", "rename close open", "open rename close", "close rename"])
async def test_results_follow_a_rename(editor, order):
    spec = editor.open()
    await spec.command("run")
    new = (editor.folder / "bookshop.lace").rename(editor.folder / "new.lace").as_uri()
    renaming = types.RenameFilesParams([types.FileRename(spec.uri, new)])
    steps = {
        "close": spec.close,
        "open": lambda: editor.open("new.lace"),
        "rename": lambda: editor.client.workspace_did_rename_files(renaming),
    }
    for step in order.split():
        steps[step]()
    overview = await spec.command("overview", uri=new)
    assert (overview["summary"]["merges"], overview["stale"]) == (11, False)
    assert (await spec.command("browse", uri=new))["pairs"] == 11 and len(editor.client.progress_reports) == 1


async def test_a_reload_brings_results_back_even_with_no_tab(client, shop):
    uri = (shop / "bookshop.lace").as_uri()
    editor = await Editor.start(client, shop, earlierRuns={uri: "upper"})
    other = editor.open("other.lace", "")

    async def summary():
        return (await other.command("overview", uri=uri)).get("summary")

    assert (await until(summary))["merges"] == 13


async def test_export_is_never_stale(editor, tmp_path):
    spec = editor.open()
    await spec.command("run")
    for merge in (True, False):
        await spec.command("decide", left="b11", right="b12", merge=merge)
        await spec.command("export", folder=tmp_path.as_uri())
        assert ("b11" in (tmp_path / "merges.csv").read_text()) == merge
    spec.replace("isbn(I))", "isbm(I))")
    assert "has errors" in (await spec.command("export", folder=tmp_path.as_uri()))["message"]


async def test_with_no_solution_a_forced_merge_is_explained_and_the_reasons_stay(editor):
    spec = editor.open()
    spec.replace(TITLES, "eq(X,Y) :- book")
    clash = (await spec.command("run"))["clash"]
    for _ in range(2):
        assert (await spec.command("explain", left="b5", right="b7", forced=True))["status"] == "merged"
        assert (await spec.command("overview"))["failure"]["clash"] == clash
    at = spec.at("eq(X,Y) :- book(id(X), title")
    params = types.CodeActionParams(spec.id, types.Range(at, at), types.CodeActionContext([]))
    titles = [action.title for action in await editor.client.text_document_code_action_async(params)]
    assert titles.count("Make this rule soft (may merge)") == 1


async def test_a_run_behind_another_says_that_it_waits(editor):
    hard, easy = editor.open("a.lace", PIGEONS), editor.open()
    first = asyncio.ensure_future(hard.command("run"))
    await until(lambda: editor.client.progress_reports)
    second = asyncio.ensure_future(easy.command("run"))
    await until(lambda: len(editor.client.progress_reports) == 2)
    assert await easy.lens("% An invented") == "Waiting for other work… (cancel)"
    await hard.command("cancel")
    assert (await first)["error"] == "cancelled" and (await second)["merges"] == 11


async def test_messages_name_no_option_of_the_command_line(editor):
    spec = editor.open("a.lace", "eq(X,Y) :- t(X,N), t(Y,N).")
    assert "%!data" in (await spec.command("run"))["message"]
    spec.set("t(1,a). t(2,a).\neq(X,Y) :- t(X,A), t(Y,B), sim(A,B,S), S > 9.")
    assert "%!truth" in (await spec.command("tune"))["message"]
    assert not any("--" in message for message in editor.messages)


async def test_hovers_get_their_counts_back_after_the_checker_dies(editor):
    spec = editor.open()

    async def has_counts():
        return " rows" in await spec.hover("book(id(X)")

    await until(has_counts)
    [checker] = editor.process.children()
    checker.kill()
    await until(lambda: not checker.is_running())
    await until(has_counts)
