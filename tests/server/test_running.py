"""Runs, their results in the text, and what happens when things go wrong."""

import asyncio
import json
import re
import shutil
import subprocess
import sys
from urllib.parse import unquote

import psutil
import pytest
from lsprotocol import types

from tests.support.editor import Editor, until
from tests.support.shared import SHARED, needs_data
from tests.support.specs import PIGEONS

TITLES = "{eq(X,Y)} :- book"


@needs_data
async def test_the_main_job(editor):
    spec = editor.open(SHARED / "specs" / "music.lace")
    await spec.problems()
    spec.replace("label(label(X), name(N1))", "label(X,N1)")
    [arity] = await spec.problems("arity")
    assert spec.under(arity.range) == "label(X,N1)" and "label_type" in arity.message
    spec.apply((await spec.actions("label(X,N1)"))["Pad with _"].edit)
    spec.replace("label(label(Y), name(N2)), sim(N1,N2,S)", "label(label(Y), name(N2)), sim(N1,N2,S), sim(X,Y,_)")
    first, _ = await spec.problems("sim-safety", "sim-safety")
    assert spec.under(first.related_information[0].location.range) == "X"
    spec.replace(", sim(X,Y,_)", "")
    await spec.problems()

    run = (await spec.actions("% Labels"))["Run maximal solution"].command
    summary = await editor.client.workspace_execute_command_async(
        types.ExecuteCommandParams(run.command, run.arguments)
    )
    assert (summary["mode"], summary["merges"], summary["f1"]) == ("maximal", 14278, 97.09)
    lenses = await spec.lenses()
    assert lenses[:2] == [(1, "Maximal solution: 14,278 merges · F1 97.09"), (1, "Run maximal solution")]
    assert (11, "731 merges · 63 matched by no other rule · precision 100.0%") in lenses and (
        59,
        "blocks 11 merges",
    ) in lenses
    assert len(lenses) == 6 + 22 + 3
    hover = await spec.hover("{eq(X,Y)} :- label")
    assert len(re.findall(r"- \*\*.*\*\* = \*\*.*\*\*: “.*” ≈ “.*” \(95\)", hover)) == 5 and "\n  - label " in hover
    [progress] = editor.client.progress_reports.values()
    assert (progress[0].kind, progress[0].cancellable, progress[-1].kind) == ("begin", True, "end")


async def test_every_mode_is_a_lens_and_an_action(editor):
    spec = editor.open()
    actions = await spec.actions("% An invented")
    counts = [
        (await spec.command("run", **actions[f"Run {name}"].command.arguments[0]))["merges"]
        for name in ("lower bound", "certain merges", "maximal solution", "possible merges", "upper bound")
    ]
    assert counts == [2, 10, 11, 12, 13]
    assert [title for line, title in await spec.lenses() if line == 1][1:] == [
        *["Run maximal solution", "Lower bound", "Upper bound", "Possible merges", "Certain merges"]
    ]


async def test_hovers_after_a_run(editor):
    spec = editor.open()
    assert await spec.hover(TITLES) == (
        "**Soft rule.** Two book records may be merged when they have the same or merged author_id "
        "and similar title (at least 90)."
    )
    await spec.command("run")
    hover = await spec.hover(TITLES)
    assert re.findall(r"- \*\*(\w+)\*\* = \*\*(\w+)\*\*.*\((\d+)\)", hover) == [
        ("b10", "b9", "95"),
        ("b5", "b6", "97"),
        ("b3", "b4", "99"),
    ]
    assert "  - author a8 = a7: the same born (1975)" in hover
    link = json.loads(unquote(re.search(r"\(command:lace\.showProof\?([^)]*)\)", hover)[1]))[0]
    assert (await spec.command("explain", **link))["proof"]["line"] == 18
    blocked = await spec.hover(":- eq(X,Y)")
    assert "**b5** ≠ **b7**" in blocked and "different isbn" in blocked
    histogram = (await spec.hover("sim(T1,T2,S), S >= 9|0")).replace("&emsp;", " ")
    assert re.search(r"\| \*\*90–91\*\* \|.*\| \*\*5\*\* \| \*\*3\*\* \| \*\*2\*\* \|", histogram)


async def test_cells_stay_text_in_a_hover(editor):
    cell = "- <b>|`x` [x](command:evil) *a* _b_ www.c.org"
    spec = editor.open("a.lace", f't(1,"{cell}"). t(2,"{cell}").\neq(X,Y) :- t(X,A), t(Y,B), sim(A,B,S), S > 9.')
    await spec.command("run")
    for hover in (await spec.hover("eq(X"), await spec.hover("A), t"), await spec.hover("t(X")):
        assert r"\<b\>\|\`x\` \[x\]\(command:e" in hover
        assert set(re.findall(r"(?<!\\)\]\(([^?]*)", hover)) <= {"command:lace.showProof"}


