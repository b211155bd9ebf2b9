"""Benchmarks of the editor: round trips to the real server over LSP."""

import asyncio
import random
import re
import sys
import time
from contextlib import asynccontextmanager

from lsprotocol import types

from tests.benchmarks.measuring import clock_async, milliseconds, show
from tests.support.editor import Editor, make_client, until
from tests.support.shared import SHARED
from tests.support.specs import PIGEONS

SPECS = SHARED / "specs"
PAUSE = 0.4


@asynccontextmanager
async def running_editor():
    client = make_client()
    await client.start_io(sys.executable, "-m", "lace_server")
    yield await Editor.start(client, SPECS)
    await client.shutdown_session()
    await client.stop()


def edits(text):
    """Each threshold raised and lowered by 2, and each rule deleted; every edit starts from the spec as it is."""
    for found in re.finditer(r"(?<=>= )\d+|(?<=near = )\d+", text):
        for sort, change in (("raised", 2), ("lowered", -2)):
            if int(found[0]) + change <= 100:
                yield sort, text, f"{text[: found.start()]}{int(found[0]) + change}{text[found.end() :]}"
    for found in re.finditer(r"(?m)^(?:\{?eq|active|:-)[^.]*\.", text):
        without = text[: found.start()] + text[found.end() :]
        yield "deleted", text, without
        yield "added", without, text


async def rerun_times(name):
    times = {"raised": [], "deleted": [], "lowered": [], "added": []}
    async with running_editor() as editor:
        for number, (sort, before, after) in enumerate(edits((SPECS / f"{name}.lace").read_text(encoding="utf-8"))):
            # A new document has a new engine, so no edit gains from the ones before it.
            spec = editor.open(f"edit-{number}.lace", before)
            await spec.command("run")
            await asyncio.sleep(PAUSE / 2)
            spec.set(after)
            times[sort].append((await clock_async(spec.command("run")))[1])
            editor.client.text_document_did_close(types.DidCloseTextDocumentParams(spec.id))
    return name, *(f"{milliseconds(own)[0]} / {1000 * max(own):.0f}" for own in times.values())


def reruns(_scratch):
    rows = (asyncio.run(rerun_times(name)) for name in ("dblp-acm", "cora", "imdb", "music", "pokemon"))
    header = ["Workload", "Threshold raised", "Rule deleted", "Threshold lowered", "Rule added"]
    show("A run after an edit, in ms: median / slowest", header, rows)


async def keystrokes(editor, spec):
    times = []
    for count in range(100):
        arrival = editor.client.protocol.wait_for_notification_async(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        waiting = asyncio.ensure_future(arrival)
        await asyncio.sleep(0)
        start = time.perf_counter()
        spec.replace("% typed ", f"% typed {count % 10}")
        while (await waiting).version != spec.version:
            waiting = editor.client.protocol.wait_for_notification_async(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        times.append(time.perf_counter() - start)
        await asyncio.sleep(0.08)
    return milliseconds(times)


async def questions(spec, views):
    """The time of explaining pairs drawn from some views of the panel."""
    chance, times = random.Random(0), []
    for view in views * 25:
        page = await spec.command("browse", view=view, page=chance.randrange(3 if view == "blocked" else 25))
        pair = chance.choice(chance.choice(page["items"])["pairs"])
        ids = {side: f"{pair[side]['table']}:{pair[side]['id']}" for side in ("left", "right")}
        times.append((await clock_async(spec.command("explain", **ids)))[1])
    return milliseconds(times)


async def latency_rows():
    music = (SPECS / "music.lace").read_text(encoding="utf-8")
    start = time.perf_counter()
    async with running_editor() as editor:
        spec = editor.open("large.lace", "% typed \n" + music + 3 * music[music.index("% Releases") :])
        await until(lambda: spec.uri in editor.client.diagnostics)
        rows = [("Start of the server to first diagnostics", f"{1000 * (time.perf_counter() - start):.0f}", "–")]
        rows.append(("Keystroke to diagnostics, 100 rules", *await keystrokes(editor, spec)))
        endless = editor.open("endless.lace", PIGEONS)
        running = asyncio.ensure_future(endless.command("run"))
        await asyncio.sleep(1)
        rows.append(("The same during a run", *await keystrokes(editor, spec)))
        await endless.command("cancel")
        await running

        spec = editor.open("music.lace")
        await spec.command("run")
        rows.append(("music: a proof", *await questions(spec, ["clusters"] * 4)))
        rows.append(("music: a why-not", *await questions(spec, ["missed", "missed", "blocked"])))
        spec = editor.open("cora.lace")
        await spec.command("run")
        filters = [{"page": 1}, {"view": "wrong"}, {"view": "missed"}, {"rule": 3}, {"level": 1}, {"text": "boost"}, {}]
        times = [(await clock_async(spec.command("browse", **chosen)))[1] for chosen in filters * 3]
        rows.append(("cora: a page of the panel, with and without filters", *milliseconds(times)))
    return rows


def latency(_scratch):
    show("Answers in the editor, in ms", ["Question", "Median", "95th percentile"], asyncio.run(latency_rows()))