async def test_results_follow_their_rule_and_are_marked_stale(editor):
    spec = editor.open()
    await spec.command("run")
    books, publishers = await spec.lens(TITLES), await spec.lens("{eq(X,Y)} :- publisher")
    assert books == "3 merges · 3 matched by no other rule · precision 100.0%"
    spec.replace("% One ISBN", "\n\n% More words.\n% One ISBN")
    assert await spec.lens(TITLES) == books
    spec.replace("sim(T1,T2,S), S >= 90.", "sim(T1,T2,S), S >= ")
    assert await spec.lens(TITLES) == f"{books} (stale)" and "b5" in await spec.hover(TITLES)
    spec.replace("sim(T1,T2,S), S >= ", "sim(T1,T2,S), S >= 60.")
    assert await spec.lens(TITLES) == f"{books} (stale)" and (await spec.lens("eq(X,Y) :- author")).endswith("(stale)")
    assert await spec.lens("{eq(X,Y)} :- publisher") == publishers

    await spec.command("run")
    assert await spec.lens(TITLES) == "4 merges, +1 −0 · 4 matched by no other rule · precision 100.0%"
    [added] = (await spec.command("browse", view="added"))["items"]
    assert [record["id"] for record in added["records"]] == ["b11", "b12"]
    table = editor.folder / "data" / "publisher.csv"
    table.write_text(table.read_text().replace("p2,Lantern House Ltd,Leeds\n", "p0,Other,Leeds\n"))

    async def is_stale():
        return await spec.lens("{eq(X,Y)} :- publisher") == f"{publishers} (stale)"

    await until(is_stale)
    await spec.command("run")
    assert (await spec.lens("{eq(X,Y)} :- publisher")).startswith("1 merge, +0 −1")


async def test_live_mode_starts_with_the_first_run(client, shop):
    spec = (await Editor.start(client, shop, liveMode="on")).open()
    spec.replace("S >= 90.", "S >= 91.")
    await asyncio.sleep(1)
    assert len(await spec.lenses()) == 5
    await spec.command("run")
    spec.replace("sim(T1,T2,S), S >= 90.", "sim(T1,T2,S), S >= 99.")

    async def has_run_again():
        return (await spec.lens(TITLES)).startswith("1 merge, +0 −2")

    await until(has_run_again)


async def test_no_solution_shows_on_the_lines_that_clash(editor):
    spec = editor.open()
    spec.replace(TITLES, "eq(X,Y) :- book")
    answer = await spec.command("run")
    found = await spec.problems("no-solution", "no-solution")
    assert answer["error"] == "no-solution" and [one.range.start.line + 1 for one in found] == [18, 27]
    assert "Winter Accounts II" in found[0].message and await spec.lens("% An invented") == "No solution"
    spec.apply((await spec.actions("eq(X,Y) :- book(id(X), title"))["Make this rule soft (may merge)"].edit)
    await spec.problems()


async def test_bad_commands_get_a_message(editor):
    spec = editor.open()
    answers = [await spec.command("run", mode="best"), await spec.command("explain", left="b1", right="zz")]
    spec.replace("isbn(I))", "isbm(I))")
    answers += [
        await spec.command("run"),
        await spec.command("run", uri="file:///closed.lace"),
        await spec.command("explain"),
    ]
    assert [answer["error"] for answer in answers] == ["usage", "usage", "invalid", "usage", "usage"]
    assert len(editor.messages) == 5 and "no column isbm" in editor.messages[2]


async def test_the_panel_pages_and_filters(editor, tmp_path):
    spec = editor.open()

    async def ids(**chosen):
        items = (await spec.command("browse", **{"order": "size"} | chosen))["items"]
        return [sorted(record["id"] for record in item["records"]) for item in items]

    assert (await ids())[0] == ["a1", "a2", "a3"] and (await spec.command("overview"))["summary"]["merges"] == 11
    assert await ids(text="VALDORREY") == await ids(text="a8") == [["a7", "a8"]]
    assert await ids(kind="publisher") == await ids(rule=4) == [["p1", "p2"], ["p3", "p4"]]
    assert await ids(level=3) == [["b3", "b4"]] and await ids(view="wrong") == []
    assert await ids(view="missed") == [["b11", "b12"]] and await ids(view="blocked") == [["b5", "b7"]]
    first, _ = (await spec.command("browse", view="contested"))["items"]
    assert (first["pairs"][0]["level"], first["alternatives"][0]["right"]["id"]) == (2, "b7")
    assert [record["id"] for record in first["rivals"]] == ["b7"]

    spec.set("\n\n" + spec.text)
    await spec.command("reveal", file=str(editor.folder / "bookshop.lace"), line=18, rule=True)
    assert editor.client.shown_documents[-1].selection.start.line + 1 == 20
    await spec.command("export", folder=(tmp_path / "out").as_uri())
    assert (tmp_path / "out" / "resolved" / "book.csv").exists()


async def test_pages_of_a_large_result(editor):
    spec = editor.open("a.lace", "".join(f"t({n},{n // 2})." for n in range(90)) + "\neq(X,Y) :- t(X,K), t(Y,K).")
    pages = [await spec.command("browse", page=page) for page in (0, 2, 9)]
    assert [(page["total"], page["page"], len(page["items"])) for page in pages] == [
        (45, 0, 20),
        (45, 2, 5),
        (45, 2, 5),
    ]


async def test_tune_and_init(editor):
    spec = editor.open()
    spec.replace("sim(N1,N2,S), S >= 90.", "sim(N1,N2,S), S >= 100.")
    report = await spec.command("tune")
    assert report["after"]["whole"] > report["before"]["whole"]
    await until(lambda: "S >= 100" not in spec.text)
    made = await spec.command("init", folder=(editor.folder / "data").as_uri())
    assert made["uri"].endswith("/data/spec.lace") and editor.client.shown_documents[-1].uri == made["uri"]
    made = await spec.command("init", folder=(editor.folder / "data" / "author.csv").as_uri())
    assert made["uri"].endswith("/data/spec-2.lace")
    assert '%!data "author.csv"' in (editor.folder / "data" / "spec-2.lace").read_text(encoding="utf-8")


def busy_worker(editor):
    return until(lambda: next((child for child in editor.process.children() if child.cpu_times().user > 1.5), None))


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("how", ["request", "progress", "command", "newer run", "killed worker"])
async def test_a_hard_run_can_be_ended_and_the_editor_answers_meanwhile(how, editor):
    spec, client = editor.open("a.lace", PIGEONS), editor.client
    params = types.ExecuteCommandParams("lace.run", [{"uri": spec.uri, "mode": "maximal"}])
    running = asyncio.ensure_future(
        client.protocol.send_request_async("workspace/executeCommand", params, msg_id="long")
    )
    worker = await busy_worker(editor)
    spec.set("t(1,a). t(2,a).\neq(X,Y) :- t(X,N), t(Y).")
    await spec.problems("arity")
    spec.replace("t(Y)", "t(Y,N)")
    assert "Hard rule" in await spec.hover("eq(X") and await spec.lens("t(1") == "Running… (cancel)"
    if how == "request":
        client.cancel_request(types.CancelParams("long"))
    elif how == "progress":
        client.window_work_done_progress_cancel(types.WorkDoneProgressCancelParams(next(iter(client.progress_reports))))
    elif how == "killed worker":
        worker.kill()
        await until(lambda: any("stopped unexpectedly" in message for message in editor.messages))
    else:
        await spec.command("cancel" if how == "command" else "run")
    await until(lambda: is_gone(worker))
    await asyncio.wait([running])
    assert running.exception() if how == "request" else running.result()["error"] in ("cancelled", "crashed")
    assert (await spec.command("run"))["merges"] == 1


async def test_an_edit_during_a_run_makes_its_result_stale(editor):
    spec = editor.open()
    running = asyncio.ensure_future(spec.command("run"))
    await until(lambda: editor.client.progress_reports)
    spec.set("\n" + spec.text.replace("sim(T1,T2,S), S >= 90", "sim(T1,T2,S), S >= 99"))
    assert (await running)["merges"] == 11 and re.fullmatch(r"3 merges.*\(stale\)", await spec.lens(TITLES))


@pytest.mark.parametrize("victim", ["editor", "server"])
async def test_no_process_outlives_the_editor(victim, client, shop):
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as stand_in:
        editor = await Editor.start(client, shop, process_id=stand_in.pid)
        running = asyncio.ensure_future(editor.open("a.lace", PIGEONS).command("run"))
        await busy_worker(editor)
        family = [editor.process, *editor.process.children(recursive=True)]
        (stand_in if victim == "editor" else editor.process).kill()
        await until(lambda: all(map(is_gone, family)) and client.stopped)
        running.cancel()
    assert len(family) == 3


async def test_several_specs_in_several_folders_keep_their_own_results(editor, tmp_path):
    other = shutil.copytree(editor.folder, tmp_path / "other")
    (other / "data" / "publisher.csv").write_text("id,name,city\n")
    specs = [editor.open(), editor.open(other / "bookshop.lace")]
    assert [answer["merges"] for answer in await asyncio.gather(*(spec.command("run") for spec in specs))] == [11, 9]
    assert (await specs[0].command("explain", left="p1", right="p2"))["status"] == "merged"


async def test_an_untrusted_workspace_has_no_data_read(client, shop):
    editor = await Editor.start(client, shop, trusted=False)
    spec = editor.open(text='%!data "data"\neq(X,Z) :- book(X,I), book(Y,I).')
    await spec.problems("unsafe-variable")
    assert "isbn" not in await spec.hover("book(X") and "data" not in await spec.complete('"|data')
    assert (await spec.command("run"))["error"] == "untrusted" and not editor.process.children()
